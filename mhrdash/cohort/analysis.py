"""Every method's estimate for one cohort."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mhrdash.cohort.diagnostics import extreme_weights, thin_data
from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import Cohort, prepare
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.cohort.prepare.sample import build_sample
from mhrdash.errors import FitError, InputError
from mhrdash.estimation.estimate import ErrorKind, Estimate
from mhrdash.estimation.methods import METHODS, estimate_all
from mhrdash.estimation.sample import Sample
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import wald_interval

_FIRST, _LAST = "UNADJUSTED", "CONDITIONAL"
COHORT_METHODS = (
    _FIRST,
    *(
        name
        for name, method in METHODS.items()
        if not (method.comparator or method.estimator.needs_truth)
    ),
    _LAST,
)
RESAMPLES = 200
_MOST_FAILED_RESAMPLES = 0.1


@dataclass(frozen=True, eq=False)
class Analysis:
    cohort: Cohort
    options: Options
    sample: Sample
    estimates: pd.DataFrame
    interval_kinds: dict[str, str]
    doubts: tuple[Doubt, ...]

    @property
    def warnings(self) -> list[Doubt]:
        return [doubt for doubt in self.doubts if doubt.severity > Severity.NOTE]

    @property
    def notes(self) -> list[str]:
        return [doubt.message for doubt in self.doubts if doubt.severity is Severity.NOTE]


def run_analysis(
    cohort: Cohort, options: Options, progress: Callable[[float], object] = lambda share: None
) -> Analysis:
    if cohort.time.min() == cohort.time.max():
        raise InputError(
            f"The time column '{cohort.roles.time}' is {cohort.time[0]:g} in every complete row, "
            f"so no event comes before another. Choose the column that holds the length of "
            f"follow-up."
        )
    sample = build_sample(cohort, options)
    fits = np.full((len(COHORT_METHODS), 2), np.nan)
    kinds, failures = {}, dict[str, list[str]]()
    for row, name in enumerate(COHORT_METHODS):
        try:
            estimate = _fit(name, sample, options)
            fits[row], kinds[name] = estimate[:2], estimate.se_kind.value
        except FitError as error:
            kinds[name] = "failed"
            failures.setdefault(str(error), []).append(name)
    doubts = [*extreme_weights(cohort, sample), *thin_data(cohort), *cohort.doubts]
    doubts += [
        Doubt("failed_fit", f"{', '.join(names)} failed: {reason}.")
        for reason, names in failures.items()
    ]

    if options.intervals == "bootstrap":
        resampled = _bootstrap(cohort, options, progress)
        for row in np.flatnonzero(np.isfinite(fits[:, 0])).tolist():
            name, fitted = COHORT_METHODS[row], resampled[np.isfinite(resampled[:, row]), row]
            if len(fitted) >= (1 - _MOST_FAILED_RESAMPLES) * RESAMPLES:
                fits[row, 1], kinds[name] = (
                    fitted.std(ddof=1),
                    f"{ErrorKind.BOOTSTRAP} ({len(fitted)} fits)",
                )
            else:
                doubts.append(
                    Doubt(
                        "failed_resamples",
                        f"{name} failed in {RESAMPLES - len(fitted)} of {RESAMPLES} resamples, so "
                        f"it keeps its {kinds[name]} interval.",
                    )
                )

    hr, low, high = wald_interval(*fits.T)
    estimates = pd.DataFrame(
        {"method": COHORT_METHODS, "log_hr": fits[:, 0], "se": fits[:, 1]}
        | {"hr": hr, "ci_low": low, "ci_high": high}
        | {"n_used": cohort.time.size, "events": int(cohort.event.sum())}
    )
    return Analysis(cohort, options, sample, estimates, kinds, (*doubts, *_dropped(cohort)))


def _fit(name: str, sample: Sample, options: Options) -> Estimate:
    estimator = METHODS[name].estimator
    estimate = estimator(sample)
    if options.intervals == "clustered" and estimator.weights.matched:
        return estimate.clustered(sample.baseline.matching.sets, ErrorKind.BY_MATCHED_SET)
    return estimate


def _bootstrap(cohort: Cohort, options: Options, progress: Callable[[float], object]) -> Floats:
    """Log hazard ratios by resample and method, with every model and the matching redone."""
    random, size = np.random.default_rng(1), cohort.time.size
    log_hrs = np.empty((RESAMPLES, len(COHORT_METHODS)))
    for index in range(RESAMPLES):
        sample = build_sample(cohort, options, random.integers(size, size=size))
        log_hrs[index] = estimate_all(sample, COHORT_METHODS)[:, 0]
        progress((index + 1) / RESAMPLES)
    return log_hrs


def _dropped(cohort: Cohort) -> tuple[Doubt, ...]:
    if not cohort.dropped:
        return ()
    counts = ", ".join(f"'{column}' {count:,}" for column, count in cohort.dropped.items())
    lost = cohort.n_rows - cohort.time.size
    message = f"Dropped {lost:,} of {cohort.n_rows:,} rows as incomplete. Missing values: {counts}."
    return (Doubt("dropped_rows", message, Severity.NOTE),)


def analyse(
    frame: pd.DataFrame,
    *,
    time: str,
    event: str,
    treatment: str,
    covariates: str | Iterable[str] = (),
    event_value: object = None,
    treated_value: object = None,
    categorical: str | Iterable[str] = (),
    propensity: str = "logistic",
    trim: float = 0.0,
    intervals: str = "robust",
) -> pd.DataFrame:
    """Each method's hazard ratio for a cohort with one row for each person.

    The result has `method`, `log_hr`, `se`, `hr`, `ci_low`, `ci_high`, `n_used` and `events`. A
    method that fails has NaN. Failures, extreme weights and dropped rows are raised as warnings and
    kept in `attrs["warnings"]`; `attrs["intervals"]` names each interval's kind, and
    `attrs["matching_distance"]` is the matching's total distance.

    event_value, treated_value: needed unless the column is 0/1, TRUE/FALSE or yes/no.
    categorical: covariates whose numbers are only codes.
    propensity: "logistic", or "flexible" for cross-fitted gradient-boosted trees.
    trim: hold weights within this quantile and its mirror, 0 to 0.1.
    intervals: "robust", "clustered" (by matched set, for PSM) or "bootstrap".
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"frame must be a pandas DataFrame, not a {type(frame).__name__}.")
    options = Options(propensity, trim, intervals)
    roles = Roles(
        time,
        event,
        treatment,
        covariates,
        event_value,
        treated_value,
        categorical,
    )
    analysis = run_analysis(prepare(frame, roles), options)
    messages = [doubt.message for doubt in analysis.doubts]
    for message in messages:
        warnings.warn(message, stacklevel=2)
    try:
        distance = analysis.sample.baseline.matching.distance
    except FitError:
        distance = math.nan
    table = analysis.estimates
    table.attrs = {
        "warnings": messages,
        "intervals": analysis.interval_kinds,
        "matching_distance": distance,
    }
    return table
