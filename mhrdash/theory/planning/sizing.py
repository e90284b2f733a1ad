"""A planned study's size, power or smallest detectable ratio, whichever was left out.

With a the limiting log hazard ratio and V/N its robust variance, the Wald test has the power

    Φ(|a|·√(N/V) − z),    where z = Φ⁻¹(1 − alpha/sides).
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri

from mhrdash.theory.planning import people as model
from mhrdash.theory.planning.allocation import block_of
from mhrdash.theory.planning.field import FieldError
from mhrdash.theory.planning.follow_up import (
    FollowUp,
    Outcome,
    Schedule,
    as_reported,
    marginal_log_hr,
)
from mhrdash.theory.planning.study import PEOPLE, RATIO, PlannedStudy
from mhrdash.theory.planning.times import Time
from mhrdash.validation import in_full

_ROUNDING = 1e-6  # of a log ratio, in the solvers


@dataclass(frozen=True)
class Sizing:
    """A planned study with its unknown found."""

    study: PlannedStudy
    people: int
    conditional_log_hr: float  # the model's β
    outcome: Outcome

    @property
    def hr(self) -> float:
        """Returns the ratio that this study would report."""
        return round(math.exp(self.outcome.log_hr), 8)

    @property
    def is_weakened(self) -> bool:
        """Returns whether this study's follow-up has weakened an earlier study's ratio."""
        return _is_weakened(self.study, self.outcome)

    @property
    def events(self) -> float:
        return self.people * sum(self.outcome.event_shares)

    @property
    def fewest_events(self) -> float:
        """Returns the events of the arm that has fewer."""
        return self.people * min(self.outcome.event_shares)

    @property
    def power(self) -> float:
        return self.study.power or self.power_with(self.people)

    def power_with(self, people: float, outcome: Outcome | None = None) -> float:
        return float(ndtr(_wald(outcome or self.outcome, people) - _critical(self.study)))

    def people_for(self, power: float) -> float:
        return _people_for(self.study, self.outcome, power)

    @property
    def schoenfeld_events(self) -> float:
        """Returns the events of Schoenfeld's formula, (z + Φ⁻¹(power))²/(p·(1 − p)·a²)."""
        study = self.study
        wald = _wald_for(study, study.power) if study.power else _wald(self.outcome, self.people)
        return wald**2 / _information_per_event(study, self.outcome.log_hr)

    @property
    def schoenfeld_power(self) -> float:
        """Returns the power that Schoenfeld's formula gives to this study's events."""
        wald = math.sqrt(self.events * _information_per_event(self.study, self.outcome.log_hr))
        return float(ndtr(wald - _critical(self.study)))

    @property
    def design_effect(self) -> float:
        return round(people_of(self.study).design_effect, 8)

    @cached_property
    def lifelong_hr(self) -> float:
        return math.exp(marginal_log_hr(people_of(self.study), self.conditional_log_hr))


def _critical(study: PlannedStudy) -> float:
    return -float(ndtri(study.alpha / study.sides))


def _wald(outcome: Outcome, people: float) -> float:
    """Returns the Wald statistic that a study of this size can expect."""
    return abs(outcome.log_hr) * math.sqrt(people / outcome.variance)


def _wald_for(study: PlannedStudy, power: float) -> float:
    return _critical(study) + float(ndtri(power))


def _people_for(study: PlannedStudy, outcome: Outcome, power: float) -> float:
    return outcome.variance * _wald_for(study, power) ** 2 / max(outcome.log_hr**2, 1e-30)


def _information_per_event(study: PlannedStudy, log_hr: float) -> float:
    return study.share * (1 - study.share) * log_hr**2


def events_needed(study: PlannedStudy) -> float:
    """Returns the events of Schoenfeld's formula, for a study that `wants_only_events`."""
    assert study.ratio and study.power
    events = _wald_for(study, study.power) ** 2 / _information_per_event(
        study, math.log(study.ratio)
    )
    if events > PEOPLE.high:
        raise FieldError(
            f"That would take over {in_full(PEOPLE.high)} events. Choose {_stronger_effect(study)}."
        )
    return events


def _stronger_effect(study: PlannedStudy) -> str:
    return "`hr` further from 1" if study.hr else "arms that differ more"


def people_of(study: PlannedStudy) -> model.People:
    share, c_index = study.share, study.c_index
    if study.c_statistic is None:
        return model.trial(share, c_index)
    return model.cohort(share, c_index, study.c_statistic, study.baseline_ratio, study.population)


