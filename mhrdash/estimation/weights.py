"""The parts that a weighted estimator is made of. Their weights multiply."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mhrdash.estimation.estimate import TargetPopulation
from mhrdash.estimation.sample import Baseline, Sample
from mhrdash.stats.arrays import Floats


@dataclass(frozen=True)
class TreatmentWeights:
    """A weight for each row that makes the arms alike, from what is known at baseline."""

    untrimmed: Callable[[Baseline], Floats]
    population: TargetPopulation = TargetPopulation.ALL  # whom the weighted arms resemble
    matched: bool = False  # they come from `Baseline.matching`, whose sets are clusters

    def __call__(self, sample: Sample) -> Floats:
        """Trimmed within each arm: pooled quantiles would clip nearly all of a small arm."""
        weights = self.untrimmed(sample.baseline)
        if sample.trim:
            weights = weights.copy()
            for arm in (sample.baseline.treated, ~sample.baseline.treated):
                own = weights[arm]
                weights[arm] = own.clip(*np.quantile(own, [sample.trim, 1 - sample.trim]))
        return weights


UNWEIGHTED = TreatmentWeights(lambda baseline: np.ones(baseline.treated.size))
INVERSE_PROPENSITY = TreatmentWeights(lambda baseline: baseline.inverse_propensity)
FULL_MATCHING = TreatmentWeights(lambda baseline: baseline.matching.weights, matched=True)


@dataclass(frozen=True)
class EventWeights:
    """P(D = 1 | Z, X) for each row: Barros and Häggström's probability-of-event weights."""

    of: Callable[[Sample], Floats]
    needs_truth: bool = False


TRUE_EVENT_PROBABILITY = EventWeights(lambda sample: sample.known_event_probability, True)
FITTED_EVENT_PROBABILITY = EventWeights(lambda sample: sample.fitted_event_probability)


@dataclass(frozen=True)
class CensoringWeights:
    """A weight for each event time, min(1/G(t−), cap), where G(t) = P(C > t) is the same for all.

    The censoring model is the pooled Kaplan–Meier curve. The usual cap is reached once fewer than
    5% are still uncensored. See docs/theory.md, "The large-sample equation".
    """

    cap: float = 20.0

    def at(self, censoring_survival: Floats) -> Floats:
        return 1 / np.maximum(censoring_survival, 1 / self.cap)


INVERSE_CENSORING = CensoringWeights()
