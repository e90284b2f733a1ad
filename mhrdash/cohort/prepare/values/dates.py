"""Dates in their usual spellings, as days since 1970."""

import math
import re
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.prepare.values.months import month_numbers
from mhrdash.cohort.specification import DATE_ORDERS

_EPOCH = date(1970, 1, 1).toordinal()
DAY_ZERO = {  # of a spreadsheet's serial numbers, by whether its workbook counts from 1904
    False: date(1899, 12, 30).toordinal() - _EPOCH,
    True: date(1904, 1, 1).toordinal() - _EPOCH,
}
_SERIALS = (10_000, 80_000)  # 1927 to 2119
_CENTURY_PIVOT = 50  # two-digit years below this are in the 2000s
_MONTH = r"(?P<m>[^\W\d_]{3,12})"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_CLOCK = (
    r"(?:[ t:]+(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?)?"
)
_ZONE = r"(:\d\d(?:\.\d+)?) ?[-+]\d\d(?::?\d\d)?$"
_SPELLINGS = [
    re.compile(spelling + _CLOCK)
    for spelling in (
        r"(?P<y>\d{4})[-/.] ?(?P<m>\d\d?)[-/.] ?(?P<d>\d\d?)\.?",
        r"(?P<y>(?:18|19|20|21)\d\d)(?P<m>0\d|1[012])(?P<d>\d\d)",
        r"(?P<y>9999)(?P<m>12)(?P<d>31)",
        r"(?P<y>(?:19|20)\d\d)[-/]?(?P<m>\d\d)",
        r"(?P<a>\d\d?)(?P<b>\d\d)(?P<c>(?:19|20)\d\d)",
        rf"{_DAY}[- ./]*(?:de )?{_MONTH}[- ./,]*(?:de )?{_YEAR}(?: ?г\.)?",
        r"(?P<y>\d{4}) ?[年년] ?(?P<m>\d\d?) ?[月월] ?(?P<d>\d\d?) ?[日일]",
        rf"{_MONTH}[- ./]+{_DAY}[- ./,]+{_YEAR}",
        r"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{4}|\d\d)\.?",
    )
]


def is_date_column(column: Column) -> bool:
    """Returns whether a column holds dates, as text or as numbers such as 20180619.

    Numbers such as 19062018 and 201806 count too.
    """
    if column.holds_dates():
        return True
    values = column.first_values
    longer = [one.lower() for one in values if not re.fullmatch(r"-?\d{1,5}(\.\d+)?", one)]
    dated = sum(
        any(not math.isnan(_days(_parts(one), order, {})) for order in ("dmy", "mdy"))
        for one in longer
    )
    return dated > 0.9 * len(values)


def as_years(days: np.ndarray) -> np.ndarray:
    """Converts days since 1970 to calendar years, with their fractions."""
    return 1970 + days / 365.25


def could_be_serials(numbers: np.ndarray) -> bool:
    """Returns whether all the numbers could be a spreadsheet's dates, from 1927 to 2119."""
    return bool(_SERIALS[0] <= np.nanmin(numbers) and np.nanmax(numbers) <= _SERIALS[1])


def has_zone(column: Column) -> bool:
    return bool(pc.any(pc.match_substring_regex(column.text, _ZONE)).as_py())


def readings(
    column: Column, with_zones: bool = True, day_zero: int = DAY_ZERO[False]
) -> dict[str, np.ndarray]:
    """Returns each row's day since 1970 under each of DATE_ORDERS.

    The day is NaN where the cell is missing or no such date exists.
    """
    codes, texts = pd.factorize(column.as_strings())
    if not with_zones:
        texts = [re.sub(_ZONE, r"\1", text) for text in texts]
    parts = [_parts(text.casefold()) for text in texts]
    months = month_numbers(frozenset(one["m"] for one in parts if one.get("m", "").isalpha()))
    unambiguous = np.array([*(_days(one, "", months) for one in parts), np.nan])
    for at, text in enumerate(texts):
        if re.fullmatch(r"\d{5}(\.\d+)?", text) and could_be_serials(np.array(float(text))):
            unambiguous[at] = float(text) + day_zero
    open_ones, by_order = [at for at, one in enumerate(parts) if "a" in one], {}
    for order in DATE_ORDERS:
        days = unambiguous.copy()
        days[open_ones] = [_days(parts[at], order, months) for at in open_ones]
        by_order[order] = days[codes]
    return by_order


def unreadable(column: Column) -> np.ndarray:
    """Marks the rows whose text is not a date in a column of dates, or a number in any other."""
    if not is_date_column(column):
        return column.is_word
    return ~column.missing & np.isnan([*readings(column).values()]).all(axis=0)


def is_half_converted(column: Column) -> bool:
    """Returns whether a spreadsheet seems to have converted only the dates up to the 12th.

    A spreadsheet set to the other order takes 03/04 for a date, and leaves 13/04 as text.
    """
    if not pc.any(pc.match_substring_regex(column.text, r"^\d\d?[-/.]\d")).as_py():
        return False
    parts = [_parts(text) for text in column.as_strings().dropna().unique()]
    converted = [int(one["d"]) for one in parts if "d" in one and one["m"].isdigit()]
    left = [max(int(one["a"]), int(one["b"])) for one in parts if "a" in one]
    # By chance, two days in five are the 12th or earlier.
    return len(converted) >= 8 and max(converted) <= 12 and min(left, default=0) > 12


def _parts(text: str) -> dict[str, str]:
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    return match.groupdict() if match else {}


def _days(parts: dict[str, str], order: str, months: dict[str, int]) -> float:
    """Returns the days since 1970 of a date's `parts`, or NaN if there is no such date.

    The `order` is for dates that are three numbers, such as 03/04/2020. Without it they are NaN.
    """
    if not parts:
        return math.nan
    if "a" in parts:
        if not order:
            return math.nan
        parts = parts | dict(zip(order, (parts["a"], parts["b"], parts["c"]), strict=True))
    year, month = int(parts["y"]), parts["m"]
    if len(parts["y"]) < 4:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    number = months.get(month, 0) if month.isalpha() else int(month)
    try:
        return date(year, number, int(parts.get("d", 1))).toordinal() - _EPOCH + _clock(parts) / 24
    except ValueError:
        return math.nan


def _clock(parts: dict[str, str]) -> float:
    """Returns the hours since midnight, in universal time if a zone is given."""
    hour, minute, second, zone_hours, zone_minutes = (
        float(parts[name] or 0) for name in ("h", "min", "s", "zh", "zm")
    )
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    zone = (zone_hours + zone_minutes / 60) * (-1 if parts["sign"] == "-" else 1)
    return hour + minute / 60 + second / 3600 - zone
