"""A planned study's power, as its size or its follow-up changes."""

from typing import NamedTuple

import numpy as np

from mhrdash.stats.arrays import Floats
from mhrdash.theory.planning.sizing import Sizing, follow_up_of

_LENGTHS = 9


class BySize(NamedTuple):
    people: Floats
    powers: list[float]


class ByFollowUp(NamedTuple):
    lengths: list[float]  # of the further follow-up, with the study's own among them
    ratios: list[float]  # if each person's effect stays the same
    powers: list[float]
    powers_at_one_ratio: list[float]  # if the study found its planned ratio at every length


def by_size(sizing: Sizing) -> BySize:
    enough = min(sizing.people_for(0.97), 10 * sizing.people)
    people = np.linspace(0, 1, 41)[1:] ** 1.5 * max(enough, 1.3 * sizing.people)
    return BySize(people, [sizing.power_with(one) for one in people])


def by_follow_up(sizing: Sizing) -> ByFollowUp:
    study = sizing.study
    longest = 3 * study.follow_up + study.accrual
    usual = np.linspace(0 if study.accrual else longest / 20, longest, _LENGTHS)
    curve = ByFollowUp(sorted({*usual.tolist(), study.follow_up}), [], [], [])
    for length in curve.lengths:
        followed = follow_up_of(study, length)
        drifting = followed.outcome(sizing.conditional_log_hr)
        fixed = followed.outcome(followed.alpha_for(sizing.outcome.log_hr))
        curve.ratios.append(float(np.exp(drifting.log_hr)))
        curve.powers.append(sizing.power_with(sizing.people, drifting))
        curve.powers_at_one_ratio.append(sizing.power_with(sizing.people, fixed))
    return curve
