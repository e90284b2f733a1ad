"""Weighted Kaplan–Meier curves. As in R's `survfit`, their errors take the weights as known."""

import numpy as np

from mhrdash.estimation.estimate import ErrorKind
from mhrdash.estimation.horizon_effects import check_horizon
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import INVERSE_PROPENSITY, TreatmentWeights
from mhrdash.stats.arrays import Floats


def _by_arm_and_time(sample: Sample, weights: Floats) -> Floats:
    times, places = sample.distinct_times
    cells = places + times.size * sample.baseline.treated
    return np.bincount(cells, weights, 2 * times.size).astype(float).reshape(2, -1)


def _from_here_on(values: Floats) -> Floats:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where nobody is left."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


class KaplanMeierCurves:
    """S_z(t) = Π (1 − d/R), with d and R the arm's weight of events and at risk at each time."""

    se_kind = ErrorKind.ROBUST

    def __init__(
        self, sample: Sample, horizon: float, weights: TreatmentWeights = INVERSE_PROPENSITY
    ) -> None:
        self._sample, self._weights, self.horizon = sample, weights(sample), horizon
        check_horizon(sample, horizon)
        times = sample.distinct_times[0]
        events = _by_arm_and_time(sample, self._weights * sample.event)
        at_risk = _from_here_on(_by_arm_and_time(sample, self._weights))
        self._places = np.flatnonzero(events.any(axis=0) & (times <= horizon))
        self._hazard = _ratio(events, at_risk)[:, self._places]
        self._surviving = (at_risk - events)[:, self._places]
        self.event_times, self.survival = times[self._places], (1 - self._hazard).cumprod(axis=1)

    def influence(self, gradients: Floats) -> Floats:
        """−w·Σ_t B(t)·(dN − Y·d/R)/(R − d), where B(t) sums gradient × S from t on."""
        sample = self._sample
        score_term = _ratio(_from_here_on(gradients * self.survival), self._surviving)
        compensator = (score_term * self._hazard).cumsum(axis=2)
        arm, places = sample.baseline.treated.astype(int), sample.distinct_times[1]
        last = np.searchsorted(self._places, places, side="right") - 1
        own_event = sample.event & (self._places[last] == places)
        residual = own_event * score_term[:, arm, last] - compensator[:, arm, last]
        return -self._weights * (last >= 0) * residual


def censoring_curves(sample: Sample) -> tuple[Floats, Floats]:
    """The distinct times, and each arm's unweighted P(C > t) there: NaN once the arm is gone."""
    censored = _by_arm_and_time(sample, (~sample.event).astype(float))
    events = _by_arm_and_time(sample, sample.event.astype(float))
    at_risk = _from_here_on(censored + events)
    curves = (1 - _ratio(censored, at_risk - events)).cumprod(axis=1)
    return sample.distinct_times[0], np.where(at_risk > 0, curves, np.nan)