def follow_up_of(study: PlannedStudy, further: float | None = None) -> FollowUp:
    """Returns the study's people on its schedule, or with another `further` follow-up."""
    length = study.length("follow_up") if further is None else further
    hazard, loss = study.hazard("control"), -math.log1p(-study.loss)
    loss /= Time(1, "years").to(study.time_unit)
    schedule = Schedule(study.length("accrual") * hazard, length * hazard, loss / hazard)
    return FollowUp(people_of(study), schedule)


@lru_cache(maxsize=256)
def _earlier_conditional(hr: float, event_share: float, c_index: float) -> float:
    return as_reported(model.trial(0.5, c_index), math.log(hr), event_share)[0]


def _is_weakened(study: PlannedStudy, outcome: Outcome) -> bool:
    return study.hr is not None and abs(outcome.log_hr) < abs(math.log(study.hr)) - _ROUNDING


def conditional_in(study: PlannedStudy, followed: FollowUp) -> float:
    """Returns the β of the study's given effect, with this follow-up.

    An earlier study's ratio may weaken, but is never made stronger: real trials drift about half as
    far as the model does, so a study would then be too small.
    """
    assert study.ratio
    if study.earlier_people and study.earlier_events:
        event_share = study.earlier_events / study.earlier_people
        carried = _earlier_conditional(study.ratio, event_share, study.c_index)
        if _is_weakened(study, followed.outcome(carried)):
            return carried
    return followed.conditional_for(math.log(study.ratio))


@lru_cache(maxsize=64)  # the answer and the protocol each ask
def detectable(study: PlannedStudy, side: int) -> Sizing | None:
    """Returns the sizing of the weakest effect that has the power, or None if there is none.

    `side` is −1 for a ratio below 1, and 1 for one above it.
    """
    assert study.people and study.power
    followed, people, wanted = follow_up_of(study), study.people, _wald_for(study, study.power)

    def excess(conditional: float) -> float:
        return _wald(followed.outcome(conditional), people) - wanted

    strongest = followed.conditional_for(side * math.log(RATIO.high))
    if excess(strongest) < 0:
        # A strong effect leaves one arm few events, so the statistic peaks and then falls.
        ends = sorted((0, strongest))
        peak = minimize_scalar(lambda one: -excess(one), bounds=ends, options={"xatol": 0.02})
        if peak.fun > 0:
            return None
        strongest = peak.x
    conditional = brentq(excess, 0, strongest, xtol=1e-9)
    return Sizing(study, people, conditional, followed.outcome(conditional))


def _nothing_detectable(study: PlannedStudy) -> FieldError:
    events = (study.people or 0) * sum(follow_up_of(study).outcome(0).event_shares)
    cause, remedy = f"about {in_full(float(f'{events:.2g}'))} events", ""
    if (cost := people_of(study).design_effect) > 1.5:
        cause += f", and weights that raise the variance {cost:,.1f} times"
        remedy = "" if study.population == "overlap" else ", or make `population` overlap"
    return FieldError(
        f"With {cause}, no hazard ratio from {RATIO.low:g} to {RATIO.high:g} can be detected with "
        f"that power. Raise `people` or `follow_up`{remedy}."
    )


def _in_whole_arms(study: PlannedStudy, people: float) -> int:
    """Rounds a size up, and a trial's to whole blocks of its allocation."""
    block = 1 if study.is_cohort else sum(block_of(study.share) or [1])
    return block * math.ceil(max(people, PEOPLE.low) / block)


def solve(study: PlannedStudy) -> Sizing:
    """Finds whichever of the size, the power and the ratio was left out. Raises InputError.

    A ratio that is found is a benefit, unless only harm can be detected.
    """
    if not study.has_effect:
        if found := detectable(study, -1) or detectable(study, 1):
            return found
        raise _nothing_detectable(study)
    followed = follow_up_of(study)
    conditional = conditional_in(study, followed)
    outcome = followed.outcome(conditional)
    if study.people:
        return Sizing(study, study.people, conditional, outcome)
    assert study.power
    if (needed := _people_for(study, outcome, study.power)) > PEOPLE.high:
        raise FieldError(
            f"That would take over {in_full(PEOPLE.high)} people. Choose "
            f"{_stronger_effect(study)}, or a longer `follow_up`."
        )
    return Sizing(study, _in_whole_arms(study, needed), conditional, outcome)
