"""What to report of a cohort, and whether to trust it. Page, report and command all say this."""

from dataclasses import dataclass
from typing import NamedTuple

from mhrdash.cohort.checks.check import CHECK_WORDS, Check, CheckName
from mhrdash.cohort.checks.score_tests import EVENTS_PER_TERM
from mhrdash.cohort.doubts import Doubt, DoubtName
from mhrdash.cohort.estimates.with_longer_follow_up import Withheld
from mhrdash.cohort.estimates.with_shorter_follow_up import clear_drift
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.judgement import Level
from mhrdash.cohort.statements import Statement
from mhrdash.estimation.estimate import Estimates, Measure
from mhrdash.estimation.horizon_effects import HORIZON_MEASURES
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.assumptions import in_short
from mhrdash.reporting.cohort.words import (
    arm_names,
    at_time,
    change_over_time,
    competing_first,
    effect_name,
    figure,
    hazard_ratio,
    imbalance,
    largest_difference,
    outcome,
    population,
    trade_off,
    up_to,
)
from mhrdash.reporting.forecast import cautions, expectation
from mhrdash.reporting.markup import literal


class Figure(NamedTuple):
    label: str
    value: str
    interval: str


@dataclass(frozen=True)
class Verdict:
    """The words and figures that say what to report of a cohort, and whether to trust it."""

    risks: str  # this and the other sentences are in the markup of `markup.py`
    figures: tuple[Figure, ...]
    level: Level
    trust: str
    statements: tuple[Statement, ...]
    usual: str
    checks: tuple[Check, ...]


def verdict(findings: Findings) -> Verdict:
    effects = findings.headline or {}
    shown = (*HORIZON_MEASURES, Measure.COMPETING_RMST_DIFFERENCE)
    figures = tuple(_figure(findings, one, effects) for one in shown if one in effects)
    checks = tuple(check for check in findings.checks.values() if check.applies)
    level, assumed = (
        findings.judgement.level,
        findings.statements,
    )
    trust, usual = _trust(findings), usual_ratio(findings)
    return Verdict(_risks(findings), figures, level, trust, assumed, usual, checks)


def _figure(findings: Findings, measure: Measure, effects: Estimates) -> Figure:
    value, interval = figure(findings, measure, effects)
    # "3 fewer months" would lie outside its own interval, whose ends are negative.
    if measure.is_time and findings.labels.time_unit and value[0] == "+":
        value = value[1:].replace(" ", " more ", 1)
    return Figure(effect_name(findings, measure), value, interval)


def doubts_below(findings: Findings) -> list[Doubt]:
    """Returns the doubts to list below the verdict.

    It leaves out what is said elsewhere: among the checks, under a table, or in another doubt.
    """
    aside = [check.name for check in findings.checks.failed if not check.bears_on_headline]
    repeated = (
        [DoubtName.DROPPED_ROWS] if findings.checks[CheckName.COMPLETE_ROWS].passed is False else []
    )
    return [
        doubt
        for doubt in findings.judgement.doubts
        if doubt.remedies
        or not (doubt.other_methods_only and doubt.name in (*aside, DoubtName.LEFT_OUT))
        if doubt.name not in repeated
    ]


def failures(names: list[CheckName]) -> str:
    return phrases.listed([CHECK_WORDS[name].failure for name in names])


def _risks(findings: Findings) -> str:
    if (effects := findings.headline) is None:
        return "**No adjusted effect can be estimated with these choices.**"
    control, treated = map(literal, arm_names(findings))
    event, time, people = (literal(one(findings)) for one in (outcome, up_to, population))
    landmark = ""
    if length := findings.analysis.cohort.origin.landmark:
        landmark = (
            f" They were still followed at the landmark, at {literal(at_time(findings, length))}."
        )
    if Measure.TREATED_RISK not in effects:
        return (
            f"This compares {treated} with {control} for {event}, up to **{time}**, in {people}."
            f"{landmark} Risks are withheld, since it is not known which rows are censored."
        )

    def risk(measure: Measure) -> str:
        return figure(findings, measure, effects)[0]

    text = (
        f"By **{time}**, the risk of {event} is **{risk(Measure.TREATED_RISK)}** with {treated}, "
        f"and **{risk(Measure.CONTROL_RISK)}** with {control}."
    )
    if findings.specification.competing_value:
        text += (
            f" That of {literal(competing_first(findings))} is "
            f"{risk(Measure.TREATED_COMPETING_RISK)} and {risk(Measure.CONTROL_COMPETING_RISK)}."
        )
    text += f" {literal(trade_off(findings))}".rstrip()
    text += f" This is for {people}.{landmark}"
    if change := change_over_time(findings):
        text += (
            f" The hazard ratio below is an average. Split where the data suggest, it is "
            f"{literal(change)}, among survivors who may differ."
        )
    return text


def _trust(findings: Findings) -> str:
    level, reasons, _ = findings.judgement
    left, meaning, cohort = "", imbalance(findings), findings.analysis.cohort
    is_adjusted = cohort.terms and not cohort.is_randomised
    if findings.headline and meaning:
        left = f"leaves a standardised difference of {largest_difference(findings)}."
    if level is Level.REPORT:
        found = "**Nothing that we could check speaks against these figures.** They"
        if spared := [one.title.lower() for one in findings.checks.failed]:
            found += f" do not need {phrases.listed(spared)}, but"
            if findings.checks[CheckName.PROPORTIONAL_HAZARDS].passed is False and is_adjusted:
                found += " rely on the weights, and"
        if left:
            found = f"**Weighting {left}** {meaning} The figures also"
        dropped = "that those dropped resemble the rest, " if cohort.incomplete.count else ""
        rests_on = f"the three statements about the study, {dropped}and {in_short(findings)}"
        return f"{found} rest on what no file can show: {rests_on}."
    text = "**Report it only with caution**"
    if level is Level.DO_NOT_REPORT:
        text = "**Do not report this as it stands**"
    gravest = [reason.name for reason in reasons if reason.severity == reasons[0].severity]
    if failed := failures([name for name in gravest if isinstance(name, CheckName)]):
        text += f": {failed}"
    if findings.shows_richer_model:
        text += ". The figures above come from richer models than the curves and tables"
    text += f". See the {'warnings' if len(reasons) > 1 else 'warning'} below."
    return f"{text} Weighting {left} {meaning}" if left else text


