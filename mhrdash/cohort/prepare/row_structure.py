"""Whether each row is one person, followed from the moment that their arm was settled."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, serious
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import counted, quote, words
from mhrdash.cohort.prepare import dates
from mhrdash.cohort.prepare.covariates import FEW_LEVELS, is_named_like_an_id, names_only_an_id
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy, Without

SITE_WORDS = r"inst|institution|site|cent(er|re)|hospital|clinic|zip|postcode"
START_WORDS = r"t?start|begin|entry|enter|from|index|baseline|enrol\w*|accept|random\w*|diag\w*|dx"
_WAIT_WORDS = r"wait\w*|delay|to|until"  # wait_time, days_to_surgery
_PERSON_WORDS = r"(patient|pat|pt|u?subj|subject|participant|person)(id)?|pid|mrn"
_ENDPOINT_WORDS = r"\w*type|endpoint|param\w*|outcome|a?visit\w*|enum|episode|wave|period"
_MOST_ROWS_EACH, _FEWEST_CLUSTERS = 50, 3
_MOST_COLUMNS_TRIED = 60
_CHANGING_TREATMENT = (
    "Treatment that starts or changes during follow-up is out of scope: use a time-dependent Cox "
    "model, as with tmerge and coxph in R's survival package."
)


@dataclass(frozen=True)
class Identifier:
    name: str
    rows: int
    people: int
    told_apart_by: str | None = None  # COLUMN=VALUE: an endpoint or visit that each has once
    within_clusters: bool = False


def has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def label_codes(column: Column) -> np.ndarray:
    """A number for each distinct value, and −1 where there is none."""
    if column.text.null_count == len(column.text):
        return pd.factorize(column.readings["."])[0]
    return pd.factorize(pd.arrays.ArrowStringArray(column.as_text()))[0]


def find_identifier(
    selection: Selection, rows: np.ndarray, used: list[str], event: str, cluster: str | None
) -> Identifier | None:
    """Of the columns named as a person's identifier, the one that repeats most in these `rows`."""
    unused = [name for name in selection.names if name == cluster or name not in used]
    named = [
        name for name in unused if is_named_like_an_id(name) and not has_word(name, SITE_WORDS)
    ]
    found = []
    personal = [name for name in named if words(name) == ["id"] or has_word(name, _PERSON_WORDS)]
    for name in personal or list(filter(names_only_an_id, named)) or named:
        if (np.abs(selection.column(name).stored) > 2**53).any():
            continue  # as numbers, such long codes have lost their last digits
        codes = label_codes(selection.column(name))[rows]
        present = codes[codes >= 0]
        people = np.unique(present).size
        if people > max(FEW_LEVELS, present.size / _MOST_ROWS_EACH) or people == codes.size:
            found.append((present.size - people, name, codes))
    if not found:
        return None
    repeats, name, codes = max(found, key=lambda one: one[0])
    known = rows[codes >= 0]
    identifier = Identifier(name, known.size, known.size - repeats)
    if not repeats:
        return identifier

    def pairs_with(other: str) -> int:
        return pd.unique(
            codes[codes >= 0] * (len(selection.rows) + 1)
            + label_codes(selection.column(other))[known]
        ).size

    told_apart_by = None
    for other in [
        one for one in selection.names if one != event and has_word(one, _ENDPOINT_WORDS)
    ]:
        levels = selection.column(other).categories
        if levels and 1 < len(levels.labels) <= FEW_LEVELS and pairs_with(other) == known.size:
            told_apart_by = f"{other}={levels.labels[0]}"
            break
    nested = cluster is not None and pairs_with(cluster) == identifier.people
    return Identifier(name, identifier.rows, identifier.people, told_apart_by, nested)


def _plain_numbers(column: Column) -> np.ndarray | None:
    return next(iter(column.readings.values()), None)


