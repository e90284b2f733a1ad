"""The public calls on a cohort."""

import inspect
import math
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

import pandas as pd

from mhrdash.cohort.analysis import Analysis, examine
from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.effects import choose_horizon, effects_up_to
from mhrdash.cohort.fits import Fits
from mhrdash.cohort.hazard_ratios import hazard_ratios
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.errors import FitError, InputError


def analyse(
    frame: pd.DataFrame,
    *,
    time: str,
    event: str,
    treatment: str,
    covariates: str | Iterable[str] = (),
    event_value: object = None,
    treated_value: object = None,
    categorical: str | Iterable[str] = (),
    propensity: str = "logistic",
    trim: float = 0.0,
    intervals: str = "robust",
    control_value: object = None,
    start: str | None = None,
    time_if_missing: str | None = None,
    date_order: str | None = None,
    only: Mapping[str, object] | Iterable[str] = (),
    missing: object = (),
    cluster: str | None = None,
    keep_missing: bool = False,
    no_competing_events: bool = False,
) -> pd.DataFrame:
    """Each method's hazard ratio for a cohort with one row for each person.

    The result has `method`, `log_hr`, `se`, `hr`, `ci_low`, `ci_high`, `n_used` and `events`. A
    method that fails has NaN. `attrs["checks"]` maps each assumption to True, False, or None if it
    could not be checked. Failed checks, failed fits and dropped rows are raised as warnings and
    kept in `attrs["warnings"]`. `attrs["intervals"]` names each interval's kind, and
    `attrs["matching_distance"]` is the matching's total distance.

    event_value, treated_value: needed unless the column is 0/1, TRUE/FALSE or yes/no.
    categorical: covariates whose numbers are only codes.
    propensity: "logistic", or "flexible" for cross-fitted gradient-boosted trees.
    trim: hold each arm's weights within this quantile and its mirror, 0 to 0.1.
    intervals: "robust", "clustered" (by matched set, for PSM) or "bootstrap".
    control_value: with `treated_value`, the two of several arms to compare.
    start: follow-up is `time` minus this column. Dates give days.
    time_if_missing: the column to use where `time` is empty. If `event` names the `time` column,
        having a value there is the event.
    date_order: "dmy", "mdy" or "ymd", needed only if the dates leave it open.
    only: the rows to keep, as {"endpoint": "death"} or ["endpoint=death", "age>=50"].
    missing: codes for a missing value, as {"stage": 9} or ["stage=9", "Unknown"].
    cluster: a person or centre, by which errors and the bootstrap are clustered.
    keep_missing: keep rows that lack a covariate, with a term for that.
    no_competing_events: confirms that the event column's other values are all censoring.
    """
    analysis = _examine(**locals())
    ratios, distance = hazard_ratios(analysis), math.nan
    with suppress(FitError):
        distance = analysis.sample.baseline.matching.distance
    ratios.table.attrs = _attributes(analysis, ratios.fits, ratios.fits.doubts)
    ratios.table.attrs["matching_distance"] = distance
    return ratios.table


def effects(frame: pd.DataFrame, *, horizon: float | None = None, **arguments: Any) -> pd.DataFrame:
    """The hazard ratio, risk difference and restricted-mean difference up to `horizon`.

    They are for the whole cohort, treated against controls, and need no extrapolation. Report the
    DOUBLY_ROBUST rows; those of IPTW, from weighted Kaplan–Meier curves, are for comparison. The
    result has `estimand`, `method`, `horizon`, `estimate`, `se` (of the log, for the ratio),
    `ci_low` and `ci_high`.

    horizon: by default the earlier of the arms' 80th percentiles of observed time, rounded.

    The other arguments, the warnings and `attrs` are those of `analyse`.
    """
    bound = inspect.signature(analyse).bind(frame, **arguments)
    analysis = _examine(**bound.arguments)
    found = effects_up_to(analysis, choose_horizon(analysis.sample, horizon))
    found.table.attrs = _attributes(analysis, found.fits, found.doubts)
    return found.table


def _examine(frame: object, **arguments: Any) -> Analysis:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"frame must be a pandas DataFrame, not a {type(frame).__name__}.")
    names = [field.name for field in fields(Options) if field.name in arguments]
    options = Options(**{name: arguments.pop(name) for name in names})
    return examine(prepare(frame, Roles(**arguments)), options)


def _attributes(analysis: Analysis, fits: Fits, doubts: Iterable[Doubt]) -> dict[str, Any]:
    messages = [doubt.message for doubt in analysis.all_doubts(doubts)]
    for message in messages:
        warnings.warn(message, stacklevel=3)
    checks = {name: check.passed for name, check in analysis.checks.items()}
    return {"warnings": messages, "intervals": fits.interval_kinds, "checks": checks}
