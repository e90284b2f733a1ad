"""Fit several estimators to a cohort, with the kind of interval that was asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from mhrdash.cohort.checks.run import Analysis
from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.estimates.bootstrap import (
    MOST_FAILED_RESAMPLES,
    RESAMPLES,
    Statistics,
    bootstrap,
)
from mhrdash.cohort.estimates.small_samples import SmallSample
from mhrdash.cohort.methods import DOUBLY_ROBUST, methods_in_words
from mhrdash.errors import FitError, Unsupported
from mhrdash.estimation.estimate import ErrorKind, Estimate, Estimates, Measure
from mhrdash.estimation.horizon_effects import COMPETING_MEASURES
from mhrdash.estimation.sample import Sample

Fitter = Callable[[Sample], Mapping[Measure, Estimate]]

_LARGEST_LOG_RATIO = 12


@dataclass(frozen=True, eq=False)
class Fits:
    """Several methods' estimates, with the kinds of their intervals and doubts about the fits."""

    estimates: dict[str, Estimates]  # by method, unless it failed
    interval_kinds: dict[str, str]
    failures: dict[str, list[str]]  # the methods that failed, by the reason
    doubts: tuple[Doubt, ...]

    def estimate(self, method: str, measure: Measure) -> Estimate:
        """Returns a method's estimate of a measure, whose numbers are NaN if the method failed."""
        failed = Estimate(np.nan, np.nan, ErrorKind.ROBUST)
        return self.estimates.get(method, {}).get(measure, failed)


def check_ratio(estimate: Estimate) -> None:
    """Raises FitError if a log ratio or its error is so large that the fit has broken down.

    The digits of such a fit mean nothing.
    """
    if not abs(estimate.value) + estimate.se < _LARGEST_LOG_RATIO:
        raise FitError("a few rows with extreme covariates or weights take over the fit")


def as_statistics(fitters: Mapping[str, Fitter], horizon: float) -> Statistics:
    """Returns the estimates of each method up to this horizon, for the bootstrap."""

    def values(fit: Fitter, sample: Sample, _: np.ndarray) -> list[float]:
        return [estimate.value for estimate in fit(sample).values()]

    return {(name, horizon): partial(values, fit) for name, fit in fitters.items()}


def fit_all(
    analysis: Analysis, fitters: Mapping[str, Fitter], horizon: float, size: SmallSample
) -> Fits:
    """Fits each method with the chosen kind of interval, and records why any failed."""
    estimates, kinds, failures = {}, dict.fromkeys(fitters, "failed"), dict[str, list[str]]()
    left_out: dict[str, list[str]] = {}
    for name, fit in fitters.items():
        try:
            found = fit(analysis.sample)
        except FitError as error:
            failures.setdefault(str(error), []).append(name)
        except Unsupported as error:
            left_out.setdefault(str(error), []).append(name)
            kinds[name] = "left out"
        else:
            estimates[name] = with_cohort_errors(name, found, analysis.sample, size)
            kinds[name] = next(iter(estimates[name].values())).se_kind.value
    doubts = []
    for reason, names in left_out.items():
        message = f"There is no estimate from {methods_in_words(names)}: {reason}."
        doubts.append(note(DoubtName.LEFT_OUT, message)._replace(methods=(*names,)))
    if analysis.cohort.specification.intervals == "bootstrap":
        statistics = as_statistics({name: fitters[name] for name in estimates}, horizon)
        for name, values in zip(estimates, bootstrap(analysis, statistics), strict=True):
            if len(values) < (1 - MOST_FAILED_RESAMPLES) * RESAMPLES:
                message = (
                    f"The fit failed in {RESAMPLES - len(values)} of {RESAMPLES} resamples for "
                    f"{methods_in_words([name])}, so the {kinds[name]} interval is kept."
                )
                doubts.append(
                    warning(DoubtName.FAILED_RESAMPLES, message)._replace(methods=(name,))
                )
                continue
            kinds[name] = f"{ErrorKind.BOOTSTRAP} ({len(values)} fits)"
            for (measure, own), se in zip(
                estimates[name].items(), np.std(values, 0, ddof=1), strict=True
            ):
                estimates[name][measure] = own._replace(se=float(se), se_kind=ErrorKind.BOOTSTRAP)
    return Fits(estimates, kinds, failures, tuple(doubts))


def with_cohort_errors(
    method: str, estimates: Mapping[Measure, Estimate], sample: Sample, size: SmallSample
) -> Estimates:
    """Clusters the standard errors, and widens the intervals if the sample is small."""
    return {
        measure: size.widened(
            _by_cluster(estimate, sample),
            for_events=method == DOUBLY_ROBUST and measure not in COMPETING_MEASURES,
        )
        for measure, estimate in estimates.items()
    }


def _by_cluster(estimate: Estimate, sample: Sample) -> Estimate:
    if sample.clusters is None:
        return estimate
    if estimate.se_kind is ErrorKind.BY_MATCHED_SET:
        return estimate.clustered(ErrorKind.BY_BOTH, sample.clusters, sample.baseline.matching.sets)
    return estimate.clustered(ErrorKind.BY_CLUSTER, sample.clusters)
