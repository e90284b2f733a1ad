"""Every method's hazard ratio over a cohort's whole follow-up."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mhrdash.cohort.checks.run import Analysis
from mhrdash.cohort.estimates.fitting import Fits, Fitter, check_ratio, fit_all
from mhrdash.cohort.estimates.small_samples import SmallSample
from mhrdash.cohort.methods import COHORT_METHODS, estimator_of
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import Unsupported
from mhrdash.estimation.estimate import ErrorKind, Estimate, Estimates
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import Sample
from mhrdash.stats.performance import ratio_interval


@dataclass(frozen=True, eq=False)
class HazardRatios:
    table: pd.DataFrame  # what `analyse` returns
    fits: Fits

    def of(self, method: str) -> Estimate | None:
        return next(iter(self.fits.estimates.get(method, {}).values()), None)


def ratio_fitters(cohort: Cohort) -> dict[str, Fitter]:
    return {name: partial(_fit, name, cohort) for name in COHORT_METHODS}


def hazard_ratios(analysis: Analysis) -> HazardRatios:
    cohort, fitters = analysis.cohort, ratio_fitters(analysis.cohort)
    fits = fit_all(analysis, fitters, np.inf, SmallSample(cohort, analysis.sample, np.inf))
    found = [fits.estimate(name, METHODS[name].estimator.estimand.measure) for name in fitters]
    log_hr, se, interval_se = np.array([(one.value, one.se, one.interval_se) for one in found]).T
    hr, low, high = ratio_interval(log_hr, interval_se)
    table = pd.DataFrame(
        {"method": COHORT_METHODS, "log_hr": log_hr, "se": se}
        | {"hr": hr, "ci_low": low, "ci_high": high}
        | {"n_used": cohort.time.size, "events": int(cohort.event.sum())}
    )
    if cohort.population != "all":
        table["population"] = population_column(table.method, cohort.population)
    table["p_value"] = [one.p_value for one in found]
    return HazardRatios(table, fits)


def population_column(methods: Iterable[str], population: str) -> list[str]:
    """Returns the name of each method's population. The comparators always use everyone."""
    return [
        "all" if one in METHODS and METHODS[one].comparator else str(population) for one in methods
    ]


def _fit(name: str, cohort: Cohort, sample: Sample) -> Estimates:
    estimator = estimator_of(name, cohort.population)
    if getattr(estimator, "censoring", None) and not cohort.censoring_is_known:
        raise Unsupported("it needs to know which rows are censored")
    check_ratio(estimate := estimator(sample))
    if cohort.specification.intervals == "clustered" and estimator.weights.matched:
        estimate = estimate.clustered(ErrorKind.BY_MATCHED_SET, sample.baseline.matching.sets)
    return {estimator.estimand.measure: estimate}
