"""How much censoring moves a cohort's estimate, by the large-sample equation.

The population is the cohort itself, under its fitted conditional Cox model. Breslow's baseline
hazard carries its Kaplan–Meier censoring curve onto the equation's clock.
"""

import math

import numpy as np

from mhrdash.cohort.follow_up import step_times
from mhrdash.stats.arrays import Floats
from mhrdash.stats.risk_sets import risk_sums, still_uncensored
from mhrdash.study.estimators import standardised
from mhrdash.study.population import score_sd
from mhrdash.study.sample import Sample
from mhrdash.study.scenario import RANGES, Scenario
from mhrdash.study.timeline import solve_limit

_SCORE_BINS, _CLOCK_STEPS = 400, 3000


class CohortLimits:
    """Hazard ratios that a treatment-only Cox model converges to. Raises FitError."""

    def __init__(self, sample: Sample) -> None:
        self.uncensored = math.exp(standardised(sample)[0])
        coefficients = sample.conditional.coefficients
        self._alpha = coefficients[-1]
        self.scores = coefficients[:-1] @ sample.people.columns[1:-1]
        sets, treated = sample.risk_sets, sample.people.treated
        risk = np.exp(self.scores + self._alpha * treated)[sets.order]
        at_risk = np.empty((1, sets.last_at_risk.size))
        risk_sums(sets, risk, np.ones((1, risk.size)), at_risk)
        self._times = step_times(sample)[::-1]
        self._baseline = np.cumsum(1 / at_risk[0, ::-1])
        self.censored = self._limit(still_uncensored(sets)[::-1])

    def up_to(self, horizon: float) -> float:
        """With nobody censored before `horizon`, and everybody then."""
        return self._limit(np.ones(max(int((self._times <= horizon).sum()), 1)))

    def _limit(self, uncensored: Floats) -> float:
        """`uncensored` is P(C ≥ t) at the first event times; follow-up ends with the last."""
        counts, edges = np.histogram(self.scores, _SCORE_BINS)
        totals = np.histogram(self.scores, edges, weights=self.scores)[0]
        shares, scores = counts[counts > 0] / counts.sum(), totals[counts > 0] / counts[counts > 0]
        baseline = self._baseline[: uncensored.size]
        end = math.log(baseline[-1])
        start = min(end, -scores.max() - max(self._alpha, 0)) - 12
        clock = np.exp(np.linspace(start, end, 2 * _CLOCK_STEPS + 1))
        risks = np.exp(scores + self._alpha * np.array([[0], [1]]))
        survival = np.array([shares @ np.exp(-np.minimum(np.outer(r, clock), 200)) for r in risks])
        seen = uncensored[np.searchsorted(baseline, clock[1::2])]
        return math.exp(solve_limit(survival[:, 1::2], -np.diff(survival[:, ::2]) * seen))


def similar_design(sample: Sample, limits: CohortLimits) -> tuple[Scenario, list[str]]:
    """The paper's model set to resemble the cohort, and the fields that were held in range."""
    wanted = {
        "n": sample.time.size,
        "mhr": round(limits.uncensored, 2),
        "censoring_rate": round(1 - float(sample.event.mean()), 2),
        "treated_share": round(float(sample.people.treated.mean()), 2),
        "prognostic_strength": round(float(limits.scores.std()) / score_sd(), 2),
    }
    held = {
        name: min(max(value, RANGES[name].low), RANGES[name].high) for name, value in wanted.items()
    }
    return Scenario(**held), [name for name in wanted if held[name] != wanted[name]]  # type: ignore[arg-type]
