"""Turn a table into clean arrays, step by step, or say what is in the way."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.stored_dates import FROM_1904
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.files.typed_files import COLUMN_LABELS
from mhrdash.cohort.prepare import complete_rows, times
from mhrdash.cohort.prepare.arms import Indicator, check_both_arms_have_events, read_arms
from mhrdash.cohort.prepare.case_weights import read_counts, read_weights
from mhrdash.cohort.prepare.complete_rows import Incomplete, OutcomeLink
from mhrdash.cohort.prepare.covariates import Covariate, kept_missing, read_covariates
from mhrdash.cohort.prepare.design import design_matrix
from mhrdash.cohort.prepare.doubts import (
    contradictions,
    other_endpoints,
    row_structure,
    unused_columns,
)
from mhrdash.cohort.prepare.doubts.identifiers import (
    Identifier,
    find_identifier,
    label_codes,
    with_kind_of_rows,
)
from mhrdash.cohort.prepare.doubts.unused_columns import Start
from mhrdash.cohort.prepare.events import Events, events_by_presence, read_events
from mhrdash.cohort.prepare.footprint import Footprint
from mhrdash.cohort.prepare.landmark import Origin, read_origin
from mhrdash.cohort.prepare.names import Uses, factors_of, resolve, uses_of
from mhrdash.cohort.prepare.selection import LACKING, LeftOut, Selection
from mhrdash.cohort.prepare.terms.splines import is_continuous
from mhrdash.cohort.prepare.times import read_follow_up
from mhrdash.cohort.prepare.trial import randomised_left_out
from mhrdash.cohort.prepare.values.dates import is_date_column
from mhrdash.cohort.prepare.values.fixed_times import fixed_time
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError, errors_together
from mhrdash.estimation.estimate import TargetPopulation
from mhrdash.estimation.sample import CENSORED, COMPETING, EVENT
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy


class Flow(NamedTuple):
    """An account of what became of every row of the table."""

    rows: int
    left_out: tuple[LeftOut, ...]  # by each step in turn
    analysed: int


@dataclass(frozen=True)
class Cohort:
    """A table's complete rows as arrays, in an order that depends only on their content."""

    specification: Specification  # with the real column names and the values used
    time: np.ndarray  # float64 (n,)
    status: np.ndarray  # int8 (n,): CENSORED, EVENT or COMPETING
    treated: np.ndarray  # bool (n,)
    covariates: np.ndarray  # float64 (p, n), in original units; categories as 0/1 dummies
    terms: tuple[str, ...]
    term_columns: tuple[str, ...]
    is_continuous: tuple[bool, ...]  # by term: it has enough values for a spline
    products: tuple[tuple[str, str], ...]  # of two columns, whose terms `sample.py` makes
    weights: np.ndarray | None  # with mean one
    origin: Origin
    start: Start | None  # the chosen one, or else a column that looks like one
    clusters: np.ndarray | None  # each row's, numbered from 0
    rows: np.ndarray  # the frame's index labels
    as_read: tuple[Covariate, ...]  # each covariate before it became terms, in all selected rows
    places: np.ndarray  # of the cohort's rows among those
    flow: Flow
    incomplete: Incomplete
    outcome_link: OutcomeLink | None  # of the rows that lack a value, whether dropped or kept
    control_value: str
    competing_columns: tuple[str, ...]  # besides the event's own
    identifier: Identifier | None
    in_days: bool  # the time is a difference of dates
    censoring_is_known: bool  # if not, every other way to leave is coded as competing
    doubts: tuple[Doubt, ...]
    columns: tuple[str, ...]  # all that the table has
    column_labels: Mapping[str, str]  # that the file holds
    traits: tuple[tuple[str, np.ndarray], ...]  # of a trial: its unused baseline columns
    randomised_left_out: int  # of a trial: the people in its two arms who are not analysed

    @property
    def is_randomised(self) -> bool:
        return self.specification.randomised and not self.origin.landmark

    @property
    def event(self) -> np.ndarray:
        return self.status == EVENT

    @property
    def population(self) -> TargetPopulation:
        return TargetPopulation(self.specification.population)


class _Read(NamedTuple):
    """The chosen columns as numbers, in all the selected rows."""

    arms: Indicator
    events: Events  # as recorded
    ends: list[Column]
    lengths: list[np.ndarray]  # of follow-up, to each of the `ends`
    start: np.ndarray | None
    time: np.ndarray
    status: np.ndarray
    covariates: list[Covariate]
    weights: np.ndarray | None
    counts: np.ndarray | None


