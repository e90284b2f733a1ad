"""What the doubly robust effects assume: in full for the methods, and in short for the verdict."""

from mhrdash.cohort.findings import Findings
from mhrdash.estimation.hazard_models import censoring_risk_sets


def is_censored(findings: Findings) -> bool:
    """Returns whether anyone is censored early enough for the effects to need a model of that."""
    sets = censoring_risk_sets(findings.analysis.sample, findings.effects.horizon)
    return sets.event_position.size > 0


def _models(findings: Findings) -> str:
    cohort, chosen = findings.analysis.cohort, findings.specification
    is_several = findings.analysis.sample.has_competing_events
    outcome = "the outcome models are" if is_several else "the outcome model is"
    if chosen.truncate:  # such weights cannot make up for a wrong model
        if chosen.population == "overlap":
            return "the treatment and outcome models are both right"
        return f"{outcome} right, since the weights were truncated"
    if not is_censored(findings):  # then there is no model of censoring
        if chosen.population == "overlap":
            return "the treatment model, which defines this population, is right"
        return "" if cohort.is_randomised else f"either {outcome} right, or the treatment model is"
    if cohort.is_randomised:
        return f"either {outcome} right, or the censoring model is"
    if chosen.population == "overlap":
        return (
            "the treatment model, which defines this population, is right, along with either the "
            "outcome or the censoring model"
        )
    return f"either {outcome} right, or the treatment and censoring models are"


def _design(findings: Findings) -> str:
    cohort = findings.analysis.cohort
    excluded = (
        "those with missing values resembled the rest, that " if cohort.incomplete.count else ""
    )
    if cohort.is_randomised:
        return excluded
    start = "by the landmark" if cohort.origin.landmark else "when follow-up began"
    measured = "that covariates were measured before treatment, " if cohort.terms else ""
    return f"treatment was settled {start}, {measured}that {excluded}"


def assumptions(findings: Findings) -> str:
    """Returns the words that follow "assumes that"."""
    cohort, design = findings.analysis.cohort, _design(findings)
    if not cohort.terms:
        alike = "" if cohort.is_randomised else "the arms were comparable, and that "
        design = design if alike else design.replace(", that ", ", and that ")
        return f"{design}{alike}censoring is unrelated to risk within each arm"
    unmeasured = design + in_short(findings).removeprefix("that ")
    return ", and that ".join(filter(None, [unmeasured, _models(findings)]))


def in_short(findings: Findings) -> str:
    """Returns what is assumed of the things that were not measured."""
    cohort = findings.analysis.cohort
    affected = "censoring" if cohort.is_randomised else "treatment or censoring"
    return f"that no {'unmeasured ' if cohort.terms else ''}risk factor affects {affected}"
