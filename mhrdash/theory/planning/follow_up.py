"""What a planned study's Cox model finds, and how precisely, once its people have been followed.

A person's hazard is h₀(t)·exp(σ·x + β·Z), and h₀ is whatever gives the control arm a constant
hazard λ. Times here are in units of 1/λ, so the controls' survival is e^(−t). The integrals run on
the clock v = log ∫h₀, on which t = −log E[exp(−e^(v + σ·x)) | control].
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mhrdash.estimation.marginal import treated_share_at_risk, uncompiled_log_hr
from mhrdash.simulation.quadrature import Panels
from mhrdash.stats.arrays import Floats
from mhrdash.theory.planning.people import People

_LAST_TIME = 200.0  # by then, even an arm with a twentieth of the hazard has had its events
_LARGEST_CONDITIONAL = 25.0
# Before these lags of the clock so little happens that panels can be wide.
_QUIET_LAGS = np.array([34.0, 28, 23, 19, 16, 13.5, 11.5])
_ARM = np.array([[0.0], [1.0]])


class Schedule(NamedTuple):
    """How long people are followed. Times are in units of 1/λ."""

    accrual: float  # A
    follow_up: float  # F, after the last person joins
    loss: float = 0.0  # the hazard of being lost

    def still_followed(self, time: Floats) -> Floats:
        """Returns G(t) = min(1, (A + F − t)/A)·exp(−loss·t), for times before the study ends."""
        left = (self.accrual + self.follow_up - time) / self.accrual if self.accrual else 1.0
        return np.clip(left, 0, 1) * np.exp(-self.loss * time)


LIFELONG = Schedule(0, 40)


class Outcome(NamedTuple):
    """What a very large study finds."""

    log_hr: float
    variance: float  # the robust one of `log_hr`, times the number of people
    event_shares: tuple[float, float]  # each arm's events, as a share of everyone


def _survival(log_hazards: Floats) -> Floats:
    return np.exp(np.maximum(-np.exp(log_hazards), -600))  # the floor keeps slow subnormals out


class FollowUp:
    """These people, followed on this schedule.

    `conditional` is β, the log hazard ratio for any one of them.
    """

    def __init__(self, people: People, schedule: Schedule) -> None:
        last = min(schedule.accrual + schedule.follow_up, _LAST_TIME)
        share = people.mass.sum(axis=0)
        matters = np.log(share) > -last - 40
        self.people = People(*(one[..., matters] for one in people))
        self._controls = self.people.mass[0] / self.people.mass[0].sum()

        end = self._clock(last)
        busy = min(end, 0) - _QUIET_LAGS
        edges = [*busy, *np.linspace(busy[-1], end, math.ceil(end - busy[-1]) + 1)]
        if schedule.accrual and 0 < schedule.follow_up < last:
            edges.append(self._clock(schedule.follow_up))  # where G bends
        self._panels = Panels(np.unique(edges))
        self._log_hazards = self.people.scores[:, None] + self._panels.v
        self._control_curves = self._curves(0)
        self._dv = self._panels.dv * schedule.still_followed(self._time(self._log_hazards))

    def _time(self, log_hazards: Floats) -> Floats:
        """Returns the time t that the controls take to reach these log cumulative hazards."""
        risk = self._controls @ -np.expm1(-np.exp(log_hazards))
        # The first form keeps its digits when events are rare, and the second when survivors are.
        early = -np.log1p(-np.minimum(risk, 0.5))
        return np.where(risk < 0.5, early, -np.log(self._controls @ _survival(log_hazards)))

    def _clock(self, time: float) -> float:
        def excess(v: float) -> float:
            return math.log(self._time(self.people.scores + v) / time)

        return brentq(excess, math.log(time) - 12, math.log(time) + 50, xtol=1e-10)

    def _curves(self, conditional: float) -> Floats:
        """Returns the survival and the event density, as (2, scores, nodes)."""
        survival = _survival(self._log_hazards + conditional)
        return np.array([survival, survival * np.exp(self._log_hazards + conditional)])

    def _by_arm(self, treated_curves: Floats, masses: Floats) -> Floats:
        """Returns S_z and f_z, each (arms, nodes), summed over the scores with these masses."""
        return np.stack([masses[0] @ self._control_curves, masses[1] @ treated_curves], axis=1)

    def outcome(self, conditional: float) -> Outcome:
        """Returns the large-sample limit, with its variance V = E[(w·U)²]/I².

        docs/theory.md has I and U under "Weighted Cox models", and E[U²] in the section before it.
        """
        curves, people = self._curves(conditional), self.people
        survival, density = self._by_arm(curves, people.weight)
        log_hr = uncompiled_log_hr(survival, density * self._dv)
        share, events = treated_share_at_risk(survival, log_hr), density.sum(axis=0)
        information = (events * share * (1 - share)) @ self._dv

        h, risk = _ARM - share, np.exp(log_hr * _ARM)
        c = h * risk * events / (risk * survival).sum(axis=0)
        cumulative = self._panels.integrate_up_to(c)
        survival, density = self._by_arm(curves, people.squared_weight)
        meat = (density * h * (h - 2 * cumulative) + 2 * survival * c * cumulative) @ self._dv
        control, treated = self._by_arm(curves, people.mass)[1] @ self._dv
        return Outcome(log_hr, float(meat.sum() / information**2), (control, treated))

    def conditional_for(self, log_hr: float) -> float:
        """Returns the β at which the large-sample limit is `log_hr`."""

        def score(conditional: float) -> float:
            survival, density = self._by_arm(self._curves(conditional), self.people.weight)
            share = treated_share_at_risk(survival, log_hr)
            return (density[1] * (1 - share) - density[0] * share) @ self._dv

        # The ratio drifts towards 1, so β lies further out.
        side = math.copysign(1, log_hr)
        return brentq(score, log_hr - 0.01 * side, _LARGEST_CONDITIONAL * side, xtol=1e-10)


def marginal_log_hr(people: People, conditional: float) -> float:
    """Returns the log MHR of the weighted population: equal arms, followed to their events."""
    equal = people.weight / people.weight.sum(axis=1, keepdims=True)
    return (
        FollowUp(People(people.scores, equal, equal, equal), LIFELONG).outcome(conditional).log_hr
    )


def as_reported(people: People, log_hr: float, event_share: float) -> tuple[float, Outcome]:
    """Returns the β and the outcome of a study that found this ratio, with this share of events.

    Its censoring is taken to be uniform.
    """

    def study(log_length: float) -> tuple[float, Outcome]:
        followed = FollowUp(people, Schedule(math.exp(log_length), 0))
        conditional = followed.conditional_for(log_hr)
        return conditional, followed.outcome(conditional)

    def excess(log_length: float) -> float:
        return _logit(sum(study(log_length)[1].event_shares)) - wanted

    wanted = _logit(event_share)
    # The odds of an event are near half the length, times the arms' mean hazard.
    return study(brentq(excess, wanted - 4, wanted + 5, xtol=1e-7))


def _logit(share: float) -> float:
    share = min(share, 0.9999)  # no finite study sees every event
    return math.log(share / (1 - share))
