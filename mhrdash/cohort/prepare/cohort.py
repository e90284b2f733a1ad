"""Turn a table and the roles of its columns into clean arrays, or say what is in the way."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.files import size_limits
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.prepare import coding
from mhrdash.cohort.prepare.collinearity import first_collinear_set
from mhrdash.cohort.prepare.covariates import Covariate, read_covariate
from mhrdash.cohort.prepare.roles import Roles, resolve
from mhrdash.errors import InputError

# Added before each round of hashing, which would otherwise leave zero unchanged.
_HASH_OFFSET = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Cohort:
    """The complete rows, in an order that depends only on their content."""

    time: np.ndarray  # float64 (n,)
    event: np.ndarray  # bool (n,)
    treated: np.ndarray  # bool (n,)
    covariates: np.ndarray  # float64 (p, n), in original units; categories as 0/1 dummies
    terms: tuple[str, ...]
    term_columns: tuple[str, ...]
    rows: np.ndarray  # the frame's index labels
    n_rows: int  # before incomplete rows were dropped
    dropped: dict[str, int]  # missing values by column
    roles: Roles  # with the real column names and the values used
    control_value: str
    doubts: tuple[Doubt, ...]


def levels(column: pd.Series, most: int = 12) -> list[str]:
    """The distinct values as text, in natural order; empty if there are more than `most`."""
    for part in (column.iloc[:1000], column):  # The start alone rules out most columns.
        categories = Column(part).categories
        if categories is None or len(categories.labels) > most:
            return []
        labels = categories.labels
    return labels


def prepare(frame: pd.DataFrame, roles: Roles) -> Cohort:
    """Check and code the chosen columns and drop incomplete rows. The frame is not changed."""
    names = [str(label) for label in frame.columns]
    if frame.empty:
        raise InputError("The table has no rows of data.")
    roles = resolve(roles, names)
    doubts: list[Doubt] = []
    complete = np.ones(len(frame), dtype=bool)
    dropped: dict[str, int] = {}

    def take(name: str) -> Column:
        series = frame.iloc[:, names.index(name)]
        column = Column(series, name)
        if column.missing.all():
            raise InputError(
                f"Column {quote(name)} has no values, so no row is complete. Choose another."
            )
        if column.missing.any():
            dropped[name] = int(column.missing.sum())
            complete[column.missing] = False
        if series.dtype.kind == "m":
            doubts.append(Doubt("durations", f"The durations in {quote(name)} were read as days."))
        return column

    time = _times(take(roles.time))
    event, event_value, _ = _indicator(take(roles.event), roles.event_value, "event", doubts)
    treated, treated_value, control_value = _indicator(
        take(roles.treatment), roles.treated_value, "treatment", doubts
    )
    covariates = [
        read_covariate(take(name), name in roles.categorical, doubts) for name in roles.covariates
    ]
    if not complete.any():
        worst = sorted(dropped, key=dropped.__getitem__, reverse=True)[:5]
        counts = ", ".join(f"{quote(name)} lacks {dropped[name]:,}" for name in worst)
        raise InputError(
            f"None of the {len(frame):,} rows is complete: {counts}. "
            "Leave out the covariates with the most missing values."
        )
    _check_arms(event[complete], treated[complete], (control_value, treated_value), roles)

    kept = _canonical_order(frame.index, complete, [time, event, treated], covariates)
    matrix, terms, term_columns = _design(covariates, kept)
    _check_collinearity(treated[kept], matrix, term_columns, roles.treatment)
    return Cohort(
        time=time[kept] + 0.0,
        event=event[kept],
        treated=treated[kept],
        covariates=matrix,
        terms=terms,
        term_columns=term_columns,
        rows=frame.index.to_numpy()[kept],
        n_rows=len(frame),
        dropped=dropped,
        roles=replace(roles, event_value=event_value, treated_value=treated_value),
        control_value=control_value,
        doubts=tuple(doubts),
    )


def _times(column: Column) -> np.ndarray:
    subject = f"The time column {quote(column.name)}"
    if column.holds_dates():
        raise InputError(
            f"{subject} holds dates, such as {column.cell(int(column.is_word.argmax()))}. It needs "
            "the length of follow-up: add a column with the end date minus the start date."
        )
    time = column.numbers()
    if (negative := time < 0).any():
        raise InputError(
            f"{subject} has a negative time: {column.first(negative)}. "
            "Correct it, or leave the cell empty if the time is unknown."
        )
    return time


def _indicator(
    column: Column, wanted: object | None, role: str, doubts: list[Doubt]
) -> tuple[np.ndarray, str, str]:
    """Whether each row says yes, then the values that mean yes and no."""
    categories = coding.two_levels(column, role)
    labels = categories.labels
    if role == "treatment" and len(labels) == 1:
        raise InputError(
            f"The treatment column {quote(column.name)} has only one arm, {quote(labels[0])}. "
            "A comparison needs two."
        )
    yes = coding.yes_level(column.name, labels, wanted, role)
    if wanted is None and coding.is_named_for_the_opposite(column.name, role):
        sense = coding.SENSE[role]
        message = (
            f'{quote(labels[yes])} in {quote(column.name)} was taken to mean "{sense}", though the '
            f"name suggests the opposite. If that is wrong, set the {sense} value "
            f"(--{sense}-value)."
        )
        doubts.append(Doubt("opposite_name", message))
    return categories.codes == yes, labels[yes], labels[yes - 1]


def _check_arms(
    event: np.ndarray, treated: np.ndarray, arms: tuple[str, str], roles: Roles
) -> None:
    for in_arm, label in zip((~treated, treated), arms, strict=True):
        arm = f"{quote(roles.treatment)} is {quote(label)}"
        if not in_arm.any():
            raise InputError(
                f"Only one arm is left: every row where {arm} is incomplete. "
                "Leave out the covariates that are missing in that arm."
            )
        if not event[in_arm].any():
            raise InputError(
                f"Column {quote(roles.event)} has no events in the complete rows where {arm}, so "
                "there is no finite hazard ratio. Check the event value (--event-value)."
            )


def _canonical_order(
    index: pd.Index, complete: np.ndarray, outcomes: list[np.ndarray], covariates: list[Covariate]
) -> np.ndarray:
    """The positions of the complete rows, sorted by a hash of their values.

    Matching breaks ties by position. Sorting by time or outcome would bias those choices.
    """
    kept = np.flatnonzero(complete)
    if index.dtype.kind in "iu":  # Identical rows then keep one order of labels too.
        kept = kept[np.argsort(index.to_numpy()[kept], kind="stable")]
    digest = np.zeros(len(kept), dtype=np.uint64)
    for values in (*outcomes, *(covariate.values for covariate in covariates)):
        bits = (values[kept].astype(np.float64) + 0.0).view(np.uint64)  # Adding 0 unsigns -0.
        digest = pd.util.hash_array((digest ^ bits) + _HASH_OFFSET)
    return kept[np.argsort(digest, kind="stable")]


def _design(
    covariates: list[Covariate], kept: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...], tuple[str, ...]]:
    """The matrix of terms, their labels and their columns."""
    terms = [(each, *term) for each in covariates for term in each.terms(kept).items()]
    most = min(
        size_limits.MAX_TERMS,
        max(len(kept) - 2, 0),
        size_limits.MAX_UNPACKED_BYTES // (len(kept) * size_limits.BYTES_PER_CELL),
    )
    columns = tuple(covariate.name for covariate, _, _ in terms)
    if len(terms) > most:
        largest = max(columns, key=columns.count)
        raise InputError(
            f"The covariates make {len(terms):,} model terms ({columns.count(largest)} from "
            f"{quote(largest)}), and the limit for {len(kept):,} complete rows is {most}. "
            "Choose fewer covariates, or merge categories."
        )
    matrix = np.empty((len(terms), len(kept)))
    for row, (covariate, _, level) in zip(matrix, terms, strict=True):
        values = covariate.values[kept]
        row[:] = values + 0.0 if level is None else values == level
    return matrix, tuple(label for _, label, _ in terms), columns


def _check_collinearity(
    treated: np.ndarray, matrix: np.ndarray, term_columns: tuple[str, ...], treatment: str
) -> None:
    involved = first_collinear_set([treated, *matrix])
    names = list(dict.fromkeys(term_columns[at - 1] for at in involved if at))
    if 0 in involved:
        raise InputError(
            f"The treatment {quote(treatment)} is collinear with {quote_all(names)}, so the arms "
            f"cannot be compared at equal covariates. Remove {quote(names[-1])} from them."
        )
    if involved:
        raise InputError(
            f"The covariates {quote_all(names)} are collinear: one can be computed from the "
            "rest. Remove one of them."
        )
