"""How much censoring moves a cohort's estimate, by the large-sample equation.

The population is the cohort itself, under its fitted conditional Cox model. That model's baseline
hazard, Σ 1/R_0 with Efron's risk sums R_0, carries the Kaplan–Meier censoring curve onto the clock
of `estimation.marginal.marginal_log_hr`.
"""

import math

import numpy as np

from mhrdash.estimation.estimators import Standardisation
from mhrdash.estimation.marginal import marginal_log_hr
from mhrdash.estimation.sample import Sample
from mhrdash.simulation.population import score_sd
from mhrdash.simulation.scenario import RANGES, Scenario
from mhrdash.stats.arrays import Floats
from mhrdash.stats.risk_sets import censoring_survival, risk_sums

_SCORE_BINS, _CLOCK_STEPS = 400, 3000


class CohortLimits:
    """Hazard ratios that a treatment-only Cox model converges to. Raises FitError."""

    def __init__(self, sample: Sample) -> None:
        self.uncensored = math.exp(Standardisation()(sample).value)
        coefficients = sample.conditional.coefficients
        self._alpha = coefficients[-1]
        self.scores = coefficients[:-1] @ sample.baseline.columns[1:-1]
        sets, treated = sample.risk_sets, sample.baseline.treated
        risk = np.exp(self.scores + self._alpha * treated)[sets.order]
        at_risk = np.empty((1, sets.last_at_risk.size))
        risk_sums(sets, risk, np.ones((1, risk.size)), at_risk)
        self._times = sample.event_times[::-1]
        self._baseline = np.cumsum(1 / at_risk[0, ::-1])
        self.censored = self._limit(censoring_survival(sets)[::-1])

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
        clock = np.exp(np.linspace(start, end, 2 * _CLOCK_STEPS + 1)[1::2])  # the midpoint rule
        cumulative = np.exp([[0], [self._alpha]]) * clock
        observed = cumulative * uncensored[np.searchsorted(baseline, clock)]  # dH = H·dv
        return math.exp(marginal_log_hr(scores, shares, cumulative, observed))


def similar_design(sample: Sample, limits: CohortLimits) -> tuple[Scenario, list[str]]:
    """The paper's model set to resemble the cohort, and the fields that were held in range."""
    wanted = {
        "n": sample.time.size,
        "mhr": round(limits.uncensored, 2),
        "censoring_rate": round(1 - float(sample.event.mean()), 2),
        "treated_share": round(float(sample.baseline.treated.mean()), 2),
        "prognostic_strength": round(float(limits.scores.std()) / score_sd(), 2),
    }
    held = {
        name: min(max(value, RANGES[name].low), RANGES[name].high) for name, value in wanted.items()
    }
    return Scenario(**held), [name for name in wanted if held[name] != wanted[name]]  # type: ignore[arg-type]
