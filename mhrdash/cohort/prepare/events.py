"""How each row's follow-up ended: with the event, a competing event or censoring."""

import re
from collections.abc import Iterator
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

_CENSORING = re.compile(
    r"0|(\d+ ?[:=-] ?)?(censor(ed)?|alive|living|lost|"
    r"emigrated|moved|transferred|end of (study|follow))\b.*"
)
_NEGATED = re.compile(r"(not?|did not|without) ")


class Events(NamedTuple):
    status: np.ndarray  # CENSORED, EVENT or COMPETING
    values: tuple[str, ...]  # that mean the event
    competing: tuple[str, ...] = ()
    # If not, every other value is coded as competing. A cause-specific hazard among those still
    # followed is then the same whichever is censoring, but a risk is not.
    censoring_is_known: bool = True


def events_by_presence(time: Column) -> Events:
    return Events((~time.missing).astype(np.int8), ("present",))


def read_events(
    column: Column,
    wanted: tuple[str, ...],
    competing_values: tuple[str, ...],
    no_competing_events: bool,
    doubts: list[Doubt],
) -> Events:
    categories, is_cdisc = coding.few_levels(column, "event"), "cnsr" in words(column.name)
    if not wanted and is_cdisc:
        raise InputError(
            f"In a column named {quote(column.name)}, CDISC's rule is that 0 means the event.",
            Remedy("Confirm that, or set another event value", event_value="0"),
        )
    if not wanted and len(categories.labels) > 2:
        remedy = Remedy("Choose the value that means the event", event_value=...)
        raise coding.several_values(column, categories, "event", remedy)
    found = [indicator(column, one, "event", doubts) for one in wanted or [None]]
    values = tuple(label for label in categories.labels if any(label == one.yes for one in found))
    others = [label for label in categories.labels if label not in values]

    competing, is_known = list[str](), True
    if competing_values:
        competing = _declared(column, values, competing_values, no_competing_events)
    elif len(others) > 1 and not (no_competing_events or is_cdisc):  # CDISC numbers the reasons
        competing = guess_competing(others)
        is_known = competing != others
        if competing:
            doubts.append(_guessed(column.name, others, competing))
            doubts += _unknown_outcomes(column, competing)
    status = np.any([one.rows for one in found], axis=0).astype(np.int8)
    status[np.isin(categories.codes, [*map(categories.labels.index, competing)])] = COMPETING
    if not no_competing_events:
        doubts += [
            _hidden(column.name, one)
            for one in others
            if one not in competing and _holds_deaths(one)
        ]
    return Events(status, values, tuple(competing), is_known)


def guess_competing(others: list[str]) -> list[str]:
    """Of the values that are not the event, those that do not plainly mean censoring."""

    def is_censoring(level: str) -> bool:
        code, label = coding.code_and_label(level)
        return bool(_CENSORING.fullmatch(label)) or (code == "0" and not coding.meaning(level))

    return [level for level in others if not is_censoring(level)]


def _declared(
    column: Column, events: tuple[str, ...], values: tuple[str, ...], are_denied: bool
) -> list[str]:
    if are_denied:
        raise InputError(
            "Competing events are both named and ruled out.",
            Remedy("Allow them", no_competing_events=Without()),
        )
    labels = coding.few_levels(column, "event").labels
    found = [coding.find_level(labels, value) for value in values]
    for value, level in zip(values, found, strict=True):
        if level is None or labels[level] in events:
            raise InputError(
                f"The competing value {quote(value)} must be one of "
                f"{quote_all([label for label in labels if label not in events])}.",
                Remedy("Correct it, or drop it", competing_value=Without(value)),
            )
    return [label for level, label in enumerate(labels) if level in found]


def _unknown_outcomes(column: Column, competing: list[str]) -> Iterator[Doubt]:
    unknown = [
        one for one in competing if coding.means_unknown(one) or re.fullmatch("9+|-\\d+", one)
    ]
    if unknown:
        finding = f"In {quote(column.name)}, {quote_all(unknown)} may stand for an unknown outcome."
        codes = tuple(f"{column.name}={one}" for one in unknown)
        yield warning(
            "unknown_outcome", finding, Remedy("If so, read it as missing", missing=codes)
        )


def _holds_deaths(level: str) -> bool:
    label = coding.code_and_label(level)[1]
    return bool(re.search(r"\b(dead|died|death|deceased)\b", label) and not _NEGATED.match(label))


def _hidden(name: str, level: str) -> Doubt:
    finding = (
        f"In {quote(name)}, {quote(level)} counts as censored, but seems to include deaths. Such "
        f"deaths compete with the event, and the risks are then too high: they are as if nobody "
        f"died of anything else."
    )
    if "alive" not in level.casefold():
        remedy = Remedy("Count it as a competing event", competing_value=level)
        return warning("hidden_deaths", finding, remedy)
    finding += " Give them a value of their own, from the vital status."
    remedy = Remedy("If there are no such deaths, confirm it", no_competing_events=True)
    return warning("hidden_deaths", finding, remedy)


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
