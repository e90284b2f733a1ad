"""Theory along one factor, for a chart.

One scenario's theory takes milliseconds, but a slider move redraws twenty of them, for a whole
class. So every stop of the sliders is stored with the study. Anything else is computed here.
"""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from mhrdash.errors import InputError
from mhrdash.results import precomputed
from mhrdash.results.plan import SLIDER_STOPS, STUDY_FACTORS
from mhrdash.simulation.scenario import Scenario, any_size, design_changes
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.theory.limit import Limit
from mhrdash.theory.limits import limit_of, with_theory

Row = dict[str, Any]

# Where a curve is evaluated, besides the scenario's own value.
_POINTS = {
    "censoring_rate": (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99),
    "mhr": (0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.75, 4),
    "n": tuple(np.geomspace(100, 100_000, 19).tolist()),
}
_STORED_LEVELS = {
    "setting": STUDY_FACTORS["setting"],
    "censoring": STUDY_FACTORS["censoring"],
    "mhr": SLIDER_STOPS["mhr"],
    "censoring_rate": SLIDER_STOPS["censoring_rate"],
}


def stored_levels() -> list[dict[str, Any]]:
    combinations = itertools.product(*_STORED_LEVELS.values())
    return [dict(zip(_STORED_LEVELS, values, strict=True)) for values in combinations]


def theory_rows(levels: dict[str, Any]) -> list[Row]:
    """The stored column `lean` is minus the second-order bias."""
    scenario, rows = Scenario(**levels), []
    for method in with_theory(STUDY_METHODS):
        row: Row = levels | {"method": method} | limit_of(scenario, method)._asdict()
        row["lean"] = 0.0 - row.pop("second_order_bias")
        rows.append(row)
    return rows


@cache
def _stored() -> dict[tuple[Any, ...], Limit]:
    table = precomputed.stored_theory().assign(second_order_bias=lambda rows: -rows.lean)
    keys = table[[*_STORED_LEVELS, "method"]].itertuples(index=False, name=None)
    return dict(
        zip(keys, map(Limit._make, table[list(Limit._fields)].to_numpy().tolist()), strict=True)
    )


@lru_cache(maxsize=4096)
def _limits(scenario: Scenario, methods: tuple[str, ...]) -> dict[str, Limit]:
    stored = {} if design_changes(scenario) else _stored()
    levels = tuple(getattr(scenario, name) for name in _STORED_LEVELS)
    return {name: stored.get((*levels, name)) or limit_of(scenario, name) for name in methods}


def limits_at(scenario: Scenario, methods: tuple[str, ...]) -> dict[str, Limit]:
    """Of those `methods` that have theory."""
    return _limits(any_size(scenario), with_theory(methods))


def _limits_along(
    scenario: Scenario, factor: str, methods: tuple[str, ...]
) -> dict[float, dict[str, Limit]]:
    """At each point of the curve that is within reach."""
    values = sorted({*_POINTS[factor], getattr(scenario, factor)})
    if factor == "n":
        return dict.fromkeys(values, limits_at(scenario, methods))
    curve = {}
    for value in values:
        with suppress(InputError):
            curve[value] = _limits(replace(scenario, **{factor: value, "n": Scenario.n}), methods)
    return curve


@dataclass(frozen=True)
class Sweep:
    """One measure, with one of a scenario's factors varied."""

    scenario: Scenario
    factor: str
    measure: str  # "rel_bias" or "coverage"
    methods: tuple[str, ...]
    predicted: dict[str, dict[float, float]]  # by method, if it has theory, and the factor's value
    grid: Sequence[Row]  # precomputed rows along the factor
    current: Sequence[Row]  # simulated rows of the scenario itself


def sweep(
    scenario: Scenario,
    factor: str,
    measure: str,
    methods: tuple[str, ...],
    current: Sequence[Row] = (),
) -> Sweep:
    predicted: dict[str, dict[float, float]] = {name: {} for name in with_theory(methods)}
    for value, limits in _limits_along(scenario, factor, tuple(predicted)).items():
        at = {"mhr": scenario.mhr, "n": scenario.n, factor: value}
        for method, limit in limits.items():
            predicted[method][value] = (
                limit.coverage(at["mhr"], at["n"])
                if measure == "coverage"
                else limit.relative_bias(at["mhr"])
            )
    grid = precomputed.rows_along(scenario, factor, methods)
    return Sweep(scenario, factor, measure, methods, predicted, grid, current)
