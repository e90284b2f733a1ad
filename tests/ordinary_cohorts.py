"""The specification's ordinary cohorts: a base design, and one fault at a time."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

COVARIATES = ["age", "severity", "b1", "b2", "b3"]
_YEARS, _CLOSE = 10, 10.5


@dataclass(frozen=True)
class Ordinary:
    """Times are in years. With the defaults, every assumption holds."""

    n: int = 3000
    hazard: float = 0.08
    intercept: float = -0.86
    confounding: float = 1
    crossing: bool = False  # the treated have 1.4 times the hazard after two years, and 0.5 before
    ratio: float = 0.7  # unless the hazards cross
    treated_dropout: float = 0.05
    calendar: bool = False  # later years bring more treatment and a lower hazard
    lost_by_outcome: bool = False
    steps_a_year: int = 0  # times are rounded up to these
    centres: int = 0
    centre_logit_sd: float | None = None  # with None, a centre treats all or none

    def _people(self, n, random):
        x = np.column_stack([random.normal(size=(n, 2)), random.random((n, 3)) < [0.4, 0.2, 0.5]])
        entry = _YEARS * random.random(n)
        late = (entry - _YEARS / 2) * self.calendar
        log_risk = x @ [0.6, 0.6, 0.4, 0.3, 0] - 0.22 - 0.05 * late
        logit = self.intercept + self.confounding * x @ [0.4, 0.6, 0.4, 0, 0] + 0.4 * late
        return x, entry, log_risk, logit

    def _cumulative(self, time, treated):
        """The cumulative hazard of a person whose relative risk is one."""
        early, late = np.minimum(time, 2), np.maximum(time - 2, 0)
        before, after = (0.5, 1.4) if self.crossing else (self.ratio, self.ratio)
        return self.hazard * (before * early + after * late if treated else time)

    def draw(self, seed):
        random, n = np.random.default_rng(seed), self.n
        x, entry, log_risk, logit = self._people(n, random)
        frame, treated = pd.DataFrame(x, columns=COVARIATES), random.random(n) < expit(logit)
        if self.centres:
            sizes = random.lognormal(0, 1, self.centres)
            frame["centre"] = centre = random.choice(self.centres, n, p=sizes / sizes.sum())
            log_risk += random.normal(0, 0.4, self.centres)[centre]
            if self.centre_logit_sd is None:
                treated = (random.random(self.centres) < 0.5)[centre]
            else:
                logit += random.normal(0, self.centre_logit_sd, self.centres)[centre]
                treated = random.random(n) < expit(logit)
        needed, grid = random.exponential(np.exp(-log_risk)), np.array([0, 2, 1e9])
        by_arm = [np.interp(needed, self._cumulative(grid, arm), grid) for arm in (0, 1)]
        time = np.where(treated, by_arm[1], by_arm[0])
        end = _CLOSE - entry if self.calendar else random.uniform(3, 9, n)
        end = np.minimum(end, random.exponential(1 / np.where(treated, self.treated_dropout, 0.05)))
        event, time = time <= end, np.minimum(time, end)
        if self.steps_a_year:
            time = np.ceil(time * self.steps_a_year) / self.steps_a_year
        if self.lost_by_outcome:
            is_lost = random.random(n) < np.where(treated & event, 0.15, 0.05)
            frame["severity"] = frame.severity.mask(is_lost)
        frame = frame.assign(time=time, event=1 * event, treatment=1 * treated)
        return frame.assign(year=2010 + entry) if self.calendar else frame

    @cache  # noqa: B019 (there are only a few designs)
    def _risks(self):
        random = np.random.default_rng(0)
        log_risk = self._people(2_000_000, random)[2]
        log_risk += random.normal(0, 0.4 * bool(self.centres), log_risk.size)
        return np.exp(np.sort(log_risk).reshape(1000, -1).mean(axis=1))

    def _survival(self, time):
        return [
            np.exp(-np.outer(self._cumulative(time, arm), self._risks())).mean(axis=1)
            for arm in (0, 1)
        ]

    def risk_ratio(self, horizon):
        control, treated = self._survival(np.array([horizon]))
        return (1 - treated[0]) / (1 - control[0])

    def truth(self, horizon, since=0):
        """The hazard ratio and the risk difference up to the horizon, in exact time."""
        control, treated = self._survival(np.linspace(since, horizon, 201))

        def score(log_hr):
            share = 1 / (1 + control / treated / np.exp(log_hr))
            seen = treated[-1] - treated[0]
            return seen - np.diff(treated + control) @ (share[1:] + share[:-1]) / 2

        return np.exp(brentq(score, -3, 3)), control[-1] - treated[-1]


def with_dates(frame):
    """A calendar design as a registry would export it, with its time in days."""
    start = pd.Timestamp("2010-01-01") + pd.to_timedelta(
        (365.25 * (frame.year - 2010)).round(), "D"
    )
    end = start + pd.to_timedelta(np.ceil(365.25 * frame.time), "D")
    return frame.drop(columns="year").assign(start=start, time=end)


def sham_by_a_product(n, prognostic):
    random, rows = np.random.default_rng(1), Ordinary(n=n).draw(1)
    product = rows.age * (rows.b1 - 0.4)
    time = random.exponential(np.exp(-0.5 * rows.age - prognostic * product))
    treated = random.random(n) < expit(0.3 * rows.severity + 0.7 * product)
    return rows.assign(time=np.minimum(time, 1), event=time < 1, treatment=treated)


CALENDAR = Ordinary(calendar=True)
LOST_BY_OUTCOME = Ordinary(lost_by_outcome=True)
WHOLE_YEARS = Ordinary(n=10_000, steps_a_year=1, treated_dropout=0.2)
WHOLE_CENTRES = Ordinary(centres=40)
MIXED_CENTRES = Ordinary(centres=40, centre_logit_sd=1)
RARE_EVENTS = Ordinary(n=5000, hazard=0.0085, intercept=-1.2, confounding=-2.2)


def with_waits(n, longest, seed):
    """Treatment does nothing, and half are due for it after a wait, if they live that long.

    Waits are uniform up to `longest`, in mean lifetimes of a typical person.
    """
    random = np.random.default_rng(seed)
    age, end = random.normal(size=n), random.uniform(1, 4, n)
    lifetime = random.exponential(np.exp(-0.5 * age))
    time, wait = np.minimum(lifetime, end), random.uniform(0, longest, n)
    treated = (random.random(n) < 0.5) & (wait < time)
    return pd.DataFrame(
        {"time": time, "event": 1 * (lifetime <= end), "treatment": 1 * treated, "age": age}
    )
