"""One sample's running hazard ratios beside their limits: the table of `mhrdash running`."""

from collections.abc import Callable

import pandas as pd

from mhrdash import settings
from mhrdash.results.cache import user_cache
from mhrdash.results.request import Request
from mhrdash.results.simulate import extend
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.running import CUTOFFS, running_table
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.performance import ratio_interval
from mhrdash.theory.running import running_limits


def with_limits(scenario: Scenario, curves: pd.DataFrame) -> pd.DataFrame:
    """Returns running hazard ratios with their 95% CIs, beside their large-sample limits.

    `curves` has the columns `method`, `percent`, `log_hr` and `se`.
    """
    hr, low, high = ratio_interval(curves.log_hr.to_numpy(), curves.se.to_numpy())
    limits = running_limits(scenario, tuple(curves.method.unique()), range(1, CUTOFFS + 1))
    return curves[["method", "percent"]].assign(hr=hr, ci_low=low, ci_high=high).merge(limits)


def running_ratios(
    scenario: Scenario, methods: tuple[str, ...], seed: int, progress: Callable[[int], None]
) -> pd.DataFrame:
    calibrate(scenario)  # an unreachable design fails here, not in a worker
    request, store = Request(scenario, methods, seed, "running"), user_cache()
    estimates = store.load(request)
    if len(estimates) < CUTOFFS:
        estimates = extend(request, estimates, CUTOFFS, settings.workers(), store, progress)
    return with_limits(scenario, running_table(scenario, methods, estimates))
