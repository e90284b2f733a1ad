"""A scenario's infinite sample, and the moments of influence functions in it.

Every influence function here is a sum of martingale terms

    F = D·h(T) − C(T),    C(T) = ∫ c(v) dv up to T,

each times a coefficient that depends on X and Z alone. T is the observed time, D the event
indicator, h the integrand and c the compensator's rate. docs/theory.md derives the formulas under
"Moments of martingale terms".
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mhrdash.estimation.sample import once
from mhrdash.estimation.weights import INVERSE_CENSORING
from mhrdash.simulation.population import Population
from mhrdash.simulation.quadrature import Process, TimeQuadrature
from mhrdash.stats.arrays import Floats

_PAIR_STEP = 0.06


@dataclass(frozen=True)
class MartingaleTerm:
    """One term F = D·h(T) − C(T), given by its integrand h and its compensator's rate c.

    Both arrays are (arms, nodes).
    """

    integrand: Floats
    compensator: Floats


@dataclass(frozen=True)
class SecondMoments:
    """The second moments of martingale terms, given arm and level.

    Term 0 is the constant 1, which gives the means.
    """

    within: Floats  # (arms, levels, k, k): E[F_a·F_b] in one row
    across: Floats | None  # (levels, k, k): E[F_a·F_b] over a person's untreated and treated rows


class PopulationMoments:
    """An infinite sample from a population, and the expectations that the theory takes in it.

    Arrays over the population are (arms, levels, variants), or broadcast to that.
    """

    def __init__(self, population: Population, process: Process, cutoff: float = math.inf) -> None:
        """Sets up follow-up, censoring whoever is still followed at the time `cutoff`."""
        self.population, self.process = population, process
        self.is_censored = min(process.theta, cutoff) < math.inf
        capped_from = process.censoring_time(1 - 1 / INVERSE_CENSORING.cap)
        self.nodes = TimeQuadrature(
            process, population.scores, cutoff, kinks=(capped_from,), risks=population.risks
        )
        self.mass = population.mass
        self.arm = np.array([0.0, 1.0])[:, None, None]

    @once
    def propensity(self) -> Floats:
        return expit(self.population.logit)

    @once
    def event_probability(self) -> Floats:
        return self.nodes.event_probability()[..., None]

    @once
    def pooled_censoring_survival(self) -> Floats:
        """Returns what the Kaplan–Meier curve of censoring converges to.

        That is P(T > t)/exp(−∫ E[G·f]/E[G·S]).
        """
        nodes = self.nodes
        if nodes.own_censoring_survival is None:
            return nodes.censoring_survival
        mass = self.mass.sum(axis=2)
        at_risk, events = (
            np.tensordot(mass, curve, 2) for curve in (nodes.survival, nodes.density)
        )
        log_curve = np.log(at_risk) + nodes.integrate_up_to(events / at_risk)
        return np.exp(np.minimum(log_curve, 0))

    @once
    def fitted_event_probability(self) -> Floats:
        if not self.is_censored:
            return np.ones_like(self.mass)
        coefficients = self.population.pew_coefficients(self.event_probability[..., 0])
        return expit(self.population.features @ coefficients)

    def project(self, features: Floats, variance: Floats, target: Floats) -> Floats:
        """Returns the projection xᵀ·E[variance·x·xᵀ]⁻¹·E[target·x] at every node."""
        return features @ self.population.regress(features, variance, target)

    def second_moments(self, *terms: MartingaleTerm) -> SecondMoments:
        """Returns the means and second moments of the martingale `terms`, given arm and level.

        With S and f the survival and event density given Z and X, and G = P(C > t),

        E[F] = ∫ G·(f·h − S·c), and E[F_a·F_b] = A_ab + A_ba, where
        A_ab = ∫ G·(f·h_a·(h_b/2 − C_b) + S·c_a·C_b).
        """
        nodes, count = self.nodes, len(terms) + 1
        h = np.array([term.integrand for term in terms])
        c = np.array([term.compensator for term in terms])
        cumulative = nodes.integrate_up_to(c)
        at_event, at_risk = np.zeros((2, count, count, *h.shape[1:]))
        at_event[0, 1:], at_risk[0, 1:] = h, -c
        at_event[1:, 1:] = h[:, None] * (h / 2 - cumulative)
        at_risk[1:, 1:] = c[:, None] * cumulative
        half = sum(
            curve @ (values * nodes.dv_observed).reshape(count**2, 2, -1).transpose(1, 2, 0)
            for curve, values in ((nodes.density, at_event), (nodes.survival, at_risk))
        )
        half = np.reshape(half, (2, -1, count, count))
        within = half + half.swapaxes(2, 3)
        within[..., 0, 0] = 1
        return SecondMoments(within, self._across(h, c) if self.population.paired else None)

    @once
    def _shared_clock(self) -> tuple[Floats, Floats]:
        """Returns a grid of u = log H_z(Y), which a person's two rows share, and its mass by level.

        Given the score s, the density of u is e^(u + s)·exp(−e^(u + s)).
        """
        scores = self.population.scores
        grid = np.arange(-scores.max() - 12, 3 - scores.min(), _PAIR_STEP)
        hazard = np.exp(scores[:, None] + grid)
        return grid, _PAIR_STEP * hazard * np.exp(-np.minimum(hazard, 200))

    def _across(self, h: Floats, c: Floats) -> Floats:
        """Returns the moments E[F_a·F_b] across a person's untreated and treated rows, by level.

        They are E[m_a(Y_0)·m_b(Y_1)], with m(y) = E[F | event time y] = G(y)·h(y) − ∫ G·c up to y.
        Given the event times only censoring is random, and the two rows are censored separately.
        """
        nodes = self.nodes
        grid, density = self._shared_clock
        own = nodes.own_censoring_survival
        g = (
            nodes.censoring_survival[None, None] if own is None else own
        )  # (arms, levels, nodes), or 1
        means = g * h[:, :, None] - nodes.integrate_up_to(g * c[:, :, None])
        after_end = -(g * c[:, :, None]) @ nodes.dv
        on_grid = np.ones((2, g.shape[1], len(h) + 1, grid.size))
        clocks = np.log(nodes.cumulative_hazard)
        for term, arm, level in np.ndindex(*after_end.shape):
            on_grid[arm, level, term + 1] = np.interp(
                grid, clocks[arm], means[term, arm, level], right=float(after_end[term, arm, level])
            )
        return (density[:, None] * on_grid[0]) @ on_grid[1].swapaxes(1, 2)

    def variance(self, moments: SecondMoments, *coefficients: Floats) -> float:
        """Returns n times the variance of the mean of φ = Σ b_a·F_a, which has mean zero.

        That is E[φ²], plus E[φ_0·φ_1] over a person's two rows if they are paired. The constant's
        coefficient comes first.
        """
        stacked = np.empty((*self.mass.shape, len(coefficients)))
        for index, coefficient in enumerate(coefficients):
            stacked[..., index] = coefficient
        weighted = (stacked * self.mass[..., None]).swapaxes(2, 3)
        total = (weighted @ stacked * moments.within).sum()
        if moments.across is not None:
            total += 2 * (weighted[0] @ stacked[1] * moments.across).sum()
        return float(total)
