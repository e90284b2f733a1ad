"""The running hazard ratio in theory, as pages draw it. That of every slider stop is stored."""

from functools import cache
from typing import Any

import numpy as np

from mhrdash.results import precomputed
from mhrdash.results.curves import STORED_LEVELS, Row, is_stored
from mhrdash.simulation.calibration import true_hazard_ratios
from mhrdash.simulation.running import figure_methods
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats
from mhrdash.theory.running import running_limits

PERCENTS = (1, *range(5, 96, 5), 98, 100)
WITH_EVENT_WEIGHTS = ("IPTW_PEW1", "IPTW_PEW2")
_DECIMALS = 4
_COLUMNS = [f"hr_{percent}" for percent in PERCENTS]


def _computed(scenario: Scenario, methods: tuple[str, ...]) -> dict[str, Floats]:
    limits = running_limits(scenario, methods, PERCENTS).limit_hr.to_numpy().round(_DECIMALS)
    return dict(zip(methods, limits.reshape(len(methods), -1), strict=True))


def running_theory_rows(levels: dict[str, Any]) -> list[Row]:
    """Returns the rows of the stored running limits at these `levels`, one for each method.

    CONDITIONAL is left out: in these designs it is the true conditional ratio throughout.
    """
    methods = (*figure_methods(levels["setting"]), *WITH_EVENT_WEIGHTS)
    found = _computed(Scenario(**levels), tuple(one for one in methods if one != "CONDITIONAL"))
    return [
        levels | {"method": method} | dict(zip(_COLUMNS, ratios, strict=True))
        for method, ratios in found.items()
    ]


@cache
def _stored() -> dict[tuple[Any, ...], Floats]:
    table = precomputed.stored_running_theory()
    keys = table[[*STORED_LEVELS, "method"]].itertuples(index=False, name=None)
    return dict(zip(keys, table[_COLUMNS].to_numpy(float), strict=True))


def limit_curves(scenario: Scenario, methods: tuple[str, ...]) -> dict[str, Floats]:
    """Returns each method's limiting hazard ratio at each of PERCENTS."""
    if not is_stored(scenario):
        return _computed(scenario, methods)
    levels = tuple(getattr(scenario, name) for name in STORED_LEVELS)
    conditional = np.full(len(PERCENTS), round(true_hazard_ratios(scenario)[0], _DECIMALS))
    return {
        method: conditional if method == "CONDITIONAL" else _stored()[*levels, method]
        for method in methods
    }
