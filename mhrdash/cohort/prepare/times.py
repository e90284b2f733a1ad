"""Each row's length of follow-up, from a time, or from a start and an end."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from mhrdash.cohort.doubts import Doubt, DoubtName, note, serious, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, quote_all, show_number, words
from mhrdash.cohort.out_of_scope import DELAYED_ENTRY
from mhrdash.cohort.prepare.doubts.contradictions import refuse_ends_before_start
from mhrdash.cohort.prepare.values import dates
from mhrdash.cohort.prepare.values.fixed_times import FixedLength
from mhrdash.cohort.prepare.values.missing_codes import is_usual_code, warn_of_codes
from mhrdash.cohort.prepare.values.units import without_unit
from mhrdash.cohort.specification import DATE_ORDERS
from mhrdash.errors import InputError, errors_together
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy, Without

_FEWEST_ROWS_TO_JUDGE = 20
_LONGEST_TIME_RATIO = 20
_YEAR, _FEWEST_OTHER_VALUES, _MOST_PLACEHOLDERS = 365.25, 8, 3
_FAR_YEARS, _IMPOSSIBLE_YEARS = 10, 300
_NEAREST_ORIGINS = 1462  # the days from a spreadsheet's 1900 to its 1904


class DateOrderOpen(InputError):
    """The error raised when dates make sense in more than one order of day, month and year."""


class FollowUp(NamedTuple):
    time: np.ndarray
    is_cut_short: np.ndarray  # by the time at which everyone is censored
    lengths: list[np.ndarray]  # to each of the ends
    start: np.ndarray | None  # a date is given as a calendar year, with its fraction


def read_follow_up(
    ends: list[Column],
    limit: Column | None,
    start: Column | None,
    date_order: str | None,
    from_1904: bool,
    allow_negative: bool,
    doubts: list[Doubt],
) -> FollowUp:
    """Reads each row's length of follow-up, counted from the `start` if there is one.

    Follow-up runs to the first of the `ends` that has a value, or to the `limit` if that comes
    earlier.
    """
    every_end = list(dict.fromkeys(filter(None, [*ends, limit])))
    columns = [one for one in (*every_end, start) if one and not isinstance(one, FixedLength)]
    dated = [column for column in columns if dates.is_date_column(column)]
    if dated and not start:
        example = dated[0].cell(int(dated[0].missing.argmin()))
        raise InputError(
            f"The time column {quote(dated[0].name)} holds dates, such as {example}.",
            Remedy("Choose the column in which follow-up starts", start=...),
        )
    values = _as_dates(columns, dated, date_order, from_1904, doubts) if dated else []
    with errors_together() as attempt:
        for column in () if dated else columns:
            bare = without_unit(column, doubts)
            attempt(bare.numbers)
            values.append(np.where(np.isinf(bare.numbers_or_nan), np.nan, bare.numbers_or_nan))
            warn_of_codes(column, values[-1], doubts, is_time=True)
        read, origin = dict(zip(columns, values, strict=True)), values[-1] if start else 0
        lengths = [read[end] - origin if end in read else end.numbers() for end in every_end]
        time = _first_known(lengths[: len(ends)])
        latest = lengths[every_end.index(limit)] if limit else np.inf
        is_cut_short = time > latest
        time = np.where(is_cut_short, latest, time)
        if not allow_negative:
            attempt(refuse_ends_before_start, time, every_end, lengths, start)
    starts = None if not start else dates.as_years(values[-1]) if dated else values[-1]
    return FollowUp(time, is_cut_short, lengths, starts)


def read_years(column: Column, date_order: str | None, doubts: list[Doubt]) -> np.ndarray:
    """Reads a column of dates as calendar years, with their fractions."""
    days = _as_days([column], [column], date_order, dates.DAY_ZERO[False], doubts)
    _notice_placeholders([column], days, doubts)
    return dates.as_years(days[0])


def _as_dates(
    columns: list[Column],
    dated: list[Column],
    date_order: str | None,
    from_1904: bool,
    doubts: list[Doubt],
) -> list[np.ndarray]:
    """Reads the `columns` as days since 1970, and checks that the dates are plausible.

    The last of the `columns` is the start.
    """
    values = _as_days(columns, dated, date_order, dates.DAY_ZERO[from_1904], doubts)
    _notice_placeholders(columns, values, doubts)
    _check_serial_numbers(columns, dated, values, doubts)
    return _in_calendar_days(values, doubts)


def _first_known(lengths: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda first, other: np.where(np.isnan(first), other, first), lengths)


def _length(values: list[np.ndarray]) -> np.ndarray:
    """Returns the time from the start to each row's first known end.

    The last of the `values` is the start, and the others are the ends.
    """
    return _first_known(values[:-1] or values) - values[-1]


def _notice_placeholders(
    columns: list[Column], values: list[np.ndarray], doubts: list[Doubt]
) -> None:
    """Adds a doubt for dates far from all the others, and refuses those centuries away.

    Databases write 9999-12-31 or 1900-01-01 where there is no date.
    """
    every = np.concatenate(values)
    middle = np.nanquantile(every, 0.5, method="lower")
    with errors_together() as attempt:
        for column, days in zip(columns, values, strict=True):
            attempt(_refuse_impossible, column, np.abs(days - middle) > _IMPOSSIBLE_YEARS * _YEAR)
    for column, days in zip(columns, values, strict=True):
        distinct = np.unique(days[~np.isnan(days)])
        usual = _without_far_ends(distinct)
        if usual.size < distinct.size:
            far = (days < usual[0]) | (days > usual[-1])
            years = np.abs(usual - days[far][0]).min() / _YEAR
            finding = (
                f"Column {quote(column.name)} has {column.first(far)}, {years:.0f} years from its "
                f"other dates."
            )
            doubts.append(serious(DoubtName.PLACEHOLDER_DATE, finding, column.remedy_for(far)))


def _without_far_ends(days: np.ndarray) -> np.ndarray:
    """Returns the distinct, ascending `days`, less a few at either end beyond a wide gap."""
    if days.size <= _FEWEST_OTHER_VALUES + 2 * _MOST_PLACEHOLDERS:
        return days
    spread = np.ptp(days[_MOST_PLACEHOLDERS:-_MOST_PLACEHOLDERS])
    runs = np.split(days, np.flatnonzero(np.diff(days) > max(spread, _FAR_YEARS * _YEAR)) + 1)
    return max(runs, key=len)


def _refuse_impossible(column: Column, rows: np.ndarray) -> None:
    if rows.any():
        raise InputError(
            f"Column {quote(column.name)} has {column.first(rows)}, centuries from the other "
            f"dates, so it stands for no date.",
            column.remedy_for(rows),
        )


def _check_serial_numbers(
    columns: list[Column], dated: list[Column], values: list[np.ndarray], doubts: list[Doubt]
) -> None:
    """Raises InputError if bare numbers, read as a spreadsheet's dates, do not fit the others.

    Programs count days from 1900, 1904, 1960 or 1970, so the other date columns must bear out the
    origin that was assumed.
    """
    bare = [column for column in columns if column not in dated]
    length = _length(values)
    length = length[~np.isnan(length)]
    if not (bare and length.size):
        return
    if (length < 0).mean() > 0.1 or np.abs(length).min() >= _NEAREST_ORIGINS:
        raise _unknown_origin(bare[0], dated[0])
    names = quote_all([column.name for column in bare])
    finding = f"The numbers in {names} were read as a spreadsheet's dates, which fits the others."
    doubts.append(note(DoubtName.SERIAL_DATES, finding))


def _unknown_origin(bare: Column, dated: Column) -> InputError:
    return InputError(
        f"{quote(dated.name)} holds dates, but {quote(bare.name)} has numbers such as "
        f"{bare.cell(int(bare.missing.argmin()))}. They may count days from 1900, 1904, 1960 or "
        f"1970, and as a spreadsheet's they do not fit. Save that column as dates."
    )


def _in_calendar_days(values: list[np.ndarray], doubts: list[Doubt]) -> list[np.ndarray]:
    """Rounds the dates down to whole days if only some of the columns have a time of day.

    A date without a time of day does not mean midnight.
    """
    has_clock = [(days % 1 > 0).any() for days in values]
    if all(has_clock) or not any(has_clock):
        return values
    finding = "Only some date columns have a time of day, so follow-up is in calendar days."
    doubts.append(note(DoubtName.CALENDAR_DAYS, finding))
    return [np.floor(days) for days in values]


def _as_days(
    columns: list[Column],
    dated: list[Column],
    date_order: str | None,
    day_zero: int,
    doubts: list[Doubt],
) -> list[np.ndarray]:
    """Reads the `columns` as days since 1970, all in one order of day, month and year.

    The last of the `columns` is the start. Raises DateOrderOpen if several orders fit and give
    different dates.
    """
    for column in columns:
        if dates.is_half_converted(column):
            raise InputError(
                f"In {quote(column.name)}, the dates up to the 12th are stored as dates and the "
                f"later ones as text. A spreadsheet has probably swapped day and month in the "
                f"first kind. Go back to the original file, and import that column as text."
            )
        if column in dated:
            continue
        if column.is_word.any() or not dates.could_be_serials(column.numbers()):
            raise InputError(
                f"{quote(dated[0].name)} holds dates, but {quote(column.name)} has "
                f"{column.cell(int(column.missing.argmin()))}. The start and the end must be of "
                f"the same kind.",
                Remedy(
                    "If the time is already a length, drop the start",
                    start=Without(),
                ),
            )
    zoned = [dates.has_zone(column) for column in columns]
    if any(zoned) and not all(zoned):
        message = "Only some of the date columns have a time zone, so all were read as local times."
        doubts.append(note(DoubtName.MIXED_ZONES, message))
    found = [dates.readings(column, all(zoned), day_zero) for column in columns]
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
        order_matters = any(np.sum(other) > np.sum(unread[order]) for other in unread.values())
        with errors_together() as attempt:
            for column, rows in zip(columns, unread[order], strict=True):
                attempt(_refuse_unread, column, rows, order if order_matters else None)
    lengths = {order: _length(by_order[order]) for order in possible}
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


def _refuse_unread(column: Column, rows: np.ndarray, order: str | None) -> None:
    if not rows.any():
        return
    in_order = f" in the order {DATE_ORDERS[order]}" if order else ""
    finding = (
        f"Column {quote(column.name)} has {column.first(rows)}, which is not a date{in_order}."
    )
    if (rows & ~dates.unreadable(column)).any():
        raise InputError(f"{finding} Write all the dates in one order, best as 2020-01-31.")
    raise InputError(finding, column.remedy_for(rows))


def check_time_is_known(
    column: Column, time: np.ndarray, event: np.ndarray, known: np.ndarray
) -> list[Doubt]:
    """Returns a doubt if a missing time goes with the outcome, where the outcome is `known`.

    Raises InputError instead if nearly all the rows with one outcome lack the time.
    """
    lacking = [np.isnan(time[known & (event == outcome)]) for outcome in (False, True)]
    shares = [one.mean() if one.size else 0.0 for one in lacking]
    outcome = int(np.argmax(shares))
    if shares[outcome] < 0.5 or shares[1 - outcome] > shares[outcome] / 2:
        return []
    message = (
        f"The time {quote(column.name)} is empty for {lacking[outcome].sum():,} of the "
        f"{counted(lacking[outcome].size, 'row')} {'with' if outcome else 'without'} the event, "
        f"and leaving them out would bias every estimate."
    )
    action = "Give the column that holds their time, or one length or date for them all"
    remedy = Remedy(action, time_if_missing=...)
    if shares[outcome] > 0.95:
        raise InputError(message, remedy)
    return [serious(DoubtName.TIME_MISSING_BY_OUTCOME, message, remedy)]


def is_far_from_zero(name: str, time: np.ndarray) -> bool:
    """Returns whether no time is near zero, as with ages, years and a spreadsheet's dates."""
    least = 0.1 if "age" in words(name) else 1 / 3
    return bool(time.size >= _FEWEST_ROWS_TO_JUDGE and time.min() > least * time.max())


