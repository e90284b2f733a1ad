"""Planned studies, and a simulation of them that shares no formula with the planner.

Every constant of the model is found by trial and error on a large pool of simulated people, and
each study is then analysed with the fits that a cohort gets.
"""

import math
from functools import cache
from typing import NamedTuple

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


class Design(NamedTuple):
    """A study to plan, with its row's name in docs/validation.md."""

    given: dict
    words: str
    peers: tuple[int, ...] = ()  # gsDesign's and rpact's sizes. The long run repeats them in R.


_LONG = trial(0.7, 0.4, 3, 2, 5, 0.02)
TRIALS = {
    "common": Design(
        trial(0.7, 0.5, 1, 1.5, 1, 0.05, power=0.9),
        "ratio 0.7, risk 50% by year 1; recruit 1.5 years, follow 1 more; 5% lost yearly; "
        "90% power",
        (548, 548),
    ),
    "alike": Design(
        trial(0.7, 0.5, 1, 1.5, 1, 0.05, power=0.9, c_index=0.5),
        "the same, with people all alike",
        (548, 548),
    ),
    "heart": Design(
        trial(0.8, 0.11, 1, 1.5, 0.75, power=0.9),
        "ratio 0.8, risk 11% by year 1; recruit 1.5 years, follow 0.75 more; 90% power",
        (5861, 5840),
    ),
    "harm": Design(
        trial(1.5, 0.2, 5, 0, 5, 0.1, alpha=0.01),
        "ratio 1.5, risk 20% by year 5; follow everyone 5 years; 10% lost yearly; alpha 0.01",
        (1497, 1491),
    ),
    "2:1": Design(
        trial(0.6, 0.3, 2, 2, 2, treated_share=2 / 3),
        "ratio 0.6, risk 30% by year 2; recruit 2 years, follow 2 more; allocated 2:1",
        (409, 425),
    ),
    "3:1": Design(
        trial(0.7, 0.43, 1, 1, 2, 0.01, treated_share=0.75),
        "ratio 0.7, risk 43% by year 1; recruit 1 year, follow 2 more; 1% lost yearly; "
        "allocated 3:1",
        (492, 508),
    ),
    "1:3": Design(
        trial(0.7, 0.43, 1, 1, 2, 0.01, treated_share=0.25), "the same, allocated 1:3", (475, 462)
    ),
    "few events": Design(
        trial(0.3, 0.01, 1, 0.5, 1, 0.05, power=0.9),
        "ratio 0.3, risk 1% by year 1; recruit 0.5 years, follow 1 more; 5% lost yearly; 90% power",
        (4244, 3687),
    ),
    "long": Design(
        _LONG,
        "ratio 0.7, risk 40% by year 3; recruit 2 years, follow 5 more; 2% lost yearly",
        (452, 453),
    ),
    "carried": Design(
        _LONG | {"earlier_people": 2000, "earlier_events": 200},
        "the same, with that ratio from an earlier study in which 10% had the event",
        (452, 453),
    ),
}
_DATABASE = cohort(0.7, 0.08, 0.15, 0.75)
COHORTS = {
    "cohort": Design(
        cohort(0.75, 0.4, 0.4, 0.7), "ratio 0.75, risk 40% by year 3; 40% treated; c-statistic 0.7"
    ),
    "database": Design(_DATABASE, "ratio 0.7, risk 8% by year 3; 15% treated; c-statistic 0.75"),
    "sicker": Design(
        _DATABASE | {"baseline_ratio": 1.5}, "or with the treated sicker (baseline ratio 1.5)"
    ),
    "healthier": Design(
        _DATABASE | {"baseline_ratio": 2 / 3}, "or with the treated healthier (baseline ratio 2/3)"
    ),
    "treated": Design(_DATABASE | {"population": "treated"}, "or with weights for the treated"),
    "overlap": Design(
        cohort(0.7, 0.3, 0.4, 0.85, population="overlap", baseline_ratio=1.5),
        "ratio 0.7, risk 30% by year 3; 40% treated; c-statistic 0.85; baseline ratio 1.5; "
        "overlap weights",
    ),
}

_ONE_SIDED = {"alpha": 0.025, "sides": 1}
_IN_MONTHS = {"time_unit": "months", "accrual": 12}
# Published plans in their authors' terms, with the size that release 0.5.0 gave once each had been
# converted by hand.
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

    def one_large_study(self):
        """Returns the pool's log ratio, its variance for one person, and the share of events."""
        study = self._study(self.pool, self.effect)
        found = _fit(*study, self.population)
        return found.value, found.se**2 * self.pool.shape[1], study[-1].mean()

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
