"""Rows that contradict themselves. Each kind is counted, named, and settled by one rule."""

from collections.abc import Iterator

import numpy as np

from mhrdash.cohort.doubts import Doubt, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import counted, has_word, quote
from mhrdash.cohort.prepare.coding import FEW_LEVELS
from mhrdash.cohort.prepare.names import Uses
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy

DEATH_WORDS = r"death|dead|died|dth\w*|deceased|dod"


def _named(rows: np.ndarray, *columns: Column) -> str:
    first = int(rows.argmax())
    cells = " and ".join(f"{quote(one.name)} {quote(one.value(first))}" for one in columns)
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


def events_after_censoring(
    ends: list[Column], lengths: list[np.ndarray], event: np.ndarray
) -> Iterator[Doubt]:
    """A last contact comes before nearly every death. An end of follow-up comes after most."""
    after, before = event & (lengths[0] > lengths[1]), event & (lengths[0] < lengths[1])
    if after.any() and before.sum() > after.sum() / 10:
        finding = (
            f"The event comes after the end of follow-up in {_named(after, *ends[:2])}. Counting "
            f"such events gives extra follow-up only to those who had one."
        )
        name = ends[1].name
        yield warning(
            "event_after_censoring",
            finding,
            Remedy(f"Censor everyone at {quote(name)}", censor_at=name),
            Remedy("If events after it are complete, ignore that", ignore=name),
        )


def censored_with_event_time(
    column: Column, event: Column, is_event: np.ndarray, is_censored: np.ndarray, is_the_time: bool
) -> Iterator[Doubt]:
    """For a column that otherwise only those with the event have: "alive" with a day of death."""
    present = ~column.missing
    odd = present & is_censored
    if not (odd.any() and odd.sum() < 0.2 * is_censored.sum() and present[is_event].mean() > 0.9):
        return
    finding = f"Someone without the event has a time for it in {_named(odd, event, column)}."
    remedies = [Remedy(f"If {quote(event.name)} is right, go on", ignore=column.name)]
    if is_the_time:
        remedies.insert(0, Remedy("Take having that time as the event", event=column.name))
    yield warning("censored_with_event_time", finding, *remedies)


def event_time_columns(
    selection: Selection, uses: Uses, ends: list[Column], event_values: tuple[str, ...]
) -> list[Column]:
    """The time, if another column stands in for it, and if the event is death any day of death."""
    names = []
    if any(has_word(text, DEATH_WORDS) for text in (uses.event, *event_values)):
        names = [name for name in uses.unused if has_word(name, DEATH_WORDS)]
    times = [one for one in map(selection.column, names) if one.count_spellings() > FEW_LEVELS]
    return (ends[:1] if len(ends) > 1 else []) + times
