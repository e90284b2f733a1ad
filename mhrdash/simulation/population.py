"""The infinite population of a scenario, as quadrature nodes.

Only two directions among the measured normal covariates matter, those of β and of ζ: the rest are
independent of everything. Nodes form a table of *levels*, which fix the prognostic score β·X, by
*variants*, which differ only in what drives treatment. Time integrals then run over levels alone.
See docs/theory.md, "Quadrature".
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from mhrdash.simulation.paper_design import ALWAYS_MEASURED, BETA, IS_NORMAL, ZETA
from mhrdash.simulation.risk_spread import standardised_risk
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats


@dataclass(frozen=True, eq=False)
class Population:
    paired: bool  # the counterfactual setting
    measured: int  # how many covariates fitted models see
    beta: Floats
    zeta: Floats
    intercept: float  # of the treatment model
    scores: Floats  # (levels,)
    risks: Floats  # (levels,): `standardised_risk`
    logit: Floats  # (levels, variants): of the propensity score
    mass: Floats  # (arms, levels, variants): adds up to one
    features: Floats  # (arms, levels, variants, terms): one, measured covariates, treatment
    directions: Floats  # (terms − 2, measured): each covariate feature's weights on X

    @property
    def level_shares(self) -> Floats:
        return self.mass.sum(axis=(0, 2))

    @property
    def treated_share(self) -> float:
        return float(self.mass[1].sum())

    def regress(self, features: Floats, variance: Floats, target: Floats) -> Floats:
        """Returns the coefficients E[variance·x·xᵀ]⁻¹·E[target·x], for the nodes' `features` x."""
        flat = features.reshape(-1, features.shape[-1])
        information = (flat.T * (self.mass * variance).ravel()) @ flat
        return np.asarray(np.linalg.solve(information, (self.mass * target).ravel() @ flat))

    def pew_coefficients(self, event_probability: Floats) -> Floats:
        """Returns the limit γ of the logistic regression of the event on the features.

        γ solves E[x·(P(D = 1 | Z, X) − expit(γ·x))] = 0, and is found by Newton's method.
        """
        features, truth = self.features, event_probability[..., None]
        # Start from the least-squares fit to the true logits, which are nearly linear.
        start = np.clip(truth, 1e-3, 1 - 1e-3)
        variance = start * (1 - start)
        coefficients = self.regress(features, variance, variance * logit(start))
        for _ in range(100):
            fitted = expit(features @ coefficients)
            variance = fitted * (1 - fitted) + 1e-12
            step = self.regress(features, variance, truth - fitted)
            coefficients = coefficients + step / max(1, np.abs(step).max())
            # Judged by the probabilities: with next to no censoring the coefficients never settle.
            if (self.mass * variance * np.abs(features @ step)).sum() < 1e-5:
                return coefficients
        raise ArithmeticError("the population's PEW model did not converge")


def population_of(scenario: Scenario) -> Population:
    return _population(*population_key(scenario))


def population_key(scenario: Scenario) -> tuple[bool, float, float, float | None, bool, float]:
    """Returns all the values of a scenario that its population depends on."""
    paired = scenario.setting == "counterfactual"
    return (
        paired,
        scenario.prognostic_strength,
        0.0 if paired else scenario.confounding_strength,
        scenario.treated_share,
        scenario.unmeasured,
        # Risk that drives dropout needs nodes, even where it does not drive events.
        max(scenario.prognostic_strength, scenario.dropout_by_risk != 1),
    )


def _normal_axis(direction: Floats, beta: Floats, zeta: Floats) -> list[tuple[Floats, float]]:
    """Returns Gauss–Hermite nodes along a unit direction: more where effects are stronger."""
    count = 3 + math.ceil(max(5 * abs(direction @ beta), 4 * abs(direction @ zeta)))
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    return [(x * direction, w) for x, w in zip(points, weights / weights.sum(), strict=True)]


def _product(axes: list[list[tuple[Floats, float]]]) -> tuple[Floats, Floats]:
    nodes = list(itertools.product(*axes))
    points = np.array([sum(point for point, _ in node) for node in nodes])
    return points, np.array([math.prod(weight for _, weight in node) for node in nodes])


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)


@lru_cache(maxsize=16)
def _population(
    paired: bool,
    prognostic: float,
    confounding: float,
    share: float | None,
    unmeasured: bool,
    resolution: float,
) -> Population:
    beta, zeta = prognostic * BETA, confounding * ZETA
    measured = ALWAYS_MEASURED if unmeasured else BETA.size
    seen = np.arange(BETA.size) < measured
    identity = np.eye(BETA.size)
    along_beta = _unit(BETA * (IS_NORMAL & seen))
    along_zeta = _unit(ZETA * IS_NORMAL - (ZETA @ along_beta) * along_beta)
    coins = {j: [(0 * identity[j], 0.5), (identity[j], 0.5)] for j in np.flatnonzero(~IS_NORMAL)}
    levels, level_shares = _product(
        [axis for j, axis in coins.items() if BETA[j]]
        + [
            _normal_axis(way, resolution * BETA, zeta)
            for way in (along_beta, *identity[IS_NORMAL & ~seen])
        ]
    )
    variants, variant_shares = _product(
        [axis for j, axis in coins.items() if not BETA[j]] + [_normal_axis(along_zeta, beta, zeta)]
    )
    covariates = levels[:, None] + variants
    shares = np.outer(level_shares, variant_shares)

    logits = covariates @ zeta
    intercept = 0.0
    if share is not None:
        intercept = brentq(lambda shift: (shares * expit(logits + shift)).sum() - share, -30, 30)
    logits = logits + intercept

    directions = np.array([*identity[~IS_NORMAL & seen], along_beta, along_zeta])
    features = np.ones((2, *shares.shape, len(directions) + 2))
    features[..., 1:-1] = covariates @ directions.T
    features[0, ..., -1] = 0
    mass = shares * expit(np.stack([-logits, logits]))
    scores, directions = levels @ beta, directions[:, seen]
    return Population(
        paired,
        measured,
        beta,
        zeta,
        intercept,
        scores,
        standardised_risk(levels @ BETA),
        logits,
        mass,
        features,
        directions,
    )
