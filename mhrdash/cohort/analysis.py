"""A cohort made ready for the estimators, with what is known of its assumptions."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mhrdash.cohort.checks import balance, hazards, overlap, rows
from mhrdash.cohort.checks.check import ARMS, Check, Checks
from mhrdash.cohort.checks.diagnostics import Diagnostics, diagnose, effective_size
from mhrdash.cohort.doubts import Doubt, note, warning
from mhrdash.cohort.files.text import counted, quote_all
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.row_structure import clusters_in_smaller_arm
from mhrdash.cohort.prepare.sample import build_sample, spline_knots
from mhrdash.errors import FitError, InputError
from mhrdash.estimation.sample import PROPENSITY_MODEL, Sample
from mhrdash.estimation.weights import FITTED_EVENT_PROBABILITY
from mhrdash.remedy import Remedy

_FEWEST_ARM_EVENTS, _EVENTS_PER_TERM = 10, 5
_FEWEST_CLUSTERS, _MOST_LISTED = 30, 10


@dataclass(frozen=True, eq=False)
class Analysis:
    cohort: Cohort
    sample: Sample
    diagnostics: Diagnostics
    checks: Checks  # those that need no horizon
    doubts: tuple[Doubt, ...]  # besides the failed checks
    shortened: dict[Any, Any] = field(default_factory=dict)  # what `shorter_follow_up.py` has found

    @property
    def is_censored_at_random(self) -> bool:
        return self.checks["random_censoring"].passed is not False


def examine(cohort: Cohort) -> Analysis:
    if cohort.time.min() == cohort.time.max():
        raise InputError(
            f"The time column '{cohort.specification.time}' is {cohort.time[0]:g} in every "
            f"complete row, so no event comes before another. Choose the length of follow-up."
        )
    sample = build_sample(cohort)
    diagnostics = diagnose(cohort, sample)
    positivity = overlap.overlap(cohort, sample, diagnostics)
    outcomes = (
        hazards.random_censoring(cohort, diagnostics),
        hazards.proportional_hazards(cohort, diagnostics),
        balance.balance(cohort, diagnostics, positivity),
        positivity,
        rows.complete_rows(cohort),
        rows.one_row_each(cohort),
    )
    checks = Checks({check.name: check for check in outcomes})
    doubts = (
        *few_events(cohort, np.inf),
        *cohort.doubts,
        *_few_clusters(cohort),
        *_uneven_weights(cohort),
        *_pooled_endpoints(cohort),
        *_separated(cohort, sample, positivity),
        *_few_knots(cohort),
        *_dropped(cohort),
    )
    return Analysis(cohort, sample, diagnostics, checks, doubts)


def few_events(cohort: Cohort, horizon: float) -> list[Doubt]:
    seen = cohort.event & (cohort.time <= horizon)
    controls, treated = (int(seen[cohort.treated == arm].sum()) for arm in (0, 1))
    terms = len(cohort.terms)
    if min(controls, treated) >= _FEWEST_ARM_EVENTS and (
        controls + treated >= _EVENTS_PER_TERM * (terms + 1)
    ):
        return []
    period = " up to the horizon" if horizon < np.inf else ""
    message = (
        f"Few events{period}: {treated:,} among the treated and {controls:,} among the controls, "
        f"with {counted(terms, 'covariate term')}. The estimates and intervals rest on "
        f"large-sample theory, and may be far off."
    )
    return [warning("few_events", message)]


def _few_clusters(cohort: Cohort) -> list[Doubt]:
    if cohort.clusters is None:
        return []
    count, fewest = (
        cohort.clusters.max() + 1,
        clusters_in_smaller_arm(cohort.clusters, cohort.treated),
    )
    if min(count, 2 * fewest) >= _FEWEST_CLUSTERS:
        return []
    message = (
        f"With only {count} clusters, of which one arm has {fewest}, clustered intervals tend to "
        f"be too narrow. Compare them with the unclustered ones, and go by the wider."
    )
    return [warning("few_clusters", message)]


def _uneven_weights(cohort: Cohort) -> Iterator[Doubt]:
    if cohort.weights is None:
        return
    for arm, name in enumerate(ARMS):
        own, labels = cohort.weights[cohort.treated == arm], cohort.rows[cohort.treated == arm]
        share, size = own.max() / own.sum(), effective_size(own)
        if overlap.is_extreme(share, size, own.size):
            yield warning(
                "uneven_weights",
                f"Row {labels[own.argmax()]} holds {share:.0%} of the {name} arm's sampling "
                f"weight, so its {own.size:,} rows are worth only {size:,.0f}. Check the largest "
                f"weights.",
            )


def _pooled_endpoints(cohort: Cohort) -> Iterator[Doubt]:
    """Clustering mends the intervals, but not a risk that mixes two outcomes."""
    found = cohort.identifier
    if found and found.within_clusters and found.told_apart_by and found.has_endpoints:
        finding = "Each person has a row for each endpoint, so the risks mix different outcomes."
        yield warning("pooled_endpoints", finding, Remedy("Keep one", only=found.told_apart_by))


def _few_knots(cohort: Cohort) -> list[Doubt]:
    if cohort.specification.terms == "linear" or not any(cohort.is_continuous):
        return []
    finding = (
        "There are too few events, or people in one arm, for splines. Numeric covariates enter as "
        "straight lines, held within their 1st and 99th percentiles."
    )
    return [] if spline_knots(cohort) else [note("no_knots", finding)]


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
            "separated_rows",
            f"{subject} predicts {' and '.join(predicted)} perfectly, as a rare category does. The "
            f"fit is taken at its limit, as R in effect does. To avoid that, merge the category.",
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
    return [note("dropped_rows", message)]
