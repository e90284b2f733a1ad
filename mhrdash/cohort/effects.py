"""A cohort's effects up to a horizon."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mhrdash.cohort.analysis import Analysis, few_events
from mhrdash.cohort.doubts import Doubt, warning
from mhrdash.cohort.fits import Fits, Progress, fit_all
from mhrdash.estimation.doubly_robust import share_never_followed
from mhrdash.estimation.estimate import Estimate, Measure
from mhrdash.estimation.horizon_effects import HORIZON_MEASURES, default_horizon, horizon_effects
from mhrdash.estimation.methods import CURVE_METHODS
from mhrdash.estimation.sample import Sample
from mhrdash.remedy import Remedy
from mhrdash.validation import Range

_FEWEST_FOLLOWED, _MOST_NEVER_FOLLOWED = 10, 0.05


@dataclass(frozen=True, eq=False)
class Effects:
    horizon: float
    table: pd.DataFrame  # what `effects` returns
    fits: Fits
    doubts: tuple[Doubt, ...]


def horizon_range(sample: Sample) -> tuple[float, float, float]:
    """The earliest, the default and the latest horizon: each arm has an event and is followed."""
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
    chosen = Range(round(earliest, 10), round(latest, 10)).check("horizon", wanted)
    return min(max(chosen, earliest), latest)  # the check rounds


def effects_up_to(analysis: Analysis, horizon: float, progress: Progress | None = None) -> Effects:
    fits = fit_all(
        analysis,
        {
            name: partial(_fit, name, horizon, analysis.cohort.cause_specific)
            for name in CURVE_METHODS
        },
        progress,
    )
    rows = []
    for measure in HORIZON_MEASURES:
        for method in CURVE_METHODS:
            value, se = fits.value_and_se(method, measure)
            estimate, low, high = measure.interval(value, se)
            rows.append((measure.value, method, horizon, estimate, se, low, high))
    columns = ["estimand", "method", "horizon", "estimate", "se", "ci_low", "ci_high"]
    doubts = (*fits.doubts, *_thin_data(analysis, horizon))
    return Effects(horizon, pd.DataFrame(rows, columns=columns), fits, doubts)


def _fit(method: str, horizon: float, ratio_only: bool, sample: Sample) -> dict[Measure, Estimate]:
    effects = horizon_effects(CURVE_METHODS[method](sample, horizon))
    return {Measure.HORIZON_HR: effects[Measure.HORIZON_HR]} if ratio_only else effects


def _thin_data(analysis: Analysis, horizon: float) -> list[Doubt]:
    cohort = analysis.cohort
    if any(doubt.name == "few_events" for doubt in analysis.doubts):
        return []
    doubts, earlier = few_events(cohort, horizon), Remedy("Choose an earlier horizon", horizon=...)
    followed = min(int((cohort.time[cohort.treated == arm] >= horizon).sum()) for arm in (0, 1))
    if followed < _FEWEST_FOLLOWED:
        message = (
            f"In one arm only {followed} are still followed at the horizon, so the effects up to "
            f"it are unsteady and their intervals too narrow."
        )
        doubts.append(warning("few_followed", message, earlier))
    elif analysis.checks["random_censoring"].passed is False:
        share = share_never_followed(analysis.sample, horizon)
        if share > _MOST_NEVER_FOLLOWED:
            message = (
                f"Given their covariates, {share:.0%} of people have next to no chance of being "
                f"followed to the horizon, as when they joined late. For them the effects are "
                f"extrapolated."
            )
            doubts.append(warning("never_followed", message, earlier))
    return doubts
