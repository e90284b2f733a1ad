"""The evidence on a cohort's assumptions, under the names of its columns. `checks.py` judges it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from mhrdash.cohort.methods import WEIGHTINGS
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import FitError
from mhrdash.estimation import assumptions
from mhrdash.estimation.assumptions import CensoringDependence, Departure, Gap
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import Sample
from mhrdash.stats.arrays import Floats

ARMS = ("control", "treated")


@dataclass(frozen=True)
class HazardTests:
    by_column: dict[str, Departure]  # treatment last
    overall: Departure


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """None stands for what a failed fit leaves unknown."""

    censoring: CensoringDependence | None
    hazards: HazardTests | None
    balance: pd.DataFrame  # standardised differences, by term and weighting
    untrimmed_balance: pd.DataFrame | None  # the same before trimming, if there is any
    weights: pd.DataFrame  # by weighting and arm
    beyond_support: Floats | None
    gaps: list[Gap]
    design_effect: float  # on the variance of a difference in means


def diagnose(cohort: Cohort, sample: Sample) -> Diagnostics:
    censoring = hazards = beyond_support = None
    gaps: list[Gap] = []
    with suppress(FitError):
        censoring = assumptions.censoring_dependence(sample)
    with suppress(FitError):
        hazards = _hazard_tests(cohort, sample)
    with suppress(FitError):
        beyond_support, gaps = (
            assumptions.beyond_support(sample),
            assumptions.covariate_gaps(sample),
        )
    weights = _weights(sample)
    summaries = [
        _weight_summary(cohort, m, weights[m], arm) for m in list(weights)[1:] for arm in (0, 1)
    ]

    def balance(by_method: dict[str, Floats]) -> pd.DataFrame:
        differences = {
            m: assumptions.standardised_differences(sample, w) for m, w in by_method.items()
        }
        return pd.DataFrame(differences, index=list(cohort.terms))

    untrimmed = balance(_weights(replace(sample, trim=0))) if sample.trim else None
    return Diagnostics(
        censoring,
        hazards,
        balance(weights),
        untrimmed,
        pd.DataFrame(summaries),
        beyond_support,
        gaps,
        assumptions.balance_design_effect(sample),
    )


def _weights(sample: Sample) -> dict[str, Floats]:
    found = {}
    for method in WEIGHTINGS:
        with suppress(FitError):
            found[method] = METHODS[method].estimator.weights(sample)
    return found


def _hazard_tests(cohort: Cohort, sample: Sample) -> HazardTests:
    groups: dict[str, list[int]] = {}
    for term, column in enumerate((*cohort.term_columns, cohort.specification.treatment)):
        groups.setdefault(column, []).append(term)
    every = range(len(cohort.terms) + 1)
    *tests, overall = assumptions.hazard_changes(sample, [*groups.values(), every])
    return HazardTests(dict(zip(groups, tests, strict=True)), overall)


def _weight_summary(cohort: Cohort, method: str, weights: Floats, arm: int) -> dict[str, object]:
    """The arm's effective size (Σw)²/Σw², and its heaviest row."""
    own = weights[cohort.treated == arm]
    shares = own / own.sum()
    return {
        "method": method,
        "arm": ARMS[arm],
        "rows": own.size,
        "effective_size": 1 / (shares @ shares),
        "largest_weight": own.max(),
        "largest_share": shares.max(),
        "largest_row": cohort.rows[cohort.treated == arm][own.argmax()],
    }
