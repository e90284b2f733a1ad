"""Which column tells people apart, by its name and by its values, and whether it repeats."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import has_word, words
from mhrdash.cohort.prepare.names import Uses
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.cohort.prepare.values.id_names import (
    SITE_WORDS,
    is_named_like_an_id,
    names_only_an_id,
)
from mhrdash.cohort.prepare.values.yes_no import FEW_LEVELS

_PERSON_WORDS = r"(patient|pat|pt|u?subj|subject|participant|person)(id)?|pid|mrn"
_ENDPOINT_WORDS = r"\w*type|endpoint|param\w*|outcome"
_VISIT_WORDS = r"a?visit\w*|enum|episode|wave|period"
_MOST_ROWS_EACH, _FEWEST_PAIRS, _LEAST_KAPPA = 50, 20, 0.8
_SAMPLE_ROWS, _FEWEST_EVENTS, _MOST_SLIPS = 50_000, 5, 0.1


class RepeatedRows(Enum):
    """The kinds of thing that one person's rows stand for. Clustering mends only the first."""

    UNITS = auto()  # each should count, as two eyes or a reused control do
    ENDPOINTS = auto()
    PERIODS = auto()  # of one follow-up, so that only the last can have the event
    VISITS = auto()  # with one outcome, of which those who live longer have more


@dataclass(frozen=True)
class Identifier:
    """A column that tells people apart, with how many rows and people it has."""

    name: str
    rows: int
    people: int
    told_apart_by: str | None = None  # COLUMN=VALUE: an endpoint or visit that each has once
    within_clusters: bool = False
    rows_are: RepeatedRows = RepeatedRows.UNITS
    rival: str | None = None  # another column that repeats, and that could be the person instead

    @property
    def repeats(self) -> bool:
        return self.people < self.rows


def label_codes(column: Column) -> np.ndarray:
    """Returns a number for each row, the same for equal values, and −1 where there is none."""
    if column.text.null_count == len(column.text):
        return pd.factorize(column.readings["."])[0]
    return pd.factorize(column.as_strings())[0]


def find_identifier(selection: Selection, rows: np.ndarray, uses: Uses) -> Identifier | None:
    """Returns the column that tells people apart, or None if there seems to be none.

    Unless the user named one, it is the candidate that repeats most in these `rows`.
    """
    if uses.id is not None:
        return _describe(selection, rows, uses, uses.id)
    candidates = [*filter(None, [uses.cluster]), *uses.unused]
    named = [
        one for one in candidates if is_named_like_an_id(one) and not has_word(one, SITE_WORDS)
    ]
    personal = [name for name in named if words(name) == ["id"] or has_word(name, _PERSON_WORDS)]
    trusted = personal or list(filter(names_only_an_id, named))
    found = [
        _describe(selection, rows, uses, name)
        for name in trusted or named
        if _could_tell_people_apart(selection.column(name), rows, name in personal)
    ]
    found = [one for one in found if trusted or not one.repeats]
    if not any(one.repeats for one in found):
        sample = selection.sample(_SAMPLE_ROWS)
        among = rows if sample is selection else np.arange(sample.rows.size)
        # Beside an identifier that never repeats, rows that only look alike are a matched set.
        suspects = [] if trusted and found else named
        alike = [
            one
            for one in candidates
            if _repeats_a_person(sample, among, uses, one, one in suspects)
        ]
        described = [_describe(selection, rows, uses, name) for name in alike]
        # A measurement that each person's rows share repeats too, but tells fewer people apart.
        found += sorted(described, key=lambda one: (one.name in named, one.people))[-1:]
    best = max(found, key=lambda one: one.rows - one.people, default=None)
    if best and best.repeats and best.name not in personal:
        return _against_rivals(selection, rows, uses, best, candidates)
    return best


def _against_rivals(
    selection: Selection, rows: np.ndarray, uses: Uses, found: Identifier, candidates: list[str]
) -> Identifier:
    """Returns another column if its rows are more like one person's, as beside matched sets.

    That is only likely, so the first stays its rival until the user clusters by the second.
    """

    def shares(name: str, attributes: list[str]) -> bool:
        column = selection.column(name)
        if (column.stored % 1 > 0).any() or not _could_tell_people_apart(column, rows):
            return False
        pairs = _pairs(column, rows)
        return pairs.shape[1] >= _FEWEST_PAIRS and all(
            _agree(selection.column(one), rows, pairs) for one in attributes
        )

    covariates = uses.attributes[1:]  # a control of one set may be treated in a later one
    if not covariates or shares(found.name, uses.attributes):
        return found
    for name in (one for one in candidates if shares(one, covariates)):
        if (other := _describe(selection, rows, uses, name)).people > found.people:
            return replace(other, rival=None if name == uses.cluster else found.name)
    return found


