"""The sample size paragraph of a protocol. It states every input, so that others can redo it."""

from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.planning import words
from mhrdash.reporting.planning.words import given_ratio, share
from mhrdash.theory.planning.sizing import Sizing
from mhrdash.theory.planning.study import PlannedStudy
from mhrdash.version import VERSION

_WEIGHTS = {
    "all": "inverse probability of treatment weights (ATE)",
    "treated": "weights for the effect in the treated (ATT)",
    "overlap": "overlap weights",
}


def _controls(study: PlannedStudy) -> str:
    if study.control_risk and study.by:
        when = phrases.amount(study.by, study.time_unit)
        return f"{share(study.control_risk)} of controls have the event within {when}"
    median = phrases.amount(study.control_median or 0, study.time_unit)
    return f"the controls' median time to the event is {median}"


def _schedule(study: PlannedStudy) -> str:
    accrual, further = (
        phrases.amount(one, study.time_unit) for one in (study.accrual, study.follow_up)
    )
    followed = f"Everyone is followed for {further}"
    if study.accrual:
        end = f"{further} after" if study.follow_up else "when"
        followed = f"People join evenly over {accrual}, and follow-up ends {end} the last one joins"
    lost = f"{share(study.loss)} are lost to follow-up each year" if study.loss else ""
    return f"{followed}; {lost or 'nobody is lost to follow-up'}."


def _treatment(study: PlannedStudy) -> str:
    assert study.c_statistic
    ratio = study.baseline_ratio
    hazard = "the same hazard as" if ratio == 1 else f"{ratio:g} times the hazard of"
    return (
        f"We expect {share(study.treated_share)} to be treated, and a propensity score with a "
        f"c-statistic of {study.c_statistic:g}. We assume no unmeasured confounding, and that "
        f"without treatment the treated would on average have {hazard} the controls "
        f"(baseline ratio {ratio:g})."
    )


def _earlier_study(sizing: Sizing) -> str:
    study = sizing.study
    assert study.hr and study.earlier_events
    return (
        f"An earlier study found a hazard ratio of {given_ratio(study.hr)}, with "
        f"{counted(study.earlier_events, 'event')} in {study.earlier_people:,} people. A ratio "
        f"drifts towards 1 as high-risk people have their events, so with our follow-up we expect "
        f"{words.own_ratio(sizing)}, if each person's effect stays the same."
    )


def _finding(sizing: Sizing) -> str:
    study, people = sizing.study, f"{sizing.people:,} people"
    analysis = "a Cox model with treatment as its only term"
    treated = sizing.people * study.treated_share
    arms = f"{treated:,.0f} treated and {sizing.people - round(treated):,} controls"
    arms = arms if treated.is_integer() else f"about {arms}"
    if study.is_cohort:
        analysis = f"a Cox model with {_WEIGHTS[study.population]} and robust standard errors"
    elif simple := words.allocation(study.treated_share):
        people += f" randomised {simple} ({arms})"
    else:
        people += f" randomised with {share(study.treated_share)} to treatment ({arms})"
    return (
        f"With {people}, we expect about {counted(sizing.events, 'event')}. That gives "
        f"{words.own_power(sizing)} power to detect {words.effect_to_detect(sizing)} over this "
        f"follow-up, at {words.level(study)}, by the Wald test of {analysis}."
    )


def protocol(sizing: Sizing, cautions: list[str]) -> str:
    """Writes the paragraph. Its cautions stand in brackets at its end."""
    study = sizing.study
    sentences = [f"We assume that {_controls(study)}, with a constant hazard.", _schedule(study)]
    if study.is_cohort:
        sentences.append(_treatment(study))
    if study.earlier_people:
        sentences.append(_earlier_study(sizing))
    sentences += [_finding(sizing), words.schoenfeld(sizing)]
    if study.is_cohort:
        sentences += words.if_sicker_or_healthier(study, "we")
    spread = f"differ in risk, with an assumed prognostic C-index of {study.c_index:g}"
    sentences.append(
        f"The calculation (mhrdash {VERSION}) uses the Cox model's large-sample variance, for "
        f"people who {'all have the same risk' if study.c_index == 0.5 else spread}."
    )
    return phrases.with_cautions(" ".join(sentences), cautions)
