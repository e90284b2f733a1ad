"""What to report of a cohort, and whether to trust it. Page, report and command all say this."""

from dataclasses import dataclass

from mhrdash.cohort.checks import CHECK_WORDS, Check
from mhrdash.cohort.files.text import quote, tidy, words
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.judgement import Level
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.estimation.estimate import Estimate, Measure
from mhrdash.reporting import phrases
from mhrdash.reporting.markup import literal
from mhrdash.stats.performance import ratio_interval, wald_interval

_UNITS = ("hours", "days", "weeks", "months", "years")


@dataclass(frozen=True)
class Verdict:
    """Its sentences are in the markup of `markup.py`."""

    report: str
    level: Level
    trust: str
    usual: str
    checks: tuple[Check, ...]


def verdict(findings: Findings) -> Verdict:
    level, checks = findings.judgement.level, tuple(findings.analysis.checks.values())
    return Verdict(_report(findings), level, _trust(findings), _usual(findings), checks)


def _ratio(estimate: Estimate, interval: str = "95% CI ") -> str:
    hr, low, high = map(phrases.ratio, ratio_interval(estimate.value, estimate.se))
    return f"**{hr}** ({interval}{low} to {high})"


def _difference(estimate: Estimate, scale: float = 1, unit: str = "") -> str:
    values = wald_interval(scale * estimate.value, scale * estimate.se)
    shown, low, high = (phrases.signed(value, values[2] - values[0]) for value in values)
    return f"**{shown}{unit}** ({low} to {high})"


def failures(names: list[str]) -> str:
    return phrases.listed([CHECK_WORDS[name][1] for name in names])


def contrast(findings: Findings) -> str:
    cohort = findings.analysis.cohort
    treated, control = (
        tidy(str(value)) for value in (cohort.specification.treated_value, cohort.control_value)
    )
    return f"{quote(cohort.specification.treatment)} = {treated} against {control}"


def outcome(findings: Findings) -> str:
    spec = findings.analysis.cohort.specification
    if spec.event == spec.time:
        return f"having a {quote(spec.event)}"
    return f"{quote(spec.event)} = {tidy(str(spec.event_value))}"


def time_name(findings: Findings) -> str:
    """What follow-up is measured in."""
    cohort = findings.analysis.cohort
    if cohort.specification.start is None:
        return tidy(cohort.specification.time)
    return f"{'days' if cohort.in_days else 'time'} from {tidy(cohort.specification.start)}"


def _unit(findings: Findings) -> str:
    """Such as " days", where the dates or the time column's name say so."""
    cohort = findings.analysis.cohort
    named = [word for word in words(cohort.specification.time) if word in _UNITS]
    return " days" if cohort.in_days else f" {named[0]}" if len(named) == 1 else ""


def up_to(findings: Findings) -> str:
    horizon, spec = phrases.exact(findings.effects.horizon), findings.analysis.cohort.specification
    if spec.start is not None:
        return f"{horizon}{_unit(findings)} after {quote(spec.start)}"
    return horizon + _unit(findings) if _unit(findings) else f"{quote(spec.time)} = {horizon}"


def population(findings: Findings) -> str:
    cohort = findings.analysis.cohort
    found = cohort.identifier
    unit = "rows" if found and found.people < found.rows else "people"
    subgroup = phrases.listed([tidy(setting) for setting in cohort.specification.only])
    return f"{cohort.time.size:,} {unit}" + (f" with {subgroup}" if subgroup else "")


def _report(findings: Findings) -> str:
    effects, cohort = findings.effects.fits.estimates.get(DOUBLY_ROBUST), findings.analysis.cohort
    if effects is None:
        return f"**These data support no adjusted effect** of {literal(contrast(findings))}."
    subject = f"Up to {up_to(findings)}, across all {population(findings)}, {contrast(findings)}"
    kind = "cause-specific hazard ratio" if cohort.cause_specific else "hazard ratio"
    text = (
        f"{literal(subject)} gives a {kind} of {_ratio(effects[Measure.HORIZON_HR])} for "
        f"{literal(outcome(findings))}."
    )
    if cohort.cause_specific:
        return text
    risk = _difference(effects[Measure.RISK_DIFFERENCE], 100, " percentage points")
    mean = _difference(effects[Measure.RMST_DIFFERENCE], unit=_unit(findings))
    return (
        f"{text} The risk by then differs by {risk}, and the mean event-free time by {mean}"
        f"{'' if _unit(findings) else ' in those units'}."
    )


def _trust(findings: Findings) -> str:
    level, reasons, _ = findings.judgement
    if level is Level.REPORT:
        spared = " The estimate is doubly robust, so it does not rest on what failed."
        return (
            f"**The data support this.**{spared if findings.analysis.failed_checks else ''} It "
            f"assumes that nothing unmeasured drives both risk and either treatment or censoring."
        )
    opening = "Report it only with caution"
    if level is Level.DO_NOT_REPORT:
        opening = "Do not report this as it stands"
    failed = failures([reason.name for reason in reasons if reason.name in CHECK_WORDS])
    pointer = "The warnings below say" if len(reasons) > 1 else "The warning below says"
    return (
        f"**{opening}**: {failed}. {pointer} more." if failed else f"**{opening}.** {pointer} why."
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
        text += f" **Do not rely on it**: {failures(names)}."
    return f"{text} {_shift(findings)}"


def _shift(findings: Findings) -> str:
    analysis, bias = findings.analysis, findings.bias
    censored = 1 - analysis.cohort.event.mean()
    if not censored:
        return "Nobody is censored."
    subject = f"How much the {censored:.0%} censoring moves it **cannot be estimated**"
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
        f"With {censored:.0%} censored, censoring moves it **{size}**. This counts only the "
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
    text = (
        f"{opening} is an extrapolation, to times that nobody observed. It is {_ratio(modelled)} "
        f"if the Cox model with covariates holds for ever, and "
        f"**{phrases.ratio(bias.if_effect_stops)}** if the effect stops at "
        f"{literal(up_to(findings))}."
    )
    if names := analysis.undermining("STANDARDISED"):
        text += f" **Do not rely on either**: {failures(names)}."
    return text
