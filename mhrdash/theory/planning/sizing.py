"""A planned study's size, power or smallest detectable ratio, whichever was left out.

With a the limiting log hazard ratio and V/N its robust variance, the Wald test has the power

    Φ(|a|·√(N/V) − z),    where z = Φ⁻¹(1 − alpha/2).
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri

from mhrdash.theory.planning import people as model
from mhrdash.theory.planning.follow_up import (
    FollowUp,
    Outcome,
    Schedule,
    as_reported,
    marginal_log_hr,
)
from mhrdash.theory.planning.study import PEOPLE, RATIO, FieldError, PlannedStudy
from mhrdash.validation import in_full

_UNITS_IN_A_YEAR = {"years": 1, "months": 12}


@dataclass(frozen=True)
class Sizing:
    """A planned study with its unknown found."""

    study: PlannedStudy
    people: int
    conditional_log_hr: float  # the model's α
    outcome: Outcome

    @property
    def hr(self) -> float:
        """Returns the ratio that this study would report."""
        return round(math.exp(self.outcome.log_hr), 8)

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
    def _information_per_event(self) -> float:
        return self.study.treated_share * (1 - self.study.treated_share) * self.outcome.log_hr**2

    @property
    def schoenfeld_events(self) -> float:
        """Returns the events of Schoenfeld's formula, (z + Φ⁻¹(power))²/(p·(1 − p)·a²)."""
        study = self.study
        wald = _wald_for(study, study.power) if study.power else _wald(self.outcome, self.people)
        return wald**2 / self._information_per_event

    @property
    def schoenfeld_power(self) -> float:
        """Returns the power that Schoenfeld's formula gives to this study's events."""
        wald = math.sqrt(self.events * self._information_per_event)
        return float(ndtr(wald - _critical(self.study)))

    @property
    def design_effect(self) -> float:
        return round(people_of(self.study).design_effect, 8)

    @cached_property
    def lifelong_hr(self) -> float:
        return math.exp(marginal_log_hr(people_of(self.study), self.conditional_log_hr))


def _critical(study: PlannedStudy) -> float:
    return -float(ndtri(study.alpha / 2))


def _wald(outcome: Outcome, people: float) -> float:
    """Returns the Wald statistic that a study of this size can expect."""
    return abs(outcome.log_hr) * math.sqrt(people / outcome.variance)


def _wald_for(study: PlannedStudy, power: float) -> float:
    return _critical(study) + float(ndtri(power))


def _people_for(study: PlannedStudy, outcome: Outcome, power: float) -> float:
    return outcome.variance * _wald_for(study, power) ** 2 / max(outcome.log_hr**2, 1e-30)


def people_of(study: PlannedStudy) -> model.People:
    share, c_index = study.treated_share, study.c_index
    if study.c_statistic is None:
        return model.trial(share, c_index)
    return model.cohort(share, c_index, study.c_statistic, study.baseline_ratio, study.population)


def follow_up_of(study: PlannedStudy, further: float | None = None) -> FollowUp:
    """Returns the study's people on its schedule, or with another `further` follow-up."""
    hazard, length = study.control_hazard, study.follow_up if further is None else further
    loss = -math.log1p(-study.loss) / _UNITS_IN_A_YEAR[study.time_unit]
    return FollowUp(
        people_of(study), Schedule(study.accrual * hazard, length * hazard, loss / hazard)
    )


@lru_cache(maxsize=256)
def _earlier_alpha(hr: float, event_share: float, c_index: float) -> float:
    return as_reported(model.trial(0.5, c_index), math.log(hr), event_share)[0]


def detectable(study: PlannedStudy, side: int) -> Sizing | None:
    """Returns the sizing of the weakest effect that has the power, or None if there is none.

    `side` is −1 for a ratio below 1, and 1 for one above it.
    """
    assert study.people and study.power
    followed, people, wanted = follow_up_of(study), study.people, _wald_for(study, study.power)

    def excess(alpha: float) -> float:
        return _wald(followed.outcome(alpha), people) - wanted

    strongest = followed.alpha_for(side * math.log(RATIO.high))
    if excess(strongest) < 0:
        # A strong effect leaves one arm few events, so the statistic peaks and then falls.
        ends = sorted((0, strongest))
        peak = minimize_scalar(lambda one: -excess(one), bounds=ends, options={"xatol": 0.02})
        if peak.fun > 0:
            return None
        strongest = peak.x
    alpha = brentq(excess, 0, strongest, xtol=1e-9)
    return Sizing(study, people, alpha, followed.outcome(alpha))


def solve(study: PlannedStudy) -> Sizing:
    """Finds whichever of the size, the power and the ratio was left out. Raises InputError."""
    if study.hr is None:
        if found := detectable(study, -1):
            return found
        events = (study.people or 0) * sum(follow_up_of(study).outcome(0).event_shares)
        cause, remedy = f"about {in_full(float(f'{events:.2g}'))} events", ""
        if (cost := people_of(study).design_effect) > 1.5:
            cause += f", and weights that raise the variance {cost:,.1f} times"
            remedy = "" if study.population == "overlap" else ", or make `population` overlap"
        raise FieldError(
            f"With {cause}, no hazard ratio from {RATIO.low:g} to 1 can be detected with that "
            f"power. Raise `people` or `follow_up`{remedy}."
        )
    followed = follow_up_of(study)
    if study.earlier_people and study.earlier_events:
        alpha = _earlier_alpha(study.hr, study.earlier_events / study.earlier_people, study.c_index)
    else:
        alpha = followed.alpha_for(math.log(study.hr))
    outcome = followed.outcome(alpha)
    if study.people:
        return Sizing(study, study.people, alpha, outcome)
    assert study.power
    if (needed := _people_for(study, outcome, study.power)) > PEOPLE.high:
        raise FieldError(
            f"That would take over {in_full(PEOPLE.high)} people. Choose `hr` further from 1, "
            f"or a longer `follow_up`."
        )
    return Sizing(study, max(math.ceil(needed), int(PEOPLE.low)), alpha, outcome)
