"""Whether the effects in the Cox model with covariates stay the same over follow-up."""

from mhrdash.cohort.checks.check import Check, CheckName
from mhrdash.cohort.checks.diagnostics import Diagnostics
from mhrdash.cohort.checks.score_tests import (
    EVENTS_PER_TERM,
    WEIGHTED_COX_METHODS,
    departs,
    p_in_words,
)
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.methods import COHORT_METHODS
from mhrdash.cohort.prepare.cohort import Cohort

_LEVEL = 0.0125
_MODEL_BASED = tuple(name for name in COHORT_METHODS if name not in WEIGHTED_COX_METHODS)


def proportional_hazards(cohort: Cohort, diagnostics: Diagnostics) -> Check:
    name, tests = CheckName.PROPORTIONAL_HAZARDS, diagnostics.hazards
    if tests is None:
        return Check(name, None, "The Cox model with covariates has no fit that can be tested.")
    size = int(cohort.event.sum()), len(diagnostics.term_columns) + 1
    level = _LEVEL / len(tests.by_column)
    changing = [column for column, test in tests.by_column.items() if departs(test, level, *size)]
    if not changing and not departs(tests.overall, _LEVEL, *size):
        return Check(name, True, "No clear, large change over time. Few events can hide one.")
    candidates = changing or tests.by_column
    column = min(
        candidates, key=lambda one: (tests.by_column[one].p, -tests.by_column[one].statistic)
    )
    # The test that failed is the one to quote.
    p = p_in_words(tests.by_column[column]) if changing else f"overall {p_in_words(tests.overall)}"
    finding = (
        f"The hazard ratio for {quote(column)} differs between early and late follow-up ({p})."
    )
    advice = "Report the effects up to a horizon instead."
    return Check(name, False, finding, _MODEL_BASED, advice)


def is_sparse(cohort: Cohort) -> bool:
    """Returns whether the Cox model with covariates has too few events for its terms.

    Its fitted risks then lie too far apart.
    """
    return int(cohort.event.sum()) < EVENTS_PER_TERM * (len(cohort.terms) + 1)
