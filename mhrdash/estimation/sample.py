"""One data set, simulated or uploaded, and the fits that its estimators share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Estimate, TargetPopulation
from mhrdash.estimation.separation import Fit, limit_of_fit
from mhrdash.stats.arrays import Flags, Floats, Indices
from mhrdash.stats.conditional_cox import ConditionalFit, fit_conditional
from mhrdash.stats.cox_scores import CoxScores
from mhrdash.stats.logistic import fit_logistic, inverse_probability, probability
from mhrdash.stats.matching import Matching, full_match
from mhrdash.stats.newton import NoMaximum
from mhrdash.stats.risk_sets import RiskSets, build_risk_sets, distinct_times

Value = TypeVar("Value")

CENSORED, EVENT, COMPETING = range(3)
_FEWEST_IN_OVERLAP = 20  # in each arm


class Model(NamedTuple):
    """A regression on the covariates, and on these further terms."""

    name: str
    outcome: str
    has_intercept: bool
    has_treatment: bool


PROPENSITY_MODEL = Model("propensity model", "treatment", has_intercept=True, has_treatment=False)
PEW_MODEL = Model("event-probability model", "the event", has_intercept=True, has_treatment=True)
COX_MODEL = Model(
    "conditional Cox model", "the order of events", has_intercept=False, has_treatment=True
)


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
    """The part of a sample that is known before follow-up starts.

    Scenarios that differ only afterwards share it.
    """

    columns: Floats  # (terms, rows): ones, covariates on a scale near 1, treatment
    names: tuple[str, ...]  # of the covariates, then of treatment
    treated: Flags
    given_logit: Floats | None = None  # a propensity score from elsewhere
    case_weights: Floats | None = None  # sampling weights with mean one, which enter every fit
    evenly_randomised: bool = False  # the arms hold the same people, so the score is one half
    propensity_start: Floats | None = None  # saves steps, and changes no result
    takes_limits: bool = False  # a fit that predicts a few rows perfectly is taken at its limit
    # By model, where that was done: those rows, and the names of the terms that predict them.
    separated: dict[Model, tuple[np.ndarray, list[str]]] = field(default_factory=dict, init=False)

    @property
    def covariates(self) -> Floats:
        return self.columns[1:-1]

    def terms(self, model: Model) -> Floats:
        """Returns the model's terms as (terms, rows): any intercept first, any treatment last."""
        return self.columns[0 if model.has_intercept else 1 : None if model.has_treatment else -1]

    def maximise(self, model: Model, fit: Callable[..., Fit], start: Floats | None = None) -> Fit:
        """Fits a model by calling `fit(terms, ridge=...)` on its terms.

        Raises FitError under separation, unless the fit can be taken at its limit (`takes_limits`).
        """
        columns, first = self.terms(model), int(model.has_intercept)
        fit = partial(fit, columns, weights=self.case_weights)
        try:
            return fit() if start is None else fit(start=start)
        except NoMaximum as error:
            failure = self._separation(model, [self.names[term - first] for term in error.terms])
        found = limit_of_fit(lambda ridge: fit(ridge=ridge), columns) if self.takes_limits else None
        if found is None:
            raise failure
        limit, (rows, terms) = found
        # Whether the propensity model's rows matter depends on the population.
        if model is not PROPENSITY_MODEL and not self._are_few(rows.size):
            raise failure
        if rows.size:
            self.separated[model] = rows, [self.names[at - first] for at in terms if at >= first]
        return limit

    def _are_few(self, rows: int) -> bool:
        return rows <= max(0.01 * self.treated.size, min(10, 0.05 * self.treated.size))

    def check_positivity(self, population: TargetPopulation) -> None:
        """Raises FitError if more than a few of the population have their treatment for certain."""
        self.propensity_logit  # noqa: B018 (the fit finds those rows)
        if PROPENSITY_MODEL not in self.separated:
            return
        rows, terms = self.separated[PROPENSITY_MODEL]
        concerned = {"all": rows.size, "treated": self.treated[rows].sum(), "overlap": 0}
        rest = np.bincount(np.delete(self.treated, rows), minlength=2)
        is_hollow = rest.min() < _FEWEST_IN_OVERLAP and not self._are_few(rows.size)
        if is_hollow or not self._are_few(concerned[population]):
            raise self._separation(PROPENSITY_MODEL, terms)

    def _separation(self, model: Model, terms: list[str]) -> FitError:
        culprits = ", ".join(f"'{term}'" for term in dict.fromkeys(terms)) or "a covariate"
        remedy = "Leave it out, or merge its rare values"
        if terms == [self.names[-1]]:
            remedy = "That is the treatment, as when one arm has no censoring. Use another method"
        return FitError(
            f"separation in the {model.name}: {culprits} predicts {model.outcome} perfectly for "
            f"some rows. {remedy}"
        )

    @once
    def propensity_logit(self) -> Floats:
        """Returns the logit of the propensity score e = P(Z = 1 | X), by logistic regression."""
        if not 0 < np.count_nonzero(self.treated) < self.treated.size:
            raise FitError("everyone is in one arm")
        if self.evenly_randomised:
            return np.zeros(self.treated.size)
        if self.given_logit is not None:
            return self.given_logit
        fit = partial(fit_logistic, outcome=self.treated)
        return self.maximise(PROPENSITY_MODEL, fit, self.propensity_start).logit

    @once
    def inverse_propensity(self) -> Floats:
        """Returns each row's inverse probability of treatment weight, Z/e + (1 − Z)/(1 − e).

        The weights are unstabilised, as in Barros and Häggström.
        """
        return inverse_probability(self.propensity_logit, self.treated)

    @once
    def matching(self) -> Matching:
        return full_match(probability(self.propensity_logit), self.treated)


