"""Survival curves by augmented inverse probability weighting.

S_z(t) is Σ [g·S(t|z,X) + 1{Z = z}·w·(V(t) − S(t|z,X))] / Σ g, with

    V(t) = S(t|Z,X)·[1 − ∫ dM(u)/(S(u|Z,X)·G(u−|Z,X))],

where S and G are Cox models of the event and of censoring, M is the event's martingale, g the row's
membership of the population and w its weight for it. It is consistent if the event model is right,
or if both others are. With no censoring, V(t) is 1{T > t}. docs/theory.md derives the recursion,
and its form with competing events, under "Effects up to a horizon".
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mhrdash.errors import Unsupported
from mhrdash.estimation.estimate import ErrorKind, TargetPopulation, clustered_variance
from mhrdash.estimation.hazard_models import (
    censoring_model,
    censoring_risk_sets,
    competing_model,
    event_model,
)
from mhrdash.estimation.horizon_effects import check_horizon
from mhrdash.estimation.sample import CENSORED, COMPETING, EVENT, Sample
from mhrdash.estimation.weights import INVERSE_PROPENSITY, TreatmentWeights, membership
from mhrdash.stats.arrays import Floats
from mhrdash.stats.augmentation import (
    CENSORING_FLOOR,
    CompetingRows,
    Rows,
    advance_competing,
    advance_rows,
)

INTERVALS = 50
_BLOCK = 8192  # rows at a time, which then stay in the processor's cache through every interval


def _cut_follow_up(sample: Sample, horizon: float, most: int) -> tuple[np.ndarray, ...]:
    """Cuts follow-up into at most `most` intervals, with equally many events of any kind.

    Returns the places of their ends among the distinct times, and in each the mean time of the
    event and of the competing event.
    """
    times, places = sample.distinct_times
    within = times[places] <= horizon
    exits = np.sort(places[(sample.status != CENSORED) & within])
    quantiles = np.ceil(np.arange(1, most + 1) * exits.size / most).astype(int) - 1
    ends = np.unique(exits if np.count_nonzero(np.diff(exits)) < most else exits[quantiles])

    def mean_times(kind: int) -> Floats:
        rows = np.flatnonzero((sample.status == kind) & within)
        interval = np.searchsorted(ends, places[rows])
        weights = np.ones(rows.size) if sample.case_weights is None else sample.case_weights[rows]
        total = np.bincount(interval, weights, ends.size)
        moment = np.bincount(interval, weights * times[places[rows]], ends.size)
        return np.divide(moment, total, out=times[ends], where=total > 0)

    return ends, mean_times(EVENT), mean_times(COMPETING)


class DoublyRobustCurves:
    """Each arm's doubly robust survival curve, in the population that the `weights` are for.

    The curves need not be monotone.
    """

    se_kind = ErrorKind.INFLUENCE

    def __init__(
        self,
        sample: Sample,
        horizon: float,
        weights: TreatmentWeights = INVERSE_PROPENSITY,
        intervals: int = INTERVALS,
    ) -> None:
        if weights != INVERSE_PROPENSITY.for_population(weights.population):
            raise Unsupported("doubly robust curves need weights from the propensity score")
        self.horizon, self._size, self._clusters = horizon, sample.time.size, sample.clusters
        row_weights, shares = weights(sample), membership(sample, weights.population)
        check_horizon(sample, horizon)
        (times, places), treated = sample.distinct_times, sample.baseline.treated
        ends, self.event_times, self.competing_times = _cut_follow_up(sample, horizon, intervals)
        self.times = times[ends]

        causes = [event_model(sample)]
        if sample.has_competing_events:
            causes.append(competing_model(sample))
        censoring = censoring_model(sample, censoring_risk_sets(sample, horizon))
        censoring_risk = np.exp(censoring.scores + censoring.effect * treated)
        last = np.searchsorted(ends, places)  # past the end for those who outlast every event

        def split(rises: Floats) -> tuple[Floats, Floats, Floats]:
            """Sums `rises` by interval, and in each row's last one before and after it leaves."""
            cumulative = rises.cumsum()
            at_edge, reached = np.append(0, cumulative[ends]), cumulative[places]
            after = np.maximum(at_edge[np.minimum(last + 1, ends.size)] - reached, 0)
            return np.diff(at_edge), reached - at_edge[last], after

        def inverse_g(censoring_hazard: Floats) -> Floats:
            return np.exp(np.minimum(censoring_risk * censoring_hazard, -np.log(CENSORING_FLOOR)))

        self._hazards, risks, own_before, own_after = [], [], np.zeros(1), np.zeros(1)
        for cause in causes:
            in_interval, before, after = split(cause.hazard)
            self._hazards.append(in_interval)
            risks.append(cause.risks)
            own_risk = np.where(treated, risks[-1][1], risks[-1][0])
            own_before, own_after = own_before + own_risk * before, own_after + own_risk * after

        # Within an interval, G(u−) is taken at the mean of Λ_C(u−) over the events' hazard.
        hazard = np.sum([cause.hazard for cause in causes], axis=0)
        total, total_before, _ = split(hazard)
        moment, moment_before, _ = split(hazard * censoring.cumulative_before)
        self._censoring_hazard = moment / np.maximum(total, 1e-300)
        jump = (sample.status != CENSORED) * inverse_g(censoring.cumulative_before[places])
        gain = -np.expm1(-own_before) * inverse_g(moment_before / np.maximum(total_before, 1e-300))
        self._rows = Rows(
            treated=treated.astype(float),
            weight=row_weights / shares.mean(),
            share=shares / shares.mean(),
            risk0=risks[0][0],
            risk1=risks[0][1],
            censoring_risk=censoring_risk,
            last_step=last.astype(float),
            last_gain=(gain - jump) * np.exp(-own_after),
        )
        self._competing = None
        if sample.has_competing_events:
            other = jump * (sample.status == COMPETING)
            self._competing = CompetingRows(risks[1][0], risks[1][1], jump - other, other)

        self.values = np.zeros((2 * len(causes), ends.size))
        for _, step, values in self._row_values():
            self.values[:, step] += values.sum(axis=1)
        self.values /= self._size

    def _row_values(self, block: int = _BLOCK) -> Iterator[tuple[slice, int, Floats]]:
        """Yields a block of rows, an interval, and the rows' values there, as (curves, rows).

        The array of values is overwritten by the next yield.
        """
        hazards, curves = self._hazards, len(self.values)
        for start in range(0, self._size, block):
            part = slice(start, start + block)
            rows = Rows(*(one[part] for one in self._rows))
            competing = self._competing and CompetingRows(*(one[part] for one in self._competing))
            state, values = np.zeros((6, rows.weight.size)), np.empty((curves, rows.weight.size))
            state[:3] = 1
            for step, censoring in enumerate(self._censoring_hazard):
                if competing:
                    event, other = hazards[0][step], hazards[1][step]
                    advance_competing(step, event, other, censoring, rows, competing, state, values)
                else:
                    advance_rows(step, hazards[0][step], censoring, rows, state, values)
                yield part, step, values

    def influence(self, gradients: Floats) -> Floats:
        """Returns each row's influence on the functions of the curves that have these `gradients`.

        A row's influence on a curve is its value, less its share of the curve.
        """
        total = np.zeros((len(gradients), self._size))
        for rows, step, values in self._row_values():
            total[:, rows] += gradients[:, :, step] @ values
        return (total - total.mean(axis=1, keepdims=True) * self._rows.share) / self._size

    def standard_errors(self) -> Floats:
        """Returns the standard error of each point on the curves."""
        squares = np.zeros_like(self.values)
        for _, step, values in self._row_values(self._size):
            centred = values - self.values[:, step, None] * self._rows.share
            squares[:, step] = [clustered_variance(curve, self._clusters) for curve in centred]
        return np.sqrt(squares) / self._size


class NeverFollowed(NamedTuple):
    """The shares of people and of risk that lie beyond the reach of follow-up.

    A person's reach ends at the time when their chance of being uncensored falls to its floor.
    """

    people: float = 0.0  # the share for whom that time comes before the horizon
    events: float = 0.0  # the share of the risk up to the horizon that falls after it


def never_followed(sample: Sample, horizon: float, population: TargetPopulation) -> NeverFollowed:
    times, treated = sample.distinct_times[0], sample.baseline.treated
    censoring = censoring_model(sample, censoring_risk_sets(sample, horizon))
    needed = -np.log(CENSORING_FLOOR) / np.exp(censoring.scores + censoring.effect * treated)
    last = np.searchsorted(censoring.hazard.cumsum(), needed)
    event, members = event_model(sample), membership(sample, population)
    hazard = (event.hazard * (times <= horizon)).cumsum()
    risk = np.exp(event.scores + event.effect * treated)
    seen, whole = (
        members @ -np.expm1(-risk * one) for one in (hazard.take(last, mode="clip"), hazard[-1])
    )
    return NeverFollowed(float(np.average(last < times.size, weights=members)), 1 - seen / whole)
