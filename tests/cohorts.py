"""Cohorts whose truth is known, generated without the product's own simulation."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

COVARIATES = [f"X{number}" for number in range(1, 11)]
ROLES = {"time": "time", "event": "event", "treatment": "treatment", "covariates": COVARIATES}
_NORMAL = np.isin(COVARIATES, ["X2", "X4", "X7", "X10"])
_ZETA = np.array([0.8, -0.25, 0.6, -0.4, -0.8, -0.5, 0.7, 0, 0, 0])
_BETA = np.array([0.3, -0.36, -0.73, -0.2, 0, 0, 0, 0.71, -0.19, 0.26])
_SCORE_SD = np.sqrt(_BETA**2 @ np.where(_NORMAL, 1, 0.25))


@dataclass(frozen=True)
class Design:
    """By default the paper's, with a marginal hazard ratio of 2 and 80% uniform censoring."""

    alpha: float = 0.93316
    theta: float = 133.44
    dropout_by_arm: float = 1
    dropout_by_risk: float = 1
    curved_event: float = 0  # the coefficient of X2² − 1, which no fitted model has
    curved_treatment: float = 0
    curved_dropout: float = 0
    intercept: float = 0
    confounding: float = 1
    effect_until: float = np.inf

    def _people(self, n, random):
        x = np.where(_NORMAL, random.normal(size=(n, 10)), random.integers(2, size=(n, 10)))
        return x, x @ _BETA + self.curved_event * (x[:, 1] ** 2 - 1)

    def draw(self, n, seed):
        random = np.random.default_rng(seed)
        x, score = self._people(n, random)
        logit = self.intercept + self.confounding * x @ _ZETA
        treated = random.random(n) < expit(logit + self.curved_treatment * (x[:, 1] ** 2 - 1))
        needed, ratio = random.exponential(np.exp(-score)) / 2e-5, np.exp(self.alpha * treated)
        early = np.minimum(needed, ratio * self.effect_until**2)
        time = np.sqrt(early / ratio + needed - early)
        risk = (x @ _BETA - _BETA[~_NORMAL].sum() / 2) / _SCORE_SD
        speed = self.dropout_by_arm**treated * self.dropout_by_risk**risk
        speed = speed * np.exp(self.curved_dropout * (x[:, 1] ** 2 - 1))
        dropout = self.theta * (1 - random.random(n) ** (1 / speed))
        return pd.DataFrame(x, columns=COVARIATES).assign(
            time=np.minimum(time, dropout), event=1 * (time <= dropout), treatment=1 * treated
        )


@cache
def truth(design, horizon):
    """The log hazard ratio, risk difference and restricted-mean difference up to `horizon`."""
    scores = np.sort(design._people(2_000_000, np.random.default_rng(0))[1])
    risks, time = np.exp(scores.reshape(4000, -1).mean(axis=1)), np.linspace(0, horizon, 801)
    early = np.minimum(time, design.effect_until) ** 2
    control, treated = (
        np.exp(-2e-5 * np.outer(time**2 + (ratio - 1) * early, risks)).mean(axis=1)
        for ratio in (1, np.exp(design.alpha))
    )

    def score(log_hr):
        share = 1 / (1 + control / treated / np.exp(log_hr))
        return treated[-1] - 1 - np.diff(treated + control) @ (share[1:] + share[:-1]) / 2

    return brentq(score, -3, 3), control[-1] - treated[-1], np.trapezoid(treated - control, time)


COMPETING_ROLES = ROLES | {"covariates": ["X1", "X2"], "event_value": 1, "competing_value": 2}


def _competing_rates(x1, x2, treated):
    """The propensity score, and the constant hazards of the event and of the competing one."""
    event = 0.1 * np.exp(x1 + 0.3 * x2 + treated * (-0.4 + 0.5 * x1))
    return expit(-0.5 + 0.8 * x1 - 0.5 * x2), event, 0.08 * np.exp(x1 + 1.4 * treated)


def competing_cohort(n, seed, is_trial=False):
    """The specification's design. A trial has random treatment and random censoring."""
    random = np.random.default_rng(seed)
    x1, x2 = random.normal(size=(2, n))
    treated = random.random(n) < (0.5 if is_trial else _competing_rates(x1, x2, 0)[0])
    dropout = 0.08 * np.exp((0.4 * x1 + 0.5 * treated) * (not is_trial))
    times = random.exponential(1 / np.array([dropout, *_competing_rates(x1, x2, treated)[1:]]))
    columns = {"time": times.min(axis=0), "event": times.argmin(axis=0), "treatment": 1 * treated}
    return pd.DataFrame(columns | {"X1": x1, "X2": x2})


@cache
def competing_truth(population, horizon=4):
    """The log cause-specific ratio, risk difference and time gained, by quadrature."""
    nodes, mass = np.polynomial.hermite_e.hermegauss(60)
    x1, x2 = (one.ravel() for one in np.meshgrid(nodes, nodes))
    e, time = _competing_rates(x1, x2, 0)[0], horizon * np.linspace(0, 1, 1001) ** 2
    mass = (
        np.outer(mass, mass).ravel() * {"all": 1, "treated": e, "overlap": e * (1 - e)}[population]
    )
    free, risk = [], []
    for treated in (0, 1):
        _, event, other = _competing_rates(x1, x2, treated)
        survival = np.exp(-np.outer(time, event + other))
        free.append(survival @ mass / mass.sum())
        risk.append((1 - survival) @ (mass * event / (event + other)) / mass.sum())

    def score(log_hr):
        share = 1 / (1 + free[0] / free[1] / np.exp(log_hr))
        return risk[1][-1] - np.diff(risk[0] + risk[1]) @ (share[1:] + share[:-1]) / 2

    return brentq(score, -3, 3), risk[1][-1] - risk[0][-1], np.trapezoid(risk[0] - risk[1], time)


def case_cohort_sample(n, seed, fraction=0.2):
    """Everyone with the event, and a random fraction of the rest."""
    rows = competing_cohort(n, seed)
    chance = np.where(rows.event == 1, 1, fraction)
    return rows.assign(weight=1 / chance)[np.random.default_rng([seed, 1]).random(n) < chance]


def thinned(rows, rate, censoring, seed, time="time", event="event"):
    """With further random censoring, really drawn, that brings the expected rate to `rate`."""
    times, ended = rows[time].to_numpy(float), rows[event].to_numpy() > 0
    uncensored, drawn = {
        "uniform": (lambda t: np.clip(1 - t, 0, 1), lambda u: u),
        "weibull": (lambda t: np.exp(-(t**2)), lambda u: np.sqrt(-np.log(u))),
        "administrative": (lambda t: t <= 1, np.ones_like),
    }[censoring]
    theta = brentq(
        lambda theta: 1 - np.mean(ended * uncensored(times / theta)) - rate, 1e-6, 1e4 * times.max()
    )
    limits = theta * drawn(np.random.default_rng([seed, 2]).random(len(rows)))
    return rows.assign(**{time: np.minimum(times, limits), event: rows[event] * (times <= limits)})
