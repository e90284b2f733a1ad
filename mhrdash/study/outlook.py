"""A scenario's infinite sample: the counterpart of `Sample` for large-sample theory."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from mhrdash.stats.arrays import Floats
from mhrdash.study.estimators import CENSORING_WEIGHT_CAP
from mhrdash.study.population import Population
from mhrdash.study.sample import once
from mhrdash.study.timeline import Process, Timeline

_PAIR_STEP = 0.06


class Limit(NamedTuple):
    """Where an estimator settles. Divide the spreads by √n; all are on the log scale."""

    log_hr: float
    sd: float  # its true spread
    se: float  # what its own standard error reports
    skew: float = 0.0  # of its weighted residuals: a few heavy rows sway estimate and error alike
    lean: float = 0.0  # its small-sample bias is −lean·se/n


@dataclass(frozen=True)
class Moments:
    """Moments of the *brackets* F = D·jump(T) − ∫ drift up to T, for each arm and level.

    Every influence function here is a sum of brackets, each times a *size* that depends on X and Z
    alone. Index 0 is the constant 1, so first moments are included.
    """

    within: Floats  # (arms, levels, k, k): E[F_a·F_b] in one row
    across: Floats | None  # (levels, k, k): E[F_a·F_b] over a person's untreated and treated rows


class Outlook:
    def __init__(self, population: Population, process: Process) -> None:
        self.population, self.process = population, process
        capped_from = self.process.censoring_time(1 - 1 / CENSORING_WEIGHT_CAP)
        self.timeline = Timeline(self.process, self.population.scores, kinks=(capped_from,))
        self.mass = self.population.mass
        self.arm = np.array([0.0, 1.0])[:, None, None]

    @once
    def propensity(self) -> Floats:
        return expit(self.population.logit)

    @once
    def event_probability(self) -> Floats:
        return self.timeline.event_probability()[..., None]

    @once
    def fitted_event_probability(self) -> Floats:
        if self.process.theta == math.inf:
            return np.ones_like(self.mass)
        return expit(self.population.features @ self.event_model)

    @once
    def event_model(self) -> Floats:
        """The logistic regression of the event on the features, in the population."""
        features, truth = self.population.features, self.event_probability
        # Start from the least-squares fit to the true logits, which are nearly linear.
        start = np.clip(truth, 1e-3, 1 - 1e-3)
        variance = start * (1 - start)
        coefficients = self._regress(features, variance, variance * logit(start))
        for _ in range(100):
            fitted = expit(features @ coefficients)
            variance = fitted * (1 - fitted) + 1e-12
            step = self._regress(features, variance, truth - fitted)
            coefficients = coefficients + step / max(1, np.abs(step).max())
            # Judged by the probabilities: with next to no censoring the coefficients never settle.
            if (self.mass * variance * np.abs(features @ step)).sum() < 1e-5:
                return coefficients
        raise ArithmeticError("the population's event model did not converge")

    def project(self, features: Floats, variance: Floats, target: Floats) -> Floats:
        """x·E[variance·x·xᵀ]⁻¹·E[target·x], at every node."""
        return features @ self._regress(features, variance, target)

    def _regress(self, features: Floats, variance: Floats, target: Floats) -> Floats:
        flat = features.reshape(-1, features.shape[-1])
        information = (flat.T * (self.mass * variance).ravel()) @ flat
        return np.asarray(np.linalg.solve(information, (self.mass * target).ravel() @ flat))

    def moments(self, jumps: Floats, drifts: Floats) -> Moments:
        """For brackets given as arrays of shape (terms, arms, nodes)."""
        line = self.timeline
        count = len(jumps) + 1
        totals = line.integrate_up_to(drifts)
        # E[g(T)] = ∫ g′·P(T > t), which spares the density of the censoring time.
        at_event, at_risk = np.zeros((2, count, count, *jumps.shape[1:]))
        at_event[0, 1:], at_risk[0, 1:] = jumps, -drifts
        at_event[1:, 1:] = jumps[:, None] * (jumps / 2 - totals)
        at_risk[1:, 1:] = drifts[:, None] * totals
        half = sum(
            curve @ (values * line.seen).reshape(count**2, 2, -1).transpose(1, 2, 0)
            for curve, values in ((line.density, at_event), (line.survival, at_risk))
        )
        half = np.reshape(half, (2, -1, count, count))
        within = half + half.swapaxes(2, 3)
        within[..., 0, 0] = 1
        return Moments(within, self._across(jumps, drifts) if self.population.paired else None)

    @once
    def _shared_clock(self) -> tuple[Floats, Floats]:
        """A grid of log cumulative hazards, which a person's two rows reach their events at."""
        scores = self.population.scores
        grid = np.arange(-scores.max() - 12, 3 - scores.min(), _PAIR_STEP)
        hazard = np.exp(scores[:, None] + grid)
        return grid, _PAIR_STEP * hazard * np.exp(-np.minimum(hazard, 200))

    def _across(self, jumps: Floats, drifts: Floats) -> Floats:
        line = self.timeline
        grid, density = self._shared_clock
        # Each bracket's mean given the event time: only the censoring time is still random.
        means = line.uncensored * jumps - line.integrate_up_to(line.uncensored * drifts)
        after_end = -drifts @ line.seen
        on_grid = np.ones((2, len(jumps) + 1, grid.size))
        for term, arm in np.ndindex(*after_end.shape):
            on_grid[arm, term + 1] = np.interp(
                grid,
                np.log(line.cumulative_hazard[arm]),
                means[term, arm],
                right=float(after_end[term, arm]),
            )
        products = on_grid[0][:, None] * on_grid[1]
        return np.tensordot(density, products, axes=(1, 2))

    def variance(self, moments: Moments, *sizes: Floats) -> float:
        """n times the variance of the mean of Σ size·bracket, the constant's size coming first."""
        stacked = np.empty((*self.mass.shape, len(sizes)))
        for index, size in enumerate(sizes):
            stacked[..., index] = size
        weighted = (stacked * self.mass[..., None]).swapaxes(2, 3)
        total = (weighted @ stacked * moments.within).sum()
        if moments.across is not None:
            total += 2 * (weighted[0] @ stacked[1] * moments.across).sum()
        return float(total)
