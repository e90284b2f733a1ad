"""Whether splines would change the doubly robust effects by enough to matter."""

import math

from mhrdash.cohort.checks.check import EVERY_METHOD, Check
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.estimation.estimate import Estimate, Measure, difference_se
from mhrdash.estimation.horizon_effects import HORIZON_MEASURES
from mhrdash.remedy import Remedy

Effects = dict[Measure, Estimate]

# A shift of 0.6 standard errors takes a 95% interval's coverage down to 91%.
_SMALLEST_SHIFT, _CHANCE_ERRORS = 0.6, 2.5
_UNDERMINED = tuple(method for method in EVERY_METHOD if method != "UNADJUSTED")


def model_form(cohort: Cohort, linear: Effects | None, curved: Effects | None) -> Check:
    name = "model_form"
    if not any(cohort.is_continuous):
        return Check(name, None, "No covariate has enough values for a curve.")
    if cohort.specification.terms == "splines":
        return Check(name, None, "The models use splines already.")
    if curved is None:
        return Check(name, None, "There is no fit with splines to compare with.")
    finding = f"With splines the hazard ratio is {_ratio(curved)}"
    if linear is None:
        finding += ", where straight lines give no estimate."
    else:
        finding += f", and with straight lines {_ratio(linear)}."
        shared = [measure for measure in HORIZON_MEASURES if measure in linear]
        if not any(_is_moved(linear[one], curved[one], cohort) for one in shared):
            return Check(name, True, finding)
    remedy = Remedy("Let the models follow curves", terms="splines")
    severity = Severity.WARNING if linear else Severity.SERIOUS
    return Check(name, False, finding, _UNDERMINED, remedies=(remedy,), severity=severity)


def _ratio(effects: Effects) -> str:
    return f"{math.exp(effects[Measure.HORIZON_HR].value):.2f}"


def _is_moved(linear: Estimate, curved: Estimate, cohort: Cohort) -> bool:
    chance = _CHANCE_ERRORS * difference_se(linear, curved, cohort.clusters)
    return abs(linear.value - curved.value) > max(_SMALLEST_SHIFT * curved.se, chance)
