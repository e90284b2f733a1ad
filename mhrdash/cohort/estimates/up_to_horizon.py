"""A cohort's effects up to a horizon."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mhrdash.cohort.checks.check import CheckName
from mhrdash.cohort.checks.coarse_times import coarse_times
from mhrdash.cohort.checks.run import Analysis
from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.estimates.fitting import Fits, Fitter, check_ratio, fit_all, with_cohort_errors
from mhrdash.cohort.estimates.small_samples import SmallSample
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import FitError, InputError
from mhrdash.estimation.doubly_robust import NeverFollowed, never_followed
from mhrdash.estimation.estimate import Estimate, Estimates, Measure
from mhrdash.estimation.horizon_effects import (
    COMPETING_MEASURES,
    HORIZON_MEASURES,
    default_horizon,
    horizon_effects,
)
from mhrdash.estimation.methods import CURVE_METHODS
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import INVERSE_PROPENSITY
from mhrdash.remedy import Remedy
from mhrdash.stats.arrays import Floats
from mhrdash.validation import Range

_FEWEST_FOLLOWED, _MOST_NEVER_FOLLOWED, _LARGEST_STRAY = 10, 0.05, 0.1
_MOST_EXTRAPOLATED = 0.5
_WITH_RISKS = (*HORIZON_MEASURES, Measure.CONTROL_RISK, Measure.TREATED_RISK)
_WITH_COMPETING = (*_WITH_RISKS, *COMPETING_MEASURES)


@dataclass(frozen=True, eq=False)
class Effects:
    """Each method's effects up to one horizon, with the doubts about them."""

    horizon: float
    table: pd.DataFrame  # what `effects` returns
    fits: Fits
    size: SmallSample
    doubts: tuple[Doubt, ...]


def horizon_range(sample: Sample) -> tuple[float, float, float]:
    """Returns the earliest, the default and the latest horizon.

    By any horizon, each arm must have had an event and still be followed.
    """
    arms = [sample.baseline.treated == arm for arm in (0, 1)]
    latest = min(sample.time[own].max() for own in arms)
    earliest = min(max(sample.time[own & sample.event].min() for own in arms), latest)
    rounded = float(f"{default_horizon(sample):.2g}")
    # Up to the first event time, the mean times cannot differ.
    events = sample.event_times
    rounded = max(rounded, events[events > events[-1]].min(initial=latest))
    return float(earliest), float(np.clip(rounded, earliest, latest)), float(latest)


def choose_horizon(sample: Sample, wanted: object = None) -> float:
    earliest, usual, latest = horizon_range(sample)
    if wanted is None:
        return usual
    try:
        chosen = Range(round(earliest, 10), round(latest, 10)).check("horizon", wanted)
    except InputError:
        raise InputError(
            f"horizon must be a number from {earliest:,.10g} to {latest:,.10g}, in the unit of "
            f"follow-up. By then each arm must have had an event, and still be followed."
        ) from None
    return min(max(chosen, earliest), latest)  # the check rounds


def effect_fitters(cohort: Cohort, horizon: float) -> dict[str, Fitter]:
    return {name: partial(fit_effects, name, cohort, horizon) for name in CURVE_METHODS}


def effects_up_to(analysis: Analysis, horizon: float) -> Effects:
    cohort = analysis.cohort
    unseen = _never_followed(analysis, horizon)
    size = SmallSample(cohort, analysis.sample, horizon, unseen.events)
    fits, rows = fit_all(analysis, effect_fitters(cohort, horizon), horizon, size), []
    p_values = []
    listed = _WITH_COMPETING if cohort.specification.competing_value else HORIZON_MEASURES
    for measure in listed:
        for method in CURVE_METHODS:
            found = fits.estimate(method, measure)
            estimate, low, high = reported(measure, found, horizon)
            rows.append((measure.value, method, horizon, estimate, found.se, low, high))
            p_values.append(np.nan if measure.is_one_arms_risk else found.p_value)
    columns = ["estimand", "method", "horizon", "estimate", "se", "ci_low", "ci_high"]
    table = pd.DataFrame(rows, columns=columns)
    if cohort.population != "all":
        table["population"] = cohort.population.value
    table["p_value"] = p_values
    # The comparator's failure says nothing of the doubly robust fit.
    doubts = [
        one._replace(other_methods_only=DOUBLY_ROBUST not in one.methods) for one in fits.doubts
    ]
    if own := fits.estimates.get(DOUBLY_ROBUST):
        doubts += size.doubts(own[Measure.HORIZON_HR].widening)
        doubts += coarse_times(cohort, analysis.sample, horizon, own)
    return Effects(horizon, table, fits, size, (*doubts, *_few_followed(analysis, horizon, unseen)))


