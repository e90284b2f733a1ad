"""A prepared cohort as a `Sample`, so that it meets the same estimators as simulated data."""

import numpy as np

from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import InputError
from mhrdash.estimation.sample import Baseline, Sample
from mhrdash.remedy import Remedy
from mhrdash.stats.arrays import Flags, Floats

_FOLDS = 5
_SMALLEST_FLEXIBLE_ARM = 20


def build_sample(cohort: Cohort, rows: np.ndarray | None = None) -> Sample:
    """Of the whole cohort, or of the `rows` of a bootstrap resample."""
    taken = slice(None) if rows is None else rows
    treated = cohort.treated[taken]
    columns = np.ones((len(cohort.terms) + 2, treated.size))
    for column, values in zip(columns[1:-1], cohort.covariates, strict=True):
        unit = values / np.abs(values).max()  # first, so that no square overflows
        column[:] = (unit[taken] - unit.mean()) / unit.std()
    columns[-1] = treated
    baseline = Baseline(
        columns, (*cohort.terms, cohort.specification.treatment), treated, takes_limits=True
    )
    if cohort.specification.propensity == "flexible" and cohort.terms:
        # Copies of one row stay in one fold, or the model would have seen whom it scores.
        baseline.given_logit = _boosted_logit(columns[1:-1].T, treated, _folds(cohort)[taken])
    clusters = cohort.clusters if rows is None else None  # a resample needs no standard errors
    status, trim = cohort.event[taken].astype(np.int8), cohort.specification.trim
    return Sample(baseline, cohort.time[taken], status, trim=trim, clusters=clusters)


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


def _boosted_logit(covariates: Floats, treated: Flags, folds: np.ndarray) -> Floats:
    """Each row is scored by trees fitted to the other folds."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.model_selection import PredefinedSplit, cross_val_predict
    from threadpoolctl import threadpool_limits

    trees = HistGradientBoostingClassifier(
        max_depth=3, max_iter=60, learning_rate=0.08, early_stopping=False, random_state=0
    )
    with threadpool_limits(1, user_api="openmp"):  # its threads stall when the cores are shared
        return cross_val_predict(
            trees, covariates, treated, cv=PredefinedSplit(folds), method="decision_function"
        )