@dataclass(eq=False)
class Sample:
    baseline: Baseline
    time: Floats
    status: NDArray[np.int8]  # how each row's follow-up ended: CENSORED, EVENT or COMPETING
    true_event_probability: Callable[[], Floats] | None = None  # known in simulations only
    event_start: Floats | None = None  # saves steps, and changes no result
    trim: float = 0.0  # 0.01 truncates each arm's weights at their 1st and 99th percentiles
    clusters: Indices | None = None  # rows with one label are not independent
    estimates: dict[Any, Estimate] = field(default_factory=dict, init=False)

    @once
    def event(self) -> Flags:
        return self.status == EVENT

    @once
    def has_competing_events(self) -> bool:
        return bool(self.status.max() == COMPETING)

    @property
    def case_weights(self) -> Floats | None:
        return self.baseline.case_weights

    @once
    def risk_sets(self) -> RiskSets:
        return build_risk_sets(self.time, self.event)

    @once
    def distinct_times(self) -> tuple[Floats, Indices]:
        """Returns the distinct times in ascending order, and each row's place among them."""
        return distinct_times(self.risk_sets, self.time)

    @once
    def event_times(self) -> Floats:
        """Returns the time of each step of the risk sets: the events' times, latest first."""
        return self.time[self.risk_sets.order[self.risk_sets.last_at_risk]]

    @once
    def known_event_probability(self) -> Floats:
        if self.true_event_probability is None:
            raise FitError("the true event probability is known only in a simulation")
        return self.true_event_probability()

    @once
    def fitted_event_probability(self) -> Floats:
        """Returns each row's P(D = 1 | Z, X), from a logistic regression of D on X and Z."""
        events = np.count_nonzero(self.event)
        if events == self.event.size:
            return np.ones(events)
        fit = partial(fit_logistic, outcome=self.event)
        return probability(self.baseline.maximise(PEW_MODEL, fit, self.event_start).logit)

    @once
    def conditional(self) -> ConditionalFit:
        return self.baseline.maximise(COX_MODEL, partial(fit_conditional, self.risk_sets))

    @once
    def conditional_influence(self) -> Floats:
        """Returns each row's influence on the conditional model's coefficients, as (terms, rows).

        It is J⁻¹·U, which is R's `dfbeta`.
        """
        terms, (coefficients, information) = self.baseline.terms(COX_MODEL), self.conditional
        scores = CoxScores(self.risk_sets, terms, np.exp(coefficients @ terms), self.case_weights)
        residuals = scores.residuals(np.ones(self.event_times.size))
        if self.case_weights is not None:
            residuals *= self.case_weights
        return np.asarray(np.linalg.solve(information, residuals))
