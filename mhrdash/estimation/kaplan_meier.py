"""Weighted Kaplan–Meier curves. As in R's `survfit`, their errors take the weights as known."""

from typing import Any

import numpy as np

from mhrdash.estimation.estimate import ErrorKind
from mhrdash.estimation.horizon_effects import check_horizon
from mhrdash.estimation.sample import CENSORED, COMPETING, Sample
from mhrdash.estimation.weights import INVERSE_PROPENSITY, UNWEIGHTED, TreatmentWeights
from mhrdash.stats.arrays import Flags, Floats
from mhrdash.stats.risk_sets import censoring_survival


def _by_arm_and_time(sample: Sample, weights: Floats) -> Floats:
    times, places = sample.distinct_times
    cells = places + times.size * sample.baseline.treated
    return np.bincount(cells, weights, 2 * times.size).astype(float).reshape(2, -1)


def _from_here_on(values: Floats) -> Floats:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Returns top/bottom, or zero where nobody is left."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


class KaplanMeierCurves:
    """Each arm's weighted Kaplan–Meier curve up to a horizon.

    S_z(t) = Π (1 − d/R), with d and R the arm's weight of events and at risk at each time.

    With competing events d counts both kinds, and the competing risk is Aalen and Johansen's
    Σ S(t−)·d_competing/R. Rows marked `halfway` count as half at risk at their own time, as in the
    actuarial method. That changes the curves, and their errors do not allow for it.
    """

    se_kind = ErrorKind.ROBUST

    def __init__(
        self,
        sample: Sample,
        horizon: float,
        weights: TreatmentWeights = INVERSE_PROPENSITY,
        halfway: Flags | None = None,
    ) -> None:
        self._sample, self._weights, self.horizon = sample, weights(sample), horizon
        check_horizon(sample, horizon)
        times = sample.distinct_times[0]
        events = _by_arm_and_time(sample, self._weights * (sample.status != CENSORED))
        at_risk = _from_here_on(_by_arm_and_time(sample, self._weights))
        if halfway is not None:
            at_risk = at_risk - _by_arm_and_time(sample, self._weights * halfway) / 2
        self._places = np.flatnonzero(events.any(axis=0) & (times <= horizon))
        self._hazard = _ratio(events, at_risk)[:, self._places]
        self._surviving = (at_risk - events)[:, self._places]
        self.event_times, self._event_free = times[self._places], (1 - self._hazard).cumprod(axis=1)
        self.competing_times = self.event_times
        self.values = self._event_free
        if sample.has_competing_events:
            self._at_risk = at_risk[:, self._places]
            others = _by_arm_and_time(sample, self._weights * (sample.status == COMPETING))
            self._competing_hazard = _ratio(others[:, self._places], self._at_risk)
            self._before = np.column_stack([[1, 1], self._event_free[:, :-1]])
            risk = (self._before * self._competing_hazard).cumsum(axis=1)
            self.values = np.vstack([self._event_free + risk, risk])

    def influence(self, gradients: Floats) -> Floats:
        """Returns each row's influence on the functions of the curves that have these `gradients`.

        It is −w·Σ_t B(t)·(dN − Y·d/R)/(R − d), where B(t) sums gradient × S from t on.

        A competing risk depends on S(t−), which adds to that gradient, and on its own hazard.
        """
        status, by_event_free, competing = self._sample.status, gradients[:, :2].copy(), 0
        if self._sample.has_competing_events:
            by_rise = _from_here_on(gradients[:, :2] + gradients[:, 2:])
            by_event_free[..., :-1] += (by_rise * self._competing_hazard)[..., 1:]
            slope = _ratio(by_rise * self._before, self._at_risk)
            competing = self._martingale(slope, self._competing_hazard, status == COMPETING)
        slope = _ratio(_from_here_on(by_event_free * self._event_free), self._surviving)
        return competing - self._martingale(slope, self._hazard, status != CENSORED)

    def _martingale(self, slope: Floats, hazard: Floats, events: Flags) -> Any:
        """Returns the martingale sum w·Σ_t slope·(dN − Y·hazard), for each function and row."""
        arm, places = self._sample.baseline.treated.astype(int), self._sample.distinct_times[1]
        last = np.searchsorted(self._places, places, side="right") - 1
        own_event, compensator = events & (self._places[last] == places), (slope * hazard).cumsum(2)
        residual = own_event * slope[:, arm, last] - compensator[:, arm, last]
        return self._weights * (last >= 0) * residual


def _uncensored(sample: Sample, pooled: bool) -> Floats:
    """Returns P(C > t) at the distinct times, by arm or pooled. It is NaN once nobody is left."""
    weights, is_censored = UNWEIGHTED(sample), sample.status == CENSORED
    censored, events = (
        _by_arm_and_time(sample, weights * one) for one in (is_censored, ~is_censored)
    )
    if pooled:
        censored, events = censored.sum(axis=0), events.sum(axis=0)
    at_risk = _from_here_on(censored + events)
    curves = (1 - _ratio(censored, at_risk - events)).cumprod(axis=-1)
    return np.where(at_risk > 0, curves, np.nan)


def censoring_curves(sample: Sample) -> tuple[Floats, Floats]:
    """Returns the distinct times, and each arm's chance of being uncensored there, P(C > t)."""
    return sample.distinct_times[0], _uncensored(sample, pooled=False)


def follow_up_quartiles(sample: Sample) -> Floats:
    """Returns the quartiles of follow-up for controls, the treated and everyone, as (3, 3).

    They are by reverse Kaplan–Meier: the first times at which P(C > t) falls to 3/4, 1/2 and 1/4.
    One that it never reaches is NaN.
    """
    curves = np.vstack([_uncensored(sample, pooled=False), _uncensored(sample, pooled=True)])
    reached = curves[:, None] <= np.array([0.75, 0.5, 0.25])[:, None] + 1e-12
    return np.where(reached.any(axis=2), sample.distinct_times[0][reached.argmax(axis=2)], np.nan)


def uncensored_before_events(sample: Sample) -> Floats:
    """Returns the pooled chance of being uncensored, P(C ≥ t), at each step of the risk sets."""
    sets = sample.risk_sets
    if sample.case_weights is None and not sample.has_competing_events:
        return censoring_survival(sets)  # the same, compiled
    before = np.append(1, _uncensored(sample, pooled=True))
    return before[sample.distinct_times[1][sets.order[sets.event_position]]]
