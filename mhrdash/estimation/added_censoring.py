"""What a weighted Cox fit would give, on average, if a sample had further random censoring.

Each event counts G(T) times, where G(t) is the chance that the added censoring comes after t.
docs/theory.md derives this, and the influences, under "Shorter follow-up".
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mhrdash.estimation.estimate import ErrorKind, Estimate, satterthwaite_df
from mhrdash.estimation.sample import PEW_MODEL, PROPENSITY_MODEL, Sample
from mhrdash.estimation.weights import TreatmentWeights
from mhrdash.stats.arrays import Floats, Indices
from mhrdash.stats.compiled import weighted_gram
from mhrdash.stats.cox import fit_marginal
from mhrdash.stats.logistic import fit_logistic, probability

_NUDGE = 1e-6


class _FittedModel:
    """A logistic model that a row's weight depends on."""

    def __init__(self, sample: Sample, terms: Floats, outcome: Floats, fitted: Floats) -> None:
        counts = 1 if sample.case_weights is None else sample.case_weights
        self._terms, self._residuals = terms, counts * (outcome - fitted)
        information = weighted_gram(terms, counts * fitted * (1 - fitted))
        # A direction in which the fit is taken at its limit has no variance to pass on.
        self._inverse = np.linalg.pinv(information, 1e-9, hermitian=True)

    def influence(self, slopes: Floats) -> Floats:
        """Returns each row's influence on an estimate, as far as it passes through this fit.

        `slopes` are the estimate's derivatives by the rows' logits.
        """
        return self._inverse @ (self._terms @ slopes) @ self._terms * self._residuals


class AddedCensoring:
    """A sample and its treatment weights, ready to be refitted under further random censoring.

    Making one raises FitError if the weights have no fit.
    """

    def __init__(self, sample: Sample, weighting: TreatmentWeights) -> None:
        self._sample, self._weights, baseline = sample, weighting(sample), sample.baseline
        self._events = sample.risk_sets.order[sample.risk_sets.event_position]
        self._propensity: _FittedModel | None = None
        self._event_start: Floats | None = None  # the last fit saves steps in the next
        if baseline.given_logit is None:  # a flexible score counts as known
            logit, terms = baseline.propensity_logit, baseline.terms(PROPENSITY_MODEL)
            self._propensity = _FittedModel(
                sample, terms, baseline.treated.astype(float), probability(logit)
            )
            nudged = replace(sample, baseline=replace(baseline, given_logit=logit + _NUDGE))
            change = (weighting(nudged) - self._weights) / _NUDGE
            self._log_weight_slope = change / np.where(self._weights > 0, self._weights, 1)

    def estimate(self, uncensored: Floats, with_event_weights: bool = False) -> Estimate:
        """Returns the log hazard ratio expected under the added censoring. Raises FitError.

        `uncensored` is G at each row's time.
        """
        sample, weights, chance = self._sample, self._weights, None
        seen = sample.event * uncensored
        if with_event_weights and seen.min() < 1:
            chance = self._chance_of_event(seen)
            weights = weights * chance
        fit = fit_marginal(
            sample.risk_sets, sample.baseline.treated, weights, uncensored[self._events]
        )
        # A row's influence is also the estimate's slope in the log of that row's weight.
        influence = fit.influence.copy()
        if self._propensity:
            influence += self._propensity.influence(fit.influence * self._log_weight_slope)
        if chance is not None:
            model = _FittedModel(sample, sample.baseline.terms(PEW_MODEL), seen, chance)
            influence += model.influence(fit.influence * (1 - chance))
        return Estimate.from_influence(fit.log_hr, influence, ErrorKind.INFLUENCE)

    def _chance_of_event(self, seen: Floats) -> Floats:
        baseline = replace(self._sample.baseline)  # whose record of separated rows is its own
        fit = baseline.maximise(PEW_MODEL, partial(fit_logistic, outcome=seen), self._event_start)
        self._event_start = None if baseline.separated else fit.coefficients
        return probability(fit.logit)


def paired_error(
    first: Estimate, second: Estimate, clusters: Indices | None
) -> tuple[float, float]:
    """Returns the standard error of two estimates' difference, √Σd², and its degrees of freedom.

    d is the difference of a row's, or a cluster's, influences.
    """
    assert first.influence is not None and second.influence is not None
    differences = first.influence - second.influence
    squares = (differences if clusters is None else np.bincount(clusters, differences)) ** 2
    variance = float(squares.sum())
    return math.sqrt(variance), satterthwaite_df(squares) if variance else 1.0
