"""All that a planner says of a study.

Each field is declared here alone, with its unit and its choices. Its name is its flag, its keyword
and its name in a link.
"""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from mhrdash.simulation.risk_spread import C_INDEX
from mhrdash.theory.forecast import COUNT, USUAL_C_INDEX
from mhrdash.theory.planning.allocation import share_in
from mhrdash.theory.planning.field import Field, FieldError, Kind
from mhrdash.theory.planning.people import largest_baseline_ratio
from mhrdash.theory.planning.times import Time, split_unit
from mhrdash.validation import Range

RATIO, PEOPLE = Range(0.05, 20), Range(10, 10**10, whole=True)
USUAL_POWER = 0.8
# How often an arm has the event can be stated in these ways, as in `control_risk`.
MEASURES = ("risk", "survival", "median", "rate")
BY_A_TIME = ("risk", "survival")
_RISK, _SURVIVAL, _RATE = Range(1e-7, 0.999), Range(0.001, 1 - 1e-7), Range(1e-7, 100)
_LENGTH, _LENGTH_OR_NONE = Range(0.001, 1200), Range(0, 1200)
_TREATED = Range(0.01, 0.99)
_A_RATE = "Events a person-year: 2 per 100 is 0.02"


def _field(*declaration: Any, **more: Any) -> Any:
    declared = Field(*declaration, **more)
    return field(default=declared.default, metadata={"field": declared})