def _pairs(column: Column, rows: np.ndarray) -> np.ndarray:
    """Returns pairs of rows that share a value of this column, as (2, pairs)."""
    codes = label_codes(column)
    order = rows[np.argsort(codes[rows], kind="stable")]
    is_pair = (codes[order[1:]] == codes[order[:-1]]) & (codes[order[1:]] >= 0)
    return np.array([order[:-1][is_pair], order[1:][is_pair]])


def _agree(column: Column, rows: np.ndarray, pairs: np.ndarray) -> bool:
    """Returns whether the paired rows agree closely in this column, by Cohen's kappa."""
    values = label_codes(column)
    chance = np.square(np.bincount(values[rows] + 1) / rows.size).sum()
    seen = (values[pairs[0]] == values[pairs[1]]).mean()
    return bool(seen - chance > _LEAST_KAPPA * (1 - chance))


def _could_tell_people_apart(column: Column, rows: np.ndarray, is_personal: bool = False) -> bool:
    if (np.abs(column.stored) > 2**53).any():
        return False  # as numbers, such long codes have lost their last digits
    codes = label_codes(column)[rows]
    people = np.unique(codes[codes >= 0]).size
    fewest = FEW_LEVELS if is_personal else max(FEW_LEVELS, (codes >= 0).sum() / _MOST_ROWS_EACH)
    return people > fewest or people == codes.size


def _repeats_a_person(
    selection: Selection, rows: np.ndarray, uses: Uses, name: str, is_named: bool
) -> bool:
    """Returns whether the rows that share a value of this column seem to be one person's.

    They do if they also share their time and most attributes, far beyond chance. Where the column's
    name says that it is an identifier, either is enough.
    """
    if not _could_tell_people_apart(selection.column(name), rows):
        return False
    pairs = _pairs(selection.column(name), rows)
    if pairs.shape[1] < (1 if is_named else _FEWEST_PAIRS):
        return False

    def agrees(other: str) -> bool:
        return _agree(selection.column(other), rows, pairs)

    same_time = agrees(uses.time)
    if not (same_time or is_named):
        return False
    same_person = 2 * sum(map(agrees, uses.attributes)) >= len(uses.attributes)
    if is_named:
        return same_time or (
            same_person and len(uses.attributes) > 1 and pairs.shape[1] >= _FEWEST_PAIRS
        )
    return same_person


def _describe(selection: Selection, rows: np.ndarray, uses: Uses, name: str) -> Identifier:
    codes = label_codes(selection.column(name))
    known = rows[codes[rows] >= 0]
    people = np.unique(codes[known]).size
    if people == known.size:
        return Identifier(name, people, people)

    def pairs_with(other: str) -> int:
        others = label_codes(selection.column(other))
        return pd.unique(codes[known] * (codes.size + 1) + others[known]).size

    told_apart_by = None
    for other in [
        one for one in selection.names if has_word(one, f"{_ENDPOINT_WORDS}|{_VISIT_WORDS}")
    ]:
        levels = selection.column(other).categories if other != uses.event else None
        if levels and 1 < len(levels.labels) <= FEW_LEVELS and pairs_with(other) == known.size:
            told_apart_by = f"{other}={levels.labels[0]}"
            break
    is_nested = uses.cluster is not None and pairs_with(uses.cluster) == people
    return Identifier(name, known.size, people, told_apart_by, is_nested)


def with_kind_of_rows(
    found: Identifier, person: np.ndarray, time: np.ndarray, event: np.ndarray
) -> Identifier:
    """Returns the identifier with what its repeated rows stand for.

    That is judged from how each `person`'s times and events follow each other.
    """
    order = np.lexsort((time, person))
    order = order[person[order] >= 0]
    person, time, event = person[order], time[order], event[order]
    is_followed = np.append(person[1:] == person[:-1], False)
    is_last_of_several = np.roll(is_followed, 1) & ~is_followed
    moves_on = (np.diff(time, append=0) > 0)[is_followed].mean()
    early_events, last_events = event[is_followed].sum(), event[is_last_of_several].sum()

    kind = RepeatedRows.UNITS
    if has_word((found.told_apart_by or "").partition("=")[0], _ENDPOINT_WORDS):
        kind = RepeatedRows.ENDPOINTS
    elif moves_on > 1 - _MOST_SLIPS:
        if last_events >= _FEWEST_EVENTS and early_events <= _MOST_SLIPS * last_events:
            kind = RepeatedRows.PERIODS
    elif moves_on < _MOST_SLIPS and found.told_apart_by:
        rows_each = np.diff(np.flatnonzero(~is_followed), prepend=-1)
        if _rises_with(rows_each, time[~is_followed]):
            kind = RepeatedRows.VISITS
    return replace(found, rows_are=kind)


def _rises_with(first: np.ndarray, second: np.ndarray) -> bool:
    """Returns whether the rank correlation is over three of its standard errors, 1/√n."""
    if not (np.ptp(first) and np.ptp(second)):
        return False
    ranks = pd.DataFrame({"first": first, "second": second}).rank()
    return bool(ranks["first"].corr(ranks["second"]) > 3 / first.size**0.5)
