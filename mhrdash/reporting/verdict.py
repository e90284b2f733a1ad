"""What to report of a cohort, and whether to trust it. Page, report and command all say this."""

import math
from dataclasses import dataclass

from mhrdash.cohort.checks import Check
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.files.text import quote, tidy, words
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.estimation.estimate import Estimate, Measure
from mhrdash.reporting import phrases
from mhrdash.stats.performance import Z_95

# These mark key figures. A user's text cannot hold them, since `tidy` takes them out.
BOLD, END_BOLD = "\x02", "\x03"

_UNITS = ("hours", "days", "weeks", "months", "years")

CHECK_TITLES = {
    "random_censoring": "Random censoring",
    "proportional_hazards": "Proportional hazards",
    "balance": "Balance",
    "overlap": "Overlap",
    "complete_rows": "Complete rows",
    "one_row_each": "One row each",
}
_FAILURES = {
    "random_censoring": "censoring is not random",
    "proportional_hazards": "hazards are not proportional",
    "balance": "weighting leaves the arms unlike",
    "overlap": "the arms overlap too little",
    "complete_rows": "many rows were dropped",
    "one_row_each": "some people have several rows",
}


@dataclass(frozen=True)
class Verdict:
    report: str
    supported: bool  # whether nothing speaks against `report`
    trust: str
    usual: str
    checks: tuple[Check, ...]


def verdict(findings: Findings) -> Verdict:
    supported, trust = _trust(findings)
    checks = tuple(findings.analysis.checks.values())
    return Verdict(_report(findings), supported, trust, _usual(findings), checks)


def _bold(text: str) -> str:
    return f"{BOLD}{text}{END_BOLD}"


def _ratio(estimate: Estimate, interval: str = "95% interval ") -> str:
    hr, low, high = (
        phrases.ratio(math.exp(min(estimate.value + side * Z_95 * estimate.se, 700)))
        for side in (0, -1, 1)
    )
    return f"{_bold(hr)} ({interval}{low} to {high})"


def _difference(estimate: Estimate, scale: float = 1, unit: str = "") -> str:
    value, reach = scale * estimate.value, scale * Z_95 * estimate.se
    shown, low, high = (phrases.signed(value + side * reach, reach) for side in (0, -1, 1))
    return f"{_bold(shown + unit)} ({low} to {high})"


def failures(names: list[str]) -> str:
    return phrases.listed([_FAILURES[name] for name in names])


def contrast(findings: Findings) -> str:
    cohort = findings.analysis.cohort
    treated, control = (
        tidy(str(value)) for value in (cohort.roles.treated_value, cohort.control_value)
    )
    return f"{quote(cohort.roles.treatment)} = {treated} against {control}"


def outcome(findings: Findings) -> str:
    roles = findings.analysis.cohort.roles
    if roles.event == roles.time:
        return f"having a {quote(roles.event)}"
    return f"{quote(roles.event)} = {tidy(str(roles.event_value))}"


def time_name(findings: Findings) -> str:
    """What follow-up is measured in."""
    cohort = findings.analysis.cohort
    if cohort.roles.start is None:
        return tidy(cohort.roles.time)
    return f"{'days' if cohort.in_days else 'time'} from {tidy(cohort.roles.start)}"


def _unit(findings: Findings) -> str:
    """Such as " days", where the dates or the time column's name say so."""
    cohort = findings.analysis.cohort
    named = [word for word in words(cohort.roles.time) if word in _UNITS]
    return " days" if cohort.in_days else f" {named[0]}" if len(named) == 1 else ""


def up_to(findings: Findings) -> str:
    horizon, roles = phrases.exact(findings.effects.horizon), findings.analysis.cohort.roles
    if roles.start is not None:
        return f"{horizon}{_unit(findings)} after {quote(roles.start)}"
    return horizon + _unit(findings) if _unit(findings) else f"{quote(roles.time)} = {horizon}"


def population(findings: Findings) -> str:
    cohort = findings.analysis.cohort
    found = cohort.identifier
    unit = "rows" if found and found.people < found.rows else "people"
    subgroup = phrases.listed([tidy(setting) for setting in cohort.roles.only])
    return f"{cohort.time.size:,} {unit}" + f" with {subgroup}" * bool(subgroup)


