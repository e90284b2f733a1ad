"""The two score tests: of random censoring, and of proportional hazards."""

from mhrdash.cohort.checks.check import Check
from mhrdash.cohort.checks.diagnostics import Diagnostics
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.methods import COHORT_METHODS
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.estimation.assumptions import Departure
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.methods import METHODS

_CENSORING_LEVEL, _HAZARDS_LEVEL = 0.0025, 0.0125
# With fewer events for each term a score test rejects too often, so its level is lowered.
EVENTS_PER_TERM, _SPARSE_DIVISOR = 10, 5
_SMALLEST_FOLD, _SMALLEST_CENSORED_SHARE = 1.25, 0.05

_WEIGHTED = tuple(m for m in COHORT_METHODS if isinstance(METHODS[m].estimator, WeightedCox))
_MODEL_BASED = tuple(name for name in COHORT_METHODS if name not in _WEIGHTED)


def _departs(test: Departure, level: float, events: int, terms: int) -> bool:
    if events < EVENTS_PER_TERM * terms:
        level /= _SPARSE_DIVISOR
    return test.p < level and test.fold > _SMALLEST_FOLD


def is_sparse(cohort: Cohort) -> bool:
    """For the Cox model with covariates, whose fitted risks then lie too far apart."""
    return int(cohort.event.sum()) < EVENTS_PER_TERM * (len(cohort.terms) + 1)


def _p(test: Departure) -> str:
    return "p < 0.001" if test.p < 0.001 else f"p = {test.p:.3f}"


def _factor(fold: float) -> str:
    return f"{fold:.{1 if fold < 10 else 0}f}" if fold < 100 else "over 100"


def random_censoring(cohort: Cohort, diagnostics: Diagnostics) -> Check:
    name, found = "random_censoring", diagnostics.censoring
    if not cohort.censoring_is_known:
        return Check(name, None, "It is not known which rows are censored.")
    if found is None:
        return Check(name, None, "The Cox model of censoring has no fit.")
    if found.censored < _SMALLEST_CENSORED_SHARE * cohort.time.size:
        few = (
            f"Only {found.censored:,} of {cohort.time.size:,} are"
            if found.censored
            else "Nobody is"
        )
        return Check(name, True, f"{few} censored before the last event.")
    size, said = (_CENSORING_LEVEL, found.censored, len(diagnostics.term_columns) + 1), []
    if _departs(found.by_arm, *size):
        faster = "treated" if found.by_arm.ratio > 1 else "controls"
        said.append(
            f"The {faster} are censored {_factor(found.by_arm.fold)} times as fast "
            f"({_p(found.by_arm)})."
        )
    if found.strongest is not None and _departs(found.by_covariates, *size):
        said.append(
            f"By their covariates, {quote(diagnostics.term_columns[found.strongest])} above all, "
            f"some people are censored {_factor(found.by_covariates.fold)} times as fast as others "
            f"({_p(found.by_covariates)})."
        )
    if not said:
        return Check(name, True, "No clear link with the arm or the covariates.")
    advice = "Report the doubly robust effects up to a horizon, which allow for it."
    return Check(name, False, " ".join(said), _WEIGHTED, advice)


def proportional_hazards(cohort: Cohort, diagnostics: Diagnostics) -> Check:
    name, tests = "proportional_hazards", diagnostics.hazards
    if tests is None:
        return Check(name, None, "The Cox model with covariates has no fit that can be tested.")
    size = int(cohort.event.sum()), len(diagnostics.term_columns) + 1
    level = _HAZARDS_LEVEL / len(tests.by_column)
    changing = [column for column, test in tests.by_column.items() if _departs(test, level, *size)]
    if not changing and not _departs(tests.overall, _HAZARDS_LEVEL, *size):
        return Check(name, True, "No effect clearly and materially changes over time.")
    candidates = changing or tests.by_column
    column = min(
        candidates, key=lambda one: (tests.by_column[one].p, -tests.by_column[one].statistic)
    )
    finding = (
        f"Effects change over follow-up (overall {_p(tests.overall)}). The hazard ratio of "
        f"{quote(column)} differs by a factor of {_factor(tests.by_column[column].fold)} between "
        f"early and late follow-up."
    )
    advice = "Report the effects up to a horizon instead."
    return Check(name, False, finding, _MODEL_BASED, advice)
