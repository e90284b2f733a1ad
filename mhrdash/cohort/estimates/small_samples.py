"""Wider intervals where few events or clusters carry the variance. No standard error changes.

Unequal weights w make a group worth (Σw)²/Σw² equal members: its effective number. docs/theory.md
has the formulas under "Few events or clusters", and docs/validation.md the coverage.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.special import stdtrit

from mhrdash.cohort.checks.check import ARMS
from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.methods import estimator_of
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Estimate, satterthwaite_df
from mhrdash.estimation.hazard_models import expected_events
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import UNWEIGHTED
from mhrdash.plurals import counted
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import Z_95

# In the arm that has fewer. Below the first, intervals are widened, and below the second doubted.
_FEW_EVENTS, _TOO_FEW_EVENTS = 20, 3
_FEW_CLUSTERS, _TOO_FEW_CLUSTERS = 30, 5
_TOO_FEW_UNWEIGHTED_EVENTS = 7


def _weights(cohort: Cohort, sample: Sample) -> Floats:
    with suppress(FitError):
        return estimator_of("IPTW", cohort.population).weights(sample)
    return UNWEIGHTED(sample)


def effective_events(cohort: Cohort, sample: Sample, events: np.ndarray) -> Floats:
    """Returns each arm's (Σw·d)²/Σw²·d, where d is a row's event or its expected number."""
    weights = _weights(cohort, sample)
    sums, squares = (np.bincount(cohort.treated, events * weights**k) for k in (1, 2))
    return sums**2 / np.maximum(squares, np.finfo(float).tiny)


class SmallSample:
    """Each arm's effective number of events up to a horizon, and of clusters.

    It widens the intervals, and raises doubts, where those are few.
    """

    def __init__(
        self, cohort: Cohort, sample: Sample, horizon: float, unseen: float = 0, since: float = -1
    ) -> None:
        """Finds the effective numbers, of the events after the time `since`.

        `unseen` is the share of risk from the Cox model alone.
        """
        # A bootstrap refits that model, and so allows for its error already.
        self.unseen = 0 if cohort.specification.intervals == "bootstrap" else min(unseen, 0.9)
        seen = cohort.event & (since < cohort.time) & (cohort.time <= horizon)
        self._has_competing_events = sample.has_competing_events
        self._seen = np.bincount(cohort.treated, seen)
        self._events = effective_events(cohort, sample, seen)
        # If the heaviest rows happen to have no event, the events that were seen look too even.
        # Sampling weights may depend on the event itself, so they allow no such expectation.
        if cohort.weights is None or np.allclose(cohort.weights, 1):
            with suppress(FitError):
                expected = effective_events(cohort, sample, expected_events(sample, horizon))
                self._events = np.minimum(self._events, expected)

        self._labels, self._clusters = cohort.clusters, np.full(2, np.inf)
        if self._labels is not None:
            cells = 2 * self._labels + cohort.treated
            totals = np.bincount(
                cells, _weights(cohort, sample), 2 * self._labels.max() + 2
            ).reshape(-1, 2)
            shares = totals / totals.sum(axis=0)
            self._clusters, self._count = (
                1 / np.square(shares).sum(axis=0),
                (shares > 0).sum(axis=0),
            )
            self._leverage = np.minimum(shares.ravel()[cells], 0.99)

    @property
    def has_few_events(self) -> bool:
        return bool(self._events.min() < _FEW_EVENTS)

    @property
    def has_too_few_events(self) -> bool:
        is_tiny = self._seen.min() < _TOO_FEW_UNWEIGHTED_EVENTS
        return bool(is_tiny or self._events.min() < _TOO_FEW_EVENTS)

    @property
    def has_few_clusters(self) -> bool:
        return bool(self._clusters.min() < _FEW_CLUSTERS)

    def widened(self, estimate: Estimate, for_events: bool) -> Estimate:
        """Returns the estimate with its interval widened for few clusters or few events.

        The events, and the `unseen` share of the risk, count only with `for_events`. The interval
        uses Student's t, with the clusters' or the events' degrees of freedom, whichever are fewer.
        """
        scale, df = 1.0, math.inf
        if self.has_few_clusters and self._labels is not None and estimate.influence is not None:
            plain, corrected = (
                np.bincount(self._labels, one) ** 2
                for one in (estimate.influence, estimate.influence / np.sqrt(1 - self._leverage))
            )
            if plain.any():
                scale = max(math.sqrt(corrected.sum() / plain.sum()), 1)
                df = satterthwaite_df(corrected)
        if for_events and self.has_few_events:
            df = min(df, max(self._events.min(), 1))
        if for_events:
            scale /= 1 - self.unseen
        if df < math.inf:
            scale *= float(stdtrit(df, 0.975)) / Z_95
        return estimate._replace(widening=scale, df=df)

    def doubts(self, widening: float) -> Iterator[Doubt]:
        """Yields a doubt if the clusters are few, and another if the events are.

        `widening` is the factor by which the doubly robust hazard ratio's interval was widened.
        """
        wider = f"The intervals are widened for that, the hazard ratio's by {widening - 1:.0%}."
        if self.has_few_clusters:
            arm = int(self._clusters.argmin())
            worth = _worth(self._count[arm], self._clusters[arm], "given their sizes")
            finding = f"Few clusters: the {ARMS[arm]} arm has {self._count[arm]:,}{worth}. {wider}"
            yield _doubt(DoubtName.FEW_CLUSTERS, finding, self._clusters[arm] < _TOO_FEW_CLUSTERS)
            wider = "The same widened intervals allow for that."
        if self.has_few_events:
            is_tiny = self._seen.min() < _TOO_FEW_UNWEIGHTED_EVENTS
            arm = int((self._seen if is_tiny else self._events).argmin())
            worth = _worth(self._seen[arm], self._events[arm], "after weighting")
            finding = (
                f"Few events: the {ARMS[arm]} arm has {counted(int(self._seen[arm]), 'event')} up "
                f"to the horizon{worth}. {wider} Those of IPTW and the other methods do not allow "
                f"for it, and may be too narrow."
            )
            if self._has_competing_events:
                finding += " So may those for the competing event."
            yield _doubt(DoubtName.FEW_EVENTS, finding, self.has_too_few_events)


def _worth(count: float, effective: float, why: str) -> str:
    return f", worth only {effective:.1f} {why}" if effective < 0.9 * count else ""


def _doubt(name: DoubtName, finding: str, is_too_few: bool) -> Doubt:
    if is_too_few:
        return warning(name, f"{finding} With so few, the results may still be far off.")
    return note(name, finding)
