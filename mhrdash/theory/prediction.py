"""What large-sample theory predicts for a scenario."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.scenario import RANGES, Scenario, check_scenario
from mhrdash.simulation.study_methods import STUDY_METHODS, check_methods
from mhrdash.theory.by_method import limit_of, with_theory

_SCAN_PERCENT = 5


class Prediction(NamedTuple):
    hr: float
    rel_bias: float
    se: float  # of the log ratio, as a study would report it
    coverage: float
    power: float
    rmse: float


def predicted(scenario: Scenario, method: str) -> Prediction:
    """Returns what theory predicts for one method, or NaN throughout if it has no theory."""
    if not with_theory([method]):
        return Prediction(*[math.nan] * len(Prediction._fields))
    limit, mhr, n = limit_of(scenario, method), scenario.mhr, scenario.n
    return Prediction(
        math.exp(limit.log_hr),
        limit.relative_bias(mhr),
        limit.se / math.sqrt(n),
        limit.coverage(mhr, n),
        limit.power(mhr, n),
        limit.rmse(mhr, n),
    )


def best_method(scenario: Scenario) -> str:
    """Returns the method with the lowest predicted RMSE, among those that real data allow."""
    usable = (name for name in STUDY_METHODS if not METHODS[name].estimator.needs_truth)
    return min(with_theory(usable), key=lambda name: predicted(scenario, name).rmse)


def highest_tolerable_rate(scenario: Scenario, method: str, tolerance: float) -> float | None:
    """Returns the highest censoring rate up to which |relative bias| stays within `tolerance`.

    The rate is a whole percent, or None if even an uncensored study is outside the tolerance.

    The bias need not be monotone, so it can pass the tolerance between two scanned rates. It strays
    from the chord there by at most an eighth of its second difference, or half at a kink. So every
    percent is tried wherever the whole second difference would reach the tolerance.
    """

    def bias(percent: int) -> float:
        varied = replace(scenario, censoring_rate=percent / 100)
        return limit_of(varied, method).relative_bias(scenario.mhr)

    if abs(bias(0)) > tolerance:
        return None
    highest = round(100 * RANGES["censoring_rate"].high)
    scanned = [*range(0, highest, _SCAN_PERCENT), highest]
    for place, (low, high) in enumerate(pairwise(scanned)):
        around = [bias(percent) for percent in scanned[max(place - 1, 0) : place + 3]]
        reach = max(abs(bias(low)), abs(bias(high))) + np.abs(np.diff(around, 2)).max()
        if reach > tolerance:
            for percent in range(low + 1, high + 1):
                if abs(bias(percent)) > tolerance:
                    return (percent - 1) / 100
    return highest / 100


def predict(scenario: Scenario, *, methods: str | Iterable[str] | None = None) -> pd.DataFrame:
    """Predict each method's estimate, coverage and power from theory, without simulation.

    The table has a row for each of `methods`: the paper's six unless given, or "all". `limit_hr`
    and `rel_bias` are for a very large study. The other three columns are for the scenario's n:
    `se` is the standard error of the log ratio that a study would report, `coverage` the share of
    95% CIs that hold the MHR, and `power` the share that exclude 1 on the side of the effect.
    `power` is NaN if the MHR is 1, and a method that has no theory has NaN throughout.
    """
    check_scenario(scenario)
    names = check_methods(methods)
    calibrate(scenario)  # refuses a design that is out of reach
    rows = [(name, *predicted(scenario, name)[:-1]) for name in names]
    return pd.DataFrame(rows, columns=["method", "limit_hr", "rel_bias", "se", "coverage", "power"])
