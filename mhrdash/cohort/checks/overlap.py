"""Whether everyone in the population has people like them in both arms: positivity."""

import math
from typing import NamedTuple

import pandas as pd

from mhrdash.cohort.checks.check import ARMS, Check, CheckName
from mhrdash.cohort.checks.diagnostics import Diagnostics, weight_summaries, weightings
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.files.text import quote, quote_all, show_number
from mhrdash.cohort.methods import DOUBLY_ROBUST, WEIGHTINGS, sharing_weights
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import FitError
from mhrdash.estimation.comparability import beyond_support, covariate_gaps
from mhrdash.estimation.estimate import TargetPopulation
from mhrdash.estimation.sample import PROPENSITY_MODEL, Sample
from mhrdash.estimation.weights import membership
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy

_SUPPORT_LEVEL = 0.001
_LARGEST_ROW_SHARE, _SMALLEST_EFFECTIVE_SHARE, _MOST_BEYOND_SUPPORT = 0.1, 0.1, 0.25
_SMALLEST_GAP, _MOST_EXPECTED_IN_GAP = 0.05, 12

_WEIGHTED = (DOUBLY_ROBUST, *(one for kind in WEIGHTINGS[1:] for one in sharing_weights(kind)))
_PEOPLE = {"all": "people", "treated": "the treated", "overlap": "the overlap population"}
_OFFERS = {
    TargetPopulation.TREATED: "Estimate the effect for the treated, which the data can support",
    TargetPopulation.OVERLAP: "Estimate the effect for those who could have had either treatment",
}


class _Failure(NamedTuple):
    finding: str
    remedies: tuple[Remedy, ...] = ()  # besides another population
    undermines: tuple[str, ...] = _WEIGHTED


def overlap(cohort: Cohort, sample: Sample, diagnostics: Diagnostics) -> Check:
    name = CheckName.OVERLAP
    if not cohort.terms:
        return Check(name, None, "No covariates.", applies=False)
    failure = _failure(cohort, sample, cohort.population, diagnostics.weights)
    if failure is None:
        finding = (
            "No clear gap in the covariates or the propensity scores. No one weight dominates."
        )
        return Check(name, True, finding)
    remedies, advice = failure.remedies, ""
    if DOUBLY_ROBUST in failure.undermines:
        remedies = (*_supported_population(cohort, sample), *remedies)
        if not remedies:
            advice = "Where people have no match in the other arm, a Cox model only extrapolates."
    return Check(
        name, False, failure.finding, failure.undermines, advice, remedies, Severity.SERIOUS
    )


def _supported_population(cohort: Cohort, sample: Sample) -> list[Remedy]:
    """Offers the first target population in which overlap does not fail, if there is one."""
    for population, action in _OFFERS.items():
        summaries = weight_summaries(cohort, weightings(sample, population))
        if not _failure(cohort, sample, population, summaries):
            return [Remedy(action, population=population.value)]
    return []


def _failure(
    cohort: Cohort, sample: Sample, population: TargetPopulation, weights: pd.DataFrame
) -> _Failure | None:
    try:
        sample.baseline.check_positivity(population)
    except FitError:
        return _separation(sample)
    members, people = membership(sample, population), _PEOPLE[population]
    gaps = [
        one
        for one in covariate_gaps(sample, cohort.covariates, members)
        if one.share > _SMALLEST_GAP and one.expected > _MOST_EXPECTED_IN_GAP
    ]
    if gaps:
        gap = max(gaps, key=lambda one: one.share)
        column, edge = cohort.term_columns[gap.term], show_number(gap.edge)
        finding = (
            f"{gap.share:.0%} of {people} have {quote(column)} {'below' if gap.below else 'above'} "
            f"{edge}, and none of them is in the {ARMS[gap.arm]} arm."
        )
        kept = f"{column}{'>=' if gap.below else '<='}{edge}"
        return _Failure(finding, (Remedy("Keep only the others", only=kept),))
    for arm, share in enumerate(beyond_support(sample, members)):
        # Were the arms alike, all of this arm would miss that share with a chance of (1 − share)ⁿ.
        chance = (1 - share) ** (cohort.treated == arm).sum()
        if share > _MOST_BEYOND_SUPPORT and chance < _SUPPORT_LEVEL:
            return _Failure(
                f"{share:.0%} of {people} have a propensity score beyond any in the {ARMS[arm]} "
                f"arm."
            )
    return _extreme_weights(cohort, weights)


def _separation(sample: Sample) -> _Failure:
    if PROPENSITY_MODEL not in sample.baseline.separated:
        return _Failure("The covariates predict some people's treatment perfectly.")
    rows, terms = sample.baseline.separated[PROPENSITY_MODEL]
    culprits = quote_all(list(dict.fromkeys(terms))) or "the covariates"
    people = counted(rows.size, "person")
    return _Failure(f"For {people}, treatment is predicted perfectly by {culprits}.")


def is_extreme(largest_share: float, effective_size: float, size: float) -> bool:
    # In a small arm, one row holds a tenth of the weight by chance.
    most = max(_LARGEST_ROW_SHARE, min(4 / math.sqrt(size), 0.9))
    return largest_share > most or effective_size < _SMALLEST_EFFECTIVE_SHARE * size


def _extreme_weights(cohort: Cohort, weights: pd.DataFrame) -> _Failure | None:
    extreme = [
        row
        for row in weights.itertuples()
        if is_extreme(row.largest_share, row.effective_size, row.size_before)
    ]
    if not extreme:
        return None
    row, methods = extreme[0], dict.fromkeys(row.method for row in extreme)
    finding = (
        f"Extreme weights: row {row.largest_row} alone holds "
        f"{row.largest_share:.{4 if row.largest_share > 0.999 else 1}%} of the {row.arm} arm's "
        f"{row.method} weight, so its {row.rows:,} rows are worth only {row.effective_size:,.0f}."
    )
    undermined = tuple(one for method in methods for one in sharing_weights(method))
    if "IPTW" in methods:
        undermined = (DOUBLY_ROBUST, *undermined)
    trim = Remedy("Check that row's covariates, or truncate the weights", truncate=0.01)
    return _Failure(finding, () if cohort.specification.truncate else (trim,), undermined)
