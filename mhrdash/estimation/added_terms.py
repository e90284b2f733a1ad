"""Score tests of terms that a fitted model lacks: products of two covariates, and curves.

A row has a residual r with variance v, and the model has the terms T. For added terms x, the score
is U = Σ r·x. Its variance is Σ v·x̃·x̃ᵀ, where x̃ is x's residual on T, with weights v.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from mhrdash.estimation.estimate import clustered_variance
from mhrdash.estimation.hazard_models import expected_events
from mhrdash.estimation.sample import PROPENSITY_MODEL, Sample
from mhrdash.estimation.weights import UNWEIGHTED
from mhrdash.stats.arrays import Flags, Floats
from mhrdash.stats.compiled import weighted_gram
from mhrdash.stats.logistic import probability

_BLOCK = 20_000  # rows at a time, so that no product is held for all rows
_SHORTLIST = 30
_LEAST_VARIANCE = 1e-8  # below this share of its own, the model's terms determine an added one


class Product(NamedTuple):
    first: int
    second: int
    p: float  # with Bonferroni's correction for all the pairs that were tried


def _blocks(rows: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, rows, _BLOCK))


def _inverse_information(terms: Floats, variance: Floats) -> Floats:
    return np.asarray(np.linalg.pinv(weighted_gram(terms, variance), 1e-10, hermitian=True), float)


def strongest_product(sample: Sample, factors: list[int], allowed: Flags) -> Product | None:
    """Finds the product that the logistic propensity model lacks most clearly.

    `factors` are rows of the baseline's columns, and `allowed` marks the pairs of them to try. All
    pairs are ranked without the regression on T, which only the leading ones then get. Raises
    FitError if the propensity model has no fit.
    """
    baseline = sample.baseline
    if baseline.given_logit is not None:
        baseline = replace(baseline, given_logit=None)
    terms, weights = baseline.terms(PROPENSITY_MODEL), UNWEIGHTED(sample)
    chance = probability(baseline.propensity_logit)
    residual, variance = weights * (baseline.treated - chance), weights * chance * (1 - chance)

    centres = (terms @ variance / variance.sum())[factors, None]
    scores, spreads = np.zeros((2, len(factors), len(factors)))
    for rows in _blocks(residual.size):
        x = terms[factors, rows] - centres
        scores += x * residual[rows] @ x.T
        spreads += x**2 * variance[rows] @ (x**2).T
    pairs = np.argwhere(allowed & (spreads > 0))
    rough = scores[*pairs.T] ** 2 / spreads[*pairs.T]
    first, second = pairs[np.argsort(-rough)[:_SHORTLIST]].T
    if not first.size:
        return None

    cross = np.zeros((first.size, len(terms)))
    for rows in _blocks(residual.size):
        x = terms[factors, rows] - centres
        cross += x[first] * x[second] * variance[rows] @ terms[:, rows].T
    slopes, whole = cross @ _inverse_information(terms, variance), spreads[first, second]
    left = whole - (slopes * cross).sum(axis=1)
    left[left < _LEAST_VARIANCE * whole] = np.inf
    best = int(np.argmax(scores[first, second] ** 2 / left))
    if np.isinf(left[best]):
        return None

    pair = [int(first[best]), int(second[best])]
    added = (terms[np.take(factors, pair)] - centres[pair]).prod(axis=0) - slopes[best] @ terms
    # The robust variance allows for clusters, and for a rare product's skewed score.
    spread = max(
        weights * variance @ added**2, clustered_variance(residual * added, sample.clusters)
    )
    p = float(chdtrc(1, (residual @ added) ** 2 / spread))
    return Product(pair[0], pair[1], min(len(pairs) * p, 1))


def event_model_p_values(sample: Sample, additions: list[list[Floats]]) -> Floats:
    """Tests each group of terms as an addition to the Cox model of the event. Raises FitError.

    This is the Poisson form of that model: r is the martingale residual, and v the row's expected
    number of events.
    """
    weights, terms = UNWEIGHTED(sample), sample.baseline.columns
    expected = weights * expected_events(sample)
    residual = weights * sample.event - expected
    inverse, found = _inverse_information(terms, expected), np.ones(len(additions))
    for at, group in enumerate(map(np.array, additions)):
        if group.size:
            added = group - group * expected @ terms.T @ inverse @ terms
            score, spread = added @ residual, added * weights * expected @ added.T
            with suppress(np.linalg.LinAlgError):
                found[at] = chdtrc(len(group), max(score @ np.linalg.solve(spread, score), 0))
    return found
