"""Find α*, which gives the chosen marginal hazard ratio, and θ, which gives the censoring rate.

α* solves `ideal_trial_log_hr` = log MHR without censoring. θ then solves
1 − E[P(D = 1 | Z, X)] = the censoring rate. The definitions are Barros and Häggström's.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from mhrdash.errors import InputError
from mhrdash.estimation.marginal import marginal_log_hr
from mhrdash.simulation.population import Population, population_of
from mhrdash.simulation.quadrature import Process, TimeQuadrature
from mhrdash.simulation.scenario import RANGES, Scenario, any_size

LARGEST_ALPHA = 7.0


def calibrate(scenario: Scenario) -> Process:
    """Returns the process whose α* and θ give the scenario's MHR and censoring rate.

    Raises InputError if no treatment effect can give the scenario's marginal hazard ratio.
    """
    return _calibrate(any_size(scenario))


@lru_cache(maxsize=4096)
def _calibrate(scenario: Scenario) -> Process:
    population = population_of(scenario)
    uncensored = _treatment_effect(population, scenario.mhr, scenario.waning)
    return at_censoring_rate(uncensored, scenario, scenario.censoring_rate)


def at_censoring_rate(uncensored: Process, scenario: Scenario, rate: float) -> Process:
    """Adds the scenario's kind of censoring, at a rate that may be higher than a scenario's."""
    if rate == 0:
        return uncensored
    population = population_of(scenario)
    process = replace(
        uncensored,
        censoring=scenario.censoring,
        dropout_by_arm=scenario.dropout_by_arm,
        dropout_by_risk=scenario.dropout_by_risk,
    )
    mass = population.mass.sum(axis=2)
    wanted = math.log(rate / (1 - rate))

    def excess(log_theta: float) -> float:
        nodes = TimeQuadrature(
            replace(process, theta=math.exp(log_theta)), population.scores, risks=population.risks
        )
        events = float((mass * nodes.event_probability()).sum())
        # On the logit scale this is nearly linear in log θ, so few evaluations are needed.
        return math.log(max(1 - events, 1e-300) / events) - wanted

    if excess(high := 30.0) > 0:  # a rate below the quadrature's own error
        return replace(process, theta=math.exp(high))
    low = -4 if rate <= RANGES["censoring_rate"].high else -14
    return replace(process, theta=math.exp(brentq(excess, low, high, xtol=1e-9)))


def ideal_trial_log_hr(population: Population, process: Process, cutoff: float = math.inf) -> float:
    """Returns the limit of the treatment-only Cox model in an ideal trial that ends at `cutoff`."""
    nodes = TimeQuadrature(process, population.scores, cutoff, risks=population.risks)
    observed = nodes.hazard * nodes.dv_observed
    return marginal_log_hr(
        population.scores,
        population.level_shares,
        nodes.cumulative_hazard,
        observed,
        nodes.own_censoring_survival,
    )


def true_hazard_ratios(scenario: Scenario) -> tuple[float, float]:
    """Returns the true conditional hazard ratio, e^α*, and the true marginal one."""
    return math.exp(calibrate(replace(scenario, censoring_rate=0)).alpha), scenario.mhr


@lru_cache(maxsize=512)
def _treatment_effect(population: Population, mhr: float, waning: bool) -> Process:
    waning_hazard = waning_hazard_of(population, waning)
    if mhr == 1:
        return Process(0.0, waning_hazard)

    @lru_cache
    def excess(alpha: float) -> float:
        return ideal_trial_log_hr(population, Process(alpha, waning_hazard)) - math.log(mhr)

    strongest = math.copysign(LARGEST_ALPHA, math.log(mhr))
    if excess(strongest) * strongest < 0:
        reach = mhr * math.exp(excess(strongest))
        bound = math.ceil(reach * 100) / 100 if mhr < 1 else math.floor(reach * 100) / 100
        raise InputError(
            f"mhr {mhr:g} is out of reach with waning: an effect that stops at the controls' "
            f"median event time cannot move the marginal hazard ratio past {bound:g}, however "
            f"strong it is. Choose an mhr nearer 1, or turn waning off."
        )
    return Process(brentq(excess, 0, strongest, xtol=1e-10), waning_hazard)


def waning_hazard_of(population: Population, waning: bool) -> float:
    """Returns the baseline cumulative hazard at which the effect stops: infinite without waning.

    With waning, it is the one by which half of an untreated population has had the event.
    """
    if not waning:
        return math.inf
    shares, risk = population.level_shares, np.exp(population.scores)
    return float(brentq(lambda hazard: shares @ np.exp(-hazard * risk) - 0.5, 1e-4, 1e4))
