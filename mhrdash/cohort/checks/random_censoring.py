"""Whether censoring depends on the arm or the covariates."""

from mhrdash.cohort.checks.check import Check, CheckName
from mhrdash.cohort.checks.diagnostics import Diagnostics
from mhrdash.cohort.checks.score_tests import (
    WEIGHTED_COX_METHODS,
    departs,
    factor_in_words,
    p_in_words,
)
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.cohort import Cohort

_LEVEL, _SMALLEST_CENSORED_SHARE = 0.0025, 0.05


def random_censoring(cohort: Cohort, diagnostics: Diagnostics) -> Check:
    name, found = CheckName.RANDOM_CENSORING, diagnostics.censoring
    if not cohort.censoring_is_known:
        return Check(name, None, "It is not known which rows are censored.")
    if found is None:
        return Check(name, None, "The Cox model of censoring has no fit.")
    if found.censored < _SMALLEST_CENSORED_SHARE * cohort.time.size:
        few = (
            f"Only {found.censored:,} of {cohort.time.size:,} are"
            if found.censored
            else "Nobody is"
        )
        return Check(name, True, f"{few} censored before the last event.")
    size, said = (_LEVEL, found.censored, len(diagnostics.term_columns) + 1), []
    if departs(found.by_arm, *size):
        faster = "treated" if found.by_arm.ratio > 1 else "controls"
        said.append(
            f"The {faster} are censored {factor_in_words(found.by_arm.fold)} times as fast "
            f"({p_in_words(found.by_arm)})."
        )
    if found.strongest is not None and departs(found.by_covariates, *size):
        said.append(
            f"By their covariates, {quote(diagnostics.term_columns[found.strongest])} above all, "
            f"some people are censored {factor_in_words(found.by_covariates.fold)} times as fast "
            f"as others ({p_in_words(found.by_covariates)})."
        )
    if not said:
        finding = "No clear link with the arm or the covariates. Other links cannot be checked."
        if not cohort.terms:
            finding = "No clear link with the arm. With no covariates, nothing else was checked."
        return Check(name, True, finding)
    advice = "Report the doubly robust effects up to a horizon, which allow for it."
    return Check(name, False, " ".join(said), WEIGHTED_COX_METHODS, advice)
