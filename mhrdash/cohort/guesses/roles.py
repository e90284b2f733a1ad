"""First guesses at the roles of a table's columns, for the user to confirm."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import words
from mhrdash.cohort.prepare.covariates import (
    numbers_the_rows,
    read_covariate,
)
from mhrdash.cohort.prepare.doubts.other_endpoints import own_time
from mhrdash.cohort.prepare.doubts.unused_columns import kind_of_weights
from mhrdash.cohort.prepare.values import yes_no
from mhrdash.cohort.prepare.values.dates import is_date_column
from mhrdash.cohort.prepare.values.id_names import SITE_WORDS, is_named_like_an_id
from mhrdash.cohort.prepare.values.units import without_unit
from mhrdash.cohort.prepare.values.yes_no import FEW_LEVELS
from mhrdash.errors import InputError

_SAMPLE_ROWS = 5_000
_MOST_COVARIATES, _MOST_ARMS, _MOST_TIMES = 20, 5, 6
_MOST_MISSING = 1 / 3

# Patterns for one word of a name, the most telling first.
_TIME = (
    r"\w*time|tte|followup|follow|fu|fup|survival|surv|aval|zeit|tid|temps|tiempo",
    r"duration|os|pfs|dfs|rfs|efs|t|tstop|stop",
    r"days?|weeks?|months?|years",
)
_EVENT = (
    r"event|death|dead|died|deceased|mortality|dth|fustat|e",
    r"status|outcome|observed|fail(ed|ure)?|delta|os|pfs|dfs|rfs|efs|cens|censor\w*|cnsr|alive",
    r"relapsed?|recur\w*|progress\w*|arrest",
)
_TREATMENT = (
    r"treat\w*|trt\w?|tx|rx|arm|exposed|exposure|intervention|z",
    r"group|grp|drug|\w*therapy|hormon\w*|hor|placebo",
    r"chemo|radiation|surgery|transplant|statins?|vaccin\w*",
)
# Such words make "smoking status", "age in years" and "age group" ordinary covariates.
_BASELINE = (
    r"age|sex|gender|smok\w*|marital|perf\w*|ecog|meno\w*|er|pr|her|receptor|nod(e|al)|pack|"
    r"educ\w*|school\w*|employ\w*|insur\w*|socio\w*|blood|risk|ethnic\w*|prior|previous|"
    r"baseline|history|diabet\w*|prothrombin|protime"
)
_END_DATE = (r"death|died|event", r"end|last|fu|follow\w*|exit|stop|censor\w*")


@dataclass(frozen=True)
class Guess:
    time: str | None
    event: str | None
    treatment: str | None
    covariates: tuple[str, ...]


def guess_roles(frame: pd.DataFrame, event: str | None = None) -> Guess:
    """Guesses the time, event, treatment and covariates among a table's columns.

    It goes by the columns' names and by a sample of their values. If the `event` is given, the
    time is the one that goes with it.
    """
    if frame.empty:
        return Guess(None, None, None, ())
    row_numbers = {str(label) for label, cells in frame.items() if _is_row_number(cells)}
    if len(frame) > _SAMPLE_ROWS:
        frame = frame.iloc[np.random.default_rng(0).choice(len(frame), _SAMPLE_ROWS, replace=False)]
    columns = {str(label): Column(cells, str(label)) for label, cells in frame.items()}
    counts = {name: _count_levels(column) for name, column in columns.items()}
    binary = [name for name in columns if counts[name] == 2]
    dated = [name for name in columns if counts[name] > 2 and is_date_column(columns[name])]
    lengths = [
        n for n in columns if counts[n] > 2 and n not in dated and _could_be_time(columns[n])
    ]
    times = _ranked(lengths, _TIME) or _ranked(dated, _END_DATE)[:1]

    # Further values are other kinds of event. Only one is better named by an error than passed
    # over.
    events = _ranked(binary, _EVENT) or _ranked(
        [n for n in columns if counts[n] in (1, 3, 4)], _EVENT
    )
    event = event or next(iter(events), None)
    time = _time_for(event, [name for name in times if name != event], list(columns))
    endpoints = _flags_with_a_time(columns, binary, times[:_MOST_TIMES])
    if time and event and (yes := guess_value(frame[event])):
        rest = [column for name, column in columns.items() if name not in (time, event)]
        own = own_time([columns[time]], None, columns[event].matches(yes), rest)
        time = own.name if own else time
    others = [name for name in columns if name not in (time, event)]
    arms = _ranked([name for name in others if counts[name] == 2], _TREATMENT) or _ranked(
        [name for name in others if 2 < counts[name] <= _MOST_ARMS], _TREATMENT[:2]
    )
    treatment = next(iter(arms), None)

    outcomes = {*_ranked(others, _TIME), *_ranked(others, _EVENT), *endpoints}
    # Another column named for the treatment is usually the same thing in other words.
    excluded = {treatment, *dated, *outcomes, *row_numbers, *_ranked(others, _TREATMENT[:1])}
    covariates = [
        name
        for name in others
        if name not in excluded and counts[name] > 1 and _could_be_covariate(columns[name])
    ]
    return Guess(time, event, treatment, tuple(covariates[:_MOST_COVARIATES]))


def levels(column: pd.Series, most: int = 12) -> list[str]:
    """Returns the distinct values as text in natural order, or none if there are over `most`."""
    for part in (column.iloc[:1000], column):  # The start alone rules out most columns.
        categories = Column(part).categories
        if categories is None or len(categories.labels) > most:
            return []
        labels = categories.labels
    return labels


def guess_value(column: pd.Series) -> str | None:
    """Returns the level that plainly means yes, or None if that is unclear, as with 1 and 2."""
    found = levels(column, most=2)
    if truths := yes_no.plain_truths(found):
        name = str(column.name)
        is_reversed = any(yes_no.is_named_for_the_opposite(name, role) for role in yes_no.SENSE)
        return found[truths.index(True)] if True in truths and not is_reversed else None
    if any(re.fullmatch(r"[-\d.]+|\w", level) for level in found):
        return None  # Bare codes other than 0/1, such as 1/2 or F/M.
    meanings = [yes_no.meaning(level) for level in found]
    if meanings.count(True) == 1:
        return found[meanings.index(True)]
    if len(found) == 2 and meanings.count(False) == 1:
        return found[meanings.index(None)]
    return None


def guess_control(levels: list[str]) -> str | None:
    """Returns the one arm whose name says that it is untreated, or None if not just one does."""
    untreated = [level for level in levels if yes_no.meaning(level) is False]
    return untreated[0] if len(untreated) == 1 else None


def _flags_with_a_time(columns: dict[str, Column], flags: list[str], times: list[str]) -> list[str]:
    """Returns the flags of things that happen during follow-up, which are no covariates."""

    def is_timed(flag: Column) -> bool:
        happened = flag.numbers_or_nan == 1
        found = (
            own_time([columns[end]], None, happened, [columns[one] for one in times if one != end])
            for end in times
        )
        return any(one and one.is_earlier for one in found)

    return [name for name in flags[: 2 * _MOST_COVARIATES] if is_timed(columns[name])]


def _is_row_number(cells: pd.Series) -> bool:
    """Returns whether the column only numbers the rows.

    It needs the whole column, because a sample of row numbers looks like a measurement.
    """
    if cells.dtype.kind not in "iuf" or not cells.iloc[:_SAMPLE_ROWS].is_unique:
        return False
    numbers = cells.dropna().to_numpy(dtype=np.float64)
    return numbers_the_rows(str(cells.name), numbers)


def _count_levels(column: Column) -> int:
    return len(column.categories.labels) if column.categories else len(column.index)


def _ranked(names: list[str], patterns: tuple[str, ...]) -> list[str]:
    """Returns the names that match one of the `patterns`, the most telling first.

    Names of baseline characteristics, such as "smoking status", are left out.
    """
    eligible = [name for name in names if not _says(name, _BASELINE)]
    return list(dict.fromkeys(n for pattern in patterns for n in eligible if _says(n, pattern)))


def _says(name: str, pattern: str) -> bool:
    """Returns whether a word of the name matches the `pattern`.

    A single letter counts only as the whole name: T is a time, "T stage" and Z1 are not.
    """
    parts = [word for word in words(name) if len(word) > 1 or len(name) == 1]
    return any(re.fullmatch(pattern, word) for word in parts)


def _could_be_time(column: Column) -> bool:
    """Returns whether the column's values are mostly numbers, as a time's would be.

    It may be nearly empty, since a time can be empty for all who were censored.
    """
    column = without_unit(column, [])
    return bool(column.is_word.sum() < (~column.missing).sum() / 2 and column.missing.mean() < 0.98)


def _time_for(event: str | None, times: list[str], names: list[str]) -> str | None:
    """Returns the one of the `times` that goes best with the event: os_months with os_status."""
    if event is None or not times:
        return next(iter(times), None)

    def kinship(time: str) -> tuple[int, bool, bool, bool]:
        shared = len(set(words(time)) & set(words(event)))
        same_initial = time[:1].lower() == event[:1].lower()
        is_beside = abs(names.index(time) - names.index(event)) == 1
        return (
            shared,
            _says(time, _TIME[0]),
            is_beside and same_initial,
            _says(time, r"fu\w*|follow\w*"),
        )

    return max(times, key=kinship)


def _could_be_covariate(column: Column) -> bool:
    if column.missing.mean() > _MOST_MISSING or is_named_like_an_id(column.name):
        return False
    if column.holds_dates():
        return False
    if kind_of_weights(column):  # as a covariate, it would escape the question about it
        return False
    try:
        labels = read_covariate(column, force_categories=False, doubts=[]).labels
    except InputError:
        # A stray word among numbers is better named by an error than a confounder left out.
        return bool(0 < column.is_word.mean() < 0.5)
    if labels is None:
        return not _says(column.name, SITE_WORDS + "|date")  # Such numbers are not amounts.
    return len(labels) <= FEW_LEVELS
