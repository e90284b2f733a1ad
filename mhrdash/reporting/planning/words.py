"""A planned study's answer and cautions. The sentences are in the markup of `markup.py`."""

import math
from dataclasses import replace
from fractions import Fraction

from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.theory.planning.sizing import Sizing, detectable, solve
from mhrdash.theory.planning.study import RATIO, PlannedStudy
from mhrdash.validation import in_full

OUT_OF_SCOPE = (
    "The planner is our addition to Barros and Häggström's study. It does not cover interim "
    "analyses, non-inferiority or competing events: for the first two, use R's gsDesign or rpact."
)
FEW_EVENTS, FEW_IN_AN_ARM = 100, 20
# C-statistics. From the first, the record in docs/validation.md is poor but for overlap weights.
ROUGH_FROM, HIGHEST_TESTED = 0.7, 0.9
_SICKER = 1.5  # times the baseline ratio


def share(value: float) -> str:
    return f"{in_full(100 * value)}%"


def power(value: float) -> str:
    """Writes a power that was found. It rounds down, so that 79.6% never passes for 80%."""
    percent = math.floor(100 * value + 1e-6)
    return "under 1%" if percent < 1 else "over 99%" if percent >= 99 else f"{percent}%"


def own_power(sizing: Sizing) -> str:
    return share(sizing.study.power) if sizing.study.power else power(sizing.power)


def given_ratio(value: float) -> str:
    return f"{value:.2f}" if round(value, 2) == value else in_full(value)


def own_ratio(sizing: Sizing) -> str:
    """Writes the study's ratio. One that was found rounds away from 1, so that it has the power."""
    study, hr = sizing.study, sizing.hr
    if study.hr:
        return f"{hr:.3f}" if study.earlier_people else given_ratio(study.hr)
    digits = max(2, 1 - math.floor(math.log10(abs(hr - 1))))
    away = math.floor if hr < 1 else math.ceil
    return f"{away(hr * 10**digits) / 10**digits:.{digits}f}"


def allocation(treated_share: float) -> str | None:
    """Writes a share as treated to controls, such as "2:1", if it is that to three decimals."""
    simple = Fraction(treated_share).limit_denominator(6)
    if abs(simple - treated_share) > 5e-4:
        return None
    return f"{simple.numerator}:{simple.denominator - simple.numerator}"


def effect_to_detect(sizing: Sizing, mark: str = "") -> str:
    """Writes words that complete "power to detect". A found ratio comes with the harm too."""
    ratio = f"a hazard ratio of {mark}{own_ratio(sizing)}{mark}"
    if sizing.study.hr:
        return ratio
    harm = detectable(sizing.study, 1)
    if harm is None:
        return f"{ratio}, but no ratio from 1 to {RATIO.high}"
    return f"{ratio} (or, for harm, {own_ratio(harm)})"


def answer(sizing: Sizing) -> str:
    study, people = sizing.study, f"{sizing.people:,} people"
    events, has_power = f"about {counted(sizing.events, 'event')}", f"{own_power(sizing)} power"
    effect = effect_to_detect(sizing, "" if study.hr else "**")
    if study.people is None:
        return f"You need **{people}**, with {events}, for {has_power} to detect {effect}."
    if study.hr:
        has_power = f"**{has_power}**"
    return f"With {people} and {events}, you have {has_power} to detect {effect}."


def schoenfeld(sizing: Sizing) -> str:
    formula = "Schoenfeld's formula"
    if sizing.study.is_cohort:
        formula += ", which ignores the weights,"
    if sizing.study.power:
        return f"{formula} gives {counted(sizing.schoenfeld_events, 'event')}."
    return f"{formula} gives those events {power(sizing.schoenfeld_power)} power."


def level(study: PlannedStudy) -> str:
    return f"the two-sided {share(study.alpha)} level (one-sided {share(study.alpha / 2)})"


def _with_changes(study: PlannedStudy, **changes: object) -> str:
    """Writes what is found if the study is changed, as words that follow "you"."""
    try:
        other = solve(replace(study, **changes))  # type: ignore[arg-type]
    except InputError:
        return "would have too few events to plan for"
    if study.people is None:
        return f"would need {other.people:,} people"
    if study.hr is None:
        return f"could detect a hazard ratio of {own_ratio(other)}"
    return f"would have {power(other.power)} power"


def remarks(sizing: Sizing) -> list[str]:
    """Returns what stands beside the answer: Schoenfeld's, and how the answer could move."""
    study = sizing.study
    said = [f"That is at {level(study)}. {schoenfeld(sizing)}"]
    if study.hr and study.earlier_people:
        as_it_stands = _with_changes(study, earlier_people=None, earlier_events=None)
        said.append(
            f"With your follow-up, the earlier study's {given_ratio(study.hr)} becomes "
            f"{own_ratio(sizing)}. If it stayed as it was, you {as_it_stands}."
        )
    if study.is_cohort:
        said += if_sicker_or_healthier(study, "you")
    return said


def if_sicker_or_healthier(study: PlannedStudy, subject: str) -> list[str]:
    (lowest, highest), assumed = study.baseline_reach, study.baseline_ratio
    ratios = {
        "sicker": min(round(assumed * _SICKER, 2), highest),
        "healthier": max(round(assumed / _SICKER, 2), lowest),
    }
    said = " ".join(
        f"If the treated are {word} than assumed (baseline ratio {ratio:g}), {subject} "
        f"{_with_changes(study, baseline_ratio=ratio)}."
        for word, ratio in ratios.items()
        if ratio != assumed
    )
    return [said] if said else []


def cautions(sizing: Sizing) -> list[str]:
    study, said = sizing.study, []
    if round(sizing.events) < FEW_EVENTS:
        said.append(f"With under {FEW_EVENTS} events this plan is rough: check it by simulation.")
    elif sizing.fewest_events < FEW_IN_AN_ARM:
        said.append(
            f"With about {counted(sizing.fewest_events, 'event')} in one arm this plan is rough: "
            f"check it by simulation."
        )
    if study.c_statistic and study.c_statistic >= ROUGH_FROM and study.population != "overlap":
        who = "everyone" if study.population == "all" else "the treated"
        said.append(
            f"With weights for {who} and a c-statistic of {ROUGH_FROM} or more, "
            f"this plan is rough: in public cohorts, the variance that it predicts was often off "
            f"by over a fifth. It was close with overlap weights, with which the study "
            f"{_with_changes(study, population='overlap')}. But they answer another question: "
            f"the effect in people who could have had either treatment."
        )
    if study.c_statistic and study.c_statistic > HIGHEST_TESTED:
        said.append(f"No real cohort with a c-statistic over {HIGHEST_TESTED} was tested.")
    if study.hr and abs(sizing.outcome.log_hr) > abs(math.log(study.hr)) + 1e-3:
        said.append(
            "This study sees fewer of its people's events than the earlier one, so the ratio was "
            "made stronger. Real trials change about half as much, so this plan may be too hopeful."
        )
    return said
