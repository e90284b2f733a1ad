"""How each row's follow-up ended: with the event, a competing event or censoring."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.files.column import Categories, Column
from mhrdash.cohort.files.text import quote, quote_all, words
from mhrdash.cohort.prepare.arms import indicator
from mhrdash.cohort.prepare.selection import Condition, Selection, parse_condition
from mhrdash.cohort.prepare.values import yes_no
from mhrdash.cohort.prepare.values.ranges import as_range, with_ranges_as_levels
from mhrdash.errors import InputError
from mhrdash.estimation.sample import CENSORED, COMPETING
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy, Without

_CENSORING = re.compile(
    r"0|(\d+ ?[:=-] ?)?(censor(ed)?|alive|living|lost|"
    r"emigrated|moved|transferred|end of (study|follow))\b.*"
)
ANY_COUNT = ">0"
_NEGATED = re.compile(r"(not?|did not|without) ")


class Events(NamedTuple):
    status: np.ndarray  # CENSORED, EVENT or COMPETING
    values: tuple[str, ...]  # that mean the event
    competing: tuple[str, ...] = ()
    # If not, every other value is coded as competing. A cause-specific hazard among those still
    # followed is then the same whichever is censoring, but a risk is not.
    censoring_is_known: bool = True
    other_columns: tuple[str, ...] = ()  # that mark competing events


def read_events(
    selection: Selection,
    name: str,
    event_values: tuple[str, ...],
    competing_values: tuple[str, ...],
    no_competing_events: bool,
    doubts: list[Doubt],
) -> Events:
    """Reads how each row's follow-up ended, from the event's column and any competing values.

    A competing value belongs to the event's column, unless it is given as COLUMN=VALUE.
    """
    if competing_values and no_competing_events:
        raise InputError(
            "Competing events are both named and ruled out.",
            Remedy("Allow them", no_competing_events=Without()),
        )
    column = selection.column(name)
    own, elsewhere = _split_by_column(competing_values, column, selection.names)
    column, (wanted, declared) = with_ranges_as_levels(column, doubts, event_values, own)
    is_settled = no_competing_events or bool(elsewhere)
    events = _in_one_column(column, wanted, declared, is_settled, doubts)
    return _with_other_columns(events, selection, elsewhere, doubts)


def events_by_presence(
    selection: Selection, time: str, competing_values: tuple[str, ...], doubts: list[Doubt]
) -> Events:
    """Reads the event as having a value in the `time` column."""
    column = selection.column(time)
    events = Events((~column.missing).astype(np.int8), ("present",))
    elsewhere = _split_by_column(competing_values, column, selection.names)[1]
    return _with_other_columns(events, selection, elsewhere, doubts)


def _split_by_column(
    values: tuple[str, ...], event: Column, names: list[str]
) -> tuple[list[str], list[Condition]]:
    """Returns the values of the event's own column, and the conditions on other columns."""
    labels = event.categories.labels if event.categories else []
    own, elsewhere = [], []
    for value in values:
        if yes_no.find_level(labels, value) is not None or as_range(value):
            own.append(value)
        elif (condition := parse_condition(value, names)).column in (None, event.name):
            own.append(
                condition.value if condition.sign == "=" else condition.sign + condition.value
            )
        else:
            elsewhere.append(condition)
    return own, elsewhere


def _with_other_columns(
    events: Events, selection: Selection, conditions: list[Condition], doubts: list[Doubt]
) -> Events:
    """Gives a competing event to each censored row that meets one of the `conditions`."""
    status = events.status.copy()
    for condition in conditions:
        column = selection.column(str(condition.column))
        if not (rows := condition.matches(column)).any():
            has = f" It has {quote_all(column.categories.labels)}." if column.categories else ""
            raise InputError(
                f"No row has the competing value {quote(condition.setting)}.{has}",
                _drop_competing(condition.setting),
            )
        status[rows & (status == CENSORED)] = COMPETING
        if (unknown := column.missing & (status == CENSORED)).any():
            finding = (
                f"{counted(int(unknown.sum()), 'row')} with no event and an empty "
                f"{quote(column.name)} counted as censored."
            )
            doubts.append(note(DoubtName.COMPETING_EMPTY, finding))
    return events._replace(
        status=status,
        competing=(*events.competing, *(one.setting for one in conditions)),
        other_columns=tuple(str(one.column) for one in conditions),
    )