# fmt: off
@dataclass(frozen=True, kw_only=True)
class PlannedStudy:
    """A study that is being planned. One of its effect, size and power is left to be found."""

    hr: float | None = _field(
        Kind.NUMBER, "Hazard ratio", "The hazard ratio to detect, treated against controls.", RATIO,
        hint="To detect", example=0.8)
    treated_risk: float | None = _field(
        Kind.SHARE, "Treated's risk",
        "In place of the ratio, the share of the treated who have the event by a stated time.",
        _RISK, hint="By the time above", example=0.09)
    treated_survival: float | None = _field(
        Kind.SHARE, "Treated's survival",
        "In place of the ratio, the share of the treated who are free of the event at that time.",
        _SURVIVAL, hint="At the time above", example=0.91)
    treated_median: float | str | None = _field(
        Kind.TIME, "Treated's median",
        "In place of the ratio, the treated's median time to the event.", _LENGTH,
        hint="Time to the event", example=2.5)
    treated_rate: float | None = _field(
        Kind.NUMBER, "Treated's rate", "In place of the ratio, the treated's events a person-year.",
        _RATE, hint=_A_RATE, example=0.096)
    people: int | None = _field(
        Kind.NUMBER, "People in all", "The study's size, in both arms.", PEOPLE, example=5000)
    power: float | None = _field(
        Kind.SHARE, "Power", f"The power wanted: {USUAL_POWER} unless given.", Range(0.5, 0.999))
    alpha: float = _field(
        Kind.NUMBER, "Alpha", "The significance level, which is two-sided unless sides is 1.",
        Range(1e-8, 0.4), 0.05)
    sides: int = _field(
        Kind.CHOICE, "That alpha is", "Whether that level is one-sided or two-sided.",
        {2: "two-sided", 1: "one-sided"}, 2)
    control_risk: float | None = _field(
        Kind.SHARE, "Controls' risk", "The share of controls who have the event by a stated time.",
        _RISK, hint="Of having the event", example=0.11)
    control_survival: float | None = _field(
        Kind.SHARE, "Controls' survival",
        "In place of the risk, the share of controls who are free of the event at that time.",
        _SURVIVAL, hint="Free of the event", example=0.89)
    by: float | str | None = _field(
        Kind.TIME, "By what time", "The time of a risk or a survival.", _LENGTH, example=1)
    control_median: float | str | None = _field(
        Kind.TIME, "Controls' median",
        "In place of the risk, the controls' median time to the event.", _LENGTH,
        hint="Time to the event", example=2)
    control_rate: float | None = _field(
        Kind.NUMBER, "Controls' rate", "In place of the risk, the controls' events a person-year.",
        _RATE, hint=_A_RATE, example=0.12)
    accrual: float | str | None = _field(
        Kind.TIME, "Recruitment",
        "How long recruitment takes: 0 if everyone is followed equally long.", _LENGTH_OR_NONE,
        hint="0 if all are followed equally long", example=1.5)
    follow_up: float | str | None = _field(
        Kind.TIME, "Further follow-up", "The follow-up after the last person joins.",
        _LENGTH_OR_NONE, hint="After the last one joins", example=0.75)
    time_unit: str = _field(
        Kind.CHOICE, "Times are in", "The unit of a time that has none of its own.",
        {"years": "years", "months": "months", "days": "days"}, "years")
    loss: float = _field(
        Kind.SHARE, "Lost each year",
        "The share lost to follow-up each year, whatever the unit of time.", Range(0, 0.9), 0.0)
    allocation: str | None = _field(
        Kind.RATIO, "Allocation", "In a trial, treated to controls, such as 2:1. 1:1 unless given.",
        _TREATED, hint="Treated to controls")
    treated_share: float = _field(
        Kind.SHARE, "Share treated", "In place of the allocation, the share treated.", _TREATED,
        0.5, example=0.3)
    c_statistic: float | None = _field(
        Kind.NUMBER, "Propensity c-statistic",
        "Makes the study a cohort with propensity weights: how well the covariates predict who is "
        "treated. A trial has none. For how well they predict the event, give the C-index.",
        Range(0.5, 0.95), hint="How well covariates predict treatment", example=0.65)
    baseline_ratio: float = _field(
        Kind.NUMBER, "Baseline ratio",
        "In a cohort, how the treated's hazard would compare if treatment did nothing.",
        Range(0.001, 1000), 1.0,
        hint="The ratio if treatment did nothing: over 1, the treated are sicker")
    population: str = _field(
        Kind.CHOICE, "Weights for", "In a cohort, the people for whom the effect is estimated.",
        {"all": "everyone (ATE)", "treated": "the treated (ATT)", "overlap": "overlap"}, "all")
    earlier_people: int | None = _field(
        Kind.NUMBER, "People in that study",
        "If the ratio is an earlier study's, that study's size.", COUNT)
    earlier_events: int | None = _field(
        Kind.NUMBER, "Events in that study", "That study's events.", COUNT)
    c_index: float = _field(
        Kind.NUMBER, "C-index",
        "In a trial or a cohort, how much people differ in their risk of the event, measured or "
        "not. It is not the propensity score's c-statistic.",
        C_INDEX, USUAL_C_INDEX, hint="How much people differ in risk")
    # fmt: on

    def __post_init__(self) -> None:
        unit = FIELDS["time_unit"].checked("time_unit", self.time_unit)
        for name, declared in FIELDS.items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name), unit))
        if self.power is None and not (self.has_effect and self.people):
            object.__setattr__(self, "power", USUAL_POWER)
        for check in _CHECKS:
            check(self)

    def measures(self, arm: str) -> list[str]:
        """Returns the ways in which the arm, "control" or "treated", was stated: one at most."""
        return [one for one in MEASURES if getattr(self, f"{arm}_{one}") is not None]

    def time(self, name: str) -> Time:
        """Returns a field's time, in the unit in which it was given."""
        number, own_unit = split_unit(str(getattr(self, name)))
        return Time(float(number), own_unit or self.time_unit)

    def length(self, name: str) -> float:
        """Returns a field's time, in the study's unit."""
        return self.time(name).to(self.time_unit)

    def hazard(self, arm: str) -> float:
        """Returns the constant hazard, in the study's unit of time, that an arm's value implies."""
        (measure,) = self.measures(arm)
        name = f"{arm}_{measure}"
        if measure == "median":
            return math.log(2) / self.length(name)
        value = getattr(self, name)
        if measure == "rate":
            return value / Time(1, "years").to(self.time_unit)
        return -(math.log1p(-value) if measure == "risk" else math.log(value)) / self.length("by")

    @property
    def has_effect(self) -> bool:
        return bool(self.hr or self.measures("treated"))

    @property
    def ratio(self) -> float | None:
        """Returns the hazard ratio that was given, or that the two arms' values imply.

        Under proportional hazards that is log S₁(t) / log S₀(t), at any time t.
        """
        if self.measures("treated"):
            return round(self.hazard("treated") / self.hazard("control"), 10)
        return self.hr

    @property
    def share(self) -> float:
        """Returns the share treated, however it was given."""
        return share_in(self.allocation or "") or self.treated_share

    @property
    def is_cohort(self) -> bool:
        return self.c_statistic is not None

    @property
    def wants_only_events(self) -> bool:
        """Returns whether this is a trial with no size and no times, whose events can be found."""
        needing_times = (self.people, self.c_statistic, self.earlier_people)
        return all(one is None for one in (self.accrual, self.follow_up, *needing_times))

    @property
    def baseline_reach(self) -> tuple[float, float]:
        """Returns the lowest and the highest baseline ratio that a cohort can have."""
        assert self.c_statistic
        highest = largest_baseline_ratio(self.share, self.c_statistic, self.c_index)
        # Rounded inwards, so that the ends that we name are allowed.
        return math.ceil(100 / highest - 1e-6) / 100, math.floor(100 * highest + 1e-6) / 100

    def given(self) -> dict[str, Any]:
        """Returns the fields that are not at their defaults."""
        return {name: one for name, one in vars(self).items() if one != FIELDS[name].default}

    def changed(self, **changes: Any) -> "PlannedStudy":
        """Returns the study with these changes. Its effect stays the same, as a ratio."""
        as_a_ratio: dict[str, Any] = {f"treated_{one}": None for one in MEASURES}
        if not set(self.measures("control")) & set(BY_A_TIME):
            as_a_ratio["by"] = None
        as_a_ratio["hr"] = self.ratio
        return replace(self, **as_a_ratio | changes)


