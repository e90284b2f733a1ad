"""Planned studies, and a simulation of them that shares no formula with the planner.

Every constant of the model is found by trial and error on a large pool of simulated people, and
each study is then analysed with the fits that a cohort gets.
"""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri
from scipy.stats import qmc
from sklearn.metrics import roc_auc_score

from mhrdash.cohort.methods import estimator_of
from mhrdash.errors import FitError
from mhrdash.estimation.sample import Baseline, Sample


def trial(hr, risk, by, accrual, follow_up, loss=0, **more):
    times = {"by": by, "accrual": accrual, "follow_up": follow_up}
    return {"hr": hr, "control_risk": risk, "loss": loss} | times | more


def cohort(hr, risk, share, c_statistic, **more):
    return trial(hr, risk, 3, 4, 1, 0.1, treated_share=share, c_statistic=c_statistic, **more)


_CARRIED = trial(0.7, 0.4, 3, 2, 5, 0.02)
# With the people and events of the specification, which are from its author's own quadrature.
TRIALS = {
    "0.7; 50% by 1; 1.5, 1, 5%; 90% power": (trial(0.7, 0.5, 1, 1.5, 1, 0.05, power=0.9), 551, 334),
    "the same, with people all alike": (
        trial(0.7, 0.5, 1, 1.5, 1, 0.05, power=0.9, c_index=0.5),
        555,
        335,
    ),
    "0.8; 11% by 1; 1.5, 0.75, 0; 90% power": (
        trial(0.8, 0.11, 1, 1.5, 0.75, power=0.9),
        5898,
        853,
    ),
    "1.5; 20% by 5; 0, 5, 10%; alpha 0.01": (trial(1.5, 0.2, 5, 0, 5, 0.1, alpha=0.01), 1538, 293),
    "0.6; 30% by 2; 2, 2, 0; 2:1": (trial(0.6, 0.3, 2, 2, 2, treated_share=2 / 3), 385, 123),
    "0.7; 43% by 1; 1, 2, 1%; 3:1": (trial(0.7, 0.43, 1, 1, 2, 0.01, treated_share=0.75), 476, 312),
    "the same, 1:3": (trial(0.7, 0.43, 1, 1, 2, 0.01, treated_share=0.25), 496, 354),
    "0.3; 1% by 1; 0.5, 1, 5%; 90% power": (trial(0.3, 0.01, 1, 0.5, 1, 0.05, power=0.9), 5180, 41),
    "0.7; 40% by 3; 2, 5, 2%": (_CARRIED, 456, None),
    "the same, carried from a study with events in 10%": (
        _CARRIED | {"earlier_people": 2000, "earlier_events": 200},
        724,
        406,
    ),
}
COHORTS = {
    "0.75; 40% by 3; 40% treated; 0.7": (cohort(0.75, 0.4, 0.4, 0.7), 1653, 507),
    "0.7; 8% by 3; 15% treated; 0.75": (cohort(0.7, 0.08, 0.15, 0.75), 19420, 1246),
    "the same, baseline ratio 1.5": (cohort(0.7, 0.08, 0.15, 0.75, baseline_ratio=1.5), 13206, 888),
    "the same, baseline ratio 2/3": (
        cohort(0.7, 0.08, 0.15, 0.75, baseline_ratio=2 / 3),
        28859,
        1787,
    ),
    "the same, for the treated": (cohort(0.7, 0.08, 0.15, 0.75, population="treated"), 11269, 723),
    "0.7; 30% by 3; 40% treated; 0.85; overlap, baseline ratio 1.5": (
        cohort(0.7, 0.3, 0.4, 0.85, population="overlap", baseline_ratio=1.5),
        1631,
        404,
    ),
}

_ONE_SIDED = {"alpha": 0.025, "sides": 1}
_IN_MONTHS = {"time_unit": "months", "accrual": 12}
# Published plans in their authors' terms, with the people that they need when converted by hand.
AS_STATED = {
    "Stata's manual": (
        {"control_survival": 0.7, "treated_survival": 0.8, "by": 1, "accrual": 0, "follow_up": 1},
        593,
    ),
    "R-help": (
        {"control_survival": 0.6, "treated_survival": 0.7, "by": 5, "accrual": 0, "follow_up": 5},
        707,
    ),
    "rpact's vignette": (
        {"control_median": 12, "treated_median": 18, "follow_up": 12, "loss": 0.05, "power": 0.9}
        | _IN_MONTHS
        | _ONE_SIDED,
        471,
    ),
    "rpact's slides": (
        {"hr": 0.6, "control_risk": 0.2, "by": 12, "follow_up": 6} | _IN_MONTHS | _ONE_SIDED,
        785,
    ),
    "AFCAPS": (
        {"hr": 0.692, "control_rate": 0.01131, "accrual": 0.5, "follow_up": 5}
        | {"loss": 0.004, "power": 0.9},
        6607,
    ),
    "KEYNOTE-189": (
        {"hr": 0.7, "control_median": 13, "allocation": "2:1", "follow_up": 35 - 12, "loss": 0.016}
        | {"alpha": 0.0155, "sides": 1, "power": 0.9}
        | _IN_MONTHS,
        586,
    ),
}
REDUCE_IT = {"hr": 0.85, "power": 0.9} | _ONE_SIDED  # it asks only for events


