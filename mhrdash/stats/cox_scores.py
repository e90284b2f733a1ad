"""What follows from a Cox model's coefficients: its baseline hazard, and score tests.

The symbols are those of `conditional_cox.py`, and x̄ = R_1/R_0 is a risk set's mean.
"""

import numpy as np

from mhrdash.stats.arrays import Floats
from mhrdash.stats.compiled import weighted_gram
from mhrdash.stats.risk_sets import RiskSets, average_ties, exposure_sums, risk_sums


def baseline_hazard(sets: RiskSets, risk: Floats) -> Floats:
    """1/R_0 at each step, for the relative `risk` of each row."""
    sums = np.empty((1, sets.event_position.size))
    risk_sums(sets, risk[sets.order], np.ones((1, risk.size)), sums)
    return 1 / sums[0]


class CoxScores:
    """The score and information at each row's relative `risk`, with a weight g on each step."""

    def __init__(self, sets: RiskSets, columns: Floats, risk: Floats) -> None:
        self._sets, self._hazard = sets, baseline_hazard(sets, risk)
        self._columns, self._risk = columns.take(sets.order, axis=1), risk[sets.order]
        self._means = np.empty((len(columns), self._hazard.size))
        risk_sums(sets, self._risk, self._columns, self._means)
        self._means *= self._hazard

    def score(self, g: Floats) -> Floats:
        """Σ_events g·(x − x̄)."""
        return (self._columns[:, self._sets.event_position] - self._means) @ g

    def information(self, g: Floats) -> Floats:
        """Σ_events g·(R_2/R_0 − x̄·x̄ᵀ)."""
        exposure = np.empty(self._risk.size)
        exposure_sums(self._sets, g * self._hazard, exposure)
        return weighted_gram(self._columns, self._risk * exposure) - weighted_gram(self._means, g)

    def residuals(self, g: Floats) -> Floats:
        """(terms, rows): each row's ∫ g·(x − x̄)·(dN − Y·r·dΛ). Tied events share their mean x̄."""
        sets, (terms, rows) = self._sets, self._columns.shape
        found, exposure, weighted = np.empty((terms, rows)), np.empty(rows), np.empty(rows)
        exposure_sums(sets, g * self._hazard, exposure)
        for out, x, mean in zip(found, self._columns, self._means, strict=True):
            exposure_sums(sets, g * self._hazard * mean, weighted)
            residual, shared = self._risk * (weighted - x * exposure), mean.copy()
            average_ties(sets, shared)
            residual[sets.event_position] += g * (x[sets.event_position] - shared)
            out[sets.order] = residual
        return found
