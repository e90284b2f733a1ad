"""Effects up to a horizon τ, as functions of the arms' counterfactual curves.

docs/theory.md gives the derivatives under "Effects up to a horizon".
"""

import math
from typing import Protocol

import numpy as np

from mhrdash.errors import FitError
from mhrdash.estimation.estimate import ErrorKind, Estimate, Estimates, Measure
from mhrdash.estimation.marginal import limiting_log_hr, treated_share_at_risk
from mhrdash.estimation.sample import Sample
from mhrdash.stats.arrays import Flags, Floats

HORIZON_MEASURES = (Measure.HORIZON_HR, Measure.RISK_DIFFERENCE, Measure.RMST_DIFFERENCE)
COMPETING_MEASURES = (
    Measure.COMPETING_RISK_DIFFERENCE,
    Measure.CONTROL_COMPETING_RISK,
    Measure.TREATED_COMPETING_RISK,
    Measure.COMPETING_RMST_DIFFERENCE,
)
DEFAULT_QUANTILE = 0.8


class SurvivalCurves(Protocol):
    """The arms' estimated counterfactual curves up to a horizon.

    Follow-up is cut into intervals that each hold events. The last one ends at the horizon.
    """

    horizon: float
    event_times: Floats  # the mean time of each interval's events
    competing_times: Floats  # and of its competing events
    # (curves, intervals), at each interval's end: each arm's chance of not having had the event,
    # and then, if there is a competing event, each arm's risk of that.
    values: Floats
    se_kind: ErrorKind

    def influence(self, gradients: Floats) -> Floats:
        """Returns each row's influence on some functions of the curves, as (functions, rows).

        `gradients` holds the functions' slopes, as (functions, curves, intervals).
        """


def default_horizon(sample: Sample) -> float:
    """Returns the earlier of the arms' 80th percentiles of observed time."""

    def percentile(arm: Flags) -> float:
        if sample.case_weights is None:
            return float(np.quantile(sample.time[arm], DEFAULT_QUANTILE))
        time, weights = sample.time[arm], sample.case_weights[arm]
        return float(np.quantile(time, DEFAULT_QUANTILE, method="inverted_cdf", weights=weights))

    return min(percentile(sample.baseline.treated), percentile(~sample.baseline.treated))


def check_horizon(sample: Sample, horizon: float) -> None:
    treated = sample.baseline.treated
    for arm in (treated, ~treated):
        if not (arm & sample.event & (sample.time <= horizon)).any():
            raise FitError("an arm has no events up to the horizon")
        if not (arm & (sample.time >= horizon)).any():
            raise FitError("nobody in one arm is followed up to the horizon")


# A risk or a difference of two, by the curves at the horizon: a constant, and their coefficients.
_RISKS = {
    Measure.RISK_DIFFERENCE: (0, (1, -1)),
    Measure.CONTROL_RISK: (1, (-1, 0)),
    Measure.TREATED_RISK: (1, (0, -1)),
    Measure.COMPETING_RISK_DIFFERENCE: (0, (0, 0, -1, 1)),
    Measure.CONTROL_COMPETING_RISK: (0, (0, 0, 1, 0)),
    Measure.TREATED_COMPETING_RISK: (0, (0, 0, 0, 1)),
}


def horizon_effects(
    curves: SurvivalCurves, measures: tuple[Measure, ...] = HORIZON_MEASURES
) -> Estimates:
    """Returns each of `measures` from the curves, with its standard error by the delta method.

    The restricted mean places each interval's fall at the mean time of its events, so it is exact
    where an interval holds one distinct time.
    """
    values, gradients = [], np.zeros((len(measures), *curves.values.shape))
    for measure, gradient in zip(measures, gradients, strict=True):
        if measure is Measure.HORIZON_HR:
            values.append(_log_hazard_ratio(curves.values, gradient))
            continue
        constant = 0
        if measure is Measure.RMST_DIFFERENCE:
            gradient[:2] = np.outer([-1, 1], np.diff(curves.event_times, append=curves.horizon))
        elif measure is Measure.COMPETING_RMST_DIFFERENCE:  # these curves are risks, and so rise
            lengths = np.diff(curves.competing_times, append=curves.horizon)
            gradient[2:] = np.outer([1, -1], lengths)[: len(gradient) - 2]
        else:
            constant, coefficients = _RISKS[measure]
            # A resample may have no competing event, whose risk is then zero.
            gradient[: len(coefficients), -1] = coefficients[: len(gradient)]
        values.append(constant + (gradient * curves.values).sum())
    return {
        measure: Estimate.from_influence(value, influence, curves.se_kind)
        for measure, value, influence in zip(
            measures, values, curves.influence(gradients), strict=True
        )
    }


def hazard_ratio_within(curves: SurvivalCurves, periods: Floats) -> list[Estimate]:
    """Returns the log hazard ratio in each period, given as the share of each interval in it."""
    gradients = np.zeros((len(periods), *curves.values.shape))
    values = [
        _log_hazard_ratio(curves.values, *one) for one in zip(gradients, periods, strict=True)
    ]
    pairs = zip(values, curves.influence(gradients), strict=True)
    return [Estimate.from_influence(*pair, curves.se_kind) for pair in pairs]


def _log_hazard_ratio(curves: Floats, gradient: Floats, counted: Floats | int = 1) -> float:
    """Returns the log hazard ratio a up to the horizon, and writes its `gradient`.

    a is the root of U = Σ [E_1·(1 − π) − E_0·π], and its gradient is (∂U/∂curves)/I.

    E_z is the rise of the event's risk over an interval, and π = e^a·R_1/(R_0 + e^a·R_1), where R_z
    is the mean chance of neither event at the interval's two ends. I = Σ (E_0 + E_1)·π·(1 − π).
    Each interval's terms are multiplied by its share that is `counted`.
    """
    events = -np.diff(curves[:2], prepend=1) * counted
    event_free = curves[:2] - curves[2:] if len(curves) > 2 else curves
    # A doubly robust curve can dip below zero.
    at_risk = np.maximum(event_free - np.diff(event_free, prepend=1) / 2, 1e-9)
    try:
        log_hr = limiting_log_hr(at_risk, events)
    except ArithmeticError:
        raise FitError("an arm's estimated risk up to the horizon is not above zero") from None
    share, ratio = treated_share_at_risk(at_risk, log_hr), math.exp(log_hr)
    by_events = np.array([-share, 1 - share])
    hazard = events.sum(axis=0) / (at_risk[0] + ratio * at_risk[1])
    by_at_risk = -by_events * [[1], [ratio]] * hazard
    by_events = by_events * counted
    by_event_free = (by_at_risk + _next(by_at_risk)) / 2
    gradient[:2] = by_event_free - by_events + _next(by_events)
    if len(curves) > 2:
        gradient[2:] = -by_event_free
    gradient /= events.sum(axis=0) @ (share * (1 - share))
    return log_hr


def _next(by_interval: Floats) -> Floats:
    return np.append(by_interval[:, 1:], [[0], [0]], axis=1)
