"""Turn a table and the roles of its columns into clean arrays, or say what is in the way."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import flag, quote, quote_all
from mhrdash.cohort.prepare import row_structure, times
from mhrdash.cohort.prepare.covariates import Covariate, read_covariate, with_missing_kept
from mhrdash.cohort.prepare.dates import is_date_column
from mhrdash.cohort.prepare.design import design_matrix
from mhrdash.cohort.prepare.indicators import read_arms, read_event
from mhrdash.cohort.prepare.roles import Roles, resolve
from mhrdash.cohort.prepare.row_structure import Identifier
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.errors import InputError

_FEWEST_CLUSTERS = 3
_MOST_KEPT_QUIETLY = 0.1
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
    n_rows: int  # that were selected, before incomplete ones were dropped
    dropped: dict[str, int]  # missing values by column
    roles: Roles  # with the real column names and the values used
    control_value: str
    doubts: tuple[Doubt, ...]
    clusters: np.ndarray | None  # each row's, numbered from 0
    identifier: Identifier | None
    in_days: bool  # the time is a difference of dates
    cause_specific: bool  # other kinds of event, which may compete, count as censored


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
    if frame.empty:
        raise InputError("The table has no rows of data.")
    roles = resolve(roles, [str(label) for label in frame.columns])
    doubts: list[Doubt] = []
    selection = Selection(frame, roles, doubts)
    for name in roles.columns:
        _check_column(selection, name, doubts)
    arms = read_arms(selection, roles, doubts)
    take = selection.column
    event = read_event(take(roles.event), roles, doubts)
    ends = [take(name) for name in (roles.time, roles.time_if_missing) if name is not None]
    start = None if roles.start is None else take(roles.start)
    time = times.follow_up(ends, start, roles.date_order, doubts)
    covariates = _covariates(selection, roles, doubts)

    lacking = _lacking(selection, roles)
    complete = ~np.any([np.zeros(time.size, bool), *lacking.values()], axis=0)
    dropped = {name: int(rows.sum()) for name, rows in lacking.items()}
    everyone = row_structure.find_identifier(selection, roles, np.arange(time.size))
    if not complete.any():
        raise _no_complete_row(time.size, dropped, everyone, roles)
    row_structure.refuse_intervals(selection, roles, everyone, event.rows, arms.rows)
    known = ~lacking.get(roles.event, np.zeros(time.size, bool))
    doubts += times.check_time_is_known(ends[0], time, event.rows, known)
    _check_arms(event.rows[complete], arms.rows[complete], (arms.others[0], arms.yes), roles)

    kept = _canonical_order(selection.index, complete, [time, event.rows, arms.rows], covariates)
    matrix, terms, term_columns = design_matrix(covariates, kept, arms.rows[kept], roles.treatment)
    labels = selection.index.to_numpy()[kept]
    doubts += _kept_missing(covariates, kept)
    doubts += row_structure.late_treatment(selection, roles, arms.rows, time)
    doubts += times.odd_times(roles.time, time[kept], labels, start is not None)
    return Cohort(
        time=time[kept] + 0.0,
        event=event.rows[kept],
        treated=arms.rows[kept],
        covariates=matrix,
        terms=terms,
        term_columns=term_columns,
        rows=labels,
        n_rows=time.size,
        dropped=dropped,
        roles=replace(roles, event_value=event.yes, treated_value=arms.yes),
        control_value=arms.others[0],
        doubts=tuple(doubts),
        clusters=None
        if roles.cluster is None
        else _clusters(take(roles.cluster), kept, arms.rows[kept]),
        identifier=everyone
        if complete.all()
        else row_structure.find_identifier(selection, roles, kept),
        in_days=start is not None and any(map(is_date_column, [start, *ends])),
        cause_specific=len(event.others) > 1 and not roles.no_competing_events,
    )


def _check_column(selection: Selection, name: str, doubts: list[Doubt]) -> None:
    if selection.column(name).missing.all():
        raise InputError(
            f"Column {quote(name)} has no values, so no row is complete. Choose another."
        )
    if selection.holds_durations(name):
        doubts.append(Doubt("durations", f"The durations in {quote(name)} were read as days."))


def _covariates(selection: Selection, roles: Roles, doubts: list[Doubt]) -> list[Covariate]:
    covariates = []
    for name in roles.covariates:
        if name in selection.held_fixed:
            continue
        _check_column(selection, name, [])  # again, now that the arms are chosen
        column = selection.column(name)
        covariate = read_covariate(column, name in roles.categorical, doubts)
        if roles.keep_missing and column.missing.any():
            covariates += with_missing_kept(covariate, column.missing)
        else:
            covariates.append(covariate)
    return covariates


def _kept_missing(covariates: list[Covariate], kept: np.ndarray) -> list[Doubt]:
    gaps = {one.name: one.values[kept] > 0 for one in covariates if one.marks_missing}
    gaps = {name: rows for name, rows in gaps.items() if rows.any()}
    if not gaps:
        return []
    rows = np.any(list(gaps.values()), axis=0)
    message = (
        f"{rows.sum():,} rows that lack {quote_all(list(gaps))} were kept, with a term for being "
        f"empty. That is right if empty means “none”. If it means unknown, those rows are not "
        f"adjusted for that covariate, and some confounding remains."
    )
    severity = Severity.WARNING if rows.mean() > _MOST_KEPT_QUIETLY else Severity.NOTE
    return [Doubt("kept_missing", message, severity)]


def _lacking(selection: Selection, roles: Roles) -> dict[str, np.ndarray]:
    """By column, the rows that are dropped for want of it."""
    needed = [roles.time, roles.start, roles.event, roles.treatment, roles.cluster]
    needed += [] if roles.keep_missing else roles.covariates
    lacking = {name: selection.column(name).missing for name in needed if name is not None}
    if roles.time_if_missing is not None:
        lacking[roles.time] = lacking[roles.time] & selection.column(roles.time_if_missing).missing
    return {name: rows for name, rows in lacking.items() if rows.any()}


def _no_complete_row(
    rows: int, dropped: dict[str, int], identifier: Identifier | None, roles: Roles
) -> InputError:
    worst = sorted(dropped, key=dropped.__getitem__, reverse=True)[:5]
    counts = ", ".join(f"{quote(name)} lacks {dropped[name]:,}" for name in worst)
    remedy = "Choose other columns."
    if identifier and identifier.people < identifier.rows:
        remedy = (
            f"{quote(identifier.name)} repeats, so each person's values are spread over several "
            f"rows. Merge them into one row for each person."
        )
    elif dropped.keys() & set(roles.covariates):
        remedy = "Leave out the covariates that lack most, or keep such rows (--keep-missing)."
    return InputError(f"None of the {rows:,} rows is complete: {counts}. {remedy}")


def _clusters(column: Column, kept: np.ndarray, treated: np.ndarray) -> np.ndarray:
    clusters = pd.factorize(row_structure.label_codes(column)[kept])[0]
    if (fewest := clusters_in_smaller_arm(clusters, treated)) < _FEWEST_CLUSTERS:
        raise InputError(
            f"Column {quote(column.name)} makes only {fewest} cluster{'s' * (fewest > 1)} in one "
            f"arm, too few for a standard error. Leave the clusters {flag('cluster')} out. The "
            f"intervals then hold for these clusters alone."
        )
    return clusters


def clusters_in_smaller_arm(clusters: np.ndarray, treated: np.ndarray) -> int:
    return min(np.unique(clusters[arm]).size for arm in (treated, ~treated))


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
