"""Run the checks on a prepared cohort, and make it ready for the estimators."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mhrdash.cohort.checks.balance import balance
from mhrdash.cohort.checks.calendar_time import calendar_time
from mhrdash.cohort.checks.check import ARMS, Check, CheckName, Checks
from mhrdash.cohort.checks.complete_rows import complete_rows, kept_by_outcome
from mhrdash.cohort.checks.diagnostics import Diagnostics, diagnose, effective_size
from mhrdash.cohort.checks.immortal_time import immortal_time
from mhrdash.cohort.checks.one_row_each import one_row_each
from mhrdash.cohort.checks.overlap import is_extreme, overlap
from mhrdash.cohort.checks.proportional_hazards import proportional_hazards
from mhrdash.cohort.checks.random_censoring import random_censoring
from mhrdash.cohort.checks.randomisation import doubts_about_randomisation
from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.out_of_scope import SURVEY_STRATA
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.sample import build_sample, curved_terms, knots_for_all
from mhrdash.cohort.statements import doubts_of_the_unsure
from mhrdash.errors import FitError, InputError
from mhrdash.estimation.sample import PROPENSITY_MODEL, Sample
from mhrdash.estimation.weights import FITTED_EVENT_PROBABILITY
from mhrdash.remedy import Remedy

_MOST_LISTED = 10
_FEW_TREATED, _COSTLY = 0.15, 0.8  # shares of all people, and of the treated


@dataclass(frozen=True, eq=False)
class Analysis:
    """A prepared cohort with its sample and its checks, from which every estimate starts."""

    cohort: Cohort
    sample: Sample
    diagnostics: Diagnostics
    checks: Checks  # those that need no horizon
    doubts: tuple[Doubt, ...]  # besides the failed checks
    # What `estimates/` has found so far, and need not find again.
    shortened: dict[Any, Any] = field(default_factory=dict)
    bootstrapped: dict[Any, Any] = field(default_factory=dict)

    @property
    def is_censored_at_random(self) -> bool:
        return self.checks[CheckName.RANDOM_CENSORING].passed is not False


def examine(cohort: Cohort) -> Analysis:
    """Builds a cohort's sample, and runs the checks that need no horizon."""
    if cohort.time.min() == cohort.time.max():
        raise InputError(
            f"The time column '{cohort.specification.time}' is {cohort.time[0]:g} in every "
            f"complete row, so no event comes before another. Choose the length of follow-up."
        )
    sample = build_sample(cohort)
    diagnostics = diagnose(cohort, sample)
    positivity = overlap(cohort, sample, diagnostics)
    outcomes = (
        random_censoring(cohort, diagnostics),
        proportional_hazards(cohort, diagnostics),
        balance(cohort, diagnostics, positivity),
        positivity,
        complete_rows(cohort),
        one_row_each(cohort),
        immortal_time(cohort, sample),
    )
    checks = Checks({check.name: check for check in outcomes})
    doubts = (
        *cohort.doubts,
        *kept_by_outcome(cohort),
        *calendar_time(cohort, sample, diagnostics.censoring),
        *doubts_about_randomisation(cohort),
        *doubts_of_the_unsure(cohort),
        *_uneven_weights(cohort),
        *_few_treated(cohort, diagnostics, positivity),
        *_weights_are_taken_as_known(cohort),
        *_separated(cohort, sample, positivity),
        *_few_knots(cohort, sample),
        *_dropped(cohort),
    )
    return Analysis(cohort, sample, diagnostics, checks, doubts)


def _uneven_weights(cohort: Cohort) -> Iterator[Doubt]:
    if cohort.weights is None:
        return
    for arm, name in enumerate(ARMS):
        own, labels = cohort.weights[cohort.treated == arm], cohort.rows[cohort.treated == arm]
        share, size = own.max() / own.sum(), effective_size(own)
        if is_extreme(share, size, own.size):
            yield warning(
                DoubtName.UNEVEN_WEIGHTS,
                f"Row {labels[own.argmax()]} holds {share:.0%} of the {name} arm's weight, "
                f"so its {own.size:,} rows are worth only {size:,.0f}. Check the largest "
                f"weights.",
            )


