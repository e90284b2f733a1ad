"""Survival curves by augmented inverse probability weighting.

S_z(t) is the mean over rows of

    S(t|z,X) + 1{Z = z}·w·(V(t) − S(t|z,X)),    V(t) = S(t|Z,X)·[1 − ∫ dM(u)/(S(u|Z,X)·G(u−|Z,X))],

where S and G are Cox models of the event and of censoring, M is the event's martingale and w the
inverse propensity. It is consistent if the event model is right, or if both others are. With no
censoring, V(t) is 1{T > t}. docs/theory.md derives the recursion under "Effects up to a horizon".
"""

from collections.abc import Iterator

import numpy as np

from mhrdash.errors import Unsupported
from mhrdash.estimation.estimate import ErrorKind, clustered_variance
from mhrdash.estimation.hazard_models import censoring_model, censoring_risk_sets, event_model
from mhrdash.estimation.horizon_effects import check_horizon
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import INVERSE_PROPENSITY, TreatmentWeights
from mhrdash.stats.arrays import Floats
from mhrdash.stats.augmentation import CENSORING_FLOOR, Rows, advance_rows

INTERVALS = 50
_BLOCK = 8192  # rows at a time, which then stay in the processor's cache through every interval


class DoublyRobustCurves:
    """The curves need not be monotone. A row's values, less their mean, are its influences."""

    se_kind = ErrorKind.INFLUENCE

    def __init__(
        self,
        sample: Sample,
        horizon: float,
        weights: TreatmentWeights = INVERSE_PROPENSITY,
        intervals: int = INTERVALS,
    ) -> None:
        if weights is not INVERSE_PROPENSITY:
            raise Unsupported("doubly robust curves need the whole cohort's inverse propensities")
        self.horizon, self._size, self._clusters = horizon, sample.time.size, sample.clusters
        row_weights, treated = weights(sample), sample.baseline.treated
        check_horizon(sample, horizon)
        times, places = sample.distinct_times
        events = np.sort(places[sample.event & (times[places] <= horizon)])
        quantiles = np.ceil(np.arange(1, intervals + 1) * events.size / intervals).astype(int) - 1
        ends = np.unique(
            events if np.count_nonzero(np.diff(events)) < intervals else events[quantiles]
        )
        of_event = np.searchsorted(ends, events)
        self.times = times[ends]
        self.event_times = np.bincount(of_event, times[events]) / np.bincount(of_event)

        event, censoring = (
            event_model(sample),
            censoring_model(sample, censoring_risk_sets(sample, horizon)),
        )
        risks, censoring_risk = event.risks, np.exp(censoring.scores + censoring.effect * treated)
        # Within an interval, G(u−) is taken at the mean of Λ_C(u−) over the event hazard.
        cumulative, before = event.hazard.cumsum(), censoring.cumulative_before
        moment = (event.hazard * before).cumsum()
        at_edge, moment_at_edge = (np.append(0, one[ends]) for one in (cumulative, moment))
        self._hazard = np.diff(at_edge)
        self._censoring_hazard = np.diff(moment_at_edge) / self._hazard

        def inverse_g(censoring_hazard: Floats) -> Floats:
            return np.exp(np.minimum(censoring_risk * censoring_hazard, -np.log(CENSORING_FLOOR)))

        last = np.searchsorted(ends, places)  # past the end for those who outlast every event
        own_risk, reached = np.where(treated, risks[1], risks[0]), cumulative[places]
        covered = reached - at_edge[last]
        remaining = np.maximum(at_edge[np.minimum(last + 1, ends.size)] - reached, 0)
        mean_before = (moment[places] - moment_at_edge[last]) / np.maximum(covered, 1e-300)
        gain = -np.expm1(-own_risk * covered) * inverse_g(mean_before)
        gain = (gain - sample.event * inverse_g(before[places])) * np.exp(-own_risk * remaining)
        self._rows = Rows(
            treated.astype(float),
            row_weights,
            risks[0],
            risks[1],
            censoring_risk,
            last.astype(float),
            gain,
        )

        sums = np.zeros((2, ends.size))
        for _, step, values in self.row_values():
            sums[:, step] += values.sum(axis=1)
        self.survival = sums / self._size

    def row_values(self, block: int = _BLOCK) -> Iterator[tuple[slice, int, Floats]]:
        """Blocks of rows, an interval, and their (arms, rows) values, which the next overwrites."""
        for start in range(0, self._size, block):
            rows = slice(start, start + block)
            fixed = Rows(*(one[rows] for one in self._rows))
            state, values = np.ones((3, fixed.weight.size)), np.empty((2, fixed.weight.size))
            hazards = zip(self._hazard, self._censoring_hazard, strict=True)
            for step, (hazard, censoring) in enumerate(hazards):
                advance_rows(step, hazard, censoring, fixed, state, values)
                yield rows, step, values

    def influence(self, gradients: Floats) -> Floats:
        total = np.zeros((len(gradients), self._size))
        for rows, step, values in self.row_values():
            total[:, rows] += gradients[:, :, step] @ values
        return (total - total.mean(axis=1, keepdims=True)) / self._size

    def standard_errors(self) -> Floats:
        """The standard error of each point on the two curves."""
        squares = np.zeros_like(self.survival)
        for _, step, values in self.row_values(self._size):
            centred = values - self.survival[:, step, None]
            squares[:, step] = [clustered_variance(arm, self._clusters) for arm in centred]
        return np.sqrt(squares) / self._size


def share_never_followed(sample: Sample, horizon: float) -> float:
    """Of people whose fitted chance of being uncensored at the horizon is under the floor."""
    model = censoring_model(sample, censoring_risk_sets(sample, horizon))
    risk = np.exp(model.scores + model.effect * sample.baseline.treated)
    return float((risk * model.hazard.sum() > -np.log(CENSORING_FLOOR)).mean())
