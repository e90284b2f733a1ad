"""Every method's hazard ratio over a cohort's whole follow-up."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mhrdash.cohort.analysis import Analysis
from mhrdash.cohort.fits import Fits, Progress, fit_all
from mhrdash.cohort.methods import COHORT_METHODS
from mhrdash.estimation.estimate import ErrorKind, Estimate, Measure
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import Sample
from mhrdash.stats.performance import ratio_interval


@dataclass(frozen=True, eq=False)
class HazardRatios:
    table: pd.DataFrame  # what `analyse` returns
    fits: Fits

    def of(self, method: str) -> Estimate | None:
        return next(iter(self.fits.estimates.get(method, {}).values()), None)


def hazard_ratios(analysis: Analysis, progress: Progress | None = None) -> HazardRatios:
    intervals = analysis.cohort.specification.intervals
    fitters = {name: partial(_fit, name, intervals) for name in COHORT_METHODS}
    fits, cohort = fit_all(analysis, fitters, progress), analysis.cohort
    log_hr, se = np.array(
        [fits.value_and_se(name, METHODS[name].estimator.estimand.measure) for name in fitters]
    ).T
    hr, low, high = ratio_interval(log_hr, se)
    table = pd.DataFrame(
        {"method": COHORT_METHODS, "log_hr": log_hr, "se": se}
        | {"hr": hr, "ci_low": low, "ci_high": high}
        | {"n_used": cohort.time.size, "events": int(cohort.event.sum())}
    )
    return HazardRatios(table, fits)


def _fit(name: str, intervals: str, sample: Sample) -> dict[Measure, Estimate]:
    estimator = METHODS[name].estimator
    estimate = estimator(sample)
    if intervals == "clustered" and estimator.weights.matched:
        estimate = estimate.clustered(ErrorKind.BY_MATCHED_SET, sample.baseline.matching.sets)
    return {estimator.estimand.measure: estimate}
