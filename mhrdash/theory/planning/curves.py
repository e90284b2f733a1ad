"""A planned study's curves: its arms' risks over time, and its power by size or follow-up."""

import math
from typing import NamedTuple

import numpy as np

from mhrdash.stats.arrays import Floats
from mhrdash.theory.planning.sizing import Sizing, conditional_in, follow_up_of
from mhrdash.theory.planning.times import Time

_LENGTHS = 9


class BySize(NamedTuple):
    people: Floats
    powers: list[float]


class ByFollowUp(NamedTuple):
    lengths: list[float]  # of the further follow-up, with the study's own among them
    ratios: list[float]  # if each person's effect stays the same
    powers: list[float]
    powers_at_one_ratio: list[float]  # if the study found its planned ratio at every length


class ByTime(NamedTuple):
    times: Floats
    control_risks: Floats
    treated_risks: Floats


def risks_by(sizing: Sizing, time: Time) -> tuple[float, float]:
    """Returns the controls' and the treated's risk, 1 − exp(−λ·t) and 1 − exp(−HR·λ·t).

    These are under proportional hazards, so they give back two arms' values as they were stated.
    """
    cumulative = sizing.study.hazard("control") * time.to(sizing.study.time_unit)
    return -math.expm1(-cumulative), -math.expm1(-sizing.hr * cumulative)


def by_time(sizing: Sizing, end: Time) -> ByTime:
    times = end.amount * np.linspace(0, 1, 21) ** 2  # closer at first, where a steep curve bends
    return ByTime(times, *np.transpose([risks_by(sizing, Time(one, end.unit)) for one in times]))


def by_size(sizing: Sizing) -> BySize:
    enough = min(sizing.people_for(0.97), 10 * sizing.people)
    people = np.linspace(0, 1, 41)[1:] ** 1.5 * max(enough, 1.3 * sizing.people)
    return BySize(people, [sizing.power_with(one) for one in people])


def by_follow_up(sizing: Sizing) -> ByFollowUp:
    study = sizing.study
    accrual, own = study.length("accrual"), study.length("follow_up")
    longest = 3 * own + accrual
    usual = np.linspace(0 if accrual else longest / 20, longest, _LENGTHS)
    curve = ByFollowUp(sorted({*usual.tolist(), own}), [], [], [])
    for length in curve.lengths:
        followed = follow_up_of(study, length)
        conditional = sizing.conditional_log_hr
        if study.earlier_people:
            conditional = conditional_in(study, followed)
        drifting = followed.outcome(conditional)
        fixed = followed.outcome(followed.conditional_for(sizing.outcome.log_hr))
        curve.ratios.append(float(np.exp(drifting.log_hr)))
        curve.powers.append(sizing.power_with(sizing.people, drifting))
        curve.powers_at_one_ratio.append(sizing.power_with(sizing.people, fixed))
    return curve
