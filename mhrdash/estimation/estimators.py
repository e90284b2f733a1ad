"""Estimators of a hazard ratio: each turns a Sample into an Estimate, or raises FitError."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mhrdash.errors import Unsupported
from mhrdash.estimation.estimate import (
    CONDITIONAL_HR,
    MARGINAL_HR,
    ErrorKind,
    Estimand,
    Estimate,
    Measure,
)
from mhrdash.estimation.sample import COX_MODEL, Sample
from mhrdash.estimation.weights import (
    FULL_MATCHING,
    INVERSE_PROPENSITY,
    UNWEIGHTED,
    CensoringWeights,
    EventWeights,
    TreatmentWeights,
)
from mhrdash.stats.arrays import Floats
from mhrdash.stats.cox import fit_marginal
from mhrdash.stats.risk_sets import censoring_survival
from mhrdash.stats.standardise import standardise, standardised_estimate


class Estimator(Protocol):
    @property
    def estimand(self) -> Estimand: ...

    @property
    def weights(self) -> TreatmentWeights: ...

    @property
    def needs_truth(self) -> bool:
        """Whether it uses something that only a simulation knows."""

    def __call__(self, sample: Sample) -> Estimate: ...


def check_part(name: str, part: object, *kinds: type | None) -> None:
    if not any(part is None if kind is None else isinstance(part, kind) for kind in kinds):
        allowed = " or ".join(kind.__name__ if kind else "None" for kind in kinds)
        raise TypeError(f"{name} must be {allowed}, not {part!r}")


@dataclass(frozen=True)
class WeightedCox:
    """The Cox model with treatment as its only term, and its robust error: see `stats/cox.py`."""

    weights: TreatmentWeights
    event_weights: EventWeights | None = None
    censoring: CensoringWeights | None = None
    estimand: Estimand = MARGINAL_HR

    def __post_init__(self) -> None:
        check_part("weights", self.weights, TreatmentWeights)
        check_part("event_weights", self.event_weights, EventWeights, None)
        check_part("censoring", self.censoring, CensoringWeights, None)
        check_part("estimand", self.estimand, Estimand)
        if self.estimand.measure not in (Measure.MHR, Measure.HORIZON_HR):
            raise Unsupported(f"a weighted Cox model cannot estimate {self.estimand.measure}")
        if self.weights.population != self.estimand.population:
            raise Unsupported("the weights and the estimand must be for one population")

    @property
    def needs_truth(self) -> bool:
        return self.event_weights is not None and self.event_weights.needs_truth

    def row_weights(self, sample: Sample) -> Floats:
        weights = self.weights(sample)
        return weights * self.event_weights.of(sample) if self.event_weights else weights

    def __call__(self, sample: Sample) -> Estimate:
        if not sample.baseline.evenly_randomised:
            return self._fit(sample)
        # With a constant propensity score, matching weighs everyone alike too: one fit serves both.
        same = replace(self, weights=INVERSE_PROPENSITY) if self.weights is FULL_MATCHING else self
        if same not in sample.estimates:
            sample.estimates[same] = same._fit(sample)
        return sample.estimates[same]

    def _fit(self, sample: Sample) -> Estimate:
        sets, weights, time_weights = sample.risk_sets, self.row_weights(sample), None
        if self.censoring:
            time_weights = self.censoring.at(censoring_survival(sets))
        if self.estimand.horizon < math.inf:
            within = (sample.event_times <= self.estimand.horizon).astype(float)
            time_weights = within if time_weights is None else within * time_weights
        fit = fit_marginal(sets, sample.baseline.treated, weights, time_weights)
        return Estimate(fit.log_hr, fit.se, ErrorKind.ROBUST, fit.influence)


@dataclass(frozen=True)
class Standardisation:
    """The Cox model with covariates, averaged over the sample: see `stats/standardise.py`."""

    estimand = MARGINAL_HR
    weights = UNWEIGHTED
    needs_truth = False

    def __call__(self, sample: Sample) -> Estimate:
        log_hr, se = standardised_estimate(sample.conditional, sample.baseline.terms(COX_MODEL))
        influence = None if sample.clusters is None else self._influence(sample)
        return Estimate(log_hr, se, ErrorKind.DELTA_METHOD, influence)

    def _influence(self, sample: Sample) -> Floats:
        """ψ(s)/n + gᵀ·J⁻¹·U, as in docs/theory.md under "Standardisation"."""
        covariates, size = sample.baseline.covariates, sample.time.size
        *coefficients, alpha = sample.conditional.coefficients
        found = standardise(alpha, np.array(coefficients) @ covariates, np.full(size, 1 / size))
        gradient = np.append(covariates @ found.score_slope / size, found.alpha_slope)
        return found.influence / size + gradient @ sample.conditional_influence


@dataclass(frozen=True)
class ConditionalCox:
    """Treatment's coefficient beside the covariates. Its variance is the inverse information's."""

    estimand = CONDITIONAL_HR
    weights = UNWEIGHTED
    needs_truth = False

    def __call__(self, sample: Sample) -> Estimate:
        coefficients, information = sample.conditional
        se = math.sqrt(np.linalg.inv(information)[-1, -1])
        influence = None if sample.clusters is None else sample.conditional_influence[-1]
        return Estimate(float(coefficients[-1]), se, ErrorKind.MODEL_BASED, influence)
