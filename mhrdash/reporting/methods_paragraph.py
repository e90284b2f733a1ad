"""The paragraph that a researcher can paste into a paper."""

from importlib.metadata import version

from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.fits import RESAMPLES
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.estimation.estimate import ErrorKind, Measure
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort_words import contrast, outcome, population, up_to
from mhrdash.stats.augmentation import CENSORING_FLOOR

_PROPENSITY = {"logistic": "logistic regression", "flexible": "cross-fitted gradient-boosted trees"}


def methods_paragraph(findings: Findings) -> str:
    """Empty if there is no effect to report."""
    effects = findings.effects.fits.estimates.get(DOUBLY_ROBUST)
    if effects is None:
        return ""
    cohort, options = findings.analysis.cohort, findings.specification
    lost = cohort.n_incomplete
    estimands = (
        "marginal hazard ratio, risk difference and difference in restricted mean survival time"
    )
    if not cohort.censoring_is_known:
        estimands = "marginal cause-specific hazard ratio"
    said = [
        f"We compared {contrast(findings)} for the event {outcome(findings)} in "
        f"{population(findings)}, of whom {cohort.event.sum():,} had the event"
        + (f", after excluding {lost:,} with missing values." if lost else "."),
        f"We estimated the {estimands} up to {up_to(findings)}, for the whole cohort, from "
        f"survival curves obtained by augmented inverse probability weighting.",
    ]
    if not cohort.censoring_is_known:
        said.append("Other kinds of event were treated as censoring.")
    if options.keep_missing:
        said.append("Missing covariates were handled with missingness indicators.")
    floor = f"with the probability of remaining uncensored floored at {CENSORING_FLOOR:g}"
    if cohort.terms:
        columns = list(dict.fromkeys(cohort.term_columns))
        said.append(
            f"Treatment was modelled by {_PROPENSITY[options.propensity]}, and the event and "
            f"censoring by Cox regression, {floor}. All three models adjusted for "
            f"{quote_all(columns, len(columns))}. The estimator is consistent if the event model "
            f"is correct, or if both other models are, provided that there is no unmeasured "
            f"confounding and that censoring is independent given treatment and covariates."
        )
    else:
        said.append(
            f"No covariates were adjusted for. Censoring could depend on treatment, {floor}."
        )
    if options.trim:
        said.append(
            f"Within each arm, weights were truncated at the {phrases.rate(options.trim)} and "
            f"{phrases.rate(1 - options.trim)} quantiles."
        )
    source = "the influence function"
    if effects[Measure.HORIZON_HR].se_kind is ErrorKind.BOOTSTRAP:
        source = f"{RESAMPLES} bootstrap resamples"
    if options.cluster:
        source += f", clustered by {quote(options.cluster)}"
    said.append(f"The 95% Wald intervals used standard errors from {source}.")
    checks = [check for check in findings.checks.values() if check.passed is not None]
    said.append(f"We checked {phrases.listed([check.title.lower() for check in checks])}.")
    for check in findings.checks.failed:
        said.append(f"The check of {check.title.lower()} failed. {check.finding}")
    if not findings.checks.failed:
        said.append("None of these checks failed.")
    return " ".join([*said, f"The analysis used mhrdash {version('mhrdash')}."])
