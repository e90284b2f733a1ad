"""A scenario's effects up to its default horizon: their true values, and their replicates."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Measure
from mhrdash.estimation.horizon_effects import DEFAULT_QUANTILE, HORIZON_MEASURES, horizon_effects
from mhrdash.estimation.marginal import survival_given_score
from mhrdash.estimation.methods import CURVE_METHODS
from mhrdash.simulation.calibration import calibrate, ideal_trial_log_hr
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.generate import draw_people, observe
from mhrdash.simulation.paper_design import SHAPE
from mhrdash.simulation.population import Population, population_of
from mhrdash.simulation.quadrature import Process, TimeQuadrature, clock, time_at
from mhrdash.simulation.replicates import summary_row
from mhrdash.simulation.scenario import Scenario, any_size
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import performance

# One replicate gives them all, so they are run and stored together.
COLUMNS = tuple(f"{method} {measure}" for method in CURVE_METHODS for measure in HORIZON_MEASURES)


class Truth(NamedTuple):
    horizon: float
    effects: dict[Measure, float]  # the ratio is not on the log scale


def true_effects(scenario: Scenario) -> Truth:
    return _true_effects(any_size(scenario))


@lru_cache(maxsize=256)
def _true_effects(scenario: Scenario) -> Truth:
    population, process = population_of(scenario), calibrate(scenario)
    horizon = time_when_followed(population, process, 1 - DEFAULT_QUANTILE, in_each_arm=True)
    uncensored, shares = Process(process.alpha, process.waning_hazard), population.level_shares
    ratio = math.exp(ideal_trial_log_hr(population, uncensored, horizon)) if process.alpha else 1.0
    control, treated = _survival_at(population, process, horizon) @ shares
    nodes = TimeQuadrature(uncensored, population.scores, horizon)
    gap = shares @ (nodes.survival[1] - nodes.survival[0])
    mean = gap @ (time_at(nodes.v) / SHAPE * nodes.dv)  # dt = t·dv/η
    values = (ratio, control - treated, mean) if process.alpha else (1, 0, 0)
    return Truth(horizon, dict(zip(HORIZON_MEASURES, map(float, values), strict=True)))


def longest_follow_up(scenario: Scenario) -> float:
    """Returns the study's last day, or if it has none, the time by which 99% have left."""
    process = calibrate(scenario)
    if scenario.censoring_rate and CENSORING[scenario.censoring].has_last_day:
        return process.last_time()
    return time_when_followed(population_of(scenario), process, 0.01)


def _survival_at(population: Population, process: Process, time: float) -> Floats:
    """Returns the survival at `time` with no censoring, as (arms, levels)."""
    cumulative_hazard = process.hazards(np.array([clock(time)]))[0]
    return survival_given_score(population.scores, cumulative_hazard)[..., 0]


def time_when_followed(
    population: Population, process: Process, share: float, in_each_arm: bool = False
) -> float:
    """Returns the first time at which the share still followed falls to `share`.

    That share is P(T > t) = E[S·G], taken overall, or with `in_each_arm` in either arm.
    """
    mass = population.mass.sum(axis=2)

    def excess(time: float) -> float:
        at = np.array([time])
        if process.has_dropout:
            uncensored = process.own_censoring_survival(at, population.risks)[..., 0]
        else:
            uncensored = process.censoring_survival(at)
        followed = (mass * _survival_at(population, process, time) * uncensored).sum(axis=1)
        return float((followed / mass.sum(axis=1)).min() if in_each_arm else followed.sum()) - share

    last = min(process.last_time(), 1e7)
    just_before = last * (1 - 1e-12)
    if excess(just_before) > 0:  # more than that are censored on the last day
        return last
    return float(brentq(excess, 1e-9, just_before, rtol=1e-12))


def run_horizon_replicates(scenario: Scenario, seed: int, indices: range) -> Floats:
    """Simulates replicates, and returns their estimates of the effects up to the horizon.

    The shape is (replicates, COLUMNS, 2): an estimate and its standard error, or NaN if it failed.
    """
    population, process = population_of(scenario), calibrate(scenario)
    horizon = true_effects(scenario).horizon
    estimates = np.full((len(indices), len(CURVE_METHODS), len(HORIZON_MEASURES), 2), np.nan)
    for place, index in enumerate(indices):
        sample = observe(draw_people(population, scenario.n, seed, index), process)
        for column, curves in enumerate(CURVE_METHODS.values()):
            with suppress(FitError):
                effects = horizon_effects(curves(sample, horizon))
                estimates[place, column] = [estimate[:2] for estimate in effects.values()]
    return estimates.reshape(len(indices), -1, 2)


def summarise_effect(
    scenario: Scenario, measure: Measure, methods: tuple[str, ...], estimates: Floats
) -> list[dict[str, Any]]:
    """Returns a row of performance measures per method, from estimates of all COLUMNS."""
    horizon, truths = true_effects(scenario)
    about = {"horizon": float(f"{horizon:.8g}"), "truth": float(f"{truths[measure]:.8g}")}
    rows = []
    for method in methods:
        value, se = estimates[:, COLUMNS.index(f"{method} {measure}")].T
        shown = measure.interval(value, se)
        row = summary_row(scenario, method, value, performance(*shown, truths[measure]))
        rows.append(row | {"estimand": measure.value} | about)
    return rows