def _report(findings: Findings) -> str:
    effects, cohort = findings.effects.fits.estimates.get(DOUBLY_ROBUST), findings.analysis.cohort
    if effects is None:
        return f"{_bold('These data support no adjusted effect')} of {contrast(findings)}."
    text = (
        f"Up to {up_to(findings)}, across all {population(findings)}, {contrast(findings)} gives a "
        f"{'cause-specific ' * cohort.cause_specific}hazard ratio of "
        f"{_ratio(effects[Measure.HORIZON_HR])} for {outcome(findings)}."
    )
    if cohort.cause_specific:
        return text
    risk = _difference(effects[Measure.RISK_DIFFERENCE], 100, " percentage points")
    mean = _difference(effects[Measure.RMST_DIFFERENCE], unit=_unit(findings))
    return (
        f"{text} The risk by then differs by {risk}, and the mean event-free time by {mean}"
        f"{'' if _unit(findings) else ' in those units'}."
    )


def _trust(findings: Findings) -> tuple[bool, str]:
    analysis = findings.analysis
    if DOUBLY_ROBUST not in findings.effects.fits.estimates:
        return False, "The warnings below give the reason, and what to do."
    names = analysis.undermining(DOUBLY_ROBUST)
    stop = _bold("Do not report this as it stands")
    for name in ("one_row_each", "overlap"):
        if name in names:
            check = analysis.checks[name]
            return False, f"{stop}. {tidy(check.finding)} {tidy(check.remedy)}"
    if any(doubt.severity is Severity.SERIOUS for doubt in findings.doubts):
        return False, f"{stop}, before you have ruled out the first warning below."
    reasons = [failures(names)] if names else []
    hazards = analysis.checks["proportional_hazards"].passed
    if "balance" in analysis.undermining("IPTW") and not hazards:
        reasons.append(
            "it needs either the weights or the Cox model to be right, and neither passes"
        )
    if not analysis.cohort.terms:
        reasons.append("with no covariates, it is an effect only if treatment was randomised")
    # A comparator that fails says nothing of the doubly robust fit.
    warnings = [
        doubt
        for doubt in findings.doubts
        if doubt.severity > Severity.NOTE and doubt not in findings.ratios.fits.doubts
    ]
    if warnings:
        reasons.append("see the warnings below" if len(warnings) > 1 else "see the warning below")
    if reasons:
        return False, f"{_bold('Report it only with caution')}: {'; '.join(reasons)}."
    spared = " The estimate is doubly robust, so it does not rest on what failed."
    return True, (
        f"{_bold('The data support this.')}{spared if analysis.failed_checks else ''} It assumes "
        f"that nothing unmeasured drives both risk and either treatment or censoring."
    )


def _usual(findings: Findings) -> str:
    analysis, usual = findings.analysis, findings.ratios.of("IPTW")
    if usual is None:
        return "Inverse probability of treatment weighting (IPTW) has no estimate here."
    text = (
        f"Over all follow-up, inverse probability of treatment weighting (IPTW) gives "
        f"{_ratio(usual, '')}."
    )
    if names := analysis.undermining("IPTW"):
        text += f" {_bold('Do not rely on it')}: {failures(names)}."
    return f"{text} {_shift(findings)}"


def _shift(findings: Findings) -> str:
    analysis, bias = findings.analysis, findings.bias
    censored = 1 - analysis.cohort.event.mean()
    if not censored:
        return "Nobody is censored."
    subject = f"How much the {censored:.0%} censoring moves it {_bold('cannot be estimated')}"
    if not analysis.cohort.terms:
        return f"{subject} with no covariates. It may be a lot."
    proportional = analysis.checks["proportional_hazards"].passed
    if bias is None:
        return f"{subject}, since the Cox model with covariates has no fit."
    if not proportional and analysis.checks["random_censoring"].passed is False:
        return f"{subject}, since the Cox model with covariates fails its check too."
    size = "by under 1%"
    if abs(bias.relative) >= 0.01:
        size = f"{'up' if bias.relative > 0 else 'down'} by about {abs(bias.relative):.0%}"
    return (
        f"With {censored:.0%} censored, censoring moves it {_bold(size)}. This counts only the "
        f"drift that the measured covariates "
        f"explain{'' if proportional else ', by a Cox model that does not pass its check'}."
    )


def extrapolation(findings: Findings) -> str:
    """The uncensored marginal hazard ratio."""
    analysis, bias, modelled = findings.analysis, findings.bias, findings.ratios.of("STANDARDISED")
    opening = "The marginal hazard ratio with no censoring"
    if bias is None or modelled is None:
        lacking = "a fitted Cox model with covariates" if analysis.cohort.terms else "covariates"
        return f"{opening} cannot be estimated without {lacking}."
    stops = _bold(phrases.ratio(bias.if_effect_stops))
    text = (
        f"{opening} is an extrapolation, to times that nobody observed. It is {_ratio(modelled)} "
        f"if the Cox model with covariates holds for ever, and "
        f"{stops} if the effect stops at {up_to(findings)}."
    )
    if names := analysis.undermining("STANDARDISED"):
        text += f" {_bold('Do not rely on either')}: {failures(names)}."
    return text
