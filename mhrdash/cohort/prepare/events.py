"""How each row's follow-up ended: with the event, a competing event or censoring."""

import re
from typing import NamedTuple

import numpy as np

from mhrdash.cohort.doubts import Doubt, note, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, quote_all, words
from mhrdash.cohort.prepare import coding
from mhrdash.cohort.prepare.indicators import indicator
from mhrdash.errors import InputError
from mhrdash.estimation.sample import COMPETING
from mhrdash.remedy import Remedy, Without

_CENSORING = re.compile(r"0|(\d+ ?[:=-] ?)?(censor(ed)?|alive|living|lost( to follow[- ]?up)?)")


class Events(NamedTuple):
    status: np.ndarray  # CENSORED, EVENT or COMPETING
    value: str  # that means the event
    competing: tuple[str, ...] = ()
    # If not, every other value is coded as competing. A cause-specific hazard among those still
    # followed is then the same whichever is censoring, but a risk is not.
    censoring_is_known: bool = True


def events_by_presence(time: Column) -> Events:
    return Events((~time.missing).astype(np.int8), "present")


def read_events(
    column: Column,
    wanted: object,
    competing_values: tuple[str, ...],
    no_competing_events: bool,
    doubts: list[Doubt],
) -> Events:
    categories, is_cdisc = coding.few_levels(column, "event"), "cnsr" in words(column.name)
    if wanted is None and is_cdisc:
        raise InputError(
            f"In a column named {quote(column.name)}, CDISC's rule is that 0 means the event.",
            Remedy("Confirm that, or set another event value", event_value="0"),
        )
    if wanted is None and len(categories.labels) > 2:
        remedy = Remedy("Choose the value that means the event", event_value=...)
        raise coding.several_values(column, categories, "event", remedy)
    is_event, value, others = indicator(column, wanted, "event", doubts)

    competing, is_known = list[str](), True
    if competing_values:
        competing = _declared(column, value, competing_values, no_competing_events)
    elif len(others) > 1 and not (no_competing_events or is_cdisc):  # CDISC numbers the reasons
        competing = guess_competing(others)
        is_known = competing != others
        if competing:
            doubts.append(_guessed(column.name, others, competing))
    status = is_event.astype(np.int8)
    status[np.isin(categories.codes, [*map(categories.labels.index, competing)])] = COMPETING
    return Events(status, value, tuple(competing), is_known)


def guess_competing(others: list[str]) -> list[str]:
    """Of the values that are not the event, those that do not plainly mean censoring."""

    def is_censoring(level: str) -> bool:
        code, label = coding.code_and_label(level)
        return bool(_CENSORING.fullmatch(label)) or (code == "0" and not coding.meaning(level))

    return [level for level in others if not is_censoring(level)]


def _declared(column: Column, event: str, values: tuple[str, ...], are_denied: bool) -> list[str]:
    if are_denied:
        raise InputError(
            "Competing events are both named and ruled out.",
            Remedy("Allow them", no_competing_events=Without("true")),
        )
    labels = coding.few_levels(column, "event").labels
    found = [coding.find_level(labels, value) for value in values]
    for value, level in zip(values, found, strict=True):
        if level is None or labels[level] == event:
            raise InputError(
                f"The competing value {quote(value)} must be one of {quote_all(labels)}, and not "
                f"the event's own.",
                Remedy("Correct it, or drop it", competing_value=Without(value)),
            )
    return [label for level, label in enumerate(labels) if level in found]


def _guessed(name: str, others: list[str], competing: list[str]) -> Doubt:
    remedies = (
        Remedy("Say which values are competing events", competing_value=...),
        Remedy("Or count them all as censoring", no_competing_events=True),
    )
    if censoring := [level for level in others if level not in competing]:
        finding = (
            f"In {quote(name)}, {quote_all(censoring)} was taken as censoring, and "
            f"{quote_all(competing)} as a competing event: one that rules the event out."
        )
        return note("competing_guessed", finding, *remedies)
    finding = (
        f"In {quote(name)}, it cannot be told which of {quote_all(others)} is censoring and which "
        f"a competing event. So risks are withheld. The hazard ratio is cause-specific, among "
        f"people still followed: it is the same either way, but does not allow for dropout that "
        f"depends on risk."
    )
    return warning("competing_unknown", finding, *remedies)