FIELDS: dict[str, Field] = {one.name: one.metadata["field"] for one in fields(PlannedStudy)}


def _names(study: PlannedStudy, arm: str) -> list[str]:
    return [f"{arm}_{one}" for one in study.measures(arm)]


def _effect(study: PlannedStudy) -> str:
    """Returns the name of the field that states the effect."""
    return [*_names(study, "treated"), "hr"][0]


def _check_one_way_each(study: PlannedStudy) -> None:
    for names in (
        _names(study, "control"),
        [*study.given().keys() & {"hr"}, *_names(study, "treated")],
        sorted(study.given().keys() & {"allocation", "treated_share"}),
    ):
        if len(names) > 1:
            raise FieldError(f"`{names[0]}` and `{names[1]}` set the same thing. Give only one.")


def _check_unknown(study: PlannedStudy) -> None:
    if not (study.has_effect or study.people):
        raise FieldError(
            "Give `hr` to find the size, `people` to find the smallest detectable ratio, or both "
            "to find the power."
        )
    if study.has_effect and study.people and study.power:
        raise FieldError(
            f"`{_effect(study)}`, `people` and `power` leave nothing to find. Leave one of them "
            f"out."
        )


def _check_arms(study: PlannedStudy) -> None:
    controls, treated = _names(study, "control"), _names(study, "treated")
    if not controls and (treated or study.by or not study.wants_only_events):
        raise FieldError(
            "Say how often controls have the event: give `control_risk` with `by`, "
            "`control_survival` with `by`, `control_median` or `control_rate`."
        )
    timed = [name for name in controls + treated if name.endswith(BY_A_TIME)]
    if timed and not study.by:
        raise FieldError(f"A risk or a survival needs its time: give `{timed[0]}` with `by`.")
    if study.by and not timed:
        raise FieldError(f"`by` is the time of a risk, and `{controls[0]}` has none. Leave it out.")


def _check_effect(study: PlannedStudy) -> None:
    ratio = study.ratio
    if study.hr == 1:
        raise FieldError("An effect is needed to plan for: `hr` must be below or above 1.")
    if study.hr or ratio is None:
        return
    both = f"`{_effect(study)}` and `{_names(study, 'control')[0]}`"
    if ratio == 1:
        raise FieldError(f"An effect is needed to plan for, but {both} make the arms the same.")
    if not RATIO.low <= ratio <= RATIO.high:
        raise FieldError(
            f"{both} give a hazard ratio of {ratio:.3g}, and it must be from {RATIO.low:g} to "
            f"{RATIO.high:g}. Check both."
        )


def _check_times(study: PlannedStudy) -> None:
    if study.wants_only_events:
        return
    if study.accrual is None or study.follow_up is None:
        raise FieldError(
            "Give both `accrual` and `follow_up`. If everyone is followed equally long, the first "
            "is 0."
        )
    if study.time("accrual").amount + study.time("follow_up").amount < _LENGTH.low:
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
    if study.allocation:
        raise FieldError(
            "`allocation` is for a trial, but `c_statistic` makes this a weighted cohort. For a "
            "cohort, give `treated_share`. For how well a trial's events can be predicted, give "
            "`c_index`."
        )
    if study.measures("treated") and study.baseline_ratio != 1:
        raise FieldError(
            f"Unless `baseline_ratio` is 1, the arms differ even without treatment, so "
            f"`{_effect(study)}` does not give the effect. Give `hr` in its place."
        )
    low, high = study.baseline_reach
    if not low <= study.baseline_ratio <= high:
        reach = "must be 1" if low == high else f"can only be from {low:g} to {high:g}"
        raise FieldError(
            f"With a c-statistic of {study.c_statistic:g} and a C-index of {study.c_index:g}, "
            f"`baseline_ratio` {reach}. Arms that differ more in risk need a higher "
            f"`c_statistic`, or a higher `c_index`."
        )


_CHECKS = (
    _check_one_way_each,
    _check_unknown,
    _check_arms,
    _check_effect,
    _check_times,
    _check_earlier_study,
    _check_cohort,
)
