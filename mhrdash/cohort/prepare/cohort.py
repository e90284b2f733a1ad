"""Turn a table into clean arrays, step by step, or say what is in the way."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, warning
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare import complete_rows, indicators, row_structure, times
from mhrdash.cohort.prepare.case_weights import read_counts, read_weights
from mhrdash.cohort.prepare.covariates import kept_missing, read_covariates
from mhrdash.cohort.prepare.dates import is_date_column
from mhrdash.cohort.prepare.design import design_matrix
from mhrdash.cohort.prepare.events import events_by_presence, read_events
from mhrdash.cohort.prepare.names import resolve
from mhrdash.cohort.prepare.row_structure import Identifier
from mhrdash.cohort.prepare.selection import LeftOut, Selection
from mhrdash.cohort.prepare.splines import is_continuous
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError
from mhrdash.estimation.estimate import TargetPopulation
from mhrdash.estimation.sample import EVENT


@dataclass(frozen=True)
class Cohort:
    """The complete rows, in an order that depends only on their content."""

    specification: Specification  # with the real column names and the values used
    time: np.ndarray  # float64 (n,)
    status: np.ndarray  # int8 (n,): CENSORED, EVENT or COMPETING
    treated: np.ndarray  # bool (n,)
    covariates: np.ndarray  # float64 (p, n), in original units; categories as 0/1 dummies
    terms: tuple[str, ...]
    term_columns: tuple[str, ...]
    is_continuous: tuple[bool, ...]  # by term: it has enough values for a spline
    weights: np.ndarray | None  # sampling weights, with mean one
    clusters: np.ndarray | None  # each row's, numbered from 0
    rows: np.ndarray  # the frame's index labels
    left_out: tuple[LeftOut, ...]  # by each step in turn
    n_rows: int  # that were selected, before incomplete ones were dropped
    dropped: dict[str, int]  # missing values by column
    n_incomplete: int  # rows
    incomplete_share: float  # of the people that they stand for
    control_value: str
    identifier: Identifier | None
    in_days: bool  # the time is a difference of dates
    censoring_is_known: bool  # if not, every other way to leave is coded as competing
    doubts: tuple[Doubt, ...]

    @property
    def event(self) -> np.ndarray:
        return self.status == EVENT

    @property
    def population(self) -> TargetPopulation:
        return TargetPopulation(self.specification.population)


def prepare(frame: pd.DataFrame, specification: Specification) -> Cohort:
    """The frame is not changed. Only this function and `resolve` see the whole specification."""
    if frame.empty:
        raise InputError("The table has no rows of data.")
    spec = resolve(specification, [str(label) for label in frame.columns])

    # Select rows.
    selection = Selection(frame, spec.missing)
    held_fixed = selection.keep_only(spec.only)
    column, doubts = selection.column, list(selection.unused_codes(spec.columns))
    for name in spec.columns:
        column(name).check_not_empty()
        if selection.holds_durations(name):
            doubts.append(
                warning("durations", f"The durations in {quote(name)} were read as days.")
            )

    for name in filter(None, (spec.weights, spec.counts)):
        selection.keep(read_weights(column(name)) != 0, f"{quote(name)} is not zero")

    # Read arms, events, times and covariates.
    arms = indicators.read_arms(
        selection, spec.treatment, spec.treated_value, spec.control_value, doubts
    )
    if spec.event == spec.time:
        events = events_by_presence(column(spec.time))
    else:
        events = read_events(
            column(spec.event),
            spec.event_value,
            spec.competing_value,
            spec.no_competing_events,
            doubts,
        )
    event = events.status == EVENT
    ends = [column(name) for name in (spec.time, spec.time_if_missing) if name is not None]
    start = None if spec.start is None else column(spec.start)
    time = times.follow_up(ends, start, spec.date_order, doubts)
    adjusted_for = [column(name) for name in spec.covariates if name not in held_fixed]
    covariates = read_covariates(adjusted_for, spec.categorical, spec.keep_missing, doubts)
    weights = None if spec.weights is None else read_weights(column(spec.weights))
    counts = None if spec.counts is None else read_counts(column(spec.counts))

    # Leave out incomplete rows.
    needed = [spec.start, spec.event, spec.treatment, spec.cluster, spec.weights, spec.counts]
    needed += [] if spec.keep_missing else spec.covariates
    others = [column(name) for name in needed if name is not None]
    lacking = complete_rows.lacking_rows(ends, others)
    complete = ~np.any([np.zeros(time.size, bool), *lacking.values()], axis=0)
    dropped = {name: int(rows.sum()) for name, rows in lacking.items()}
    incomplete = [LeftOut("that are incomplete", int((~complete).sum()))] if lacking else []
    people = None if counts is None else np.nan_to_num(counts, nan=1)

    # Check that each row is one person, followed from the start.
    identify = partial(
        row_structure.find_identifier,
        selection,
        used=spec.columns,
        event=spec.event,
        cluster=spec.cluster,
    )
    identifier = identify(np.arange(time.size))
    if not complete.any():
        raise complete_rows.none_complete(time.size, dropped, identifier, spec.covariates)
    row_structure.refuse_intervals(selection, spec.time, spec.start, identifier, event, arms.rows)
    known = ~column(spec.event).missing | (spec.event == spec.time)
    doubts += times.check_time_is_known(ends[0], time, event, known)
    indicators.check_both_arms_have_events(event, arms, complete, spec.event, spec.treatment)
    doubts += row_structure.late_treatment(
        selection, spec.columns, spec.start, spec.date_order, arms.rows, time
    )

    # Build terms.
    outcomes = [time, event, arms.rows]
    outcomes += [events.status] if events.competing else []
    outcomes += [] if weights is None else [weights]
    kept = complete_rows.canonical_order(selection.index, complete, outcomes, covariates)
    if lacking:
        identifier = identify(kept)
    if counts is not None:
        kept = np.repeat(kept, counts[kept].astype(int))
    treated, labels, clusters = arms.rows[kept], selection.index.to_numpy()[kept], None
    matrix, terms, term_columns = design_matrix(covariates, kept, treated, spec.treatment)
    if spec.cluster is not None:
        clusters = row_structure.read_clusters(column(spec.cluster), kept, treated)
    doubts += kept_missing(covariates, kept)
    doubts += times.odd_times(spec.time, time[kept], labels, start is not None)
    return Cohort(
        specification=replace(
            spec,
            event_value=events.value,
            treated_value=arms.yes,
            competing_value=events.competing if events.censoring_is_known else (),
        ),
        time=time[kept] + 0.0,
        status=events.status[kept],
        treated=treated,
        covariates=matrix,
        terms=terms,
        term_columns=term_columns,
        is_continuous=tuple(map(is_continuous, matrix)),
        weights=None if weights is None else weights[kept] / weights[kept].mean(),
        clusters=clusters,
        rows=labels,
        left_out=(*selection.left_out, *incomplete),
        n_rows=time.size,
        dropped=dropped,
        n_incomplete=int((~complete).sum()),
        incomplete_share=float(np.average(~complete, weights=people)),
        control_value=arms.others[0],
        identifier=identifier,
        in_days=start is not None and any(map(is_date_column, [start, *ends])),
        censoring_is_known=events.censoring_is_known,
        doubts=(*selection.notes, *doubts),
    )
