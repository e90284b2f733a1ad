"""Dates in their usual spellings, as days since 1970."""

import math
import re
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.specification import DATE_ORDERS

_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_ZERO = date(1899, 12, 30).toordinal() - _EPOCH
_SERIALS = (10_000, 80_000)  # 1927 to 2119
_CENTURY_PIVOT = 50  # two-digit years below this are in the 2000s
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_CLOCK = (
    r"(?:[ t:]+(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?)?"
)
_ZONE = r"(:\d\d(?:\.\d+)?) ?[-+]\d\d(?::?\d\d)?$"
_SPELLINGS = [
    re.compile(spelling + _CLOCK)
    for spelling in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        r"(?P<y>(?:18|19|20|21)\d\d)(?P<m>0\d|1[012])(?P<d>\d\d)",
        r"(?P<y>9999)(?P<m>12)(?P<d>31)",
        r"(?P<y>(?:19|20)\d\d)[-/]?(?P<m>\d\d)",
        r"(?P<a>\d\d?)(?P<b>\d\d)(?P<c>(?:19|20)\d\d)",
        rf"{_DAY}[- ./]*(?P<m>[a-z]{{3,9}})[- ./,]*{_YEAR}",
        rf"(?P<m>[a-z]{{3,9}})[- ./]+{_DAY}[- ./,]+{_YEAR}",
        r"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<c>\d{4}|\d\d)",
    )
]


def is_date_column(column: Column) -> bool:
    """Whether it holds dates as text, or as numbers such as 20180619, 19062018 or 201806."""
    if column.holds_dates():
        return True
    values = [column.value(int(row)) for row in np.flatnonzero(~column.missing)[:200]]
    longer = [one.lower() for one in values if not re.fullmatch(r"-?\d{1,5}(\.\d+)?", one)]
    dated = sum(
        not math.isnan(_days(one, "dmy")) or not math.isnan(_days(one, "mdy")) for one in longer
    )
    return dated > 0.9 * len(values)


def could_be_serials(numbers: np.ndarray) -> bool:
    """A spreadsheet counts days from 30 December 1899."""
    return bool(_SERIALS[0] <= np.nanmin(numbers) and np.nanmax(numbers) <= _SERIALS[1])


def has_zone(column: Column) -> bool:
    return bool(pc.any(pc.match_substring_regex(column.text, _ZONE)).as_py())


def readings(column: Column, with_zones: bool = True) -> dict[str, np.ndarray]:
    """Each row's day under each of DATE_ORDERS: NaN where it is missing or no such date exists."""
    codes, texts = pd.factorize(pd.arrays.ArrowStringArray(column.as_text()))
    if not with_zones:
        texts = [re.sub(_ZONE, r"\1", text) for text in texts]
    by_order = {}
    unambiguous = np.array([*(_days(text.lower(), "") for text in texts), np.nan])
    open_ones = np.flatnonzero(np.isnan(unambiguous[:-1]))
    for order in DATE_ORDERS:
        days = unambiguous.copy()
        days[open_ones] = [_days(texts[at].lower(), order) for at in open_ones]
        by_order[order] = days[codes]
    return by_order


def _days(text: str, order: str) -> float:
    """`order` is for dates that are three numbers. Without it they are NaN."""
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        return float(text) + _SERIAL_ZERO if could_be_serials(np.array(float(text))) else math.nan
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if match is None:
        return math.nan
    parts = match.groupdict()
    if "a" in parts:
        if not order:
            return math.nan
        parts |= zip(order, (parts["a"], parts["b"], parts["c"]), strict=True)
    year, month = int(parts["y"]), parts["m"]
    if len(parts["y"]) < 4:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    if month.isalpha():
        named = (at for at, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(month))
        month = next(named, 0)
    try:
        return (
            date(year, int(month), int(parts.get("d", 1))).toordinal() - _EPOCH + _clock(parts) / 24
        )
    except ValueError:
        return math.nan


def _clock(parts: dict[str, str]) -> float:
    """Hours since midnight, in universal time if a zone is given."""
    hour, minute, second, zone_hours, zone_minutes = (
        float(parts[name] or 0) for name in ("h", "min", "s", "zh", "zm")
    )
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    zone = (zone_hours + zone_minutes / 60) * (-1 if parts["sign"] == "-" else 1)
    return hour + minute / 60 + second / 3600 - zone
