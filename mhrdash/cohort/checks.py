"""Which of a cohort's assumptions fail. docs/cohorts.md gives the rules under "The checks".

A check fails only if the departure is both beyond chance and large enough to matter. The levels add
up to under 5%.
"""

import math
from dataclasses import dataclass

from scipy.special import ndtri

from mhrdash.cohort.diagnostics import ARMS, Diagnostics
from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.files.text import quote, show_number
from mhrdash.cohort.methods import COHORT_METHODS, DOUBLY_ROBUST, WEIGHTINGS, sharing_weights
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.estimation.assumptions import Departure
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.methods import METHODS
from mhrdash.remedy import Remedy, Without

_CENSORING_LEVEL, _HAZARDS_LEVEL, _BALANCE_LEVEL, _SUPPORT_LEVEL = 0.0025, 0.0125, 0.005, 0.001
# With fewer events for each term a score test rejects too often, so its level is lowered.
_EVENTS_PER_TERM, _SPARSE_DIVISOR = 10, 5
_SMALLEST_FOLD, _SMALLEST_CENSORED_SHARE, _SMALLEST_DIFFERENCE = 1.25, 0.05, 0.1
_LARGEST_ROW_SHARE, _SMALLEST_EFFECTIVE_SHARE, _MOST_BEYOND_SUPPORT = 0.1, 0.1, 0.25
_SMALLEST_GAP, _MOST_EXPECTED_IN_GAP = 0.05, 12
_MOST_DROPPED = 0.1

_WEIGHTED = tuple(m for m in COHORT_METHODS if isinstance(METHODS[m].estimator, WeightedCox))
_MODEL_BASED = tuple(name for name in COHORT_METHODS if name not in _WEIGHTED)
EVERY_METHOD = (DOUBLY_ROBUST, *COHORT_METHODS)


# By name: its title, and what its failure means.
CHECK_WORDS = {
    "random_censoring": ("Random censoring", "censoring is not random"),
    "proportional_hazards": ("Proportional hazards", "hazards are not proportional"),
    "balance": ("Balance", "weighting leaves the arms unlike"),
    "overlap": ("Overlap", "the arms overlap too little"),
    "complete_rows": ("Complete rows", "many rows were dropped"),
    "one_row_each": ("One row each", "some people have several rows"),
}


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool | None  # None if it could not be run
    finding: str  # how large the departure is
    undermines: tuple[str, ...] = ()
    advice: str = ""  # what no option can do
    remedies: tuple[Remedy, ...] = ()
    severity: Severity = Severity.WARNING

    @property
    def title(self) -> str:
        return CHECK_WORDS[self.name][0]

    @property
    def consequence(self) -> str:
        everything = self.undermines == EVERY_METHOD
        methods = "every estimate" if everything else ", ".join(self.undermines)
        return f"This undermines {methods}. {self.advice}".strip()

    def as_doubt(self) -> Doubt:
        finding, spared = f"{self.finding} {self.consequence}", DOUBLY_ROBUST not in self.undermines
        severity = Severity.WARNING if spared else self.severity
        return Doubt(self.name, severity, finding, self.remedies, other_methods_only=spared)


def run_checks(cohort: Cohort, diagnostics: Diagnostics) -> dict[str, Check]:
    overlap = _overlap(cohort, diagnostics)
    checks = (
        _random_censoring(cohort, diagnostics),
        _proportional_hazards(cohort, diagnostics),
        _balance(cohort, diagnostics, overlap),
        overlap,
        _complete_rows(cohort),
        _one_row_each(cohort),
    )
    return {check.name: check for check in checks}


def _departs(test: Departure, level: float, events: int, terms: int) -> bool:
    if events < _EVENTS_PER_TERM * terms:
        level /= _SPARSE_DIVISOR
    return test.p < level and test.fold > _SMALLEST_FOLD


def _p(test: Departure) -> str:
    return "p < 0.001" if test.p < 0.001 else f"p = {test.p:.3f}"


def _times(fold: float) -> str:
    return f"{fold:.{1 if fold < 10 else 0}f} times" if fold < 100 else "over 100 times"


