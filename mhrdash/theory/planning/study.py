"""All that a planner says of a study.

Each field is declared here alone. Its name is its flag, its keyword and its name in a link.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mhrdash.errors import InputError
from mhrdash.remedy import Spelling, as_argument
from mhrdash.simulation.risk_spread import C_INDEX
from mhrdash.theory.forecast import COUNT, USUAL_C_INDEX
from mhrdash.theory.planning.people import largest_baseline_ratio
from mhrdash.validation import Range, check_choice

RATIO, PEOPLE = Range(0.05, 20), Range(10, 10**10, whole=True)
USUAL_POWER = 0.8
_LENGTH, _LENGTH_OR_NONE = Range(0.001, 1200), Range(0, 1200)
_NAMED = re.compile(r"`(\w+)`")


class FieldError(InputError):
    """An error that names fields between backticks, for each front end to spell in its own way."""

    @property
    def names(self) -> list[str]:
        return _NAMED.findall(self.finding)

    def spelled(self, name_of: Callable[[str], str]) -> str:
        return _NAMED.sub(lambda named: name_of(named[1]), self.finding)

    def message(self, spell: Spelling = as_argument) -> str:
        return self.spelled(lambda name: spell(name, ...).removesuffix("=..."))


@dataclass(frozen=True)
class Field:
    """The declaration of one field of `PlannedStudy`."""

    label: str  # on the page
    help: str
    allowed: Range | Mapping[str, str]  # or its choices, with their labels
    default: Any = None

    @property
    def full_help(self) -> str:
        if isinstance(self.allowed, Range):
            return f"{self.help} It is {self.allowed}."
        return f"{self.help} One of {', '.join(self.allowed)}."

    def checked(self, name: str, value: object) -> Any:
        if value is None:
            return self.default
        if isinstance(self.allowed, Range):
            return self.allowed.check(name, value)
        return check_choice(name, value, self.allowed)


def _field(label: str, help: str, allowed: Range | Mapping[str, str], default: Any = None) -> Any:
    return field(default=default, metadata={"field": Field(label, help, allowed, default)})


# fmt: off
@dataclass(frozen=True, kw_only=True)
class PlannedStudy:
    """A study that is being planned. One of `hr`, `people` and `power` is left to be found."""

    hr: float | None = _field(
        "Hazard ratio", "The hazard ratio to detect, treated against controls.", RATIO)
    people: int | None = _field("People in all", "The study's size, in both arms.", PEOPLE)
    power: float | None = _field(
        "Power", f"The power wanted: {USUAL_POWER} unless given.", Range(0.5, 0.999))
    alpha: float = _field(
        "Two-sided alpha", "The two-sided significance level: 0.05 is one-sided 0.025.",
        Range(1e-8, 0.4), 0.05)
    control_risk: float | None = _field(
        "Controls' risk", "The share of controls who have the event by a stated time.",
        Range(1e-7, 0.999))
    by: float | None = _field("By what time", "The time of that risk.", _LENGTH)
    control_median: float | None = _field(
        "Controls' median", "In place of the risk, the controls' median time to the event.",
        _LENGTH)
    accrual: float = _field(
        "Recruitment", "How long recruitment takes: 0 if everyone is followed equally long.",
        _LENGTH_OR_NONE)
    follow_up: float = _field(
        "Further follow-up", "The follow-up after the last person joins.", _LENGTH_OR_NONE)
    time_unit: str = _field(
        "Times are in", "The unit of all times.", {"years": "years", "months": "months"}, "years")
    loss: float = _field(
        "Lost each year", "The share lost to follow-up each year, whatever the unit of time.",
        Range(0, 0.9), 0.0)
    treated_share: float = _field("Share treated", "The share treated.", Range(0.01, 0.99), 0.5)
    c_statistic: float | None = _field(
        "Propensity c-statistic",
        "For a weighted cohort, how well the covariates predict treatment. A trial has none.",
        Range(0.5, 0.95))
    baseline_ratio: float = _field(
        "Baseline ratio",
        "In a cohort, how the treated's hazard would compare if treatment did nothing.",
        Range(0.001, 1000), 1.0)
    population: str = _field(
        "Weights for", "In a cohort, the people for whom the effect is estimated.",
        {"all": "everyone (ATE)", "treated": "the treated (ATT)", "overlap": "overlap"}, "all")
    earlier_people: int | None = _field(
        "People in that study", "If the ratio is an earlier study's, that study's size.", COUNT)
    earlier_events: int | None = _field("Events in that study", "That study's events.", COUNT)
    c_index: float = _field(
        "C-index", "How much people differ in risk, measured or not.", C_INDEX, USUAL_C_INDEX)
    # fmt: on

    def __post_init__(self) -> None:
        for name, declared in FIELDS.items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))
        if self.power is None and None in (self.hr, self.people):
            object.__setattr__(self, "power", USUAL_POWER)
        for check in (_check_unknown, _check_times, _check_earlier_study, _check_cohort):
            check(self)

    @property
    def is_cohort(self) -> bool:
        return self.c_statistic is not None

    @property
    def control_hazard(self) -> float:
        """Returns λ, the controls' constant hazard in each unit of time."""
        if self.control_risk and self.by:
            return -math.log1p(-self.control_risk) / self.by
        assert self.control_median
        return math.log(2) / self.control_median

    @property
    def baseline_reach(self) -> tuple[float, float]:
        """Returns the lowest and the highest baseline ratio that a cohort can have."""
        assert self.c_statistic
        highest = largest_baseline_ratio(self.treated_share, self.c_statistic, self.c_index)
        # Rounded inwards, so that the ends that we name are allowed.
        return math.ceil(100 / highest - 1e-6) / 100, math.floor(100 * highest + 1e-6) / 100

    def given(self) -> dict[str, Any]:
        """Returns the fields that are not at their defaults."""
        return {name: one for name, one in vars(self).items() if one != FIELDS[name].default}


