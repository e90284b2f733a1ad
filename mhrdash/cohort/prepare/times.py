"""Each row's length of follow-up, from a time, or from a start and an end."""

import numpy as np

from mhrdash.cohort.doubts import Doubt, note, serious, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, show_number, words
from mhrdash.cohort.prepare import dates
from mhrdash.cohort.prepare.codes import is_usual_code, warn_of_codes
from mhrdash.cohort.specification import DATE_ORDERS
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy, Without

_FEWEST_ROWS_TO_JUDGE = 20
_LONGEST_TIME_RATIO = 20
_DAYS_A_YEAR, _FEWEST_OTHER_DATES, _FAR_YEARS = 365.25, 8, 10
_IMPOSSIBLE_YEARS = 200  # from 1970


class DateOrderOpen(InputError):
    """The dates make sense in more than one order."""


def follow_up(
    ends: list[Column], start: Column | None, date_order: str | None, doubts: list[Doubt]
) -> np.ndarray:
    """The first of `ends` that has a value, less `start`. NaN where that is unknown."""
    columns = [*ends, start] if start else ends
    dated = [column for column in columns if dates.is_date_column(column)]
    if dated and not start:
        example = dated[0].cell(int(dated[0].missing.argmin()))
        raise InputError(
            f"The time column {quote(dated[0].name)} holds dates, such as {example}.",
            Remedy("Choose the column in which follow-up starts", start=...),
        )
    if dated:
        values = _as_days(columns, dated, date_order, doubts)
        for column, days in zip(columns, values, strict=True):
            _notice_placeholders(column, days, doubts)
    else:
        values = [column.numbers() for column in columns]
        for column, numbers in zip(columns, values, strict=True):
            warn_of_codes(column, numbers, doubts, is_time=True)
    time = _length(values, len(ends))
    if (negative := time < 0).any():
        row = int(negative.argmax())
        end = next(column for column in ends if not column.missing[row])
        negative &= ~end.missing
        said = f"The time column {quote(end.name)} has a negative time: {end.first(negative)}."
        if start:
            said = (
                f"Follow-up ends before it starts: {quote(end.name)} has {end.first(negative)}, "
                f"and {quote(start.name)} has {quote(start.value(row))}."
            )
        raise InputError(said, end.remedy_for(negative))
    return time


def _notice_placeholders(column: Column, days: np.ndarray, doubts: list[Doubt]) -> None:
    """Databases write 9999-12-31 or 1900-01-01 where there is no date."""
    distinct = np.unique(days[~np.isnan(days)])
    for day in distinct[[-1, 0]] if distinct.size else ():
        rows, others = days == day, distinct[distinct != day]
        said = f"Column {quote(column.name)} has {column.first(rows)}"
        if abs(day) > _IMPOSSIBLE_YEARS * _DAYS_A_YEAR:
            raise InputError(f"{said}, which stands for no date.", column.remedy_for(rows))
        if others.size >= _FEWEST_OTHER_DATES:
            gap = np.abs(others - day).min()
            if gap > max(np.ptp(others), _FAR_YEARS * _DAYS_A_YEAR):
                far = f"{gap / _DAYS_A_YEAR:.0f} years from its other dates"
                remedy = column.remedy_for(rows)
                doubts.append(serious("placeholder_date", f"{said}, {far}.", remedy))


def _length(values: list[np.ndarray], ends: int) -> np.ndarray:
    end = np.where(np.isnan(values[0]), values[ends - 1], values[0])
    return end - values[-1] if len(values) > ends else end


