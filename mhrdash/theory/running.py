"""The running hazard ratio of an infinite sample. See docs/theory.md, "The running limit"."""

import math
from collections.abc import Iterable
from functools import lru_cache

import pandas as pd

from mhrdash.estimation.estimators import ConditionalCox, Standardisation, WeightedCox
from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.horizon import time_when_followed
from mhrdash.simulation.population import population_of
from mhrdash.simulation.scenario import Scenario, any_size
from mhrdash.theory.moments import PopulationMoments
from mhrdash.theory.standardisation import conditional_log_hr, standardisation_limit
from mhrdash.theory.weighted_cox import covers, weighted_cox_log_hr


def running_limits(
    scenario: Scenario, methods: tuple[str, ...], percents: Iterable[int]
) -> pd.DataFrame:
    """Returns each method's limit when follow-up stops once each of `percents` have left.

    The columns are `method`, `percent` and `limit_hr`, which is NaN for a method without theory.
    """
    design = any_size(scenario)
    by_percent = {percent: _limits_at(design, methods, percent) for percent in percents}
    rows = [
        (method, percent, limits[method])
        for method in methods
        for percent, limits in by_percent.items()
    ]
    return pd.DataFrame(rows, columns=["method", "percent", "limit_hr"])


@lru_cache(maxsize=20_000)
def _limits_at(scenario: Scenario, methods: tuple[str, ...], percent: int) -> dict[str, float]:
    population, process = population_of(scenario), calibrate(scenario)
    cutoff = (
        math.inf if percent == 100 else time_when_followed(population, process, 1 - percent / 100)
    )
    moments = PopulationMoments(population, process, cutoff)
    return {method: math.exp(_log_hr(method, moments)) for method in methods}


def _log_hr(method: str, moments: PopulationMoments) -> float:
    match METHODS[method].estimator:
        case WeightedCox() as estimator if covers(estimator):
            return weighted_cox_log_hr(estimator, moments)
        case ConditionalCox():
            return conditional_log_hr(moments)
        case Standardisation():
            return standardisation_limit(moments).log_hr
    return math.nan
