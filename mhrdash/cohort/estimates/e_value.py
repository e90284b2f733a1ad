"""The risk ratio at the horizon, and how much unmeasured confounding would explain it away."""

import math
from typing import NamedTuple

from mhrdash.estimation.estimate import Estimates, Measure
from mhrdash.stats.performance import ratio_interval


def e_value(ratio: float) -> float:
    """Returns R + √(R·(R − 1)), where R is the risk ratio, or its inverse if that is below 1.

    The formula is that of VanderWeele and Ding (2017).
    """
    larger = max(ratio, 1 / ratio)
    return larger + math.sqrt(larger * (larger - 1))


class RiskRatio(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def e_values(self) -> tuple[float, float]:
        """Returns the E-values of the ratio and of its limit nearer 1. A CI that holds 1 has 1."""
        return e_value(self.value), e_value(min(max(self.low, 1), self.high))


def risk_ratio(effects: Estimates) -> RiskRatio | None:
    """Returns the ratio of the arms' risks with its 95% CI, or None unless both are above zero.

    By the delta method, its log has the variance v_1/F_1² + v_0/F_0² − 2c/(F_0·F_1). The risks'
    covariance c follows from the variance of their difference, v_1 + v_0 − 2c, so it allows for
    whatever their own intervals allow for.
    """
    if Measure.TREATED_RISK not in effects:
        return None
    treated, control = effects[Measure.TREATED_RISK], effects[Measure.CONTROL_RISK]
    if min(treated.value, control.value) <= 0:
        return None
    first, second = treated.interval_se**2, control.interval_se**2
    twice_covariance = first + second - effects[Measure.RISK_DIFFERENCE].interval_se ** 2
    variance = first / treated.value**2 + second / control.value**2
    variance -= twice_covariance / (treated.value * control.value)
    log_ratio = math.log(treated.value / control.value)
    return RiskRatio(*map(float, ratio_interval(log_ratio, math.sqrt(max(variance, 0)))))
