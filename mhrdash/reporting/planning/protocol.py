"""The sample size paragraph of a protocol. It states every input, so that others can redo it."""

from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.planning import words
from mhrdash.reporting.planning.words import share
from mhrdash.theory.planning.allocation import block_of
from mhrdash.theory.planning.sizing import Sizing
from mhrdash.theory.planning.study import PlannedStudy
from mhrdash.validation import in_full
from mhrdash.version import VERSION

_WEIGHTS = {
    "all": "inverse probability of treatment weights (ATE)",
    "treated": "weights for the effect in the treated (ATT)",
    "overlap": "overlap weights",
}


def _arm(study: PlannedStudy, arm: str) -> str:
    """Writes how often the arm, "control" or "treated", has the event, as it was stated."""
    (measure,) = study.measures(arm)
    name, who = f"{arm}_{measure}", "controls" if arm == "control" else "the treated"
    if measure == "median":
        return f"{who} have a median time to the event of {phrases.amount(*study.time(name))}"
    value = getattr(study, name)
    if measure == "rate":
        return f"{who} have {in_full(value)} events per person-year"
    state = "have the event within" if measure == "risk" else "are free of the event at"
    return f"{share(value)} of {who} {state} {phrases.amount(*study.time('by'))}"


def assumed(study: PlannedStudy) -> str:
    """Writes what is assumed of the controls, and of the treated if that gives the ratio."""
    controls = f"We assume that {_arm(study, 'control')}, with a constant hazard"
    if not study.measures("treated"):
        return f"{controls}."
    return (
        f"{controls}, and that {_arm(study, 'treated')}. Under proportional hazards, that is a "
        f"hazard ratio of {words.stated_ratio(study)}."
    )


def _schedule(study: PlannedStudy) -> str:
    accrual, further = study.time("accrual"), study.time("follow_up")
    followed = f"Everyone is followed for {phrases.amount(*further)}"
    if accrual.amount:
        end = f"{phrases.amount(*further)} after" if further.amount else "when"
        followed = (
            f"People join evenly over {phrases.amount(*accrual)}, and follow-up ends {end} the "
            f"last one joins"
        )
    lost = f"{share(study.loss)} are lost to follow-up each year" if study.loss else ""
    return f"{followed}; {lost or 'nobody is lost to follow-up'}."


def _treatment(study: PlannedStudy) -> str:
    assert study.c_statistic
    ratio = study.baseline_ratio
    hazard = "the same hazard as" if ratio == 1 else f"{ratio:g} times the hazard of"
    return (
        f"We expect {share(study.share)} to be treated, and a propensity score with a "
        f"c-statistic of {study.c_statistic:g}. We assume no unmeasured confounding, and that "
        f"without treatment the treated would on average have {hazard} the controls "
        f"(baseline ratio {ratio:g})."
    )


def _earlier_study(sizing: Sizing) -> str:
    study = sizing.study
    assert study.earlier_events
    found = (
        f"An earlier study found a hazard ratio of {words.stated_ratio(study)}, with "
        f"{counted(study.earlier_events, 'event')} in {study.earlier_people:,} people."
    )
    if not sizing.is_weakened:
        return f"{found} We use that ratio as it is."
    return (
        f"{found} A ratio drifts towards 1 as high-risk people have their events, so with our "
        f"follow-up we expect {words.own_ratio(sizing)}, if each person's effect stays the same."
    )


def _if_not_weakened(sizing: Sizing) -> str:
    study = sizing.study
    return (
        f"The ratio of {words.own_ratio(sizing)} rests on the assumed C-index of "
        f"{study.c_index:g}. It errs towards "
        f"{'too low a power' if study.people else 'a larger study'} if the ratio drifts less than "
        f"that implies. With the earlier "
        f"{words.stated_ratio(study)} as it is, we {words.without_weakening(study)}."
    )


def _arms(sizing: Sizing) -> str:
    block = block_of(sizing.study.share)
    treated = sizing.people * block[0] / sum(block) if block else sizing.people * sizing.study.share
    arms = f"{round(treated):,} treated and {sizing.people - round(treated):,} controls"
    return arms if treated.is_integer() else f"about {arms}"


def _finding(sizing: Sizing) -> str:
    study, people = sizing.study, f"{sizing.people:,} people"
    analysis = "a Cox model with treatment as its only term"
    if study.is_cohort:
        analysis = f"a Cox model with {_WEIGHTS[study.population]} and robust standard errors"
    else:
        people += f" {words.randomised(study)} ({_arms(sizing)})"
    return (
        f"With {people}, we expect about {counted(sizing.events, 'event')}. That gives "
        f"{words.own_power(sizing)} power to detect {words.effect_to_detect(sizing)} over this "
        f"follow-up, at {words.level(study)}, by the Wald test of {analysis}."
    )


def protocol(sizing: Sizing, cautions: list[str]) -> str:
    """Writes the paragraph. Its cautions stand in brackets at its end."""
    study = sizing.study
    sentences = [assumed(study), _schedule(study)]
    if study.is_cohort:
        sentences.append(_treatment(study))
    if study.earlier_people:
        sentences.append(_earlier_study(sizing))
    sentences += [_finding(sizing), *words.only_harm(sizing), words.schoenfeld(sizing)]
    if sizing.is_weakened:
        sentences.append(_if_not_weakened(sizing))
    if study.is_cohort:
        sentences += words.if_sicker_or_healthier(study, "we")
    spread = f"differ in risk, with an assumed prognostic C-index of {study.c_index:g}"
    sentences.append(
        f"The calculation (mhrdash {VERSION}) uses the Cox model's large-sample variance, for "
        f"people who {'all have the same risk' if study.c_index == 0.5 else spread}."
    )
    return phrases.with_cautions(" ".join(sentences), cautions)
