"""One data set, simulated or uploaded, and the fits that its estimators share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Estimate
from mhrdash.stats.arrays import Flags, Floats, Indices
from mhrdash.stats.conditional_cox import ConditionalFit, fit_conditional
from mhrdash.stats.logistic import fit_logistic, inverse_probability, probability
from mhrdash.stats.matching import Matching, full_match
from mhrdash.stats.newton import NoMaximum
from mhrdash.stats.risk_sets import RiskSets, build_risk_sets, distinct_times

Value = TypeVar("Value")


class once(Generic[Value]):
    """A property computed at most once, even if it fails with FitError.

    Python 3.11's `cached_property` holds one lock for all instances, which would stall threads.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, _owner: type) -> Value:
        name, known = self._compute.__name__, instance.__dict__
        if failure := known.get(f"{name} failed"):
            raise FitError(failure)
        try:
            known[name] = self._compute(instance)
        except FitError as error:
            known[f"{name} failed"] = str(error)
            raise
        return known[name]


@dataclass(eq=False)
class Baseline:
    """What is known before follow-up starts. Scenarios that differ only afterwards share it."""

    columns: Floats  # (terms, rows): ones, covariates on a scale near 1, treatment
    names: tuple[str, ...]  # of the covariates, then of treatment
    treated: Flags
    given_logit: Floats | None = None  # a propensity score from elsewhere
    evenly_randomised: bool = False  # the arms hold the same people, so the score is one half
    propensity_start: Floats | None = None  # saves steps, and changes no result

    def separation(self, model: str, outcome: str, terms: np.ndarray) -> FitError:
        """`terms` index `names`."""
        culprits = ", ".join(f"'{self.names[term]}'" for term in terms) or "a covariate"
        remedy = "Leave it out, or merge its rare values"
        if list(terms) == [len(self.names) - 1]:
            remedy = "That is the treatment, as when one arm has no censoring. Use another method"
        return FitError(
            f"separation in the {model}: {culprits} predicts {outcome} perfectly for some rows. "
            f"{remedy}"
        )

    @once
    def propensity_logit(self) -> Floats:
        """logit e, where the propensity score e = P(Z = 1 | X) is by logistic regression."""
        if not 0 < np.count_nonzero(self.treated) < self.treated.size:
            raise FitError("everyone is in one arm")
        if self.evenly_randomised:
            return np.zeros(self.treated.size)
        if self.given_logit is not None:
            return self.given_logit
        try:
            return fit_logistic(self.columns[:-1], self.treated, self.propensity_start).logit
        except NoMaximum as error:
            raise self.separation("propensity model", "treatment", error.terms - 1) from None

    @once
    def inverse_propensity(self) -> Floats:
        """Z/e + (1 − Z)/(1 − e), unstabilised, as in Barros and Häggström."""
        return inverse_probability(self.propensity_logit, self.treated)

    @once
    def matching(self) -> Matching:
        return full_match(probability(self.propensity_logit), self.treated)


@dataclass(eq=False)
class Sample:
    baseline: Baseline
    time: Floats
    event: Flags
    true_event_probability: Callable[[], Floats] | None = None  # known in simulations only
    event_start: Floats | None = None  # saves steps, and changes no result
    trim: float = 0.0  # each arm's weights are held within this quantile and its mirror
    estimates: dict[Any, Estimate] = field(default_factory=dict, init=False)

    @once
    def risk_sets(self) -> RiskSets:
        return build_risk_sets(self.time, self.event)

    @once
    def distinct_times(self) -> tuple[Floats, Indices]:
        """In ascending order, and each row's place among them."""
        return distinct_times(self.risk_sets, self.time)

    @once
    def event_times(self) -> Floats:
        """The time of each step of the risk sets: events, latest first."""
        return self.time[self.risk_sets.order[self.risk_sets.last_at_risk]]

    @once
    def known_event_probability(self) -> Floats:
        if self.true_event_probability is None:
            raise FitError("the true event probability is known only in a simulation")
        return self.true_event_probability()

    @once
    def fitted_event_probability(self) -> Floats:
        """P(D = 1 | Z, X), from an unweighted logistic regression of D on X and Z."""
        events = np.count_nonzero(self.event)
        if events == self.event.size:
            return np.ones(events)
        try:
            fit = fit_logistic(self.baseline.columns, self.event, self.event_start)
        except NoMaximum as error:
            raise self.baseline.separation("event model", "the event", error.terms - 1) from None
        return probability(fit.logit)

    @once
    def conditional(self) -> ConditionalFit:
        try:
            return fit_conditional(self.risk_sets, self.baseline.columns[1:])
        except NoMaximum as error:
            raise self.baseline.separation(
                "conditional Cox model", "the order of events", error.terms
            ) from None
