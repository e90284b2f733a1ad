"""A planned study's answer and cautions. The sentences are in the markup of `markup.py`."""

import math

from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.reporting.planning.reading import likely_slips
from mhrdash.theory.planning.allocation import block_of
from mhrdash.theory.planning.sizing import Sizing, detectable, solve
from mhrdash.theory.planning.study import FIELDS, RATIO, PlannedStudy
from mhrdash.validation import in_full

OUT_OF_SCOPE = (
    "The planner is our addition to Barros and Häggström's study. It does not cover interim "
    "analyses, non-inferiority or competing events: for the first two, use R's gsDesign or rpact."
)
# tests/long_runs/planning.py measures these figures, and fails if they differ.
WHICH_RATIO = (
    "The plan is for the Cox ratio over all follow-up. The ratio up to a horizon, which mhrdash "
    "reports first for your data, can leave out late events: in three designs it had 2 to 8 "
    "points less power (2,000 simulated trials each; Monte Carlo error under 1 point)."
)
FEW_EVENTS, FEW_IN_AN_ARM = 100, 20
TOO_FEW_EVENTS = f"With under {FEW_EVENTS} events this plan is rough: check it by simulation."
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


def _digits(hr: float, fewest: int) -> int:
    """Returns the decimals that show two digits of a ratio's distance from 1."""
    return max(fewest, 1 - math.floor(math.log10(abs(hr - 1))))


def stated_ratio(study: PlannedStudy) -> str:
    """Writes the ratio that was given, or the one that two arms' values imply."""
    assert study.ratio
    return given_ratio(study.hr or round(study.ratio, _digits(study.ratio, 3)))


def own_ratio(sizing: Sizing) -> str:
    """Writes the study's ratio. One that was found rounds away from 1, so that it has the power."""
    study, hr = sizing.study, sizing.hr
    if study.has_effect:
        return f"{hr:.3f}" if sizing.is_weakened else stated_ratio(study)
    digits, away = _digits(hr, 2), math.floor if hr < 1 else math.ceil
    return f"{away(hr * 10**digits) / 10**digits:.{digits}f}"


def whole_events(events: float) -> int:
    """Rounds up the events that are needed, since fewer would fall short of the power."""
    return math.ceil(events - 1e-6)


def randomised(study: PlannedStudy) -> str:
    if block := block_of(study.share):
        return f"randomised {block[0]}:{block[1]}"
    if study.allocation and ":" in study.allocation:
        return f"randomised {study.allocation}"
    return f"randomised with {share(study.share)} to treatment"


def effect_to_detect(sizing: Sizing, mark: str = "") -> str:
    """Writes words that complete "power to detect". A found ratio comes with the other side's."""
    study, ratio = sizing.study, f"a hazard ratio of {mark}{own_ratio(sizing)}{mark}"
    if study.has_effect:
        return ratio
    if sizing.hr > 1:
        return f"{ratio} (harm)"
    if harm := detectable(study, 1):
        side, events = "for" if study.sides == 2 else "testing for", counted(harm.events, "event")
        return f"{ratio} (or, {side} harm, {own_ratio(harm)}, which would give about {events})"
    return ratio


def only_harm(sizing: Sizing) -> list[str]:
    """Returns a sentence if the ratio that was found is harm, since no benefit is in reach."""
    if sizing.study.has_effect or sizing.hr < 1:
        return []
    return [f"By the Wald test, every benefit (ratios from {RATIO.low:g} to 1) has less power."]


def answer(sizing: Sizing) -> str:
    study, people = sizing.study, f"{sizing.people:,} people"
    events, has_power = f"about {counted(sizing.events, 'event')}", f"{own_power(sizing)} power"
    effect = effect_to_detect(sizing, "" if study.has_effect else "**")
    if study.people is None:
        return f"You need **{people}**, with {events}, for {has_power} to detect {effect}."
    if study.has_effect:
        has_power = f"**{has_power}**"
    found = f"With {people} and {events}, you have {has_power} to detect {effect}."
    return " ".join([found, *only_harm(sizing)])


def schoenfeld(sizing: Sizing) -> str:
    formula = "Schoenfeld's formula"
    if sizing.study.is_cohort:
        formula += ", which ignores the weights,"
    elif abs(sizing.study.share - 0.5) > 0.2:
        formula += ", which is rough with such unequal arms,"
    if sizing.study.power:
        events = sizing.schoenfeld_events
        if (
            not sizing.study.has_effect
        ):  # for the ratio as it is printed, so that others can redo it
            events *= (math.log(sizing.hr) / math.log(float(own_ratio(sizing)))) ** 2
        return f"{formula} gives {counted(whole_events(events), 'event')}."
    return f"{formula} gives those events {power(sizing.schoenfeld_power)} power."


def level(study: PlannedStudy) -> str:
    if study.sides == 1:
        return f"the one-sided {share(study.alpha)} level (two-sided {share(2 * study.alpha)})"
    return f"the two-sided {share(study.alpha)} level (one-sided {share(study.alpha / 2)})"


def _with_changes(study: PlannedStudy, **changes: object) -> str:
    """Writes what is found if the study is changed, as words that follow "you"."""
    try:
        other = solve(study.changed(**changes))
    except InputError:
        return "would have too few events to plan for"
    if study.people is None:
        return f"would need {other.people:,} people"
    if not study.has_effect:
        only_harm = "only harm, from " if other.hr > 1 else ""
        return f"could detect {only_harm}a hazard ratio of {own_ratio(other)}"
    return f"would have {power(other.power)} power"


def without_weakening(study: PlannedStudy) -> str:
    """Writes what is found with an earlier study's ratio as it is, as words that follow "you"."""
    return _with_changes(study, earlier_people=None, earlier_events=None)


def _design(study: PlannedStudy) -> str:
    """Says which design was understood, since a c-statistic and a C-index are easily confused."""
    if study.is_cohort:
        return (
            f"This is a weighted cohort, not a trial: the c-statistic of {study.c_statistic:g} is "
            f"how well covariates predict treatment."
        )
    said = f"This is a trial, {randomised(study)}."
    if study.c_index != FIELDS["c_index"].default:
        said += f" The C-index of {study.c_index:g} is how much people differ in risk of the event."
    return said


def remarks(sizing: Sizing) -> list[str]:
    """Returns what stands beside the answer: the design, the test, and how it could move."""
    study = sizing.study
    said = [f"{_design(study)} The test is at {level(study)}. {schoenfeld(sizing)}"]
    if sizing.is_weakened:
        said.append(
            f"With your follow-up, the earlier study's {stated_ratio(study)} may become "
            f"{own_ratio(sizing)}. If it stayed as it was, you {without_weakening(study)}."
        )
    elif study.earlier_people:
        said.append(
            f"If each person's effect stays the same, your follow-up would not weaken the earlier "
            f"study's {stated_ratio(study)}, so it is used as it is."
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
    study, said = sizing.study, likely_slips(sizing.study)
    if round(sizing.events) < FEW_EVENTS:
        said.append(TOO_FEW_EVENTS)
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
            f"by over a fifth. That prediction was close with overlap weights, with which the "
            f"study {_with_changes(study, population='overlap')}. But they answer another "
            f"question: the effect in people who could have had either treatment."
        )
    if study.c_statistic and study.c_statistic > HIGHEST_TESTED:
        said.append(f"No real cohort with a c-statistic over {HIGHEST_TESTED} was tested.")
    return said
