"""Simulated data sets. Each depends only on its scenario, the seed and its index."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from mhrdash.estimation.sample import Baseline, Sample, once
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.paper_design import BETA, COVARIATES, IS_NORMAL, SCALE
from mhrdash.simulation.population import Population, population_of
from mhrdash.simulation.quadrature import Process, TimeQuadrature
from mhrdash.simulation.risk_spread import standardised_risk
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats
from mhrdash.stats.simulate_rows import fill_people, follow_up, interpolate

_KNOT_SPACING = 1 / 32


@dataclass(frozen=True)
class Draw:
    """The random part of a data set, which every MHR and every kind of censoring shares."""

    population: Population
    baseline: Baseline
    score: Floats
    log_event_uniform: Floats
    censoring_uniform: Floats
    covariates: Floats  # all ten, measured or not

    @once
    def paper_score(self) -> Floats:
        return BETA @ self.covariates


def draw_people(population: Population, n: int, seed: int, index: int) -> Draw:
    # One stream for each kind of number, filled person by person: a larger n extends the sample.
    normal_stream, uniform_stream = (
        np.random.Generator(np.random.SFC64([seed, index, kind])) for kind in (1, 2)
    )
    persons = n // 2 if population.paired else n
    zeta = np.concatenate([[population.intercept], population.zeta])
    columns = np.empty((len(COVARIATES) + 2, n))
    treated, score, event_uniform, censoring_uniform = fill_people(
        normal_stream.standard_normal((persons, 4)),
        uniform_stream.random((persons, 4)),
        IS_NORMAL,
        zeta,
        np.concatenate([[0.0], population.beta]),
        population.paired,
        columns,
    )
    measured, covariates = population.measured, columns[1:-1]
    if measured < len(COVARIATES):
        columns = np.delete(columns, np.s_[measured + 1 : -1], axis=0)
    baseline = Baseline(
        columns,
        (*COVARIATES[:measured], "Z"),
        treated,
        evenly_randomised=population.paired,
        propensity_start=zeta[: measured + 1],
    )
    return Draw(population, baseline, score, np.log(event_uniform), censoring_uniform, covariates)


def observe(draw: Draw, process: Process, cutoff: float = math.inf) -> Sample:
    """Follows people until their event, censoring or the time `cutoff`, and returns the sample."""
    treated = draw.baseline.treated
    if process.has_dropout:
        speed = process.dropout_speed(treated.astype(float), standardised_risk(draw.paper_score))
        hazard = -np.log1p(-draw.censoring_uniform) / speed
        censoring_time = process.theta * CENSORING[process.censoring].time_at_hazard(hazard)
    elif process.theta < math.inf:
        standard_censoring_times = CENSORING[process.censoring].quantile(draw.censoring_uniform)
        censoring_time = process.theta * standard_censoring_times
    else:
        censoring_time = np.full(treated.size, math.inf)
    time, event = follow_up(
        draw.log_event_uniform,
        draw.score,
        treated,
        censoring_time,
        SCALE,
        process.alpha,
        process.waning_hazard,
    )
    if cutoff < math.inf:
        time, event = np.minimum(time, cutoff), event & (time <= cutoff)

    def true_event_probability() -> Floats:
        if min(process.theta, cutoff) == math.inf:
            return np.ones(treated.size)
        first, table = _event_probabilities(draw.population, process, cutoff)
        return interpolate(
            table,
            first,
            _KNOT_SPACING,
            draw.paper_score if process.has_dropout else draw.score,
            treated,
        )

    start = _pew_coefficients(draw.population, process) if cutoff == math.inf else None
    return Sample(draw.baseline, time, event.view(np.int8), true_event_probability, start)


@lru_cache(maxsize=256)
def _pew_coefficients(population: Population, process: Process) -> Floats | None:
    """Returns the coefficients that PEW2's logistic fit converges to, or None with no censoring."""
    if process.theta == math.inf:
        return None
    truth = TimeQuadrature(process, population.scores, risks=population.risks).event_probability()
    intercept, *on_features, treatment = population.pew_coefficients(truth)
    return np.array([intercept, *(on_features @ population.directions), treatment])


@lru_cache(maxsize=256)
def _event_probabilities(
    population: Population, process: Process, cutoff: float
) -> tuple[float, Floats]:
    """Returns the first of some evenly spaced scores, and P(event) by arm at each of them.

    The scores reach past any that will be drawn. Under dropout they are the paper's scores, since
    censoring follows those at any strength.
    """
    beta = BETA if process.has_dropout else population.beta
    reach = np.abs(beta[~IS_NORMAL]).sum() + 8 * np.linalg.norm(beta[IS_NORMAL]) + 1
    knots = np.arange(-reach, reach, _KNOT_SPACING)
    scores = knots * population.beta[0] / BETA[0] if process.has_dropout else knots
    nodes = TimeQuadrature(process, scores, cutoff, risks=standardised_risk(knots))
    return float(knots[0]), nodes.event_probability()


def data_set(scenario: Scenario, seed: int, index: int = 0) -> pd.DataFrame:
    """Returns one replicate's rows, as an analyst would receive them."""
    draw = draw_people(population_of(scenario), scenario.n, seed, index)
    sample = observe(draw, calibrate(scenario))
    rows = np.arange(scenario.n)
    table = pd.DataFrame(
        {
            "id": 1 + (rows // 2 if draw.population.paired else rows),
            "time": sample.time,
            "event": sample.event.astype(int),
            "treatment": draw.baseline.treated.astype(int),
        }
    )
    for name, column, normal in zip(COVARIATES, draw.baseline.covariates, IS_NORMAL, strict=False):
        table[name] = column if normal else column.astype(int)
    return table
