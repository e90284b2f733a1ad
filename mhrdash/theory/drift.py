"""How the population's hazard ratio drifts over follow-up, and which part censoring hides."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.simulation.calibration import calibrate, ideal_trial_log_hr
from mhrdash.simulation.generate import draw_people, observe
from mhrdash.simulation.paper_design import SHAPE
from mhrdash.simulation.population import population_of
from mhrdash.simulation.quadrature import Process, TimeQuadrature, clock, time_at
from mhrdash.simulation.replicates import DEFAULT_SEED
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats


class Drift(NamedTuple):
    """The curves of an ideal trial, from its first events until 99% have had theirs."""

    time: Floats
    hazard_ratio: Floats  # between those still event-free in each arm
    events: Floats  # per person and unit of time, with no censoring
    conditional_hr: float
    survival: Floats  # (arms, times)


def drift(scenario: Scenario) -> Drift:
    """Returns the hazard ratio, events and survival over time in the scenario's ideal trial.

    The arms' hazard ratio is (f_1/S_1)/(f_0/S_0), with S and f averaged over the population.
    """
    population, process = population_of(scenario), calibrate(scenario)
    whole = TimeQuadrature(Process(process.alpha, process.waning_hazard), population.scores)
    survival = population.level_shares @ whole.survival
    density = population.level_shares @ whole.density
    time = time_at(whole.v)
    shown = (survival.mean(axis=0) > 0.01) & (survival.mean(axis=0) < 1 - 1e-5)
    hazard = density / survival
    events = density.mean(axis=0) * SHAPE / time
    curves = time[shown], (hazard[1] / hazard[0])[shown], events[shown]
    return Drift(*curves, math.exp(process.alpha), survival[:, shown])


def twin_arms(scenario: Scenario) -> pd.DataFrame:
    """Returns one counterfactual sample: each row's arm, outcome and risk relative to average."""
    draw = draw_people(population_of(scenario), scenario.n, DEFAULT_SEED, 0)
    sample, uncensored = (
        observe(draw, calibrate(one)) for one in (scenario, replace(scenario, censoring_rate=0))
    )
    return pd.DataFrame(
        {
            "treated": draw.baseline.treated,
            "time": sample.time,
            "event": sample.event,
            "event_time": uncensored.time,
            "risk": np.exp(draw.score - draw.score.mean()),
        }
    )


def event_weights(scenario: Scenario) -> tuple[Floats, Floats]:
    """Returns a range of relative risks, and by arm the probability of seeing the event at each."""
    population = population_of(scenario)
    offsets = np.linspace(-2, 2, 41)
    scores = population.level_shares @ population.scores + offsets
    return np.exp(offsets), TimeQuadrature(calibrate(scenario), scores).event_probability()


class TwoFutures(NamedTuple):
    """The true hazard ratio up to each time, if the effect lasts and if it stops with follow-up."""

    time: Floats
    lasting: Floats
    stopping: Floats
    end_of_follow_up: float
    uncensored: tuple[float, float]  # where the two end up


def two_futures(scenario: Scenario) -> TwoFutures:
    population, process = population_of(scenario), calibrate(scenario)
    end = process.last_time()
    futures = Process(process.alpha), Process(process.alpha, math.exp(clock(end)))
    time = np.union1d(np.linspace(5, 500, 34), [end])
    lasting, stopping = (
        np.exp([ideal_trial_log_hr(population, one, cutoff) for cutoff in (*time, math.inf)])
        for one in futures
    )
    return TwoFutures(time, lasting[:-1], stopping[:-1], end, (lasting[-1], stopping[-1]))