def earlier_effects(analysis: Analysis, time: float) -> Estimates:
    """Returns the doubly robust effects with `time` as the horizon, unless events are too few.

    Their errors are from the influence function, even if the horizon's are from the bootstrap.
    """
    cohort, sample = analysis.cohort, analysis.sample
    try:
        found = fit_effects(DOUBLY_ROBUST, cohort, time, sample)
    except FitError:
        return {}
    size = SmallSample(cohort, sample, time, _never_followed(analysis, time).events)
    return {} if size.has_too_few_events else with_cohort_errors(DOUBLY_ROBUST, found, sample, size)


def _possible(measure: Measure, horizon: float) -> tuple[float, float]:
    if measure is Measure.HORIZON_HR:
        return 0, np.inf
    if measure.is_time:
        return -horizon, horizon
    return (-1 if measure.is_difference else 0), 1


def reported(measure: Measure, estimate: Estimate, horizon: float) -> Floats:
    """Returns the estimate and the ends of its 95% interval, clipped to the possible values."""
    return np.clip(
        measure.interval(estimate.value, estimate.interval_se), *_possible(measure, horizon)
    )


def curves_of(method: str, cohort: Cohort, horizon: float, sample: Sample) -> Any:
    weights = INVERSE_PROPENSITY.for_population(cohort.population)
    return CURVE_METHODS[method](sample, horizon, weights)


def fit_effects(method: str, cohort: Cohort, horizon: float, sample: Sample) -> Estimates:
    measures: tuple[Measure, ...] = (
        _WITH_COMPETING if cohort.specification.competing_value else _WITH_RISKS
    )
    if not cohort.censoring_is_known:
        measures = (Measure.HORIZON_HR,)
    effects = horizon_effects(curves_of(method, cohort, horizon, sample), measures)
    for measure, estimate in effects.items():
        low, high = _possible(measure, horizon)
        # An arm's doubly robust risk may stray a little outside 0 to 1, by chance.
        stray = _LARGEST_STRAY if measure.is_one_arms_risk else 0
        if measure is Measure.HORIZON_HR:
            check_ratio(estimate)
        elif not low - stray - 1e-9 <= estimate.value <= high + stray + 1e-9:
            raise FitError("a few rows with extreme covariates give it impossible risks")
    return effects


def _never_followed(analysis: Analysis, horizon: float) -> NeverFollowed:
    """Returns the shares of people, and of risk, that follow-up to the horizon cannot reach.

    Both are zero if censoring is random, or if too few people are concerned to matter.
    """
    if not analysis.is_censored_at_random:
        with suppress(FitError):
            found = never_followed(analysis.sample, horizon, analysis.cohort.population)
            return found if found.people > _MOST_NEVER_FOLLOWED else NeverFollowed()
    return NeverFollowed()


def _few_followed(analysis: Analysis, horizon: float, unseen: NeverFollowed) -> Iterator[Doubt]:
    cohort, checks = analysis.cohort, analysis.checks
    earlier = Remedy("Choose an earlier horizon", horizon=...)
    followed = min(int((cohort.time[cohort.treated == arm] >= horizon).sum()) for arm in (0, 1))
    if followed < _FEWEST_FOLLOWED:
        message = (
            f"In one arm only {followed} are still followed at the horizon, so the effects up to "
            f"it are unsteady and their intervals too narrow."
        )
        yield warning(DoubtName.FEW_FOLLOWED, message, earlier)
    if unseen.people:
        is_sound = checks[CheckName.PROPORTIONAL_HAZARDS].passed
        message = (
            f"Given their covariates, {unseen.people:.0%} of people have next to no chance of "
            f"being followed to the horizon, as when they joined late. So {unseen.events:.0%} of "
            f"the risk comes from the Cox model alone, which "
            f"{'no test speaks against' if is_sound else 'does not pass its check'}. The intervals "
            f"are widened for that."
        )
        doubt = note if is_sound and unseen.people <= _MOST_EXTRAPOLATED else warning
        yield doubt(DoubtName.NEVER_FOLLOWED, message, earlier)