def _random_censoring(cohort: Cohort, diagnostics: Diagnostics) -> Check:
    name, found = "random_censoring", diagnostics.censoring
    if found is None:
        return Check(name, None, "The Cox model of censoring has no fit.")
    if found.censored < _SMALLEST_CENSORED_SHARE * cohort.time.size:
        return Check(name, True, f"Only {found.censored:,} are censored before the last event.")
    size, said = (_CENSORING_LEVEL, found.censored, len(cohort.terms) + 1), []
    if _departs(found.by_arm, *size):
        faster = "treated" if found.by_arm.ratio > 1 else "controls"
        said.append(
            f"The {faster} are censored {_times(found.by_arm.fold)} as fast ({_p(found.by_arm)})."
        )
    if found.strongest is not None and _departs(found.by_covariates, *size):
        said.append(
            f"By their covariates, {quote(cohort.term_columns[found.strongest])} above all, some "
            f"people are censored {_times(found.by_covariates.fold)} as fast as others "
            f"({_p(found.by_covariates)})."
        )
    if not said:
        return Check(name, True, "No clear link with the arm or the covariates.")
    advice = "Report the doubly robust effects up to a horizon, which allow for it."
    return Check(name, False, " ".join(said), _WEIGHTED, advice)


def _proportional_hazards(cohort: Cohort, diagnostics: Diagnostics) -> Check:
    name, tests = "proportional_hazards", diagnostics.hazards
    if tests is None:
        return Check(name, None, "The Cox model with covariates has no fit that can be tested.")
    size = int(cohort.event.sum()), len(cohort.terms) + 1
    level = _HAZARDS_LEVEL / len(tests.by_column)
    changing = [column for column, test in tests.by_column.items() if _departs(test, level, *size)]
    if not changing and not _departs(tests.overall, _HAZARDS_LEVEL, *size):
        return Check(name, True, "No effect clearly and materially changes over time.")
    candidates = changing or tests.by_column
    column = min(
        candidates, key=lambda one: (tests.by_column[one].p, -tests.by_column[one].statistic)
    )
    finding = (
        f"Effects change over follow-up (overall {_p(tests.overall)}): that of {quote(column)} is "
        f"{_times(tests.by_column[column].fold)} as large at one end as at the other."
    )
    advice = "Report the effects up to a horizon, and not the extrapolated ratio."
    return Check(name, False, finding, _MODEL_BASED, advice)


def _balance(cohort: Cohort, diagnostics: Diagnostics, overlap: Check) -> Check:
    """By chance, a standardised difference has an SD near √(1/n_0 + 1/n_1), in effective sizes."""
    name = "balance"
    if not cohort.terms or diagnostics.weights.empty:
        return Check(name, None, "There are no weights." if cohort.terms else "No covariates.")
    differences = diagnostics.balance.abs().drop(columns="UNADJUSTED")
    critical = -ndtri(_BALANCE_LEVEL / 2 / len(cohort.terms)) * diagnostics.design_effect**0.5
    chance = (1 / diagnostics.weights.set_index("method").effective_size).groupby(
        "method"
    ).sum() ** 0.5
    failing = differences > critical * chance.reindex(differences.columns)
    if (untrimmed := diagnostics.untrimmed_balance) is not None:
        # What trimming adds is not chance.
        failing |= differences - untrimmed[differences.columns].abs() > _SMALLEST_DIFFERENCE / 2
    failing &= differences > _SMALLEST_DIFFERENCE
    unbalanced = [method for method in differences if failing[method].any()]
    method = next(iter(unbalanced), "IPTW")
    largest, term = differences[method].max(), differences[method].idxmax()
    finding = (
        f"The largest standardised difference left by {method} is {largest:.2f}, in {quote(term)}"
    )
    if not unbalanced:
        return Check(
            name, True, finding + (", within chance." if largest > _SMALLEST_DIFFERENCE else ".")
        )
    undermined = tuple(one for method in unbalanced for one in sharing_weights(method))
    if not overlap.passed:
        return Check(name, False, f"{finding}.", undermined, "Mend the overlap first.")
    if untrimmed is not None:
        remedy = Remedy("Do not trim the weights", trim=0)
    elif cohort.specification.propensity == "logistic":
        remedy = Remedy("Try the flexible propensity model", propensity="flexible")
    else:
        remedy = Remedy("Try the logistic propensity model", propensity="logistic")
    return Check(name, False, f"{finding}.", undermined, remedies=(remedy,))


def _restrict(column: str) -> Remedy:
    action = f"Keep only people who could have had either treatment, as by {quote(column)}"
    return Remedy(action, only=...)