def _in_one_column(
    column: Column,
    wanted: tuple[object, ...],
    declared: tuple[object, ...],
    is_settled: bool,
    doubts: list[Doubt],
) -> Events:
    """Reads the events, and any competing events, from the values of one column.

    If it `is_settled`, every value that is not named is censoring.
    """
    categories, is_cdisc = yes_no.few_levels(column, "event"), "cnsr" in words(column.name)
    if not wanted and is_cdisc:
        raise InputError(
            f"In a column named {quote(column.name)}, CDISC's rule is that 0 means the event.",
            Remedy("Confirm that, or set another event value", event_value="0"),
        )
    if not wanted and len(categories.labels) > 2:
        remedy = Remedy("Choose the value that means the event", event_value=...)
        raise yes_no.several_values(column, categories, "event", remedy, *_any_count(categories))
    found = [indicator(column, one, "event", doubts) for one in wanted or [None]]
    values = tuple(label for label in categories.labels if any(label == one.yes for one in found))
    others = [label for label in categories.labels if label not in values]

    competing, is_known = list[str](), True
    if declared:
        competing = _declared(column, values, declared)
    elif len(others) > 1 and not (is_settled or is_cdisc):  # CDISC numbers the reasons
        competing = guess_competing(others)
        is_known = competing != others
        if competing:
            doubts.append(_guessed(column.name, categories, others, competing))
            doubts += _unknown_outcomes(column, competing)
    status = np.any([one.rows for one in found], axis=0).astype(np.int8)
    status[np.isin(categories.codes, [*map(categories.labels.index, competing)])] = COMPETING
    if not is_settled:
        doubts += [
            _hidden(column.name, one)
            for one in others
            if one not in competing and _holds_deaths(one)
        ]
    return Events(status, values, tuple(competing), is_known)


def guess_competing(others: list[str]) -> list[str]:
    """Returns those of the values besides the event that do not plainly mean censoring."""

    def is_censoring(level: str) -> bool:
        code, label = yes_no.code_and_label(level)
        return bool(_CENSORING.fullmatch(label)) or (code == "0" and not yes_no.meaning(level))

    return [level for level in others if not is_censoring(level)]


def could_be_counts(labels: list[str]) -> bool:
    return len(labels) > 2 and labels[:2] == ["0", "1"] and all(map(str.isdecimal, labels))


def _any_count(categories: Categories) -> list[Remedy]:
    remedy = Remedy("If the column counts events, take any as the event", event_value=ANY_COUNT)
    return [remedy] if could_be_counts(categories.labels) else []


def _drop_competing(value: object) -> Remedy:
    return Remedy("Correct it, or drop it", competing_value=Without(str(value)))


def _declared(column: Column, events: tuple[str, ...], values: tuple[object, ...]) -> list[str]:
    labels = yes_no.few_levels(column, "event").labels
    found = [yes_no.find_level(labels, value) for value in values]
    for value, level in zip(values, found, strict=True):
        if level is None or labels[level] in events:
            raise InputError(
                f"The competing value {quote(value)} must be one of "
                f"{quote_all([label for label in labels if label not in events])}, or name "
                f"another column as COLUMN=VALUE.",
                _drop_competing(value),
            )
    return [label for level, label in enumerate(labels) if level in found]


def _unknown_outcomes(column: Column, competing: list[str]) -> Iterator[Doubt]:
    unknown = [
        one for one in competing if yes_no.means_unknown(one) or re.fullmatch("9+|-\\d+", one)
    ]
    if unknown:
        finding = f"In {quote(column.name)}, {quote_all(unknown)} may stand for an unknown outcome."
        codes = tuple(f"{column.name}={one}" for one in unknown)
        yield warning(
            DoubtName.UNKNOWN_OUTCOME, finding, Remedy("If so, read it as missing", missing=codes)
        )


def _holds_deaths(level: str) -> bool:
    label = yes_no.code_and_label(level)[1]
    return bool(re.search(r"\b(dead|died|death|deceased)\b", label) and not _NEGATED.match(label))


def _hidden(name: str, level: str) -> Doubt:
    finding = (
        f"In {quote(name)}, {quote(level)} counts as censored, but seems to include deaths. Such "
        f"deaths compete with the event, and the risks are then too high: they are as if nobody "
        f"died of anything else."
    )
    if "alive" not in level.casefold():
        remedy = Remedy("Count it as a competing event", competing_value=level)
        return warning(DoubtName.HIDDEN_DEATHS, finding, remedy)
    return warning(
        DoubtName.HIDDEN_DEATHS,
        finding,
        Remedy("Say which column marks those deaths, as COLUMN=VALUE", competing_value=...),
        Remedy("If there are no such deaths, confirm it", no_competing_events=True),
    )


def _guessed(name: str, categories: Categories, others: list[str], competing: list[str]) -> Doubt:
    remedies = (
        Remedy("Say which values are competing events", competing_value=...),
        Remedy("Or count them all as censoring", no_competing_events=True),
    )
    if censoring := [level for level in others if level not in competing]:
        finding = (
            f"In {quote(name)}, {quote_all(censoring)} was taken as censoring, and "
            f"{quote_all(competing)} as a competing event: one that rules the event out."
        )
        as_count = _any_count(categories)
        # Three or more numbered kinds of event are as likely to be a count of one kind.
        doubt = warning if as_count and len(competing) > 1 else note
        return doubt(DoubtName.COMPETING_GUESSED, finding, *remedies, *as_count)
    finding = (
        f"In {quote(name)}, it cannot be told which of {quote_all(others)} is censoring and which "
        f"a competing event. So risks are withheld. The hazard ratio is cause-specific, among "
        f"people still followed: it is the same either way, but does not allow for dropout that "
        f"depends on risk."
    )
    return warning(DoubtName.COMPETING_UNKNOWN, finding, *remedies)
