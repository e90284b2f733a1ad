"""What the doubly robust effects assume. The verdict and the methods paragraph both say this."""

from mhrdash.cohort.findings import Findings


def _models(findings: Findings) -> str:
    cohort, chosen = findings.analysis.cohort, findings.specification
    is_several = findings.analysis.sample.has_competing_events
    outcome = "the outcome models are" if is_several else "the outcome model is"
    if chosen.truncate:  # such weights cannot make up for a wrong model
        if chosen.population == "overlap":
            return "the treatment and outcome models are both right"
        return f"{outcome} right, since the weights were truncated"
    if cohort.is_randomised:
        return f"either {outcome} right, or the censoring model is"
    if chosen.population == "overlap":
        return (
            "the treatment model, which defines this population, is right, along with either the "
            "outcome or the censoring model"
        )
    return f"either {outcome} right, or the treatment and censoring models are"


def assumptions(findings: Findings) -> str:
    """Returns the words that follow "assumes that"."""
    cohort = findings.analysis.cohort
    if not cohort.terms:
        alike = "" if cohort.is_randomised else "the arms were comparable, and that "
        return f"{alike}censoring is unrelated to risk within each arm"
    unmeasured = "censoring" if cohort.is_randomised else "treatment or censoring"
    return f"no unmeasured risk factor affects {unmeasured}, and that {_models(findings)}"
