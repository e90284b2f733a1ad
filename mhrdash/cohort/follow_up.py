"""A cohort over time: weighted survival, restricted means and the running hazard ratio."""

import math
import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Estimand, Measure
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import INVERSE_CENSORING, INVERSE_PROPENSITY, UNWEIGHTED
from mhrdash.stats.arrays import Floats


def horizon_range(sample: Sample) -> tuple[float, float, float]:
    """The earliest, a default and the latest horizon: both arms are followed throughout."""
    arms = [sample.baseline.treated == arm for arm in (0, 1)]
    latest = min(sample.time[own].max() for own in arms)
    earliest = min(max(sample.time[own & sample.event].min() for own in arms), latest)
    usual = min(np.quantile(sample.time[own], 0.9) for own in arms)
    return float(earliest), float(np.clip(float(f"{usual:.2g}"), earliest, latest)), float(latest)


class ArmCurve(NamedTuple):
    """One arm's Kaplan–Meier estimate under IPTW weights."""

    survival: pd.Series  # by time, from 0
    at_risk: Floats  # weight, at each of those times
    events: Floats
    time: Floats  # by row
    event: np.ndarray
    weight: Floats

    def restricted_mean(self, horizon: float) -> tuple[float, float]:
        """The area under the curve, and its robust variance with the weights taken as known."""
        times = self.survival.index.to_numpy()
        widths = np.diff(np.minimum(np.append(times, np.inf), horizon))
        area_after = np.cumsum((self.survival.to_numpy() * widths)[::-1])[::-1]
        left = self.at_risk - self.events
        score_term = np.divide(
            area_after, left, out=np.zeros_like(left), where=left > 1e-9 * self.at_risk
        )
        compensator = np.cumsum(score_term * self.events / self.at_risk)
        at = np.searchsorted(times, self.time)
        influence = self.weight * (self.event * score_term[at] - compensator[at])
        return float(area_after[0]), float(influence @ influence)


def weighted_curves(sample: Sample) -> list[ArmCurve]:
    from lifelines import KaplanMeierFitter

    curves = []
    for arm in (0, 1):
        own = sample.baseline.treated == arm
        time, event, weight = sample.time[own], sample.event[own], INVERSE_PROPENSITY(sample)[own]
        with warnings.catch_warnings(action="ignore"):  # of its own variance, which is not used
            fitted = KaplanMeierFitter().fit(time, event, weights=weight)
        table = fitted.event_table
        at_risk = table.removed[::-1].cumsum()[::-1].to_numpy()
        survival = fitted.survival_function_.iloc[:, 0].fillna(0)
        curves.append(ArmCurve(survival, at_risk, table.observed.to_numpy(), time, event, weight))
    return curves


def mean_difference(curves: list[ArmCurve], horizon: float) -> tuple[float, float]:
    """Restricted mean survival, treated minus controls, and its standard error."""
    (control, control_variance), (treated, treated_variance) = (
        curve.restricted_mean(horizon) for curve in curves
    )
    return treated - control, math.sqrt(control_variance + treated_variance)


def ipcw_up_to(sample: Sample, horizon: float) -> tuple[float, float]:
    """IPTW_IPCW on the events up to `horizon`: a log hazard ratio and its standard error."""
    estimand = Estimand(Measure.HORIZON_HR, horizon)
    return WeightedCox(INVERSE_PROPENSITY, None, INVERSE_CENSORING, estimand)(sample)[:2]


def running_ratio(sample: Sample) -> pd.DataFrame:
    """Rows of `method`, `percent`, `log_hr` and `se`, with follow-up cut at each percentile."""
    percents = np.arange(0, 101, 1 if sample.time.size <= 100_000 else 5)[1:]
    stops = np.quantile(sample.time, percents / 100, method="inverted_cdf")
    records = []
    for method, weights in (("UNADJUSTED", UNWEIGHTED), ("IPTW", INVERSE_PROPENSITY)):
        for percent, stop in zip(percents, stops, strict=True):
            with suppress(FitError):  # too few events yet
                fit = WeightedCox(weights, estimand=Estimand(Measure.HORIZON_HR, stop))(sample)
                records.append((method, percent, fit.value, fit.se))
    return pd.DataFrame(records, columns=["method", "percent", "log_hr", "se"])