def refuse_intervals(
    selection: Selection,
    time: str,
    start: str | None,
    identifier: Identifier | None,
    event: np.ndarray,
    treated: np.ndarray,
) -> None:
    """In start–stop rows, each of a person's rows starts where the one before it stopped."""
    repeats = identifier is not None and identifier.people < identifier.rows
    if identifier and not repeats:
        return
    end = selection.column(time)
    person = label_codes(selection.column(identifier.name)) if identifier else np.zeros(event.size)
    order = np.arange(event.size)
    if identifier:
        stops = _plain_numbers(end)
        order = np.argsort(person, kind="stable") if stops is None else np.lexsort((stops, person))
    before, after = order[:-1], order[1:]
    same = (person[before] == person[after]) & (person[before] >= 0)
    candidates = [name for name in selection.names if name != time]
    candidates.sort(key=lambda name: not has_word(name, START_WORDS))
    for name in candidates[:_MOST_COLUMNS_TRIED]:
        if not (repeats or has_word(name, START_WORDS)):
            return
        starts, stops = (
            one.as_text().to_numpy(zero_copy_only=False) for one in (selection.column(name), end)
        )
        later = same & (stops[before] != stops[after]) & (starts[after] != "0")
        if not identifier and later.all():
            continue  # nobody starts at zero, so these are dates or ages at entry
        linked = later & (starts[after] == stops[before])
        if linked.sum() < max(5, 0.8 * later.sum()):
            continue
        switches = (treated[before] != treated[after])[linked].any()
        recurrent = event[before][linked].mean() > 0.8 and not switches
        if recurrent and identifier and identifier.within_clusters and start == name:
            return  # asked for: the gaps between one person's events
        changing = ", and the treatment changes within a person" if switches else ""
        finding = (
            f"These rows are intervals of follow-up, which cannot be analysed here: in "
            f"{linked.sum():,} rows {quote(name)} is the {quote(time)} of the row before{changing}."
        )
        if recurrent and (starts == "0").any():
            action = "For the time to the first event, keep only the first intervals"
            raise InputError(finding, Remedy(action, only=f"{name}=0"))
        raise InputError(
            f"{finding} Make one row for each person, with the treatment that they had at the "
            f"start. {_CHANGING_TREATMENT}"
        )


def late_treatment(
    selection: Selection,
    used: list[str],
    start: str | None,
    date_order: str | None,
    treated: np.ndarray,
    time: np.ndarray,
) -> list[Doubt]:
    """A wait that only the treated have means that they had to survive it: immortal time."""
    for name in selection.names:
        if name in used or not selection.is_empty(name)[~treated].all():
            continue
        column, wait = selection.column(name), None
        if start and dates.is_date_column(column):
            order = date_order or "dmy"
            wait = dates.readings(column)[order] - dates.readings(selection.column(start))[order]
        elif has_word(name, _WAIT_WORDS):
            wait = _plain_numbers(column)
        if wait is not None and ((wait > 0) & (wait <= time))[treated].mean() > 0.5:
            message = (
                f"Only the treated have a {quote(name)}, and it mostly falls during follow-up. If "
                f"treatment began then, they had to survive until it, which makes it look "
                f"protective (immortal time). {_CHANGING_TREATMENT}"
            )
            return [serious("late_treatment", message)]
    return []


def read_clusters(column: Column, kept: np.ndarray, treated: np.ndarray) -> np.ndarray:
    clusters = pd.factorize(label_codes(column)[kept])[0]
    if (fewest := clusters_in_smaller_arm(clusters, treated)) < _FEWEST_CLUSTERS:
        raise InputError(
            f"Column {quote(column.name)} makes only {counted(fewest, 'cluster')} in one arm, too "
            f"few for a standard error. Unclustered intervals hold for these clusters alone.",
            Remedy("Leave the clusters out", cluster=Without(column.name)),
        )
    return clusters


def clusters_in_smaller_arm(clusters: np.ndarray, treated: np.ndarray) -> int:
    return min(np.unique(clusters[arm]).size for arm in (treated, ~treated))
