"""Whether to trust a cohort's estimates: weights, balance and proportional hazards."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.errors import FitError
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import UNWEIGHTED
from mhrdash.stats.arrays import Floats

_ARMS = ("control", "treated")
# One row is extreme if it holds this share of its arm's weight and this many times the average.
_EXTREME_SHARE, _EXTREME_RATIO = 0.1, 5
_SMALLEST_EFFECTIVE_SHARE = 0.1
_FEWEST_ARM_EVENTS, _EVENTS_PER_TERM = 10, 5
_LONGEST_TIME_RATIO = 20
PH_CHECK_ROWS = 10_000


def _weights(sample: Sample) -> dict[str, Floats]:
    """Each kind of treatment weights, under the name of the first method that uses it."""
    names = {UNWEIGHTED: "UNADJUSTED"}
    for name, method in METHODS.items():
        names.setdefault(method.estimator.weights, name)
    found = {}
    for weights, name in names.items():
        with suppress(FitError):
            found[name] = weights(sample)
    return found


def weight_summary(cohort: Cohort, sample: Sample) -> pd.DataFrame:
    """For each weighting and arm: the effective size (Σw)²/Σw², and the heaviest row."""
    records = []
    for method, weights in list(_weights(sample).items())[1:]:
        for arm, name in enumerate(_ARMS):
            own = weights[cohort.treated == arm]
            shares = own / own.sum()
            records.append(
                {"method": method, "arm": name, "rows": own.size}
                | {"effective_size": 1 / (shares @ shares), "largest_weight": own.max()}
                | {"largest_share": shares.max()}
                | {"largest_row": cohort.rows[cohort.treated == arm][own.argmax()]}
            )
    return pd.DataFrame(records)


def extreme_weights(cohort: Cohort, sample: Sample) -> list[Doubt]:
    found = []
    for row in weight_summary(cohort, sample).itertuples():
        heavy = row.largest_share > max(_EXTREME_SHARE, _EXTREME_RATIO / row.rows)
        if heavy or row.effective_size < _SMALLEST_EFFECTIVE_SHARE * row.rows:
            digits = 4 if row.largest_share > 0.999 else 1
            message = (
                f"Extreme weights: row {row.largest_row} alone holds "
                f"{row.largest_share:.{digits}%} of the {row.arm} arm's {row.method} weight, so "
                f"its {row.rows:,} rows are worth only {row.effective_size:,.0f}. Do not trust "
                f"the {row.method} estimates as they stand. Check that row's covariates, or trim "
                f"the weights (--trim)."
            )
            found.append(Doubt("extreme_weights", message, Severity.SERIOUS))
    return found


def thin_data(cohort: Cohort) -> list[Doubt]:
    """Warnings of too few events, and of a time that cannot be right."""
    found, name = [], cohort.roles.time
    events = [int(cohort.event[cohort.treated == arm].sum()) for arm in (0, 1)]
    if min(events) < _FEWEST_ARM_EVENTS or sum(events) < _EVENTS_PER_TERM * (len(cohort.terms) + 1):
        message = (
            f"Few events: {events[1]:,} among the treated and {events[0]:,} among the controls, "
            f"with {len(cohort.terms)} covariate terms. The estimates and intervals rest on "
            f"large-sample theory, and may be far off."
        )
        found.append(Doubt("few_events", message))
    longest, usual = cohort.time.max(), np.quantile(cohort.time, 0.99, method="lower")
    if longest > _LONGEST_TIME_RATIO * usual > 0:
        message = (
            f"'{name}' is {longest:g} in row {cohort.rows[cohort.time.argmax()]}, while nearly "
            f"all times are at most {usual:g}. If that is a code for a missing value, empty the "
            f"cell."
        )
        found.append(Doubt("outlying_time", message))
    return found


def balance(cohort: Cohort, sample: Sample) -> pd.DataFrame:
    """Weighted mean differences of each term, over its unweighted pooled SD."""
    terms, treated = sample.baseline.columns[1:-1], cohort.treated
    pooled = [np.sqrt((x[treated].var() + x[~treated].var()) / 2) for x in terms]
    differences = {}
    for method, weights in _weights(sample).items():
        contrast = np.where(treated, 1 / weights[treated].sum(), -1 / weights[~treated].sum())
        differences[method] = terms @ (weights * contrast) / pooled
    return pd.DataFrame(differences, index=list(cohort.terms))


def proportional_hazards(sample: Sample) -> pd.Series:
    """Each term's p-value, from its scaled Schoenfeld residuals against the rank of time.

    A large cohort is checked on its first rows, which are a random sample: their order is a hash.
    """
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError
    from lifelines.statistics import proportional_hazard_test

    start = sample.conditional.coefficients
    columns = sample.baseline.columns[1:, :PH_CHECK_ROWS]
    # Numbered columns keep the user's names out of any message that lifelines may log.
    frame = pd.DataFrame(columns.T).add_prefix("x")
    frame["time"], frame["event"] = sample.time[:PH_CHECK_ROWS], sample.event[:PH_CHECK_ROWS]
    try:
        with warnings.catch_warnings(action="ignore"):
            start = start * columns.std(axis=1, ddof=1)  # lifelines works on standardised columns
            model = CoxPHFitter().fit(frame, "time", "event", initial_point=start)
            test = proportional_hazard_test(model, frame, time_transform="rank")
    except (ConvergenceError, np.linalg.LinAlgError, ValueError):
        raise FitError("the proportional-hazards check did not converge") from None
    return pd.Series(test.p_value, index=sample.baseline.names)
