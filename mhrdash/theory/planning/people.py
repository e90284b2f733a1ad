"""The people of a planned study: how they differ in risk, who is treated, and their weights.

x and v are independent standard normals. The risk score is σ·x, and the logit of the propensity
score e is μ + τ·s, with s = ρ·x + √(1 − ρ²)·v. A randomised trial has τ = 0, and no weights.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from mhrdash.stats.arrays import Floats

# h(e), given e and 1 − e. A row's weight is h/P(Z = z | e).
TILTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "all": lambda e, _: np.ones_like(e),
    "treated": lambda e, _: e,
    "overlap": lambda e, rest: e * rest,
}


def _normal(low: float, high: float, step: float) -> tuple[Floats, Floats]:
    """Returns the nodes of the trapezoid rule for a standard normal, and their masses."""
    nodes = np.arange(low, high + step / 2, step)
    mass = np.exp(-(nodes**2) / 2)
    return nodes, mass / mass.sum()


# The few who outlive a long study come from far down the lower tail.
_X, _X_MASS = _normal(-24, 10, 0.2)
_V, _V_MASS = _normal(-9, 9, 0.3)
_S, _S_MASS = _normal(-8, 8, 0.01)


class People(NamedTuple):
    """The risk scores, and each arm's people and weight at them, as (arms, scores)."""

    scores: Floats
    mass: Floats  # P(x, Z = z)
    weight: Floats  # the same, times the mean weight there
    squared_weight: Floats  # the same, times the mean squared weight

    @property
    def design_effect(self) -> float:
        """Returns how many times the weights raise the variance of a difference between the arms.

        That is p·(1 − p)·Σ_z E[1{Z = z}·w²]/E[1{Z = z}·w]², where p is the share treated.
        """
        spread = self.squared_weight.sum(axis=1) / self.weight.sum(axis=1) ** 2
        return float(self.mass.sum(axis=1).prod() * spread.sum())


@lru_cache(maxsize=256)
def risk_spread(c_index: float) -> float:
    """Returns the σ that gives this C-index, E[expit(σ·|x − x′|)]."""
    gaps = math.sqrt(2) * np.abs(_S)
    return brentq(lambda spread: _S_MASS @ expit(spread * gaps) - c_index, -0.1, 5)


def _arms(intercept: float, slope: float) -> Floats:
    """Returns the distribution of s in each arm."""
    arms = _S_MASS * expit(np.array([[-1], [1]]) * (intercept + slope * _S))
    return arms / arms.sum(axis=1, keepdims=True)


@lru_cache(maxsize=256)
def propensity_model(treated_share: float, c_statistic: float) -> tuple[float, float]:
    """Returns the μ and τ that give this share treated and this c-statistic."""
    if c_statistic == 0.5:
        return logit(treated_share), 0.0

    def intercept(slope: float) -> float:
        return brentq(lambda mu: _S_MASS @ expit(mu + slope * _S) - treated_share, -30, 30)

    def concordance(slope: float) -> float:
        control, treated = _arms(intercept(slope), slope)
        return treated @ (np.cumsum(control) - control / 2)

    slope = brentq(lambda one: concordance(one) - c_statistic, -0.1, 6, xtol=1e-9)
    return intercept(slope), slope


def largest_baseline_ratio(treated_share: float, c_statistic: float, c_index: float) -> float:
    """Returns exp(E[σ·x | treated] − E[σ·x | control]) at ρ = 1. Its log is proportional to ρ."""
    control, treated = _arms(*propensity_model(treated_share, c_statistic)) @ _S
    return math.exp(risk_spread(c_index) * (treated - control))


def trial(treated_share: float, c_index: float) -> People:
    mass = np.array([[1 - treated_share], [treated_share]]) * _X_MASS
    return People(risk_spread(c_index) * _X, mass, mass, mass)


def cohort(
    treated_share: float, c_index: float, c_statistic: float, baseline_ratio: float, population: str
) -> People:
    """Returns a weighted cohort's people. The baseline ratio must be within reach."""
    intercept, slope = propensity_model(treated_share, c_statistic)
    rho = 0.0
    if baseline_ratio != 1:
        rho = math.log(baseline_ratio, largest_baseline_ratio(treated_share, c_statistic, c_index))
    logits = intercept + slope * (rho * _X[:, None] + math.sqrt(max(1 - rho**2, 0)) * _V)
    own_arm = expit(np.array([-logits, logits]))
    weight = TILTS[population](own_arm[1], own_arm[0]) / own_arm
    mass, first, second = (_X_MASS * ((own_arm * weight**k) @ _V_MASS) for k in range(3))
    return People(risk_spread(c_index) * _X, mass, first, second)
