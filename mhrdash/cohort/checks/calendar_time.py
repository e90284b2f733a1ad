"""Whether the arms come from the same years, by their start dates or their length of follow-up."""

from contextlib import suppress

import numpy as np
from scipy.special import ndtri

from mhrdash.cohort.doubts import Doubt, DoubtName, warning
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.methods import estimator_of
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.sample import without_covariates
from mhrdash.errors import FitError
from mhrdash.estimation.assumptions import CensoringDependence, censoring_dependence
from mhrdash.estimation.comparability import standardised_differences
from mhrdash.estimation.estimate import clustered_variance
from mhrdash.estimation.kaplan_meier import censoring_curves
from mhrdash.estimation.sample import Sample
from mhrdash.remedy import Remedy
from mhrdash.stats.arrays import Floats

_LEVEL, _SMALLEST_DIFFERENCE = 0.005, 0.1
_LARGEST_SHORTER_SHARE, _SMALLEST_FOLD = 0.85, 1.3
_WHY = "Care and prognosis change over the years, so that can pass for an effect of treatment."


def _shorter_arm(cohort: Cohort, sample: Sample, censoring: CensoringDependence | None) -> str:
    """Says which arm has much shorter follow-up, unless start dates or the covariates explain it.

    Potential follow-up is the area under the reverse Kaplan–Meier curve.
    """
    if cohort.in_days or censoring is None or not cohort.censoring_is_known:
        return ""
    if censoring.by_arm.p >= _LEVEL or censoring.by_arm.fold < _SMALLEST_FOLD:
        return ""
    times, curves = censoring_curves(sample)
    before = np.column_stack([[1, 1], curves[:, :-1]])
    # An arm's curve stays where it was once nobody is left in it.
    control, treated = np.fmin.accumulate(before, axis=1) @ np.diff(times, prepend=0)
    share = min(control, treated) / max(control, treated)
    arm, other = ("treated", "controls") if treated < control else ("controls", "treated")
    finding = f"The {arm} were censored sooner than the {other}, on average by {1 - share:.0%}."
    return finding if share < _LARGEST_SHORTER_SHARE else ""


def sign_at_a_glance(cohort: Cohort) -> str:
    """Describes any sign that the arms come from different years, or returns an empty text.

    It ignores the covariates, so that a page can ask about it before any model is fitted.
    """
    sample = without_covariates(cohort)
    with suppress(FitError):
        shorter = _shorter_arm(cohort, sample, censoring_dependence(sample))
        return _different_starts(cohort, sample) or shorter
    return ""


def calendar_time(
    cohort: Cohort, sample: Sample, censoring: CensoringDependence | None
) -> list[Doubt]:
    if cohort.start and (finding := _different_starts(cohort, sample)):
        name = cohort.start.column
        remedies = [Remedy("Adjust for it", covariates=name)]
        if cohort.origin.column is None:
            remedies.append(Remedy("If it is not known at the start, ignore it", ignore=name))
        return [warning(DoubtName.CALENDAR_TIME, f"{finding} {_WHY}", *remedies)]
    if cohort.specification.same_period or not (shorter := _shorter_arm(cohort, sample, censoring)):
        return []
    finding = f"{shorter} Did they join later? {_WHY} Or did"
    remedies = [
        Remedy("If they joined later, adjust for the year or date of entry", covariates=...)
    ]
    if cohort.is_randomised:  # then they joined together
        finding, remedies = f"{shorter} Did", []
    return [
        warning(
            DoubtName.CALENDAR_TIME,
            f"{finding} they leave sooner, by discharge, recovery or another death? Then the risks "
            f"are too high.",
            *remedies,
            Remedy(
                "If they left in such a way, count it as a competing event", competing_value=...
            ),
            Remedy(
                "If they only dropped out, and come from the same years, say so", same_period=True
            ),
        )
    ]


def _different_starts(cohort: Cohort, sample: Sample) -> str:
    """Says how far the arms' starts differ after weighting, or nothing if not clearly."""
    start = cohort.start
    if start is None or start.column in cohort.term_columns or not np.ptp(start.values):
        return ""
    try:
        weights = estimator_of("IPTW", cohort.population).weights(sample)
    except FitError:  # then there is no estimate either
        return ""
    (difference,) = standardised_differences(sample, [start.values], weights)
    gap, se = _gap(start.values, cohort, weights)
    if abs(difference.value) <= _SMALLEST_DIFFERENCE or abs(gap) <= -ndtri(_LEVEL / 2) * se:
        return ""
    size = f"{abs(gap):.2g} years" if start.is_calendar else f"{abs(gap):,.3g} of its units"
    return (
        f"By {quote(start.column)}, the treated started {size} {'later' if gap > 0 else 'earlier'} "
        f"than the controls."
    )


def _gap(start: Floats, cohort: Cohort, weights: Floats) -> tuple[float, float]:
    """Returns the difference of the arms' weighted means, and its standard error.

    That is the clustered one, or if larger SD·√(1/n_0 + 1/n_1), in effective sizes.
    """
    arm = cohort.treated.astype(int)
    shares = weights / np.bincount(arm, weights)[arm]
    means = np.bincount(arm, shares * start)
    influence = (2 * arm - 1) * shares * (start - means[arm])
    variance = max(clustered_variance(influence, cohort.clusters), start.var() * (shares @ shares))
    return float(means[1] - means[0]), float(variance**0.5)
