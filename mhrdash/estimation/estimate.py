"""What an estimator aims at, and what it returns."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from mhrdash.stats.arrays import Floats, Indices
from mhrdash.stats.performance import Z_95, ratio_interval, wald_interval


class Measure(StrEnum):
    MHR = "mhr"
    CONDITIONAL_HR = "conditional_hr"
    HORIZON_HR = "horizon_hr"
    RISK_DIFFERENCE = "risk_difference"
    RMST_DIFFERENCE = "rmst_difference"
    CONTROL_RISK = "control_risk"
    TREATED_RISK = "treated_risk"
    COMPETING_RISK_DIFFERENCE = "competing_risk_difference"
    CONTROL_COMPETING_RISK = "control_competing_risk"
    TREATED_COMPETING_RISK = "treated_competing_risk"
    COMPETING_RMST_DIFFERENCE = "competing_rmst_difference"

    @property
    def is_ratio(self) -> bool:
        return self in (Measure.MHR, Measure.CONDITIONAL_HR, Measure.HORIZON_HR)

    @property
    def is_difference(self) -> bool:
        return self.is_time or self in (Measure.RISK_DIFFERENCE, Measure.COMPETING_RISK_DIFFERENCE)

    @property
    def is_time(self) -> bool:
        return self in (Measure.RMST_DIFFERENCE, Measure.COMPETING_RMST_DIFFERENCE)

    @property
    def is_one_arms_risk(self) -> bool:
        return not (self.is_ratio or self.is_difference)

    def interval(self, value: Any, se: Any) -> tuple[Any, Any, Any]:
        """Returns the estimate and its 95% interval as they are reported.

        For a ratio, `value` and `se` are on the log scale, and the results are not.
        """
        return ratio_interval(value, se) if self.is_ratio else wald_interval(value, se)


class TargetPopulation(StrEnum):
    """The people for whom an effect is estimated."""

    ALL = "all"
    TREATED = "treated"
    OVERLAP = "overlap"


@dataclass(frozen=True)
class Estimand:
    """A measure of effect in a population, over follow-up that ends at `horizon`."""

    measure: Measure
    horizon: float = math.inf
    population: TargetPopulation = TargetPopulation.ALL

    def __post_init__(self) -> None:
        object.__setattr__(self, "measure", Measure(self.measure))
        object.__setattr__(self, "population", TargetPopulation(self.population))
        unbounded = self.measure in (Measure.MHR, Measure.CONDITIONAL_HR)
        if unbounded != (self.horizon == math.inf):
            raise ValueError(f"{self.measure} cannot have the horizon {self.horizon}")


MARGINAL_HR = Estimand(Measure.MHR)
CONDITIONAL_HR = Estimand(Measure.CONDITIONAL_HR)


class ErrorKind(StrEnum):
    """The way in which a standard error was found. Users see these words."""

    ROBUST = "robust"
    BY_MATCHED_SET = "robust, clustered by matched set"
    BY_CLUSTER = "robust, clustered"
    BY_BOTH = "robust, by cluster and matched set"
    MODEL_BASED = "model-based"
    DELTA_METHOD = "delta method"
    INFLUENCE = "influence function"
    BOOTSTRAP = "bootstrap"


class Estimate(NamedTuple):
    """An estimate of an effect, with its standard error. A ratio is on the log scale."""

    value: float
    se: float
    se_kind: ErrorKind
    # By row: its first-order share φ_i of the estimate's error, whose robust variance is Σ φ_i².
    influence: Floats | None = None
    widening: float = 1.0  # of the interval, where few events or clusters carry the variance
    df: float = math.inf  # of the t distribution behind that widening

    @property
    def interval_se(self) -> float:
        """Returns the widened standard error. The 95% CI reaches 1.96 of these to either side."""
        return self.se * self.widening

    @property
    def p_value(self) -> float:
        """Returns the two-sided P value for no effect: under 0.05 just if the 95% CI leaves out 0.

        The CI reaches t·s to either side, where t is Student's quantile. The statistic is value/s.
        """
        scale = self.interval_se * Z_95 / stdtrit(self.df, 0.975)
        return float(2 * stdtr(self.df, -abs(self.value) / scale)) if scale > 0 else math.nan

    @classmethod
    def from_influence(cls, value: float, influence: Floats, kind: ErrorKind) -> "Estimate":
        return cls(float(value), math.sqrt(influence @ influence), kind, influence)

    def clustered(self, kind: ErrorKind, labels: Indices, *second: Indices) -> "Estimate":
        """Returns the estimate with its standard error clustered by `labels`.

        se² = Σ_clusters (Σ φ_i)², as for the `cluster` term of R's `coxph`.

        With a `second` grouping, the two variances are added, less that of the cells which they
        share. The result is never taken to be below either.
        """
        if self.influence is None:
            raise ValueError(f"a {self.se_kind} error has no influences to cluster")
        variances = [clustered_variance(self.influence, one) for one in (labels, *second)]
        for other in second:
            cells = np.unique(labels.astype(np.int64) * labels.size + other, return_inverse=True)[1]
            variances.append(sum(variances) - clustered_variance(self.influence, cells))
        return self._replace(se=math.sqrt(max(variances)), se_kind=kind)


Estimates = dict[Measure, Estimate]  # what one method gives


def clustered_variance(influence: Floats, labels: np.ndarray | None) -> float:
    totals = influence if labels is None else np.bincount(labels, influence)
    return float(totals @ totals)


def difference_se(first: Estimate, second: Estimate, clusters: np.ndarray | None) -> float:
    """Returns the standard error of the difference between two estimates from the same rows.

    It comes from their paired influences. Without those the larger error stands in: it bounds the
    difference's if one estimate is efficient.
    """
    if first.influence is None or second.influence is None:
        return max(first.se, second.se)
    return math.sqrt(clustered_variance(first.influence - second.influence, clusters))


def satterthwaite_df(squares: np.ndarray) -> float:
    """Returns the degrees of freedom of a variance Σd², which are 2(Σd²)²/Σd⁴ (Satterthwaite).

    They are few when some rows, or some clusters, have heavy weights.
    """
    return 2 * float(squares.sum()) ** 2 / float(squares @ squares)
