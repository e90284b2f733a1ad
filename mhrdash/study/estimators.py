"""How each kind of estimator turns one sample into a log hazard ratio and its standard error."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mhrdash.stats.arrays import Floats
from mhrdash.stats.cox import MarginalFit, fit_marginal
from mhrdash.stats.risk_sets import still_uncensored
from mhrdash.stats.standardise import standardised_estimate
from mhrdash.study.sample import Sample

# Censoring weights stop growing once fewer than 5% are still uncensored.
CENSORING_WEIGHT_CAP = 20.0


@dataclass(frozen=True)
class Weighting:
    """A treatment-only Cox model, described by the factors of its weights."""

    balance: Literal["none", "inverse", "matching"]
    event: Literal["none", "true", "fitted"] = "none"
    censoring_cap: float = 1.0  # on the inverse probability of being uncensored; 1 turns it off

    def weights(self, sample: Sample) -> Floats:
        people = sample.people
        if self.balance == "none":
            weights = np.ones(people.treated.size)
        elif self.balance == "inverse":
            weights = people.inverse_propensity
        else:
            weights = people.matching.weights
        if sample.trim:
            weights = np.clip(weights, *np.quantile(weights, [sample.trim, 1 - sample.trim]))
        if self.event == "true":
            return weights * sample.known_event_probability
        if self.event == "fitted":
            return weights * sample.fitted_event_probability
        return weights

    def fit(self, sample: Sample) -> MarginalFit:
        sets, treated, weights = sample.risk_sets, sample.people.treated, self.weights(sample)
        if self.censoring_cap == 1:
            return fit_marginal(sets, treated, weights)
        step_weights = np.minimum(1 / still_uncensored(sets), self.censoring_cap)
        return fit_marginal(sets, treated, weights, step_weights)

    def __call__(self, sample: Sample) -> tuple[float, float]:
        same = self
        if self.balance == "matching" and sample.people.evenly_randomised:
            same = replace(self, balance="inverse")  # both weigh everyone alike
        if same not in sample.estimates:
            sample.estimates[same] = same.fit(sample)[:2]
        return sample.estimates[same]


def standardised(sample: Sample) -> tuple[float, float]:
    return standardised_estimate(sample.conditional, sample.people.columns[1:])


def conditional(sample: Sample) -> tuple[float, float]:
    coefficients, information = sample.conditional
    return float(coefficients[-1]), math.sqrt(np.linalg.inv(information)[-1, -1])
