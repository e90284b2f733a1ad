"""Turn a table into clean arrays, step by step, or say what is in the way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, note, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.dates import FROM_1904
from mhrdash.cohort.files.text import counted, quote
from mhrdash.cohort.prepare import (
    complete_rows,
    contradictions,
    indicators,
    row_structure,
    times,
    unused_columns,
)
from mhrdash.cohort.prepare.case_weights import read_counts, read_weights
from mhrdash.cohort.prepare.complete_rows import Incomplete
from mhrdash.cohort.prepare.covariates import Covariate, kept_missing, read_covariates
from mhrdash.cohort.prepare.dates import is_date_column
from mhrdash.cohort.prepare.design import design_matrix
from mhrdash.cohort.prepare.events import Events, events_by_presence, read_events
from mhrdash.cohort.prepare.footprint import Footprint
from mhrdash.cohort.prepare.identifiers import Identifier, find_identifier
from mhrdash.cohort.prepare.names import Uses, resolve, uses_of
from mhrdash.cohort.prepare.selection import LeftOut, Selection
from mhrdash.cohort.prepare.splines import is_continuous
from mhrdash.cohort.prepare.times import read_follow_up
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError, errors_together
from mhrdash.estimation.estimate import TargetPopulation
from mhrdash.estimation.sample import CENSORED, COMPETING, EVENT


class Flow(NamedTuple):
    """What became of every row of the table."""

    rows: int
    left_out: tuple[LeftOut, ...]  # by each step in turn
    analysed: int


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
    as_read: tuple[Covariate, ...]  # each covariate before it became terms, in all selected rows
    places: np.ndarray  # of the cohort's rows among those
    flow: Flow
    incomplete: Incomplete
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


class _Read(NamedTuple):
    """The chosen columns as numbers, in all the selected rows."""

    arms: indicators.Indicator
    events: Events  # as recorded
    ends: list[Column]
    lengths: list[np.ndarray]  # of follow-up, to each of the `ends`
    time: np.ndarray
    status: np.ndarray
    covariates: list[Covariate]
    weights: np.ndarray | None
    counts: np.ndarray | None


def prepare(frame: pd.DataFrame, specification: Specification) -> Cohort:
    """The frame is not changed. Only this file and `names.py` see the whole specification."""
    if frame.empty:
        raise InputError("The table has no rows of data.")
    spec, doubts = resolve(specification, [str(label) for label in frame.columns]), list[Doubt]()
    selection = _select_rows(frame, spec, doubts)
    read = _read_columns(selection, spec, FROM_1904 in frame.attrs, doubts)
    usable, incomplete, left_out = _leave_out_rows(selection, spec, read, doubts)

    uses, event = uses_of(spec, selection.names), read.status == EVENT
    identifier = find_identifier(selection, np.arange(usable.size), uses)
    if not usable.any():
        raise complete_rows.none_complete(usable.size, incomplete, identifier, spec.covariates)
    row_structure.refuse_intervals(
        selection, spec.time, spec.start, identifier, event, read.arms.rows
    )
    doubts += _doubts_about_the_reading(selection, spec, uses, read)
    indicators.check_both_arms_have_events(event, read.arms, usable, spec.event, spec.treatment)

    outcomes = [read.time, event, read.arms.rows]
    outcomes += [read.status] if read.events.competing else []
    outcomes += [] if read.weights is None else [read.weights]
    kept = complete_rows.canonical_order(selection.index, usable, outcomes, read.covariates)
    if not usable.all():
        identifier = find_identifier(selection, kept, uses)
    if read.counts is not None:
        kept = np.repeat(kept, read.counts[kept].astype(int))
    treated, labels, clusters = read.arms.rows[kept], selection.index.to_numpy()[kept], None
    footprint = Footprint(
        table_bytes=int(frame.memory_usage().sum()),
        has_splines=spec.terms == "splines",
        has_competing_events=bool(read.events.competing),
        is_flexible=spec.propensity == "flexible",
        has_weights_or_clusters=bool(spec.weights or spec.cluster),
    )
    matrix, terms, term_columns = design_matrix(
        read.covariates, kept, treated, spec.treatment, footprint
    )
    if spec.cluster is not None:
        clusters = row_structure.read_clusters(selection.column(spec.cluster), kept, treated)
    doubts += kept_missing(read.covariates, np.unique(kept))
    doubts += times.odd_times(spec.time, read.time[kept], labels, spec.start is not None)
    competing = (
        read.events.competing
        if read.events.censoring_is_known and COMPETING in read.status[kept]
        else ()
    )
    return Cohort(
        specification=replace(
            spec,
            event_value=read.events.values,
            treated_value=read.arms.yes,
            competing_value=competing,
        ),
        time=read.time[kept] + 0.0,
        status=read.status[kept].astype(np.int8),
        treated=treated,
        covariates=matrix,
        terms=terms,
        term_columns=term_columns,
        is_continuous=tuple(map(is_continuous, matrix)),
        weights=None if read.weights is None else read.weights[kept] / read.weights[kept].mean(),
        clusters=clusters,
        rows=labels,
        as_read=tuple(read.covariates),
        places=kept,
        flow=Flow(len(frame), tuple(one for one in left_out if one.rows), int(usable.sum())),
        incomplete=incomplete,
        control_value=read.arms.others[0],
        identifier=identifier,
        in_days=spec.start is not None
        and any(map(is_date_column, [selection.column(spec.start), *read.ends])),
        censoring_is_known=read.events.censoring_is_known,
        doubts=(*selection.notes, *doubts),
    )


def _select_rows(frame: pd.DataFrame, spec: Specification, doubts: list[Doubt]) -> Selection:
    selection = Selection(frame, spec.missing, spec.fill)
    selection.keep_only(spec.only)
    doubts += selection.unused_codes(spec.columns)
    doubts += selection.selected_by_outcome(spec.time, spec.event)
    for name in spec.columns:
        selection.column(name).check_not_empty()
        if selection.holds_durations(name):
            doubts.append(
                warning("durations", f"The durations in {quote(name)} were read as days.")
            )
    for name in filter(None, (spec.weights, spec.counts)):
        selection.keep(read_weights(selection.column(name)) != 0, f"{quote(name)} is not zero")
    return selection


def _read_columns(
    selection: Selection, spec: Specification, from_1904: bool, doubts: list[Doubt]
) -> _Read:
    column = selection.column
    with errors_together() as attempt:
        values = spec.treated_value, spec.control_value
        arms = attempt(indicators.read_arms, selection, spec.treatment, *values, doubts)
        if spec.event == spec.time:
            events = events_by_presence(column(spec.time))
        else:
            kinds = spec.event_value, spec.competing_value, spec.no_competing_events
            events = attempt(read_events, column(spec.event), *kinds, doubts)
        ends = [column(name) for name in (spec.time, spec.time_if_missing) if name is not None]
        start, limit = (
            None if name is None else column(name) for name in (spec.start, spec.censor_at)
        )
        reading = spec.date_order, from_1904, spec.drop_before_start
        followed = attempt(read_follow_up, ends, limit, start, *reading, doubts)
        adjusted_for = [
            column(name) for name in spec.covariates if name not in selection.held_fixed
        ]
        covariates = attempt(
            read_covariates, adjusted_for, spec.categorical, spec.keep_missing, doubts
        )
        weights = attempt(read_weights, column(spec.weights)) if spec.weights else None
        counts = attempt(read_counts, column(spec.counts)) if spec.counts else None
    status = np.where(followed.is_cut_short, CENSORED, events.status)
    return _Read(
        arms, events, ends, followed.lengths, followed.time, status, covariates, weights, counts
    )


def _leave_out_rows(
    selection: Selection, spec: Specification, read: _Read, doubts: list[Doubt]
) -> tuple[np.ndarray, Incomplete, list[LeftOut]]:
    """Those that are incomplete, or end before they start. The first result marks the rest."""
    needed = [spec.start, spec.event, spec.treatment, spec.cluster, spec.weights, spec.counts]
    needed += [] if spec.keep_missing else spec.covariates
    lacking = complete_rows.lacking_rows(
        read.ends, [selection.column(name) for name in needed if name is not None]
    )
    incomplete = complete_rows.describe(lacking, selection.undecided, read.counts, read.time.size)
    is_early = ~incomplete.rows & (read.time < 0)
    usable = ~incomplete.rows & ~is_early
    left_out = [
        *selection.left_out,
        LeftOut(f"incomplete: no {' or '.join(map(quote, lacking))}", int(incomplete.rows.sum())),
        LeftOut("follow-up ends before it starts", int(is_early.sum())),
    ]
    if is_early.any():
        finding = (
            f"Left out {counted(is_early.sum(), 'row')} whose follow-up ends before it starts."
        )
        doubts.append(note("before_start", finding))
    return usable, incomplete, left_out


def _doubts_about_the_reading(
    selection: Selection, spec: Specification, uses: Uses, read: _Read
) -> Iterator[Doubt]:
    event, ends, is_event = selection.column(spec.event), read.ends, read.events.status == EVENT
    known = ~event.missing | (spec.event == spec.time)
    yield from times.check_time_is_known(ends[0], read.time, is_event, known)
    if len(ends) > 1 and spec.time_if_missing not in (spec.censor_at, *spec.ignore):
        yield from contradictions.events_after_censoring(ends, read.lengths, is_event)
    is_censored = known & (read.events.status == CENSORED)
    for column in contradictions.event_time_columns(selection, uses, ends, read.events.values):
        if column.name not in spec.ignore:
            yield from contradictions.censored_with_event_time(
                column, event, is_event, is_censored, is_the_time=column is ends[0]
            )
    yield from unused_columns.deaths_among_the_censored(selection, uses, is_censored)
    yield from unused_columns.late_treatment(selection, uses, spec.start, read.arms.rows, read.time)
    if not (spec.weights or spec.counts):
        yield from unused_columns.unused_weights(selection, uses, is_event)