def _few_treated(cohort: Cohort, diagnostics: Diagnostics, positivity: Check) -> Iterator[Doubt]:
    """Offers the effect in the treated, where a few of them must stand for everyone."""
    count, weights = int(cohort.treated.sum()), diagnostics.weights
    if cohort.population != "all" or cohort.is_randomised or not positivity.passed or weights.empty:
        return
    own = weights[(weights.method == "IPTW") & (weights.arm == "treated")]
    for row in own.itertuples() if count < _FEW_TREATED * cohort.time.size else ():
        if row.effective_size < _COSTLY * row.size_before:
            finding = (
                f"Only {count:,} of {cohort.time.size:,} were treated. Weighted to stand for "
                f"everyone, they are worth {row.effective_size:,.0f}. The effect in the treated is "
                f"usually more precise, but answers another question."
            )
            remedy = Remedy("Estimate the effect in the treated", population="treated")
            yield note(DoubtName.FEW_TREATED, finding, remedy)


def _weights_are_taken_as_known(cohort: Cohort) -> list[Doubt]:
    if (name := cohort.specification.weights) is None:
        return []
    finding = f"The intervals take the weights, from {quote(name)}, as known. {SURVEY_STRATA}"
    return [note(DoubtName.KNOWN_WEIGHTS, finding)]


def _few_knots(cohort: Cohort, sample: Sample) -> list[Doubt]:
    if cohort.specification.terms == "linear" or not any(cohort.is_continuous):
        return []
    if knots_for_all(cohort):
        return []
    finding = "There are too few events, or people in one arm, for splines. Numeric covariates"
    if curved := curved_terms(cohort, sample):
        finding = (
            f"There are too few events, or people in one arm, for a spline of every covariate. "
            f"They went to {quote_all(curved)}, whose effects curve most. Other numbers"
        )
    finding += " enter as straight lines, held within their 1st and 99th percentiles."
    return [note(DoubtName.NO_KNOTS, finding)]


def _separated(cohort: Cohort, sample: Sample, positivity: Check) -> list[Doubt]:
    with suppress(FitError):  # the diagnostics have fitted the other two models
        FITTED_EVENT_PROBABILITY.of(sample)
    outcomes: dict[str, list[str]] = {}
    for model, (positions, terms) in sample.baseline.separated.items():
        if model is PROPENSITY_MODEL and not positivity.passed:
            continue
        labels = pd.unique(cohort.rows[positions]).tolist()
        labels.sort(key=str if cohort.rows.dtype == object else None)
        listed = ", ".join(map(str, labels[:_MOST_LISTED]))
        if len(labels) > _MOST_LISTED:
            listed += f" and {len(labels) - _MOST_LISTED:,} more"
        culprits = quote_all(list(dict.fromkeys(terms))) or "a covariate"
        subject = f"In {'rows' if len(labels) > 1 else 'row'} {listed}, {culprits}"
        outcomes.setdefault(subject, []).append(model.outcome)
    return [
        note(
            DoubtName.SEPARATED_ROWS,
            f"{subject} predicts {' and '.join(predicted)} perfectly, as a rare category does. The "
            f"analysis goes on, as R's would.",
        )
        for subject, predicted in outcomes.items()
    ]


def _dropped(cohort: Cohort) -> list[Doubt]:
    if not cohort.incomplete.by_column:
        return []
    counts = ", ".join(
        f"'{column}' {count:,}" for column, count in cohort.incomplete.by_column.items()
    )
    lost = cohort.incomplete.count
    rows = cohort.incomplete.out_of
    message = f"Dropped {lost:,} of {rows:,} rows as incomplete. Missing values: {counts}."
    return [note(DoubtName.DROPPED_ROWS, message)]
