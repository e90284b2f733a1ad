"""How far censoring and hazards depart from what is assumed, and whether by more than chance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from mhrdash.errors import FitError
from mhrdash.estimation.estimate import clustered_variance
from mhrdash.estimation.hazard_models import censoring_risk_sets, penalised_fit
from mhrdash.estimation.sample import COX_MODEL, Sample
from mhrdash.estimation.weights import UNWEIGHTED
from mhrdash.stats.arrays import Floats
from mhrdash.stats.cox_scores import CoxScores


class Departure(NamedTuple):
    """A score test, UᵀI⁻¹U against χ², and the size of what it tests."""

    statistic: float
    df: int
    ratio: float

    @property
    def p(self) -> float:
        return float(chdtrc(self.df, max(self.statistic, 0))) if self.df else 1.0

    @property
    def fold(self) -> float:
        return max(self.ratio, 1 / self.ratio)


def _contrast(coefficients: Floats, terms: Floats) -> float:
    """Returns the hazard ratio of people one SD above to one SD below the predictor's mean.

    The predictor is that of these `terms` alone.
    """
    return math.exp(min(2 * (coefficients @ terms).std(), 50))


def design_effect(contributions: Floats, sample: Sample) -> float:
    """Returns the factor by which clusters and sampling weights raise a sum's variance.

    The sums are over rows, and the factor is the mean over the (terms, rows) `contributions`. A
    test's statistic is divided by it.
    """
    weights = UNWEIGHTED(sample)
    unclustered, clustered = (
        np.mean(
            [
                clustered_variance(weights * row, clusters) / max(weights @ row**2, 1e-300)
                for row in contributions
            ]
        )
        for clusters in (None, sample.clusters)
    )
    return float(max(unclustered, clustered)) or 1.0


def _has_design_effect(sample: Sample) -> bool:
    return sample.clusters is not None or sample.case_weights is not None


class CensoringDependence(NamedTuple):
    censored: int  # before the last event: later ones change no estimate
    by_arm: Departure  # ratio: how fast the treated are censored, against controls like them
    by_covariates: Departure  # ratio: as in `_contrast`
    strongest: int | None  # the term that censoring depends on most


def censoring_dependence(sample: Sample) -> CensoringDependence:
    """Tests whether censoring depends on the arm, and on the covariates.

    In a Cox model of censoring, these are the log-rank test of the arm and the score test of what
    the covariates add.
    """
    sets = censoring_risk_sets(sample, sample.event_times[0])
    terms, censored = sample.baseline.terms(COX_MODEL), sets.event_position.size
    nothing = Departure(0.0, 0, 1.0)
    if not censored:
        return CensoringDependence(0, nothing, nothing, None)
    at_null, ones = (
        CoxScores(sets, terms, np.ones(sample.time.size), sample.case_weights),
        np.ones(censored),
    )
    score, information = at_null.score(ones), at_null.information(ones)
    arm_effect = rest_effect = 1.0
    if _has_design_effect(sample):
        residuals = at_null.residuals(ones)
        arm_effect, rest_effect = (
            design_effect(one, sample) for one in (residuals[-1:], residuals)
        )
    log_rank = score[-1] ** 2 / max(information[-1, -1], 1e-12)
    del at_null  # beside the fit's own copies of the terms, it would be the analysis's peak memory
    *coefficients, effect = penalised_fit(sample, sets)
    by_arm = Departure(log_rank / arm_effect, 1, math.exp(effect))
    if not coefficients:
        return CensoringDependence(censored, by_arm, nothing, None)
    whole = score @ np.linalg.pinv(information, 1e-10, hermitian=True) @ score
    by_covariates = Departure(
        (whole - log_rank) / rest_effect,
        len(terms) - 1,
        _contrast(np.array(coefficients), terms[:-1]),
    )
    return CensoringDependence(censored, by_arm, by_covariates, int(np.abs(coefficients).argmax()))


def hazard_changes(sample: Sample, groups: Sequence[Sequence[int]]) -> list[Departure]:
    """Tests proportional hazards for each group of the conditional model's terms.

    The test is of θ = 0 in β(t) = β + θ·g(t).

    This is R's `cox.zph(transform = "rank")`: g is the rank of time, less its mean over events.
    With I_g the information weighted by g, the score of θ has the variance I_gg − I_g·I⁻¹·I_g.

    The ratio is the factor by which the effect changes from the first tenth of events to the last,
    by one Newton step for θ. The effect is treatment's if the group is just that, else `_contrast`.
    """
    terms, sets = sample.baseline.terms(COX_MODEL), sample.risk_sets
    scores = CoxScores(
        sets, terms, np.exp(sample.conditional.coefficients @ terms), sample.case_weights
    )
    places = sample.distinct_times[1]
    counts = np.bincount(places)
    ranks = (counts.cumsum() - (counts - 1) / 2)[places[sets.order[sets.event_position]]]
    g = (ranks - ranks.mean()) / sample.time.size
    plain, cross, squared = (scores.information(g**power) for power in range(3))
    score, span = scores.score(g), float(np.diff(np.quantile(g, [0.1, 0.9]))[0])
    residuals = scores.residuals(g) if _has_design_effect(sample) else None
    if not span:
        raise FitError("nearly all events fall at one time")
    # A rare category can leave the information singular.
    variance = squared - cross @ np.linalg.pinv(plain, 1e-10, hermitian=True) @ cross
    found = []
    for group in map(list, groups):
        values, vectors = np.linalg.eigh(variance[np.ix_(group, group)])
        known = values > 1e-9 * variance.max()
        slope = vectors[:, known] / values[known] @ vectors[:, known].T @ score[group]
        if group == [len(terms) - 1]:
            ratio = math.exp(np.clip(span * slope[0], -50, 50))
        else:
            ratio = _contrast(span * slope, terms[group])
        effect = 1 if residuals is None else design_effect(residuals[group], sample)
        found.append(Departure(float(slope @ score[group]) / effect, int(known.sum()), ratio))
    return found
