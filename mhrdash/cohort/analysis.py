"""A cohort made ready for the estimators, with what is known of its assumptions."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mhrdash.cohort.checks import Check, run_checks
from mhrdash.cohort.diagnostics import Diagnostics, diagnose
from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.files.text import quote_all
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import Cohort, clusters_in_smaller_arm
from mhrdash.cohort.prepare.sample import build_sample
from mhrdash.errors import FitError, InputError
from mhrdash.estimation.sample import OUTCOMES, Sample
from mhrdash.estimation.weights import FITTED_EVENT_PROBABILITY

_FEWEST_ARM_EVENTS, _EVENTS_PER_TERM = 10, 5
_FEWEST_CLUSTERS, _MOST_LISTED = 30, 10


@dataclass(frozen=True, eq=False)
class Analysis:
    cohort: Cohort
    options: Options
    sample: Sample
    diagnostics: Diagnostics
    checks: dict[str, Check]
    doubts: tuple[Doubt, ...]  # besides the failed checks

    @property
    def failed_checks(self) -> list[Check]:
        return [check for check in self.checks.values() if check.passed is False]

    def all_doubts(self, of_fits: Iterable[Doubt]) -> list[Doubt]:
        """With the failed checks, the gravest first."""
        found = [*(check.as_doubt() for check in self.failed_checks), *self.doubts, *of_fits]
        return sorted(found, key=lambda doubt: -doubt.severity)

    def undermining(self, method: str) -> list[str]:
        """The names of the failed checks that this method depends on."""
        return [check.name for check in self.failed_checks if method in check.undermines]


def examine(cohort: Cohort, options: Options) -> Analysis:
    if cohort.time.min() == cohort.time.max():
        raise InputError(
            f"The time column '{cohort.roles.time}' is {cohort.time[0]:g} in every complete row, "
            f"so no event comes before another. Choose the column that holds the length of "
            f"follow-up."
        )
    sample = build_sample(cohort, options)
    diagnostics = diagnose(cohort, sample)
    checks = run_checks(cohort, diagnostics)
    events = few_events(cohort, np.inf)
    doubts = (
        *events,
        *cohort.doubts,
        *_few_clusters(cohort),
        *_separated(cohort, sample),
        *_dropped(cohort),
    )
    return Analysis(cohort, options, sample, diagnostics, checks, doubts)


def few_events(cohort: Cohort, horizon: float) -> list[Doubt]:
    counted = cohort.event & (cohort.time <= horizon)
    controls, treated = (int(counted[cohort.treated == arm].sum()) for arm in (0, 1))
    terms = len(cohort.terms)
    if min(controls, treated) >= _FEWEST_ARM_EVENTS and (
        controls + treated >= _EVENTS_PER_TERM * (terms + 1)
    ):
        return []
    message = (
        f"Few events{' up to the horizon' * (horizon < np.inf)}: {treated:,} among the treated and "
        f"{controls:,} among the controls, with {terms} covariate term{'s' * (terms != 1)}. The "
        f"estimates and intervals rest on large-sample theory, and may be far off."
    )
    return [Doubt("few_events", message)]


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
        f"With only {count} clusters, and {fewest} in one arm, clustered intervals tend to be too "
        f"narrow. Compare them with the unclustered ones, and go by the wider."
    )
    return [Doubt("few_clusters", message)]


def _separated(cohort: Cohort, sample: Sample) -> list[Doubt]:
    with suppress(FitError):  # the diagnostics have fitted the other two models
        FITTED_EVENT_PROBABILITY.of(sample)
    outcomes: dict[str, list[str]] = {}
    for model, (rows, terms) in sample.baseline.separated.items():
        labels = sorted(
            cohort.rows[rows].tolist(), key=str if cohort.rows.dtype == object else None
        )
        listed = ", ".join(map(str, labels[:_MOST_LISTED]))
        listed += f" and {rows.size - _MOST_LISTED:,} more" * (rows.size > _MOST_LISTED)
        subject = f"In row{'s' * (rows.size > 1)} {listed}, {quote_all(terms) or 'a covariate'}"
        outcomes.setdefault(subject, []).append(OUTCOMES[model])
    return [
        Doubt(
            "separated_rows",
            f"{subject} predicts {' and '.join(predicted)} perfectly, as a rare category does. The "
            f"fit is taken at its limit, as R in effect does. To avoid that, merge the category.",
            Severity.NOTE,
        )
        for subject, predicted in outcomes.items()
    ]


def _dropped(cohort: Cohort) -> list[Doubt]:
    if not cohort.dropped:
        return []
    counts = ", ".join(f"'{column}' {count:,}" for column, count in cohort.dropped.items())
    lost = cohort.n_rows - cohort.time.size
    message = f"Dropped {lost:,} of {cohort.n_rows:,} rows as incomplete. Missing values: {counts}."
    return [Doubt("dropped_rows", message, Severity.NOTE)]
