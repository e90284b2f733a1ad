"""Whether splines, or a product of two covariates, would change the doubly robust effects."""

import math
from typing import NamedTuple

from mhrdash.cohort.checks.check import EVERY_METHOD, Check, CheckName
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.estimation.estimate import Estimates, Measure, difference_se
from mhrdash.estimation.horizon_effects import HORIZON_MEASURES
from mhrdash.remedy import Remedy

_NAME = CheckName.MODEL_FORM
# A shift of 0.6 standard errors takes a 95% interval's coverage down to 91%.
_SMALLEST_SHIFT, _CHANCE_ERRORS = 0.6, 2.5
# The same two limits for a product. They are lower, since it has passed a test of its own.
_FOR_A_PRODUCT, _FOR_A_CERTAIN_PRODUCT, _CERTAIN_LEVEL = (0.5, 1.5), (0.3, 0), 0.001
_UNDERMINED = tuple(method for method in EVERY_METHOD if method != "UNADJUSTED")


class RicherModels(NamedTuple):
    """The doubly robust effects with splines, and with a product of covariates, added.

    Effects are None if they were not fitted, or the fit failed.
    """

    curved: list[str]  # the covariates that have a spline, or would have
    with_splines: Estimates | None  # fitted only if straight lines were chosen
    has_tried_products: bool
    product: str | None = None  # on which treatment clearly depends
    p: float = 1.0  # of that product
    with_product: Estimates | None = None  # and with splines


def model_form(
    cohort: Cohort, own: Estimates | None, richer: RicherModels
) -> tuple[Check, Estimates | None]:
    """Returns the check of the models' form, and the effects to show.

    Those are the richer model's if the check fails and that model has a fit.
    """
    curves = _curves(cohort, own, richer)
    product = _product(cohort, own, richer)
    if product.passed is False and (richer.with_product or curves.passed is not False):
        return product, richer.with_product or own
    if curves.passed is False:
        return curves, richer.with_splines
    # Continuous covariates that were never tried as curves leave the form unchecked.
    is_checked = curves.passed if any(cohort.is_continuous) else product.passed
    if cohort.specification.terms == "splines" and richer.curved:
        is_checked = product.passed
    finding, applies = f"{curves.finding} {product.finding}".strip(), curves.applies
    return Check(_NAME, is_checked, finding, applies=applies or is_checked is not None), own


def _curves(cohort: Cohort, own: Estimates | None, richer: RicherModels) -> Check:
    curved = richer.with_splines
    if not any(cohort.is_continuous):
        return Check(_NAME, None, "No covariate has enough values for a curve.", applies=False)
    too_few = Check(_NAME, None, "There are too few events, or people in one arm, to try curves.")
    if cohort.specification.terms == "splines":
        in_use = Check(_NAME, None, "The models use splines.", applies=False)
        return in_use if richer.curved else too_few
    if curved is None:
        return Check(_NAME, None, "There is no fit with splines to compare with.")
    change = (
        "With splines" if richer.curved else "With outliers held in, as splines would hold them,"
    )
    finding = f"{change} the hazard ratio is {_ratio(curved)}"
    if own is None:
        finding += ", where straight lines give no estimate."
    else:
        finding += f", and with straight lines {_ratio(own)}."
        if not _is_moved(own, curved, cohort, _SMALLEST_SHIFT, _CHANCE_ERRORS):
            return Check(_NAME, True, finding) if richer.curved else too_few
    remedy = Remedy("Let the models follow curves", terms="splines")
    severity = Severity.WARNING if own else Severity.SERIOUS
    return Check(_NAME, False, finding, _UNDERMINED, remedies=(remedy,), severity=severity)


def _product(cohort: Cohort, own: Estimates | None, richer: RicherModels) -> Check:
    if not richer.has_tried_products or own is None:
        return Check(_NAME, None, "No other product could be tried." if cohort.products else "")
    if richer.product is None:
        return Check(_NAME, True, "No product of two covariates clearly predicts treatment.")
    subject, found = (
        f"The interaction {quote(richer.product)} predicts treatment",
        richer.with_product,
    )
    needs_splines = cohort.specification.terms == "linear" and any(cohort.is_continuous)
    remedy = Remedy("Add that product", covariates=richer.product)
    if needs_splines:
        remedy = Remedy("Add that product, and splines", covariates=richer.product, terms="splines")
    if found is None:
        finding = f"{subject}, and with it the models have no fit."
        advice = "Some combination of the two may have only one arm."
        return Check(_NAME, False, finding, _UNDERMINED, advice, (remedy,))
    finding = (
        f"{subject}. With it{' and splines' if needs_splines else ''} the hazard ratio is "
        f"{_ratio(found)}, and without {_ratio(own)}."
    )
    limits = _FOR_A_CERTAIN_PRODUCT if richer.p < _CERTAIN_LEVEL else _FOR_A_PRODUCT
    if not _is_moved(richer.with_splines or own, found, cohort, *limits):
        return Check(_NAME, True, f"{subject}, but adding it changes little.")
    return Check(_NAME, False, finding, _UNDERMINED, remedies=(remedy,))


def _ratio(effects: Estimates) -> str:
    return f"{math.exp(effects[Measure.HORIZON_HR].value):.2f}"


def _is_moved(
    plain: Estimates, richer: Estimates, cohort: Cohort, shift: float, errors: float
) -> bool:
    """Returns whether the richer model moves any effect by enough to matter, and beyond chance.

    The change must exceed `shift` standard errors of the effect, and `errors` standard errors of
    the change itself.
    """
    pairs = [(plain[one], richer[one]) for one in HORIZON_MEASURES if one in plain]
    return any(
        abs(before.value - after.value)
        > max(shift * after.se, errors * difference_se(before, after, cohort.clusters))
        for before, after in pairs
    )
