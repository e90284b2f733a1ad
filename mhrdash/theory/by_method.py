"""Each method's large-sample limit in a scenario. A method need not have one."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache, partial

from mhrdash.estimation.estimators import Standardisation, WeightedCox
from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.population import population_of
from mhrdash.simulation.scenario import Scenario, any_size
from mhrdash.theory.limit import Limit
from mhrdash.theory.moments import PopulationMoments
from mhrdash.theory.standardisation import standardisation_limit
from mhrdash.theory.weighted_cox import covers, weighted_cox_limit

# Below this a log-scale bias is the quadrature's own error.
_NO_BIAS = 3e-5


def _theory_of(method: str) -> Callable[[PopulationMoments], Limit] | None:
    match METHODS[method].estimator:
        case WeightedCox() as estimator if covers(estimator):
            return partial(weighted_cox_limit, estimator)
        case Standardisation():
            return standardisation_limit
    return None


def with_theory(methods: Iterable[str]) -> tuple[str, ...]:
    """Returns those of `methods` that have a large-sample theory."""
    return tuple(filter(_theory_of, methods))


def limit_of(scenario: Scenario, method: str) -> Limit:
    """Returns a method's large-sample limit. Raises ValueError if the method has no theory."""
    return _limit(any_size(scenario), method)


@lru_cache(maxsize=40)  # holds a slider's stops, which each method goes through in turn
def _moments(scenario: Scenario) -> PopulationMoments:
    return PopulationMoments(population_of(scenario), calibrate(scenario))


@lru_cache(maxsize=50_000)
def _limit(scenario: Scenario, method: str) -> Limit:
    theory = _theory_of(method)
    if theory is None:
        raise ValueError(f"{method} has no large-sample theory")
    limit, truth = theory(_moments(scenario)), math.log(scenario.mhr)
    return limit._replace(log_hr=truth) if abs(limit.log_hr - truth) < _NO_BIAS else limit