FIELDS: dict[str, Field] = {one.name: one.metadata["field"] for one in fields(PlannedStudy)}


def _check_unknown(study: PlannedStudy) -> None:
    if study.hr is None and study.people is None:
        raise FieldError(
            "Give `hr` to find the size, `people` to find the smallest detectable ratio, or both "
            "to find the power."
        )
    if None not in (study.hr, study.people, study.power):
        raise FieldError("`hr`, `people` and `power` leave nothing to find. Leave one of them out.")
    if study.hr == 1:
        raise FieldError("An effect is needed to plan for: `hr` must be below or above 1.")


def _check_times(study: PlannedStudy) -> None:
    risk = (study.control_risk, study.by)
    if study.control_median and any(risk):
        raise FieldError("`control_median` replaces `control_risk` and `by`. Give only one.")
    if not (study.control_median or all(risk)):
        raise FieldError(
            "Say how often controls have the event: give `control_risk` with `by`, or "
            "`control_median`."
        )
    if study.accrual is None or study.follow_up is None:
        raise FieldError(
            "Give both `accrual` and `follow_up`. If everyone is followed equally long, the first "
            "is 0."
        )
    if study.accrual + study.follow_up < _LENGTH.low:
        raise FieldError("Nobody would be followed. Raise `follow_up` or `accrual` above 0.")


def _check_earlier_study(study: PlannedStudy) -> None:
    people, events = study.earlier_people, study.earlier_events
    if (people is None) != (events is None):
        raise FieldError("For an earlier study, give both `earlier_people` and `earlier_events`.")
    if people and events and events > people:
        raise FieldError("`earlier_events` is more than `earlier_people`. Count first events only.")
    if people and study.hr is None:
        raise FieldError(
            "An earlier study needs its ratio: give `hr`, or leave out `earlier_people` and "
            "`earlier_events`."
        )


def _check_cohort(study: PlannedStudy) -> None:
    if not study.is_cohort:
        for name in study.given().keys() & {"baseline_ratio", "population"}:
            raise FieldError(f"`{name}` is for a weighted cohort. Give its `c_statistic` too.")
        return
    low, high = study.baseline_reach
    if not low <= study.baseline_ratio <= high:
        reach = "must be 1" if low == high else f"can only be from {low:g} to {high:g}"
        raise FieldError(
            f"With a c-statistic of {study.c_statistic:g} and a C-index of {study.c_index:g}, "
            f"`baseline_ratio` {reach}. Arms that differ more in risk need a higher "
            f"`c_statistic`, or a higher `c_index`."
        )