def _as_days(
    columns: list[Column], dated: list[Column], date_order: str | None, doubts: list[Doubt]
) -> list[np.ndarray]:
    """The last of `columns` is the start."""
    for column in columns:
        if column in dated:
            continue
        if column.is_word.any() or not dates.could_be_serials(column.numbers()):
            raise InputError(
                f"{quote(dated[0].name)} holds dates, but {quote(column.name)} has "
                f"{column.cell(int(column.missing.argmin()))}. The start and the end must be of "
                f"the same kind.",
                Remedy(
                    "If the time is already a length, drop the start",
                    start=Without(columns[-1].name),
                ),
            )
        message = f"The numbers in {quote(column.name)} were read as a spreadsheet's dates."
        doubts.append(note("serial_dates", message))
    zoned = [dates.has_zone(column) for column in columns]
    if any(zoned) and not all(zoned):
        message = "Only some of the date columns have a time zone, so all were read as local times."
        doubts.append(note("mixed_zones", message))
    found = [dates.readings(column, all(zoned)) for column in columns]
    by_order = {
        order: [one[order] for one in found]
        for order in ([date_order] if date_order else DATE_ORDERS)
    }
    unread = {
        order: [
            np.isnan(days) & ~column.missing for days, column in zip(values, columns, strict=True)
        ]
        for order, values in by_order.items()
    }
    possible = [order for order in by_order if not np.any(unread[order])]
    if not possible:
        order = min(unread, key=lambda one: np.sum(unread[one]))
        column, rows = next(
            pair for pair in zip(columns, unread[order], strict=True) if pair[1].any()
        )
        order_matters = any(np.sum(other) > np.sum(unread[order]) for other in unread.values())
        in_order = f" in the order {DATE_ORDERS[order]}" if order_matters else ""
        raise InputError(
            f"Column {quote(column.name)} has {column.first(rows)}, which is not a date{in_order}.",
            column.remedy_for(rows),
        )
    lengths = {order: _length(by_order[order], len(columns) - 1) for order in possible}
    # Nearly any dd/mm/yy is also a yy/mm/dd, but only one of the two keeps ends after starts.
    forward = [order for order in possible if not (lengths[order] < 0).mean() > 0.05]
    if forward and "ymd" in possible:
        possible = (
            forward if forward == ["ymd"] else [o for o in possible if o != "ymd" or o in forward]
        )
    first, *others = possible
    for other in others:
        for column, one, two in zip(columns, by_order[first], by_order[other], strict=True):
            if (differs := (one != two) & ~column.missing).any():
                raise DateOrderOpen(
                    f"Column {quote(column.name)} has {column.cell(int(differs.argmax()))}, which "
                    f"could be {DATE_ORDERS[first]} or {DATE_ORDERS[other]}.",
                    Remedy(f"Read it as {DATE_ORDERS[first]}", date_order=first),
                    Remedy(f"Or read it as {DATE_ORDERS[other]}", date_order=other),
                )
    return by_order[first]


def check_time_is_known(
    column: Column, time: np.ndarray, event: np.ndarray, known: np.ndarray
) -> list[Doubt]:
    """Whether a missing time goes with the outcome, among the rows where that is `known`."""
    lacking = [np.isnan(time[known & (event == outcome)]) for outcome in (False, True)]
    shares = [one.mean() if one.size else 0.0 for one in lacking]
    outcome = int(np.argmax(shares))
    if shares[outcome] < 0.5 or shares[1 - outcome] > shares[outcome] / 2:
        return []
    message = (
        f"The time {quote(column.name)} is empty for {lacking[outcome].sum():,} of the "
        f"{lacking[outcome].size:,} rows {'with' if outcome else 'without'} the event, and leaving "
        f"them out would bias every estimate."
    )
    remedy = Remedy("Choose the column that holds their time", time_if_missing=...)
    if shares[outcome] > 0.95:
        raise InputError(message, remedy)
    return [serious("time_missing_by_outcome", message, remedy)]


def is_far_from_zero(name: str, time: np.ndarray) -> bool:
    """As ages, calendar years and a spreadsheet's dates are."""
    least = 0.1 if "age" in words(name) else 1 / 3
    return bool(time.size >= _FEWEST_ROWS_TO_JUDGE and time.min() > least * time.max())


def odd_times(name: str, time: np.ndarray, rows: np.ndarray, has_start: bool) -> list[Doubt]:
    longest, usual = time.max(), np.quantile(time, 0.99, method="lower")
    if longest > _LONGEST_TIME_RATIO * usual > 0 and not is_usual_code(longest):  # said already
        finding = (
            f"'{name}' is {longest:g} in row {rows[time.argmax()]}, while nearly all times are at "
            f"most {usual:g}."
        )
        if has_start:
            return [warning("outlying_time", f"{finding} Check its start and end.")]
        code = f"{name}={show_number(longest)}"
        remedy = Remedy("If that is a code, declare it missing", missing=code)
        return [warning("outlying_time", finding, remedy)]
    if has_start or not is_far_from_zero(name, time):
        return []
    finding = (
        f"No time in {quote(name)} is near zero: they run from {time.min():g} to {longest:g}. If "
        f"they are ages or dates, people are counted as at risk before they joined, and every "
        f"estimate is wrong. Delayed entry, with age as the time scale, is out of scope: R's "
        f"survival package does it."
    )
    remedy = Remedy("Then choose the column in which follow-up starts", start=...)
    return [serious("no_time_near_zero", finding, remedy)]
