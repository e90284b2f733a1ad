"""A prepared cohort as a `Sample`, so that it meets the same estimators as simulated data."""

from dataclasses import replace

import numpy as np

from mhrdash.cohort.prepare import splines
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import InputError
from mhrdash.estimation.sample import Baseline, Sample
from mhrdash.remedy import Remedy
from mhrdash.stats.arrays import Floats

_FOLDS = 5
_SMALLEST_FLEXIBLE_ARM = 20


def standardised(values: Floats) -> Floats:
    unit = values / np.abs(values).max()  # first, so that no square overflows
    return (unit - unit.mean()) / unit.std()


def spline_knots(cohort: Cohort) -> tuple[float, ...]:
    limiting = min(cohort.event.sum(), cohort.treated.sum(), (~cohort.treated).sum())
    return splines.knot_quantiles(len(cohort.terms), sum(cohort.is_continuous), int(limiting))


def build_sample(cohort: Cohort, terms: str = "", logit: Floats | None = None) -> Sample:
    """With the cohort's own kind of `terms`, or another. A flexible `logit` may be known."""
    chosen, knots = cohort.specification, spline_knots(cohort)
    is_curved = (terms or chosen.terms) == "splines"
    columns, names = [np.ones(cohort.time.size)], []
    for label, values, is_continuous in zip(
        cohort.terms, cohort.covariates, cohort.is_continuous, strict=True
    ):
        own = [standardised(values)]
        if is_curved and is_continuous:
            own = splines.spline_terms(own[0], knots)
        columns += own
        names += [label] * len(own)
    baseline = Baseline(
        np.array([*columns, cohort.treated]),
        (*names, chosen.treatment),
        cohort.treated,
        given_logit=_flexible_logit(cohort, slice(None)) if logit is None else logit,
        case_weights=cohort.weights,
        takes_limits=True,
    )
    return Sample(baseline, cohort.time, cohort.status, trim=chosen.trim, clusters=cohort.clusters)


def resample(cohort: Cohort, sample: Sample, rows: np.ndarray) -> Sample:
    """It has no clusters, since it needs no standard errors."""
    baseline = replace(
        sample.baseline,
        columns=sample.baseline.columns.take(rows, axis=1),
        treated=cohort.treated[rows],
        given_logit=_flexible_logit(cohort, rows),
        case_weights=None if cohort.weights is None else cohort.weights[rows],
    )
    return Sample(baseline, cohort.time[rows], cohort.status[rows], trim=sample.trim)


def _folds(cohort: Cohort) -> np.ndarray:
    treated, clusters = cohort.treated, cohort.clusters
    if min(treated.sum(), (~treated).sum()) < _SMALLEST_FLEXIBLE_ARM:
        raise InputError(
            f"The flexible propensity model needs at least {_SMALLEST_FLEXIBLE_ARM} rows in each "
            f"arm.",
            Remedy("Use the logistic one", propensity="logistic"),
        )
    if clusters is not None and clusters.max() >= _FOLDS * _SMALLEST_FLEXIBLE_ARM:
        return clusters % _FOLDS  # a person's rows stay together
    return np.where(treated, treated.cumsum(), (~treated).cumsum()) % _FOLDS


def _flexible_logit(cohort: Cohort, rows: np.ndarray | slice) -> Floats | None:
    """Each row is scored by trees fitted to the other folds. Copies of a row share a fold."""
    if cohort.specification.propensity != "flexible" or not cohort.terms:
        return None
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.model_selection import PredefinedSplit, cross_val_predict
    from threadpoolctl import threadpool_limits

    trees = HistGradientBoostingClassifier(
        max_depth=3, max_iter=60, learning_rate=0.08, early_stopping=False, random_state=0
    )
    covariates = np.array([standardised(values)[rows] for values in cohort.covariates]).T
    folds = PredefinedSplit(_folds(cohort)[rows])
    weights = {} if cohort.weights is None else {"sample_weight": cohort.weights[rows]}
    with threadpool_limits(1, user_api="openmp"):  # its threads stall when the cores are shared
        return cross_val_predict(
            trees,
            covariates,
            cohort.treated[rows],
            cv=folds,
            params=weights,
            method="decision_function",
        )
