"""A cohort over time: its survival curves, numbers at risk and running hazard ratio."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.effects import Effects, curves_of
from mhrdash.cohort.methods import DOUBLY_ROBUST, estimator_of
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import FitError
from mhrdash.estimation.estimate import ErrorKind, Estimand, Measure, TargetPopulation
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.sample import Sample
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import wald_interval

_RISKS = (
    Measure.CONTROL_RISK,
    Measure.TREATED_RISK,
    Measure.CONTROL_COMPETING_RISK,
    Measure.TREATED_COMPETING_RISK,
)


class Survival(NamedTuple):
    """Doubly robust, from time zero to the horizon. The last two are (arms, times)."""

    times: Floats
    values: Floats
    se: Floats

    def with_bands(self) -> tuple[Floats, Floats, Floats]:
        """The curves, made monotone, and their pointwise 95% limits. All are within 0 to 1."""
        drawn = np.minimum.accumulate(self.values, axis=1).clip(0, 1)
        _, low, high = np.clip(wald_interval(drawn, self.se), 0, 1)
        return drawn, low, high


def survival(cohort: Cohort, sample: Sample, effects: Effects) -> list[Survival]:
    """The chance of not having had the event, and then the same for any competing event."""
    if not cohort.censoring_is_known:
        raise FitError("it is not known which rows are censored")
    curves = curves_of(DOUBLY_ROBUST, cohort, effects.horizon, sample)
    times, errors = np.array([0, *curves.times, effects.horizon]), curves.standard_errors()
    for row, risk in zip(errors, _RISKS, strict=False):  # so that the bands end at the risks' CIs
        row *= effects.fits.estimate(DOUBLY_ROBUST, risk).widening
    values = np.vstack([curves.values[:2], 1 - curves.values[2:]])
    return [
        Survival(
            times,
            np.column_stack([[1, 1], own, own[:, -1]]),
            np.column_stack([[0, 0], se, se[:, -1]]),
        )
        for own, se in zip(
            *(np.split(one, len(values) // 2) for one in (values, errors)), strict=True
        )
    ]


def numbers_at_risk(sample: Sample) -> pd.DataFrame:
    """By arm, at times that go from zero in steps of 1, 2 or 5 times a power of ten."""
    longest = sample.time.max()
    unit = 10.0 ** np.floor(np.log10(longest / 7))
    step = next(unit * size for size in (1, 2, 5, 10) if 7 * unit * size >= longest)
    arms = [sample.time[sample.baseline.treated == arm] for arm in (0, 1)]
    times = step * np.arange(int(longest / step) + 1)
    return pd.DataFrame({time: [(own >= time).sum() for own in arms] for time in times})


def running_ratio(sample: Sample, population: TargetPopulation) -> pd.DataFrame:
    """Rows of `method`, `percent`, `log_hr` and `se`, with follow-up cut at each percentile."""
    percents = np.arange(0, 101, 1 if sample.time.size <= 100_000 else 5)[1:]
    stops = np.quantile(
        sample.time, percents / 100, method="inverted_cdf", weights=sample.case_weights
    )
    records = []
    for method in ("UNADJUSTED", "IPTW"):
        weights = estimator_of(method, population).weights
        for percent, stop in zip(percents, stops, strict=True):
            estimand = Estimand(Measure.HORIZON_HR, stop, weights.population)
            with suppress(FitError):  # too few events yet
                fit = WeightedCox(weights, estimand=estimand)(sample)
                if sample.clusters is not None:
                    fit = fit.clustered(ErrorKind.BY_CLUSTER, sample.clusters)
                records.append((method, percent, fit.value, fit.se))
    return pd.DataFrame(records, columns=["method", "percent", "log_hr", "se"])