def prepare(frame: pd.DataFrame, specification: Specification) -> Cohort:
    """Returns the cohort that the specification describes in a table, or raises InputError.

    The frame is not changed. Only this file and `names.py` see the whole specification.
    """
    if frame.empty:
        raise InputError("The table has no rows of data.")
    names, doubts = [str(label) for label in frame.columns], list[Doubt]()
    origin = read_origin(specification.start, names, specification.landmark)
    # Until the rows are chosen, times count from the start's column, and not from the landmark.
    spec = resolve(replace(specification, start=origin.column), names)
    given, is_a_trial = spec, spec.randomised and not origin.landmark
    spec = replace(
        spec,
        keep_missing=spec.keep_missing or is_a_trial,
        drop_before_start=spec.drop_before_start or spec.landmark is not None,
    )
    selection = _select_rows(frame, spec, origin, doubts)
    read = _read_columns(selection, spec, FROM_1904 in frame.attrs, doubts)
    lacking = _lacking(selection, spec, read)
    usable, incomplete, left_out = _leave_out_rows(selection, spec, origin, read, lacking, doubts)

    uses, event = uses_of(spec, selection.names, read.events.other_columns), read.status == EVENT
    identifier = find_identifier(selection, np.arange(usable.size), uses)
    if not usable.any() and origin.landmark >= (longest := np.nanmax(read.time, initial=0)) > 0:
        raise InputError(
            f"Nobody is followed beyond the landmark of {origin.landmark:,.10g}: the longest "
            f"follow-up is {longest:,.6g}.",
            Remedy("Choose an earlier one", landmark=...),
        )
    if not usable.any():
        raise complete_rows.none_complete(usable.size, incomplete, identifier, spec.covariates)
    row_structure.refuse_intervals(
        selection, spec.time, spec.start, identifier, event, read.arms.rows
    )
    doubts += _doubts_about_the_reading(selection, spec, origin, uses, read)
    check_both_arms_have_events(
        event, read.arms, usable, lacking, (spec.event, spec.treatment, spec.start)
    )

    outcomes = [read.time, event, read.arms.rows]
    outcomes += [read.status] if read.events.competing else []
    outcomes += [] if read.weights is None else [read.weights]
    kept = complete_rows.canonical_order(selection.index, usable, outcomes, read.covariates)
    if not usable.all():
        identifier = find_identifier(selection, kept, uses)
    if identifier and identifier.repeats:
        person = label_codes(selection.column(identifier.name))[kept]
        identifier = with_kind_of_rows(identifier, person, read.time[kept], event[kept])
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
    pairs = filter(None, (factors_of(name, selection.names) for name in spec.covariates))
    products = tuple(pair for pair in pairs if not selection.held_fixed.intersection(pair))
    matrix, terms, term_columns = design_matrix(
        read.covariates, kept, treated, spec.treatment, products, footprint
    )
    if spec.cluster is not None:
        clusters = row_structure.read_clusters(selection.column(spec.cluster), kept, treated)
    doubts += kept_missing(read.covariates, np.unique(kept), is_a_trial)
    time = read.time[kept] - origin.landmark
    doubts += times.odd_times(spec.time, time, event[kept], labels, any(origin))
    if spec.start is None or read.start is None:
        in_days = False
        start = unused_columns.likely_start(selection, uses, kept, read.time[kept], treated)
    else:
        in_days = any(map(is_date_column, [selection.column(spec.start), *read.ends]))
        start = Start(spec.start, read.start[kept], is_calendar=in_days)
    competing = (
        read.events.competing
        if read.events.censoring_is_known and COMPETING in read.status[kept]
        else ()
    )
    traits = unused_columns.baseline_traits(selection, uses) if spec.randomised else ()
    return Cohort(
        specification=replace(
            given,
            start=origin.setting if given.landmark is None else origin.column,
            landmark=None if given.landmark is None else origin.landmark,
            event_value=read.events.values,
            treated_value=read.arms.yes,
            competing_value=competing,
        ),
        time=time + 0.0,
        status=read.status[kept].astype(np.int8),
        treated=treated,
        covariates=matrix,
        terms=terms,
        term_columns=term_columns,
        is_continuous=tuple(map(is_continuous, matrix)),
        products=products,
        origin=origin,
        start=start,
        weights=None if read.weights is None else read.weights[kept] / read.weights[kept].mean(),
        clusters=clusters,
        rows=labels,
        as_read=tuple(read.covariates),
        places=kept,
        flow=Flow(len(frame), tuple(one for one in left_out if one.rows), int(usable.sum())),
        incomplete=incomplete,
        outcome_link=_outcome_link(selection, spec, read, incomplete),
        control_value=read.arms.others[0],
        competing_columns=read.events.other_columns,
        identifier=identifier,
        in_days=in_days,
        censoring_is_known=read.events.censoring_is_known,
        doubts=(*selection.notes, *doubts),
        columns=tuple(names),
        column_labels=frame.attrs.get(COLUMN_LABELS, {}),
        traits=tuple((name, values[kept]) for name, values in traits),
        randomised_left_out=(
            randomised_left_out(frame, spec, selection.rows[usable], identifier)
            if is_a_trial
            else 0
        ),
    )


