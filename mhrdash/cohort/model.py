"""A prepared cohort as a `Sample`, so that it meets the same estimators as simulated data."""

from dataclasses import dataclass

import numpy as np

from mhrdash.cohort.prepare import Cohort
from mhrdash.errors import InputError
from mhrdash.stats.arrays import Flags, Floats
from mhrdash.study.checks import Range, check_choice
from mhrdash.study.sample import People, Sample

PROPENSITY_MODELS = {"logistic": "logistic regression", "flexible": "gradient-boosted trees"}
INTERVALS = ("robust", "clustered", "bootstrap")
_FOLDS = 5
_SMALLEST_FLEXIBLE_ARM = 20


@dataclass(frozen=True)
class Options:
    propensity: str = "logistic"
    trim: float = 0.0
    intervals: str = "robust"

    def __post_init__(self) -> None:
        checked = {
            "propensity": check_choice("propensity", self.propensity, PROPENSITY_MODELS),
            "trim": Range(0, 0.1).check("trim", self.trim),
            "intervals": check_choice("intervals", self.intervals, INTERVALS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def build_sample(cohort: Cohort, options: Options, rows: np.ndarray | None = None) -> Sample:
    """Of the whole cohort, or of the `rows` of a bootstrap resample."""
    taken = slice(None) if rows is None else rows
    treated = cohort.treated[taken]
    columns = np.ones((len(cohort.terms) + 2, treated.size))
    for column, values in zip(columns[1:-1], cohort.covariates, strict=True):
        unit = values / np.abs(values).max()  # first, so that no square overflows
        column[:] = (unit[taken] - unit.mean()) / unit.std()
    columns[-1] = treated
    people = People(columns, (*cohort.terms, cohort.roles.treatment), treated)
    if options.propensity == "flexible" and cohort.terms:
        # Copies of one row stay in one fold, or the model would have seen whom it scores.
        people.given_logit = _boosted_logit(columns[1:-1].T, treated, _folds(cohort.treated)[taken])
    return Sample(people, cohort.time[taken], cohort.event[taken], trim=options.trim)


def _folds(treated: Flags) -> np.ndarray:
    if min(treated.sum(), (~treated).sum()) < _SMALLEST_FLEXIBLE_ARM:
        raise InputError(
            f"The flexible propensity model needs at least {_SMALLEST_FLEXIBLE_ARM} rows in each "
            f"arm. Use the logistic one."
        )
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
