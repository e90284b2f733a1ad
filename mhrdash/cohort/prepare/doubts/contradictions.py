"""Rows that contradict themselves. Each kind is counted, named, and settled by one rule."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from mhrdash.cohort.doubts import Doubt, DoubtName, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import has_word, quote
from mhrdash.cohort.prepare.names import Uses
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.cohort.prepare.values.fixed_times import is_fixed
from mhrdash.cohort.prepare.values.yes_no import FEW_LEVELS
from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy
from mhrdash.stats.contingency import g_statistic

DEATH_WORDS = r"death|dead|died|dth\w*|deceased|dod"
_GAPS_LEVEL = 0.01


def _named(rows: np.ndarray, *columns: Column) -> str:
    """Describes the marked rows for a message: how many there are, and the first one's cells."""
    first = int(rows.argmax())
    cells = " and ".join(
        f"{quote(one.name)} {quote(one.value(first))}" for one in columns if not is_fixed(one)
    )
    return f"{counted(int(rows.sum()), 'row')}, first row {columns[0].index[first]} with {cells}"


def refuse_ends_before_start(
    time: np.ndarray, ends: list[Column], lengths: list[np.ndarray], start: Column | None
) -> None:
    if not (negative := time < 0).any():
        return
    end = next(
        one for one, length in zip(ends, lengths, strict=True) if length[negative.argmax()] < 0
    )
    drop = Remedy(
        "If they were never at risk, as after an earlier event, leave them out",
        drop_before_start=True,
    )
    if start:
        raise InputError(
            f"Follow-up ends before it starts in {_named(negative, end, start)}.", drop
        )
    codes = tuple(
        f"{one.name}<0" for one, own in zip(ends, lengths, strict=True) if (own < 0).any()
    )
    raise InputError(
        f"The time is negative in {_named(negative, end)}.",
        Remedy("If those are codes, read them as missing", missing=codes),
        drop,
    )


def refuse_ends_by_landmark(early: np.ndarray, landmark: float) -> None:
    if early.any():
        raise InputError(
            f"In {counted(int(early.sum()), 'row')}, follow-up has ended by the landmark at "
            f"{landmark:g}.",
            Remedy("A landmark analysis leaves them out", drop_before_start=True),
        )


def events_after_censoring(
    ends: list[Column], lengths: list[np.ndarray], event: np.ndarray, has_a_limit: bool
) -> Iterator[Doubt]:
    """Yields a warning if events come after the end of follow-up in the second of the `ends`.

    That column may instead be a last contact, which is no contradiction. A last contact comes
    before nearly every death, whereas an end of follow-up comes after most.
    """
    after, before = event & (lengths[0] > lengths[1]), event & (lengths[0] < lengths[1])
    if after.any() and (is_fixed(ends[1]) or before.sum() > after.sum() / 10):
        finding = (
            f"The event comes after the end of follow-up in {_named(after, *ends[:2])}. Counting "
            f"such events gives extra follow-up only to those who had one."
        )
        name = ends[1].name
        remedies = [Remedy(f"Censor everyone at {quote(name)}", censor_at=name)]
        if has_a_limit:  # which that remedy would replace
            finding += " To censor at that too, make one column that holds the earlier of the two."
            remedies = []
        if not is_fixed(ends[1]):
            remedies.append(Remedy("If events after it are complete, ignore that", ignore=name))
        yield warning(DoubtName.EVENT_AFTER_CENSORING, finding, *remedies)


def events_without_a_time(ends: list[Column], event: np.ndarray) -> Iterator[Doubt]:
    """Yields a warning if an event has no time of its own and was given the fixed one.

    One length or date for everyone can end follow-up, but cannot be the time of an event.
    """
    if is_fixed(ends[1]) and (odd := event & ends[0].missing).any():
        finding = (
            f"The event has no time in {counted(int(odd.sum()), 'row')}, first row "
            f"{ends[0].index[odd.argmax()]}, and was placed at {quote(ends[1].name)}. Give those "
            f"times in {quote(ends[0].name)}."
        )
        yield warning(DoubtName.EVENT_WITHOUT_TIME, finding)


def censored_with_event_time(
    column: Column,
    event: Column,
    is_event: np.ndarray,
    is_censored: np.ndarray,
    left_early: np.ndarray,
    is_the_time: bool,
) -> Iterator[Doubt]:
    """Yields a warning if someone without the event has a time for it.

    An example is "alive" with a day of death. The `column` is taken to time the event if its gaps
    show that it does, or if it is the chosen time and is named for a death.
    """
    gaps = column.missing
    odd = ~gaps & left_early
    if not (odd.any() and is_event.any() and gaps[is_event].mean() < 0.1):
        return
    table = [[(gaps & rows).sum(), (~gaps & rows).sum()] for rows in (is_censored, is_event)]
    is_emptier = gaps[is_censored].mean() > gaps[is_event].mean()
    has_telling_gaps = is_emptier and chdtrc(1, g_statistic(np.array(table))) < _GAPS_LEVEL
    is_mostly_empty = gaps[is_censored].mean() > 0.5
    if not (has_telling_gaps or is_mostly_empty or (is_the_time and _names_a_death(column.name))):
        return
    finding = f"Someone without the event has a time for it in {_named(odd, event, column)}."
    remedies = [Remedy(f"If {quote(event.name)} is right, go on", ignore=column.name)]
    if is_the_time:
        remedies.insert(0, Remedy("Take having that time as the event", event=column.name))
    yield warning(DoubtName.CENSORED_WITH_EVENT_TIME, finding, *remedies)


def _names_a_death(name: str) -> bool:
    return has_word(name, DEATH_WORDS)


def event_time_columns(
    selection: Selection, uses: Uses, ends: list[Column], event_values: tuple[str, ...]
) -> list[Column]:
    """Returns the columns that may hold a time only for those who had the event.

    They are the time itself, if another column stands in where it is empty, and, if the event is
    death, any unused column that looks like a day of death.
    """
    names = []
    if any(map(_names_a_death, (uses.event, *event_values))):
        names = list(filter(_names_a_death, uses.unused))
    times = [one for one in map(selection.column, names) if one.spelling_count > FEW_LEVELS]
    return (ends[:1] if len(ends) > 1 else []) + times
