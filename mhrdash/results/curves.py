"""Theory for charts.

One scenario's theory takes milliseconds, but a chart needs dozens of them, for a whole class. So
every stop of the sliders is stored with the study. Anything else is computed here.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from mhrdash.results import precomputed
from mhrdash.results.grid_design import SLIDER_STOPS, STUDY_FACTORS
from mhrdash.simulation.scenario import Scenario, any_size, design_changes
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.theory.by_method import limit_of, with_theory
from mhrdash.theory.limit import Limit

Row = dict[str, Any]

# Where a curve is evaluated, besides the scenario's own value.
_RATES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
# A standard error of the log hazard ratio, as from some fifty events shared between equal arms.
_WIDEST_FOR_THEORY = 0.3
STORED_LEVELS = {
    "setting": STUDY_FACTORS["setting"],
    "censoring": STUDY_FACTORS["censoring"],
    "mhr": SLIDER_STOPS["mhr"],
    "censoring_rate": SLIDER_STOPS["censoring_rate"],
}


def stored_levels() -> list[dict[str, Any]]:
    combinations = itertools.product(*STORED_LEVELS.values())
    return [dict(zip(STORED_LEVELS, values, strict=True)) for values in combinations]


def theory_rows(levels: dict[str, Any]) -> list[Row]:
    """Returns the rows of the stored theory at these `levels`, one for each method with theory.

    The stored column `lean` is minus the second-order bias.
    """
    scenario, rows = Scenario(**levels), []
    for method in with_theory(STUDY_METHODS):
        row: Row = levels | {"method": method} | limit_of(scenario, method)._asdict()
        row["lean"] = 0.0 - row.pop("second_order_bias")
        rows.append(row)
    return rows


@cache
def _stored() -> dict[tuple[Any, ...], Limit]:
    table = precomputed.stored_theory().assign(second_order_bias=lambda rows: -rows.lean)
    keys = table[[*STORED_LEVELS, "method"]].itertuples(index=False, name=None)
    return dict(
        zip(keys, map(Limit._make, table[list(Limit._fields)].to_numpy().tolist()), strict=True)
    )


def is_stored(scenario: Scenario) -> bool:
    """Returns whether the scenario's theory is stored with the study."""
    on_levels = all(getattr(scenario, name) in levels for name, levels in STORED_LEVELS.items())
    return on_levels and not design_changes(scenario) and bool(_stored())


@lru_cache(maxsize=4096)
def _limits(scenario: Scenario, methods: tuple[str, ...]) -> dict[str, Limit]:
    stored = {} if design_changes(scenario) else _stored()
    levels = tuple(getattr(scenario, name) for name in STORED_LEVELS)
    return {name: stored.get((*levels, name)) or limit_of(scenario, name) for name in methods}


def limits_at(scenario: Scenario, methods: tuple[str, ...]) -> dict[str, Limit]:
    """Returns the limit of each of `methods` that has theory, from the store where possible."""
    return _limits(any_size(scenario), with_theory(methods))


def theory_may_fail(design: Scenario, standard_error: Any) -> Any:
    """Returns whether the theory may be inaccurate, for want of events or of overlap.

    `standard_error` is the widest error of the methods, or an array of errors.
    """
    return (standard_error > _WIDEST_FOR_THEORY) | (design.confounding_strength > 1.5)


@dataclass(frozen=True)
class Sweep:
    """The predicted and simulated values of one measure, as a scenario's censoring rate varies."""

    scenario: Scenario
    measure: str  # "rel_bias" or "coverage"
    methods: tuple[str, ...]
    predicted: dict[str, dict[float, float]]  # by method, if it has theory, and rate
    grid: Sequence[Row]  # precomputed rows, at the grid's rates
    current: Sequence[Row]  # simulated rows of the scenario itself


def sweep(
    scenario: Scenario, measure: str, methods: tuple[str, ...], current: Sequence[Row] = ()
) -> Sweep:
    predicted: dict[str, dict[float, float]] = {name: {} for name in with_theory(methods)}
    for rate in sorted({*_RATES, scenario.censoring_rate}):
        for method, limit in limits_at(replace(scenario, censoring_rate=rate), methods).items():
            predicted[method][rate] = (
                limit.coverage(scenario.mhr, scenario.n)
                if measure == "coverage"
                else limit.relative_bias(scenario.mhr)
            )
    grid = precomputed.rows_at_every_rate(scenario, methods)
    return Sweep(scenario, measure, methods, predicted, grid, current)
