"""Whether the hazard ratio clearly changes before the horizon, and its early and late values."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mhrdash.cohort.checks.run import Analysis
from mhrdash.cohort.estimates.fitting import with_cohort_errors
from mhrdash.cohort.estimates.small_samples import SmallSample, effective_events
from mhrdash.cohort.estimates.up_to_horizon import Effects, curves_of
from mhrdash.cohort.methods import DOUBLY_ROBUST, estimator_of
from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Estimate, Measure, difference_se
from mhrdash.estimation.horizon_effects import hazard_ratio_within
from mhrdash.stats.cox import fit_marginal

_LEVEL, _SMALLEST_FOLD, _FEWEST_EVENTS = 0.05, 1.25, 5


class Change(NamedTuple):
    time: float  # that parts early from late
    late: Estimate


def _is_worth_testing(analysis: Analysis, time: float, horizon: float) -> bool:
    """Returns whether both periods have events enough, and IPTW's quick ratios differ at all."""
    cohort, sample = analysis.cohort, analysis.sample
    weights, ratios = estimator_of("IPTW", cohort.population).weights(sample), []
    for start, end in ((-math.inf, time), (time, horizon)):
        events = cohort.event & (start < cohort.time) & (cohort.time <= end)
        if effective_events(cohort, sample, events).min() < _FEWEST_EVENTS:
            return False
        within = ((start < sample.event_times) & (sample.event_times <= end)).astype(float)
        ratios.append(fit_marginal(sample.risk_sets, cohort.treated, weights, within).log_hr)
    return abs(ratios[0] - ratios[1]) > math.log(_SMALLEST_FOLD) / 2


def clear_change(analysis: Analysis, effects: Effects, times: list[float]) -> Change | None:
    """Returns the clearest change at one of these `times`, if any is beyond chance and large.

    Both ratios come from the doubly robust curves. The level is shared among the times.
    """
    cohort, sample, horizon, found = analysis.cohort, analysis.sample, effects.horizon, []
    with suppress(FitError):
        if not (tested := [one for one in times if _is_worth_testing(analysis, one, horizon)]):
            return None
        curves = curves_of(DOUBLY_ROBUST, cohort, horizon, sample)
        starts = np.append(0, curves.times[:-1])
        for time in tested:
            before = np.clip((time - starts) / np.maximum(curves.times - starts, 1e-300), 0, 1)
            early, late = hazard_ratio_within(curves, np.array([before, 1 - before]))
            size = SmallSample(cohort, sample, horizon, effects.size.unseen, since=time)
            gap, measure = abs(early.value - late.value), Measure.HORIZON_HR
            late = with_cohort_errors(DOUBLY_ROBUST, {measure: late}, sample, size)[measure]
            z = gap / difference_se(early, late, cohort.clusters) / late.widening
            if gap > math.log(_SMALLEST_FOLD) and z > -ndtri(_LEVEL / 2 / len(times)):
                found.append((z, Change(time, late)))
    return max(found)[1] if found else None