def _overlap(cohort: Cohort, diagnostics: Diagnostics) -> Check:
    name, beyond = "overlap", diagnostics.beyond_support
    if not cohort.terms:
        return Check(name, None, "No covariates.")
    weighted = (
        DOUBLY_ROBUST,
        *(one for method in WEIGHTINGS[1:] for one in sharing_weights(method)),
    )
    column = cohort.term_columns[diagnostics.balance.UNADJUSTED.abs().argmax()]

    def failure(finding: str, *remedies: Remedy, methods: tuple[str, ...] = weighted) -> Check:
        return Check(name, False, finding, methods, remedies=remedies, severity=Severity.SERIOUS)

    if beyond is None:
        return failure(
            "The covariates predict some people's treatment perfectly.", _restrict(column)
        )
    gaps = [
        one
        for one in diagnostics.gaps
        if one.share > _SMALLEST_GAP and one.expected > _MOST_EXPECTED_IN_GAP
    ]
    if gaps:
        gap = max(gaps, key=lambda one: one.share)
        column, edge = (
            cohort.term_columns[gap.term],
            show_number(cohort.covariates[gap.term, gap.edge]),
        )
        finding = (
            f"{gap.share:.0%} of people have {quote(column)} {'below' if gap.below else 'above'} "
            f"{edge}, and none of them is in the {ARMS[gap.arm]} arm."
        )
        action = "The data cannot say what the other arm would do for them. Keep the rest"
        return failure(finding, Remedy(action, only=f"{column}{'>=' if gap.below else '<='}{edge}"))
    for arm, share in enumerate(beyond):
        # Were the arms alike, all of this arm would miss that share with a chance of (1 − share)ⁿ.
        chance = (1 - share) ** (cohort.treated == arm).sum()
        if share > _MOST_BEYOND_SUPPORT and chance < _SUPPORT_LEVEL:
            finding = (
                f"{share:.0%} of people have a propensity score beyond any in the {ARMS[arm]} arm."
            )
            return failure(finding, _restrict(column))
    extreme = [
        row
        for row in diagnostics.weights.itertuples()
        # In a small arm, one row holds a tenth of the weight by chance.
        if row.largest_share > max(_LARGEST_ROW_SHARE, min(4 / math.sqrt(row.rows), 0.9))
        or row.effective_size < _SMALLEST_EFFECTIVE_SHARE * row.rows
    ]
    if not extreme:
        return Check(name, True, "Both arms span the cohort, and no weight is extreme.")
    row, methods = extreme[0], dict.fromkeys(row.method for row in extreme)
    finding = (
        f"Extreme weights: row {row.largest_row} alone holds "
        f"{row.largest_share:.{4 if row.largest_share > 0.999 else 1}%} of the {row.arm} arm's "
        f"{row.method} weight, so its {row.rows:,} rows are worth only {row.effective_size:,.0f}."
    )
    undermined = tuple(m for one in methods for m in sharing_weights(one))
    remedies = [_restrict(column)]
    if not cohort.specification.trim:
        remedies.insert(0, Remedy("Check that row's covariates, or trim the weights", trim=0.01))
    return failure(
        finding,
        *remedies,
        methods=(DOUBLY_ROBUST, *undermined) if "IPTW" in methods else undermined,
    )


def _complete_rows(cohort: Cohort) -> Check:
    name, lost = "complete_rows", cohort.n_rows - cohort.time.size
    if not lost:
        return Check(name, True, "No row is dropped.")
    worst = max(cohort.dropped, key=cohort.dropped.__getitem__)
    finding = f"{lost / cohort.n_rows:.1%} of the rows are dropped, most for {quote(worst)}."
    if lost <= _MOST_DROPPED * cohort.n_rows:
        return Check(name, True, finding)
    advice = "Those left may differ from the rest. Fill in that column if you can."
    remedies: tuple[Remedy, ...] = ()
    if worst in cohort.specification.covariates and not cohort.specification.keep_missing:
        remedies = (
            Remedy("Or keep those rows", keep_missing=True),
            Remedy(f"Or do not adjust for {quote(worst)}", covariates=Without(worst)),
        )
    return Check(name, False, finding, EVERY_METHOD, advice, remedies)


def _one_row_each(cohort: Cohort) -> Check:
    name, found = "one_row_each", cohort.identifier
    if found is None:
        return Check(name, None, "No column is named as an identifier.")
    if found.people == found.rows:
        return Check(name, True, f"{quote(found.name)} never repeats.")
    finding = f"{quote(found.name)} repeats: {found.rows:,} rows hold {found.people:,} people."
    if found.within_clusters:
        return Check(name, True, f"{finding} The errors allow for that.")
    advice = "Rows are counted as people, so the intervals are wrong."
    remedies = [Remedy("Cluster the errors", cluster=found.name)]
    if found.told_apart_by:
        remedies.append(Remedy("Or keep one endpoint or visit", only=found.told_apart_by))
    return Check(name, False, finding, EVERY_METHOD, advice, tuple(remedies), Severity.SERIOUS)
