"""A cohort made ready for the estimators, with what is known of its assumptions."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mhrdash.cohort.checks import Check, run_checks
from mhrdash.cohort.diagnostics import Diagnostics, diagnose
from mhrdash.cohort.doubts import Doubt, note, warning
from mhrdash.cohort.files.text import counted, quote_all
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.row_structure import clusters_in_smaller_arm
from mhrdash.cohort.prepare.sample import build_sample
from mhrdash.errors import FitError, InputError
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import FITTED_EVENT_PROBABILITY

_FEWEST_ARM_EVENTS, _EVENTS_PER_TERM = 10, 5
_FEWEST_CLUSTERS, _MOST_LISTED = 30, 10


@dataclass(frozen=True, eq=False)
class Analysis:
    cohort: Cohort
    sample: Sample
    diagnostics: Diagnostics
    checks: dict[str, Check]
    doubts: tuple[Doubt, ...]  # besides the failed checks

    @property
    def failed_checks(self) -> list[Check]:
        return [check for check in self.checks.values() if check.passed is False]

    def undermining(self, method: str) -> list[str]:
        """The names of the failed checks that this method depends on."""
        return [check.name for check in self.failed_checks if method in check.undermines]


def examine(cohort: Cohort) -> Analysis:
    if cohort.time.min() == cohort.time.max():
        raise InputError(
            f"The time column '{cohort.specification.time}' is {cohort.time[0]:g} in every "
            f"complete row, so no event comes before another. Choose the length of follow-up."
        )
    sample = build_sample(cohort)
    diagnostics = diagnose(cohort, sample)
    checks = run_checks(cohort, diagnostics)
    doubts = (
        *few_events(cohort, np.inf),
        *cohort.doubts,
        *_few_clusters(cohort),
        *_separated(cohort, sample),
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
        f"With only {count} clusters, and {fewest} in one arm, clustered intervals tend to be too "
        f"narrow. Compare them with the unclustered ones, and go by the wider."
    )
    return [warning("few_clusters", message)]


def _separated(cohort: Cohort, sample: Sample) -> list[Doubt]:
    with suppress(FitError):  # the diagnostics have fitted the other two models
        FITTED_EVENT_PROBABILITY.of(sample)
    outcomes: dict[str, list[str]] = {}
    for model, (rows, terms) in sample.baseline.separated.items():
        labels = sorted(
            cohort.rows[rows].tolist(), key=str if cohort.rows.dtype == object else None
        )
        listed = ", ".join(map(str, labels[:_MOST_LISTED]))
        if rows.size > _MOST_LISTED:
            listed += f" and {rows.size - _MOST_LISTED:,} more"
        subject = (
            f"In {'rows' if rows.size > 1 else 'row'} {listed}, {quote_all(terms) or 'a covariate'}"
        )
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
    if not cohort.dropped:
        return []
    counts = ", ".join(f"'{column}' {count:,}" for column, count in cohort.dropped.items())
    lost = cohort.n_rows - cohort.time.size
    message = f"Dropped {lost:,} of {cohort.n_rows:,} rows as incomplete. Missing values: {counts}."
    return [note("dropped_rows", message)]
