"""Whether the event's flag was paired with another endpoint's time. No column's name is needed.

Of two endpoints, such as relapse and death, the time to the first is never later than the time to
the second, and is earlier just where the first happened.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from mhrdash.cohort.doubts import Doubt, DoubtName, serious
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.doubts.unused_columns import not_about
from mhrdash.cohort.prepare.names import Uses
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.cohort.prepare.values import dates, yes_no
from mhrdash.remedy import Remedy

_SAMPLE_ROWS, _LEVEL = 50_000, 0.001
_NEARLY_ALL, _MOST_STRAYS = 0.95, 0.01
_FEWEST_VALUES, _LEAST_SHARE, _FEW = 10, 0.2, 0.05


class OwnTime(NamedTuple):
    """A column that seems to hold the event's time, and the rows with the event that show it."""

    name: str
    is_earlier: bool  # than the chosen time
    rows: int
    has_gaps: bool


def _goes_with(rows: np.ndarray, flag: np.ndarray) -> bool:
    """Returns whether nearly all these rows have the flag, which chance would not give."""
    count, flagged = int(rows.sum()), int(flag[rows].sum())
    return flagged >= _NEARLY_ALL * count > 0 and bdtrc(flagged - 1, count, flag.mean()) < _LEVEL


def _is_earlier_time(
    other: np.ndarray, time: np.ndarray, event: np.ndarray, flags: Callable[[], list[np.ndarray]]
) -> bool:
    earlier = other < time
    if not (
        np.mean(other > time) <= _MOST_STRAYS
        and earlier.sum() >= _LEAST_SHARE * event.sum()
        and np.unique(other[earlier]).size >= _FEWEST_VALUES
        and other[earlier].max() >= _LEAST_SHARE * time[event].max()  # unlike a dose or a score
        # One time, rounded or counted from day 0 and from day 1, differs by much the same for all.
        and np.std((time - other)[earlier]) >= _FEW * np.std(time[event])
        and _goes_with(earlier, event)
    ):
        return False
    # Nearly all who relapse may die, and a time to relapse is then still no time to death. But a
    # composite holds every one of its part's events.
    misfit = np.sum(earlier != event)
    return bool(event[earlier].all()) or not any(np.sum(earlier != one) < misfit for one in flags())


def _is_later_time(
    other: np.ndarray, time: np.ndarray, event: np.ndarray, flags: Callable[[], list[np.ndarray]]
) -> bool:
    """Returns whether the chosen time ends at another flag's event, and this one's comes later.

    A planned end of follow-up is later too, but never falls on the day of an event.
    """
    later = other > time
    return bool(
        np.mean(other < time) <= _MOST_STRAYS
        and np.sum(later & event) >= max(_FEW * event.sum(), _FEWEST_VALUES)
        and np.mean(other[event] == time[event]) >= _FEW
        and not event[later].all()
        and any(
            _goes_with(later, one) and np.sum(later != one) < np.sum(later != event)
            for one in flags()
        )
    )


def _as_times(column: Column, are_dates: bool) -> np.ndarray:
    if not are_dates:
        times = column.numbers_or_nan
    elif dates.is_date_column(column):
        times = min(dates.readings(column).values(), key=lambda days: (~np.isfinite(days)).sum())
    else:
        times = np.full(column.missing.size, np.nan)
    return np.where(np.isfinite(times), times, np.nan)


def own_time(
    ends: list[Column], start: Column | None, event: np.ndarray, others: list[Column]
) -> OwnTime | None:
    """Returns the first of the `others` that seems to time the event better than its `ends` do."""
    are_dates = dates.is_date_column(ends[0])
    time = _as_times(ends[0], are_dates)
    for end in ends[1:]:
        time = np.where(np.isnan(time), _as_times(end, are_dates), time)
    zero = (
        _as_times(start, are_dates)
        if start
        else np.nanmin(time, initial=np.inf)
        if are_dates
        else 0
    )
    known = ~np.isnan(time := time - zero)
    time, event = time[known], event[known]

    @cache
    def flags() -> list[np.ndarray]:
        pairs = (one.categories for one in others if one.spelling_count <= yes_no.FEW_LEVELS)
        return [
            levels.codes[known] == level
            for levels in pairs
            if levels and len(levels.labels) == 2
            for level in (0, 1)
        ]

    for column in others if event.any() else ():
        if column.spelling_count < _FEWEST_VALUES:
            continue
        other = (_as_times(column, are_dates) - zero)[known]
        for is_earlier, sign in ((True, _is_earlier_time), (False, _is_later_time)):
            if not (other < 0).mean() > _MOST_STRAYS and sign(other, time, event, flags):
                rows = event & (other < time if is_earlier else other > time)
                return OwnTime(column.name, is_earlier, int(rows.sum()), np.isnan(other).any())
    return None


def another_endpoints_time(
    selection: Selection, uses: Uses, ends: list[str], start: str | None, event: np.ndarray
) -> Iterator[Doubt]:
    """Yields a doubt if an unused column seems to be the event's own time."""
    if uses.event == uses.time:  # then having a time is the event
        return
    sample = selection.sample(_SAMPLE_ROWS)
    event = event[np.searchsorted(selection.rows, sample.rows)]
    columns = [sample.column(name) for name in ends if name in sample.names]
    others = [sample.column(name) for name in (*uses.unused, *uses.competing)]
    if not (found := own_time(columns, sample.column(start) if start else None, event, others)):
        return
    name, time, flag = map(quote, (found.name, uses.time, uses.event))
    finding = (
        f"Is {name} the time of {flag}? It is {'earlier' if found.is_earlier else 'later'} than "
        f"{time} for {found.rows / event.sum():.0%} of those with the event. Then {time} would be "
        f"another endpoint's time, and every estimate wrong."
    )
    changes = {"time": found.name} | ({"time_if_missing": ends[-1]} if found.has_gaps else {})
    use = Remedy(f"If so, take the time from {name}", **changes)
    yield serious(DoubtName.OTHER_ENDPOINT, finding, use, not_about(found.name))
