"""A prepared cohort as a `Sample`, so that it meets the same estimators as simulated data."""

import itertools
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.terms import splines
from mhrdash.cohort.prepare.terms.collinearity import first_collinear_set
from mhrdash.errors import FitError, InputError
from mhrdash.estimation.added_terms import event_model_p_values
from mhrdash.estimation.sample import Baseline, Sample
from mhrdash.remedy import Remedy
from mhrdash.stats.arrays import Floats

_FOLDS = 5
_SMALLEST_FLEXIBLE_ARM = 20


def standardised(values: Floats) -> Floats:
    unit = values / np.abs(values).max()  # first, so that no square overflows
    return (unit - unit.mean()) / unit.std()


def _limiting_size(cohort: Cohort) -> int:
    """Returns the smallest of the numbers of events, of treated people and of controls."""
    return int(min(cohort.event.sum(), cohort.treated.sum(), (~cohort.treated).sum()))


def knots_for_all(cohort: Cohort) -> tuple[float, ...]:
    """Returns the knots' quantiles if every continuous covariate can have a spline."""
    sizes = len(cohort.terms), sum(cohort.is_continuous), _limiting_size(cohort)
    return splines.knot_quantiles(*sizes)


def _with_splines(cohort: Cohort) -> list[list[Floats]]:
    """Returns each covariate's terms, with splines for the continuous ones.

    If the cohort is too small for all to have one, the event model says which should.
    """
    knots, continuous = knots_for_all(cohort), np.flatnonzero(cohort.is_continuous).tolist()
    terms = _as_lines(cohort)
    for at in continuous:
        terms[at] = splines.spline_terms(terms[at][0], knots or splines.THREE_KNOTS)
    if knots or not continuous:
        return terms
    lines, bends = [own[:1] for own in terms], [terms[at][1:] for at in continuous]
    with suppress(FitError):
        p_values = event_model_p_values(_sample(cohort, lines, None), bends)
        for chosen in splines.those_to_curve(p_values, len(terms), _limiting_size(cohort)):
            lines[continuous[chosen]] += bends[chosen]
    return lines


def _as_lines(cohort: Cohort) -> list[list[Floats]]:
    return [[standardised(values)] for values in cohort.covariates]


def curved_terms(cohort: Cohort, sample: Sample) -> list[str]:
    """Returns the covariates that have a spline in this sample."""
    return [term for term in cohort.terms if sample.baseline.names.count(term) > 1]


def build_sample(cohort: Cohort, terms: str = "", logit: Floats | None = None) -> Sample:
    """Returns the cohort as a `Sample`, with its own kind of `terms` unless another is given.

    Pass the `logit` of the flexible propensity model, if it is known, to save fitting it again.
    """
    is_curved = (terms or cohort.specification.terms) == "splines"
    logit = _flexible_logit(cohort, slice(None)) if logit is None else logit
    return _sample(cohort, _with_splines(cohort) if is_curved else _as_lines(cohort), logit)


def without_covariates(cohort: Cohort) -> Sample:
    return _sample(replace(cohort, products=()), [], None)


def _sample(cohort: Cohort, terms: list[list[Floats]], logit: Floats | None) -> Sample:
    chosen, columns, names = cohort.specification, [np.ones(cohort.time.size)], list[str]()
    straight = defaultdict(list)  # by column: each of its terms, without its curve
    for at, own in enumerate(terms):
        columns += own
        names += [cohort.terms[at]] * len(own)
        straight[cohort.term_columns[at]].append(own[0])
    for pair in cohort.products:
        for first, second in itertools.product(*(straight[name] for name in pair)):
            # Like R, we leave out a term that the others determine, as an empty cell's is.
            if _adds_something(term := first * second, columns[1:]):
                columns.append(standardised(term))
                names.append(":".join(pair))
    baseline = Baseline(
        np.array([*columns, cohort.treated]),
        (*names, chosen.treatment),
        cohort.treated,
        given_logit=logit,
        case_weights=cohort.weights,
        takes_limits=True,
    )
    return Sample(
        baseline, cohort.time, cohort.status, trim=chosen.truncate, clusters=cohort.clusters
    )


def _adds_something(term: Floats, others: list[Floats]) -> bool:
    return bool(term.std() > 1e-9) and not first_collinear_set([*others, term])


def resample(cohort: Cohort, sample: Sample, rows: np.ndarray) -> Sample:
    """Returns a sample of the given `rows`, with any flexible propensity model fitted again.

    It has no clusters, since it needs no standard errors.
    """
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
    """Returns the cross-fitted logit of the flexible propensity model, or None if it is unused.

    Each row is scored by trees fitted to the other folds. Copies of a row share a fold.
    """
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