def caution_to_carry(findings: Findings) -> str:
    """Returns the verdict's caution for whatever is taken away without it, or an empty text."""
    level, reasons, _ = findings.judgement
    if not reasons:
        return ""
    failed = failures([one.name for one in reasons if isinstance(one.name, CheckName)])
    why = [f"{phrases.sentence(failed)}."] if failed else []
    why += [one.finding for one in reasons if not isinstance(one.name, CheckName)]
    advice = "Do not report this as it stands" if level is Level.DO_NOT_REPORT else "Caution"
    return f"[{advice}: {' '.join(why)}]"


def _doubt_about(findings: Findings, method: str) -> str:
    """Says how far to rely on a method's ratio over all follow-up, or returns an empty text."""
    names, (level, reasons, _) = findings.checks.undermining(method), findings.judgement
    # A doubt about the data or the study holds for every method, unlike one about a fit.
    of_the_study = {DoubtName.NO_COVARIATES, *(one.name for one in findings.analysis.doubts)}
    shared = [one for one in reasons if one.name in of_the_study]
    if not (names or shared):
        return ""
    why = [failures(names)] if names else []
    if shared:
        why.append("the warning about this study applies to it too")
    # A fault that it shares with the effects above gets the same verdict.
    is_mild = level is Level.CAUTION and all(
        findings.checks[one].bears_on_headline for one in names
    )
    return f" **{'Treat it with caution' if is_mild else 'Do not rely on it'}**: {'; '.join(why)}."


def usual_ratio(findings: Findings, people: str = "the same people") -> str:
    """Describes IPTW's ratio over all follow-up, any doubt about it, and its forecast."""
    usual = findings.ratios.of("IPTW")
    if usual is None:
        return "Inverse probability of treatment weighting (IPTW) has no estimate here."
    method = "inverse probability of treatment weighting (IPTW)"
    if not findings.analysis.cohort.terms:
        method = "a Cox model with treatment alone"
    text = (
        f"Over all follow-up, {method} gives a hazard ratio of {hazard_ratio(usual, '**')} for "
        f"{literal(people)}."
    )
    text += (doubt := _doubt_about(findings, "IPTW"))
    if findings.analysis.sample.has_competing_events:
        text += " It is cause-specific."
    text += f" {longer_follow_up(findings)}"
    if doubt and not (isinstance(findings.forecast, Withheld) or findings.early_and_late()):
        text += " The forecast is as doubtful as that ratio."
    return text


def longer_follow_up(findings: Findings) -> str:
    """Gives the forecast of IPTW's ratio, and the cohort's own drift where that is clear."""
    found, drift = findings.forecast, clear_drift(findings.analysis)
    if isinstance(found, Withheld):
        text = f"Longer follow-up is not forecast, since {found.reason}."
    elif findings.early_and_late():
        text = "The ratio changes over time, so do not rely on a forecast for longer follow-up."
    else:
        row = next(found.table.itertuples())
        text = " ".join([expectation(found.result, row, in_a_cohort=True), *cautions(found.result)])
    if drift is None:
        return text
    shift, low, high = (
        phrases.percent(share, signed=True, digits=0)
        for share in (drift.shift, drift.low, drift.high)
    )
    text += (
        f" **So far, the ratio has {'fallen' if drift.shift > 0 else 'risen'} as follow-up grew.** "
        f"With {phrases.censored(drift.rate)} censored instead of "
        f"{phrases.censored(drift.own_rate)}, it would have been {phrases.ratio(drift.hr)}, which "
        f"differs by {shift} (95% CI {low} to {high})."
    )
    if isinstance(found, Withheld) or findings.early_and_late():
        return text
    return f"{text} The forecast does not use this trend, and may miss if it goes on."


def _why_no_extrapolation(findings: Findings) -> str:
    if findings.analysis.sample.has_competing_events:
        return "when events compete"
    if not findings.analysis.cohort.terms:
        return "with no covariates"
    needs = "here. That needs a Cox model with covariates, which"
    if findings.bias is None or findings.checks[CheckName.PROPORTIONAL_HAZARDS].passed is None:
        return f"{needs} has no usable fit"
    if names := findings.checks.against_cox_model:
        return f"{needs} fails its check: {failures(names)}"
    return f"{needs} has fewer than {EVENTS_PER_TERM} events for each of its terms"


def extrapolation(findings: Findings) -> str:
    """Describes the marginal hazard ratio with no censoring, or why it cannot be estimated."""
    bias, modelled = findings.supported_bias, findings.ratios.of("STANDARDISED")
    opening = "The marginal hazard ratio with no censoring"
    if bias is None or modelled is None:
        return f"{opening} cannot be estimated {_why_no_extrapolation(findings)}."
    text = (
        f"{opening} is an extrapolation, to times that nobody observed. It is "
        f"{hazard_ratio(modelled, '**')} if the Cox model with covariates holds for ever, and "
        f"**{phrases.ratio(bias.if_effect_stops)}** if the effect stops at "
        f"{literal(up_to(findings))}."
    )
    return text + _doubt_about(findings, "STANDARDISED")
