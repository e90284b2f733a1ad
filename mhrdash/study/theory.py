"""What large-sample theory predicts for a scenario: bias, coverage and error, at any size."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mhrdash.stats.performance import Z_95
from mhrdash.study.calibration import calibrate
from mhrdash.study.methods import METHODS, check_methods
from mhrdash.study.outlook import Limit, Outlook
from mhrdash.study.population import population_of
from mhrdash.study.scenario import RANGES, Scenario, any_size, check_scenario

# Below this a log-scale bias is the quadrature's own error.
_NO_BIAS = 3e-5
# Past this the Edgeworth correction is no longer small, and so no longer right.
_LARGEST_SKEW = 0.3


def limit_of(scenario: Scenario, method: str) -> Limit:
    return _limit(any_size(scenario), method)


@lru_cache(maxsize=32)
def _outlook(scenario: Scenario) -> Outlook:
    return Outlook(population_of(scenario), calibrate(scenario))


@lru_cache(maxsize=50_000)
def _limit(scenario: Scenario, method: str) -> Limit:
    find_limit = METHODS[method].limit
    assert find_limit is not None, f"{method} has no large-sample theory"
    limit, truth = find_limit(_outlook(scenario)), math.log(scenario.mhr)
    return limit._replace(log_hr=truth) if abs(limit.log_hr - truth) < _NO_BIAS else limit


def relative_bias(limit: Limit, mhr: float) -> float:
    return math.expm1(limit.log_hr - math.log(mhr))


def coverage(limit: Limit, mhr: float, n: float) -> float:
    """The chance that the 95% interval holds `mhr`.

    The estimate is normal about its limit, with the first Edgeworth correction of a studentised
    estimator. Without it, coverage is five points too high where a few heavy rows have events.
    """
    offset = (limit.log_hr - math.log(mhr)) * math.sqrt(n)
    shrink = 1 / max(math.sqrt(n), max(abs(limit.skew), 6 * abs(limit.lean)) / _LARGEST_SKEW)

    def below(critical: float) -> float:
        z = (critical * limit.se - offset) / limit.sd
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        correction = limit.skew * (3 * critical * z - z * z + 1) / 6 + limit.lean * z * (
            z - 2 * critical
        )
        return math.erfc(-z / math.sqrt(2)) / 2 + shrink * density * correction

    return min(max(below(Z_95) - below(-Z_95), 0.0), 1.0)


def rmse(limit: Limit, mhr: float, n: float) -> float:
    """On the hazard-ratio scale, to first order in the spread."""
    hr = math.exp(limit.log_hr)
    return math.hypot(hr - mhr, hr * limit.sd / math.sqrt(n))


def size_where_coverage_falls(limit: Limit, mhr: float, below: float = 0.9) -> float:
    """The n past which coverage is under `below`: infinite if no study up to 10⁹ gets there."""
    smallest, largest = RANGES["n"].low, 1e9
    if coverage(limit, mhr, largest) >= below:
        return math.inf
    if coverage(limit, mhr, smallest) < below:
        return smallest
    log_n = brentq(
        lambda x: coverage(limit, mhr, math.exp(x)) - below, math.log(smallest), math.log(largest)
    )
    return math.exp(log_n)


def highest_tolerable_rate(scenario: Scenario, method: str, tolerance: float) -> float | None:
    """The highest whole-percent censoring rate up to which |relative bias| stays in `tolerance`.

    None if even an uncensored study is outside it. Rates are scanned in steps of 5%.
    """

    def tolerable(percent: int) -> bool:
        limit = limit_of(replace(scenario, censoring_rate=percent / 100), method)
        return abs(relative_bias(limit, scenario.mhr)) <= tolerance

    highest = round(100 * RANGES["censoring_rate"].high)
    failing = next((p for p in range(0, highest + 1, 5) if not tolerable(p)), None)
    if failing is None:
        return highest / 100
    if failing == 0:
        return None
    return (next(p for p in range(failing - 4, failing + 1) if not tolerable(p)) - 1) / 100


def predict(scenario: Scenario, *, methods: str | Iterable[str] | None = None) -> pd.DataFrame:
    """Each method's large-sample limit, without simulation.

    One row for each of `methods` (the paper's six unless given; "all" for every one): `method`,
    `limit_hr` and `rel_bias`, none of which depends on n.
    """
    check_scenario(scenario)
    names = check_methods(methods)
    limits = [limit_of(scenario, name) for name in names]
    return pd.DataFrame(
        {
            "method": names,
            "limit_hr": np.exp([limit.log_hr for limit in limits]),
            "rel_bias": [relative_bias(limit, scenario.mhr) for limit in limits],
        }
    )
