"""A cohort over time: its survival curves, numbers at risk and running hazard ratio."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.errors import FitError
from mhrdash.estimation.doubly_robust import DoublyRobustCurves
from mhrdash.estimation.estimate import Estimand, Measure
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import INVERSE_PROPENSITY, UNWEIGHTED
from mhrdash.stats.arrays import Floats


class Survival(NamedTuple):
    """Doubly robust, from time zero to the horizon. The last two are (arms, times)."""

    times: Floats
    survival: Floats
    se: Floats


def survival(sample: Sample, horizon: float) -> Survival:
    curves = DoublyRobustCurves(sample, horizon)
    return Survival(
        np.array([0, *curves.times, horizon]),
        np.column_stack([[1, 1], curves.survival, curves.survival[:, -1]]),
        np.column_stack([[0, 0], se := curves.standard_errors(), se[:, -1]]),
    )


def numbers_at_risk(sample: Sample) -> pd.DataFrame:
    """By arm, at times that go from zero in steps of 1, 2 or 5 times a power of ten."""
    longest = sample.time.max()
    unit = 10.0 ** np.floor(np.log10(longest / 7))
    step = next(unit * size for size in (1, 2, 5, 10) if 7 * unit * size >= longest)
    arms = [sample.time[sample.baseline.treated == arm] for arm in (0, 1)]
    times = step * np.arange(int(longest / step) + 1)
    return pd.DataFrame({time: [(own >= time).sum() for own in arms] for time in times})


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