def _longest_usual_time(time: np.ndarray, event: np.ndarray) -> float:
    """Returns the 99th percentile, or the time below a wide gap that has events beyond it."""
    distinct = np.unique(time[time <= time[event].max()])[_FEWEST_OTHER_VALUES:]
    below_gaps = distinct[:-1][distinct[1:] > _LONGEST_TIME_RATIO * distinct[:-1]]
    return float(below_gaps.min(initial=np.quantile(time, 0.99, method="lower")))


def odd_times(
    name: str, time: np.ndarray, event: np.ndarray, rows: np.ndarray, has_start: bool
) -> list[Doubt]:
    """Returns a doubt if the longest time is far beyond the rest, or if no time is near zero."""
    longest, usual = time.max(), _longest_usual_time(time, event)
    if longest > _LONGEST_TIME_RATIO * usual > 0 and not is_usual_code(longest):  # said already
        finding = (
            f"'{name}' is {longest:g} in row {rows[time.argmax()]}, while "
            f"{np.mean(time <= usual):.0%} of the times are at most {usual:g}."
        )
        if has_start:
            return [warning(DoubtName.OUTLYING_TIME, f"{finding} Check its start and end.")]
        code = f"{name}>{show_number(_LONGEST_TIME_RATIO * usual)}"
        remedy = Remedy("If such times are codes, read them as missing", missing=code)
        return [warning(DoubtName.OUTLYING_TIME, finding, remedy)]
    if has_start or not is_far_from_zero(name, time):
        return []
    finding = (
        f"No time in {quote(name)} is near zero: they run from {time.min():g} to {longest:g}. If "
        f"they are ages or dates, people are counted as at risk before they joined, and every "
        f"estimate is wrong. {DELAYED_ENTRY}"
    )
    remedy = Remedy("To count time from entry here instead, choose its column", start=...)
    return [serious(DoubtName.NO_TIME_NEAR_ZERO, finding, remedy)]