def _select_rows(
    frame: pd.DataFrame, spec: Specification, origin: Origin, doubts: list[Doubt]
) -> Selection:
    selection = Selection(frame, spec.missing, spec.fill)
    selection.keep_only(spec.only)
    columns = spec.columns_among(selection.names)
    doubts += selection.unused_codes(columns)
    doubts += selection.selected_by_outcome(spec.time, spec.event, origin)
    for name, found in selection.codes_in_ranges.items():
        doubts += [] if name in columns else found  # a chosen column has its own
    for name in columns:
        selection.column(name).check_not_empty()
        if selection.holds_durations(name):
            doubts.append(
                warning(DoubtName.DURATIONS, f"The durations in {quote(name)} were read as days.")
            )
    if spec.randomised and not origin.landmark:  # those outside a trial are no loss to it
        has_an_arm = ~selection.column(spec.treatment).missing
        selection.keep(has_an_arm, f"{quote(spec.treatment)} is given", "with no randomised arm")
    for name in filter(None, (spec.weights, spec.counts)):
        counts = read_weights(selection.column(name)) != 0
        selection.keep(counts, f"{quote(name)} is not zero", "with a weight of zero")
    return selection


def _read_columns(
    selection: Selection, spec: Specification, from_1904: bool, doubts: list[Doubt]
) -> _Read:
    column = selection.column
    with errors_together() as attempt:
        values = spec.treated_value, spec.control_value
        arms = attempt(read_arms, selection, spec.treatment, *values, doubts)
        if spec.event == spec.time:
            events = attempt(events_by_presence, selection, spec.time, spec.competing_value, doubts)
        else:
            kinds = spec.event_value, spec.competing_value, spec.no_competing_events
            events = attempt(read_events, selection, spec.event, *kinds, doubts)
        start = None if spec.start is None else column(spec.start)
        ending = {
            name: column(name)
            if name in selection.names
            else fixed_time(name, column(spec.time), start)
            for name in (spec.time, spec.time_if_missing, spec.censor_at)
            if name is not None
        }
        ends = [ending[name] for name in (spec.time, spec.time_if_missing) if name is not None]
        limit = None if spec.censor_at is None else ending[spec.censor_at]
        reading = spec.date_order, from_1904, spec.drop_before_start
        followed = attempt(read_follow_up, ends, limit, start, *reading, doubts)

        def read_years(dated: Column) -> np.ndarray:
            if dated is start:
                return followed and followed.start
            return times.read_years(dated, spec.date_order, doubts)

        adjusted_for = [
            column(name)
            for name in spec.covariates
            if name in selection.names and name not in selection.held_fixed
        ]
        covariates = attempt(
            read_covariates, adjusted_for, spec.categorical, spec.keep_missing, read_years, doubts
        )
        weights = attempt(read_weights, column(spec.weights)) if spec.weights else None
        counts = attempt(read_counts, column(spec.counts)) if spec.counts else None
    status = np.where(followed.is_cut_short, CENSORED, events.status)
    timing = followed.lengths, followed.start, followed.time
    return _Read(arms, events, ends, *timing, status, covariates, weights, counts)


def _lacking(selection: Selection, spec: Specification, read: _Read) -> dict[str, np.ndarray]:
    needed = [spec.start, spec.event, spec.treatment, spec.cluster, spec.weights, spec.counts]
    needed += [] if spec.keep_missing else spec.covariates
    return complete_rows.lacking_rows(
        read.ends, [selection.column(name) for name in needed if name in selection.names]
    )


