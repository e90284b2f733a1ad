"""The methods that real data allow, in the order of a cohort's tables."""

from collections.abc import Iterable

from mhrdash.estimation.estimate import TargetPopulation
from mhrdash.estimation.estimators import Estimator
from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.study_methods import STUDY_METHODS

COHORT_METHODS = (
    "UNADJUSTED",
    *(name for name in STUDY_METHODS if not METHODS[name].estimator.needs_truth),
    "CONDITIONAL",
)
DOUBLY_ROBUST = "DOUBLY_ROBUST"


def estimator_of(method: str, population: TargetPopulation) -> Estimator:
    """Returns a method's estimator for this population, or raises Unsupported.

    A comparator is for no population in particular, and is returned as it is.
    """
    estimator = METHODS[method].estimator
    return estimator if METHODS[method].comparator else estimator.for_population(population)


def sharing_weights(method: str) -> tuple[str, ...]:
    """Returns the methods that use the same treatment weights as this one, itself included."""
    weights = METHODS[method].estimator.weights
    return tuple(name for name in COHORT_METHODS if METHODS[name].estimator.weights is weights)


# One method for each kind of treatment weights, UNADJUSTED first.
WEIGHTINGS = tuple(dict.fromkeys(sharing_weights(name)[0] for name in COHORT_METHODS))


_IN_WORDS = {
    "the effects to report": (DOUBLY_ROBUST,),
    "the unadjusted ratio": ("UNADJUSTED",),
    "weighting (IPTW)": sharing_weights("IPTW"),
    "matching": sharing_weights("PSM"),
    "the Cox model with covariates": ("STANDARDISED", "CONDITIONAL"),
    "the methods with event weights": ("IPTW_PEW2", "PSM_PEW2"),
    "weighting with event weights": ("IPTW_PEW2",),
    "matching with event weights": ("PSM_PEW2",),
    "weighting with censoring weights": ("IPTW_IPCW",),
    "regression standardisation": ("STANDARDISED",),
    "the conditional hazard ratio": ("CONDITIONAL",),
}


def methods_in_words(methods: Iterable[str]) -> str:
    """Names methods for a sentence, by family where the family's first method is among them."""
    left, named = dict.fromkeys(methods), []
    if {*left, "UNADJUSTED"} >= {DOUBLY_ROBUST, *COHORT_METHODS}:
        return "every estimate"
    if left.keys() >= {DOUBLY_ROBUST, *WEIGHTINGS[1:]}:
        return "every estimate that uses the propensity score"
    for words, family in _IN_WORDS.items():
        if left.keys() >= set(family) or (family[0] in left and family[0] in WEIGHTINGS):
            named.append(words)
            left = {one: None for one in left if one not in family}
    *rest, last = (*named, *(METHODS[one].meaning.partition(",")[0] for one in left))
    return " and ".join(filter(None, [", ".join(rest), last]))
