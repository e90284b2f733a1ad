"""Effects up to a horizon τ, as functions of the two counterfactual survival curves.

docs/theory.md gives the derivatives under "Effects up to a horizon".
"""

import math
from typing import Protocol

import numpy as np

from mhrdash.errors import FitError
from mhrdash.estimation.estimate import ErrorKind, Estimate, Measure
from mhrdash.estimation.marginal import limiting_log_hr, treated_share_at_risk
from mhrdash.estimation.sample import Sample
from mhrdash.stats.arrays import Floats

HORIZON_MEASURES = (Measure.HORIZON_HR, Measure.RISK_DIFFERENCE, Measure.RMST_DIFFERENCE)
DEFAULT_QUANTILE = 0.8


class SurvivalCurves(Protocol):
    """Follow-up is cut into intervals that each hold events. The last one ends at the horizon."""

    horizon: float
    event_times: Floats  # the mean time of each interval's events
    survival: Floats  # (arms, intervals): S_z at each interval's end
    se_kind: ErrorKind

    def influence(self, gradients: Floats) -> Floats:
        """(functions, rows), for functions with these (functions, arms, intervals) derivatives."""


def default_horizon(sample: Sample) -> float:
    """The earlier of the arms' 80th percentiles of observed time."""
    treated = sample.baseline.treated
    return float(
        min(np.quantile(sample.time[arm], DEFAULT_QUANTILE) for arm in (treated, ~treated))
    )


def check_horizon(sample: Sample, horizon: float) -> None:
    treated = sample.baseline.treated
    for arm in (treated, ~treated):
        if not (arm & sample.event & (sample.time <= horizon)).any():
            raise FitError("an arm has no events up to the horizon")
        if not (arm & (sample.time >= horizon)).any():
            raise FitError("nobody in one arm is followed up to the horizon")


def horizon_effects(curves: SurvivalCurves) -> dict[Measure, Estimate]:
    """The log hazard ratio, S_0(τ) − S_1(τ) and ∫ (S_1 − S_0) dt, with errors by the delta method.

    Each interval's fall is placed at the mean time of its events, so the integral is exact where an
    interval holds one distinct time.
    """
    survival = curves.survival
    log_hr, hr_gradient = _log_hazard_ratio(survival)
    risk_gradient = np.zeros_like(survival)
    risk_gradient[:, -1] = 1, -1
    mean_gradient = np.outer([-1, 1], np.diff(curves.event_times, append=curves.horizon))
    values = log_hr, (risk_gradient * survival).sum(), (mean_gradient * survival).sum()
    influences = curves.influence(np.array([hr_gradient, risk_gradient, mean_gradient]))
    return {
        measure: Estimate.from_influence(value, influence, curves.se_kind)
        for measure, value, influence in zip(HORIZON_MEASURES, values, influences, strict=True)
    }


def _log_hazard_ratio(survival: Floats) -> tuple[float, Floats]:
    """The root a of U = Σ [E_1·(1 − π) − E_0·π], and its gradient (∂U/∂S)/I.

    E_z is the fall of S_z over an interval, and π = e^a·R_1/(R_0 + e^a·R_1), where R_z is the mean
    of S_z at the interval's two ends. I = Σ (E_0 + E_1)·π·(1 − π).
    """
    events = -np.diff(survival, prepend=1)
    at_risk = np.maximum(survival + events / 2, 1e-9)  # a doubly robust curve can dip below zero
    try:
        log_hr = limiting_log_hr(at_risk, events)
    except ArithmeticError:
        raise FitError("an arm's estimated risk up to the horizon is not above zero") from None
    share, ratio = treated_share_at_risk(at_risk, log_hr), math.exp(log_hr)
    by_events = np.array([-share, 1 - share])
    hazard = events.sum(axis=0) / (at_risk[0] + ratio * at_risk[1])
    by_at_risk = -by_events * [[1], [ratio]] * hazard
    gradient = by_at_risk / 2 - by_events
    gradient[:, :-1] += (by_at_risk / 2 + by_events)[:, 1:]
    return log_hr, gradient / (events.sum(axis=0) @ (share * (1 - share)))