def _leave_out_rows(
    selection: Selection,
    spec: Specification,
    origin: Origin,
    read: _Read,
    lacking: dict[str, np.ndarray],
    doubts: list[Doubt],
) -> tuple[np.ndarray, Incomplete, list[LeftOut]]:
    """Finds the rows to leave out: those that are incomplete, or end before they start.

    Returns a mask of the usable rows, an account of the incomplete ones, and how many rows each
    step left out.
    """
    incomplete = complete_rows.describe(
        lacking, selection.undecided, read.counts, read.time.size, read.covariates
    )
    is_early, when = ~incomplete.rows & (read.time < 0), "before it starts"
    words = "whose follow-up ended before it began"
    if origin.landmark:
        is_early, when = ~incomplete.rows & (read.time <= origin.landmark), "by the landmark"
        events = np.count_nonzero(is_early & (read.status == EVENT))
        words = f"whose follow-up had ended by the landmark ({events:,} with the event)"
        if not spec.drop_before_start:
            contradictions.refuse_ends_by_landmark(is_early, origin.landmark)
    usable = ~incomplete.rows & ~is_early
    if usable.any():
        complete_rows.refuse_if_a_group_is_lost(read.covariates, lacking, usable)
    gaps = " or ".join(map(quote, lacking))
    left_out = [
        *selection.left_out,
        LeftOut(f"incomplete: no {gaps}", int(incomplete.rows.sum()), LACKING, tuple(lacking)),
        LeftOut(f"follow-up ends {when}", int(is_early.sum()), words),
    ]
    if is_early.any():
        finding = f"Left out {counted(is_early.sum(), 'row')} whose follow-up ends {when}."
        doubts.append(note(DoubtName.BEFORE_START, finding))
    return usable, incomplete, left_out


def _outcome_link(
    selection: Selection, spec: Specification, read: _Read, incomplete: Incomplete
) -> OutcomeLink | None:
    kept_gaps = (one.values > 0 for one in read.covariates if one.marks_missing)
    if not (lacks_a_value := np.any([incomplete.rows, *kept_gaps], axis=0)).any():
        return None
    return complete_rows.link_to_outcome(
        lacks_a_value,
        read.status == EVENT,
        read.arms.rows,
        has_event=~selection.column(spec.event).missing | (spec.event == spec.time),
        has_arm=~selection.column(spec.treatment).missing,
        counts=read.counts,
    )


def _doubts_about_the_reading(
    selection: Selection, spec: Specification, origin: Origin, uses: Uses, read: _Read
) -> Iterator[Doubt]:
    event, ends, is_event = selection.column(spec.event), read.ends, read.events.status == EVENT
    known = ~event.missing | (spec.event == spec.time)
    yield from times.check_time_is_known(ends[0], read.time, is_event, known)
    if len(ends) > 1 and spec.time_if_missing not in (spec.censor_at, *spec.ignore):
        counts, has_a_limit = read.status == EVENT, spec.censor_at is not None
        yield from contradictions.events_after_censoring(ends, read.lengths, counts, has_a_limit)
    if len(ends) > 1:
        yield from contradictions.events_without_a_time(ends, is_event)
    # Whatever happened to someone who outlasts the last event changes no estimate.
    last_event = np.nanmax(read.time[read.status == EVENT], initial=0)
    is_censored = known & (read.events.status == CENSORED)
    left_early = is_censored & (read.time < last_event)
    for column in contradictions.event_time_columns(selection, uses, ends, read.events.values):
        if column.name not in spec.ignore:
            yield from contradictions.censored_with_event_time(
                column, event, is_event, is_censored, left_early, is_the_time=column is ends[0]
            )
    times_given = [name for name in (spec.time, spec.time_if_missing) if name]
    yield from other_endpoints.another_endpoints_time(
        selection, uses, times_given, spec.start, is_event
    )
    yield from unused_columns.deaths_among_the_censored(selection, uses, left_early)
    yield from unused_columns.late_treatment(selection, uses, origin, read.arms.rows, read.time)
    if spec.start is None:
        yield from unused_columns.delayed_entry(selection, uses, read.time)
    else:
        start = selection.column(spec.start)
        yield from unused_columns.start_of_the_treated_alone(start, read.arms.rows)
    if not (spec.weights or spec.counts):
        yield from unused_columns.unused_weights(selection, uses, is_event)