@cache
def _pool(power_of_two):
    """Six uniform numbers a person, spread more evenly than random ones would be."""
    return qmc.Sobol(6, seed=1).random_base2(power_of_two).T.clip(1e-12, 1 - 1e-12)


def _fit(x, v, treated, time, event, population):
    """Without a population, this is the Cox model with treatment alone."""
    columns = np.array([np.ones_like(x), x, v, treated])
    sample = Sample(Baseline(columns, ("x", "v", "z"), treated), time, event.astype(np.int8))
    return estimator_of("IPTW" if population else "UNADJUSTED", population)(sample)


class Simulated:
    """The studies that a plan describes. Its times must be in years."""

    def __init__(self, given, pool=17):
        self.given, self.pool = given, _pool(pool)
        self.population = given.get("population", "all") if "c_statistic" in given else None
        x, other = ndtri(self.pool[:2])
        waits = -np.log(self.pool[2:4])

        def concordance(spread):  # of pairs of people
            first, second = waits / np.exp(spread * np.array([x, other]))
            return np.mean((x > other) == (first < second))

        self.spread = brentq(lambda one: concordance(one) - given.get("c_index", 0.75), -1, 4)
        self._choose_who_is_treated(x, other)
        # The controls' times are made exponential by their own quantiles.
        controls = ~self._treated(x, other, self.pool[2])
        risks = np.r_[0, expit(np.linspace(-8, 8, 400))]
        self.clock = np.quantile((waits[1] / np.exp(self.spread * x))[controls], risks)
        self.times = given["by"] * np.log(1 - risks) / math.log(1 - given["control_risk"])
        self.effect = self._effect()

    def _choose_who_is_treated(self, x, v):
        share, coin = self.given.get("treated_share", 0.5), self.pool[2]

        def intercept(slope):
            return brentq(lambda one: expit(one + slope * v).mean() - share, -20, 20, xtol=1e-5)

        def c_statistic(slope):
            return roc_auc_score(coin < expit(intercept(slope) + slope * v), v)

        def log_baseline_ratio(rho):
            self.rho = rho
            treated = self._treated(x, v, coin)
            return self.spread * (x[treated].mean() - x[~treated].mean())

        self.slope = self.rho = 0
        if self.population:
            wanted = self.given["c_statistic"]
            self.slope = brentq(lambda one: c_statistic(one) - wanted, 0, 4, xtol=1e-4)
        self.intercept = intercept(self.slope)
        if wanted := math.log(self.given.get("baseline_ratio", 1)):
            self.rho = brentq(lambda one: log_baseline_ratio(one) - wanted, -1, 1, xtol=1e-4)

    def _treated(self, x, v, coin):
        mixed = self.rho * x + math.sqrt(1 - self.rho**2) * v
        return coin < expit(self.intercept + self.slope * mixed)

    def _study(self, uniforms, effect, earlier_length=None):
        x, v = ndtri(uniforms[:2])
        treated = uniforms[2] < 0.5 if earlier_length else self._treated(x, v, uniforms[2])
        wait = -np.log(uniforms[3]) / np.exp(self.spread * x + effect * treated)
        time = np.interp(wait, self.clock, self.times)
        end = self.given["follow_up"] + self.given["accrual"] * uniforms[4]
        if earlier_length:
            end = earlier_length * uniforms[4]
        elif self.given["loss"]:
            end = np.minimum(end, np.log(uniforms[5]) / math.log(1 - self.given["loss"]))
        return x, v, treated, np.minimum(time, end), time <= end

    def _effect(self):
        """Returns the log hazard ratio for one person at which the pool gives the plan's ratio."""
        given = self.given

        def excess(effect):
            length, population = None, self.population
            if "earlier_people" in given:
                share, population = given["earlier_events"] / given["earlier_people"], None
                length = brentq(
                    lambda one: self._study(self.pool, effect, one)[-1].mean() - share,
                    *(1e-3, 100),
                    xtol=1e-3,
                )
            found = _fit(*self._study(self.pool, effect, length), population)
            return found.value - math.log(given["hr"])

        return brentq(excess, -3, 3, xtol=1e-4)

    def draws(self, people, count, seed=1):
        """Yields each study's x, v, treatment, times and events."""
        random = np.random.default_rng(seed)
        for _ in range(count):
            yield self._study(random.random((6, people)), self.effect)

    def studies(self, people, count, seed=1):
        """Returns each study's log ratio, its events, and whether it found the effect."""
        rows, needed = [], ndtri(1 - self.given.get("alpha", 0.05) / 2)
        for study in self.draws(people, count, seed):
            try:
                found = _fit(*study, self.population)
            except FitError:
                rows.append((math.nan, study[-1].sum(), False))
            else:
                is_found = np.sign(self.effect) * found.value > needed * found.se
                rows.append((found.value, study[-1].sum(), is_found))
        return np.array(rows).T
