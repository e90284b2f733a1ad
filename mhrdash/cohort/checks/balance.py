"""Whether weighting makes the arms alike, in their covariates' means and spreads."""

from scipy.special import ndtri

from mhrdash.cohort.checks.check import Check, CheckName
from mhrdash.cohort.checks.diagnostics import Diagnostics
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.methods import methods_in_words, sharing_weights
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.remedy import Remedy

BALANCED = 0.1  # the usual limit for a standardised difference
_LEVEL = 0.005


def balance(cohort: Cohort, diagnostics: Diagnostics, overlap: Check) -> Check:
    name = CheckName.BALANCE
    if not cohort.terms or diagnostics.weights.empty:
        return Check(
            name,
            None,
            "There are no weights." if cohort.terms else "No covariates.",
            applies=bool(cohort.terms),
        )
    differences = diagnostics.balance.abs().drop(columns="UNADJUSTED")
    critical = -ndtri(_LEVEL / 2 / len(differences)) * diagnostics.design_effect**0.5
    failing = differences > critical * diagnostics.balance_errors[differences.columns]
    if (untrimmed := diagnostics.untrimmed_balance) is not None:
        # What trimming adds is not chance.
        failing |= differences - untrimmed[differences.columns].abs() > BALANCED / 2
    failing &= differences > BALANCED
    unbalanced = [method for method in differences if failing[method].any()]
    method = next(iter(unbalanced), "IPTW")
    left = differences[method][failing[method]] if unbalanced else differences[method]
    size = f"{left.max():.2f}, in {quote(left.idxmax())}"
    if not unbalanced:
        finding = f"The largest standardised difference after weighting is {size}."
        if left.max() > BALANCED:
            finding += f" That is over the usual limit of {BALANCED}, but within chance."
        return Check(name, True, finding)
    weighting = "Weighting" if method == "IPTW" else methods_in_words([method]).capitalize()
    finding = f"{weighting} leaves a standardised difference of {size}."
    undermined = tuple(one for method in unbalanced for one in sharing_weights(method))
    if not overlap.passed:
        return Check(name, False, finding, undermined, "Mend the overlap first.")
    return Check(name, False, finding, undermined, remedies=_remedies(cohort))


def _remedies(cohort: Cohort) -> tuple[Remedy, ...]:
    chosen = cohort.specification
    if chosen.truncate:
        return (Remedy("Do not truncate the weights", truncate=0),)
    if chosen.propensity == "flexible":
        return (Remedy("Use the logistic propensity model", propensity="logistic"),)
    if chosen.terms == "linear" and any(cohort.is_continuous):
        return (Remedy("Let the models follow curves", terms="splines"),)
    if chosen.population != "overlap":
        action = "Estimate the effect in the overlap population, whose weights balance every term"
        return (Remedy(action, population="overlap"),)
    return ()
