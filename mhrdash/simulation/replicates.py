"""Replicates of scenarios, and their summary table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mhrdash.estimation.methods import estimate_all
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import draw_people, observe
from mhrdash.simulation.population import population_of
from mhrdash.simulation.scenario import (
    DESIGN_FIELDS,
    DROPOUT_FIELDS,
    PAPER_FIELDS,
    Scenario,
    design_changes,
)
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import performance, ratio_interval

# Raise it with any change that alters a simulated number, then run `make precomputed`.
ENGINE_VERSION = 1
DEFAULT_SEED = 1


def engine() -> dict[str, Any]:
    """Returns the versions that decide the simulated numbers, besides the request.

    NumPy's is one of them, since its random streams may change by release.
    """
    return {"engine_version": ENGINE_VERSION, "numpy": ".".join(np.__version__.split(".")[:2])}


def run_replicates(
    scenarios: Sequence[Scenario], methods: tuple[str, ...], seed: int, indices: range
) -> Floats:
    """Simulates replicates, and returns their estimates as (scenarios, replicates, methods, 2).

    The scenarios must share their population and n. Each replicate's people, propensity fit and
    matching then serve them all.
    """
    population, n = population_of(scenarios[0]), scenarios[0].n
    processes = [calibrate(scenario) for scenario in scenarios]
    estimates = np.empty((len(scenarios), len(indices), len(methods), 2))
    for place, index in enumerate(indices):
        draw = draw_people(population, n, seed, index)
        fits = {one: estimate_all(observe(draw, one), methods) for one in set(processes)}
        estimates[:, place] = [fits[process] for process in processes]
    return estimates


def summarise(
    scenario: Scenario, methods: tuple[str, ...], estimates: Floats
) -> list[dict[str, Any]]:
    """Returns a row of performance measures per method, from (replicates, methods, 2) estimates."""
    return [
        summary_row(
            scenario, method, log_hr, performance(*ratio_interval(log_hr, se), scenario.mhr)
        )
        for method, (log_hr, se) in zip(methods, estimates.transpose(1, 2, 0), strict=True)
    ]


def summary_row(
    scenario: Scenario, method: str, values: Floats, exact: dict[str, float]
) -> dict[str, Any]:
    # Eight digits keep stored tables small, and drop the last bits, which vary by processor.
    measures = {name: float(f"{value:.8g}") for name, value in exact.items()}
    return (
        {name: getattr(scenario, name) for name in PAPER_FIELDS}
        | {"method": method}
        | {name: value for name, value in measures.items() if not name.endswith("_mcse")}
        | {"replicates": len(values), "failed": int(np.isnan(values).sum())}
        | measures
        | {name: getattr(scenario, name) for name in DESIGN_FIELDS if design_changes(scenario)}
    )


class Intervals(NamedTuple):
    """One method's successful replicates, on the hazard-ratio scale."""

    hr: Floats
    low: Floats
    high: Floats
    distance: Floats  # from the truth, in standard errors
    mhr: float
    measures: dict[str, float]
    failed: int  # fits that were passed over on the way to these


def intervals(estimates: Floats, mhr: float, most: int | None = None) -> Intervals:
    """Returns the Intervals of the first `most` replicates whose fit succeeded.

    Each row of `estimates` holds a log hazard ratio and its standard error.
    """
    succeeded = np.flatnonzero(np.isfinite(estimates[:, 0]))
    tried = len(estimates) if most is None or most >= len(succeeded) else int(succeeded[most])
    log_hr, se = estimates[succeeded[:most]].T
    ratios = ratio_interval(log_hr, se)
    distance = np.abs(log_hr - np.log(mhr)) / se
    return Intervals(*ratios, distance, mhr, performance(*ratios, mhr), tried - len(log_hr))


def summary_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Returns the summary rows as a table.

    The design's columns follow only where some row's design is not the paper's. Those of dropout
    follow only where some row has it.
    """
    if any(name in row for row in rows for name in DESIGN_FIELDS):
        papers = {name: getattr(Scenario, name) for name in DESIGN_FIELDS}
        rows = [row | {name: row.get(name, papers[name]) for name in papers} for row in rows]
    table = pd.DataFrame(rows)
    dropout = [name for name in DROPOUT_FIELDS if name in table]
    return table if (table[dropout] != 1).any(axis=None) else table.drop(columns=dropout)
