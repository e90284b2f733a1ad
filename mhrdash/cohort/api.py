"""The public calls on a cohort that return a table."""

import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Unpack

import pandas as pd

from mhrdash.cohort.arguments import FIELD_OF, SIGNATURE, Choices, with_choices_listed
from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.estimates.follow_up_cuts import Cuts
from mhrdash.cohort.estimates.with_shorter_follow_up import shortened
from mhrdash.cohort.findings import Findings, findings_of
from mhrdash.cohort.specification import Specification
from mhrdash.errors import FitError, InputError


def findings_from(frame: object, cuts: Cuts | None = None, /, **choices: Any) -> Findings:
    """Returns the findings for the arguments of a public call.

    `choices` are the arguments of `analyse`, and raise TypeError as they would there. They are
    passed on as keywords, since editors that use Jedi find the names by following them.
    """
    SIGNATURE.bind(frame, **choices)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"frame must be a pandas DataFrame, not a {type(frame).__name__}.")
    fields = {FIELD_OF[name]: value for name, value in choices.items()}
    if len(fields) < len(choices):
        raise InputError("trim is the former name of truncate. Give only one of them.")
    return findings_of(frame, Specification(**fields), cuts=cuts)


def _described(
    table: pd.DataFrame, findings: Findings, *more: Doubt, **own_attrs: object
) -> pd.DataFrame:
    """Returns a copy of the table, with the verdict, doubts and checks in its `attrs`."""
    table = table.copy()
    table.attrs = {
        **own_attrs,
        "verdict": findings.judgement.level.value,
        "population": findings.specification.population,
        "warnings": [doubt.message() for doubt in (*findings.judgement.doubts, *more)],
        "assumptions": [one.message() for one in findings.statements],
        "checks": {name.value: one.passed for name, one in findings.checks.items()},
    }
    return table


def table_of_analyse(findings: Findings) -> pd.DataFrame:
    ratios, distance = findings.ratios, math.nan
    with suppress(FitError):
        distance = findings.analysis.sample.baseline.matching.distance
    kinds = ratios.fits.interval_kinds
    return _described(ratios.table, findings, intervals=kinds, matching_distance=distance)


def table_of_effects(findings: Findings) -> pd.DataFrame:
    found = findings.effects
    return _described(found.table, findings, intervals=found.fits.interval_kinds)


def table_of_shorten(findings: Findings) -> pd.DataFrame:
    found = shortened(findings.analysis, findings.cuts)
    kinds = dict.fromkeys(found.table.method, found.interval_kind)
    return _described(found.table, findings, *found.doubts, intervals=kinds)


def _with_warnings(table: pd.DataFrame) -> pd.DataFrame:
    """Warns of each of the table's doubts, at the line that made the public call."""
    for message in table.attrs["warnings"]:
        warnings.warn(message, stacklevel=3)
    return table


@with_choices_listed
def analyse(frame: pd.DataFrame, **choices: Unpack[Choices]) -> pd.DataFrame:
    """Each method's hazard ratio over all follow-up, for a cohort with one row for each person.

    The result has `method`, `log_hr`, `se`, `hr`, `ci_low`, `ci_high`, `n_used`, `events` and
    `p_value`. A method that fails, or cannot take an option, has NaN.
    `attrs["matching_distance"]` is the matching's total distance. The horizon changes none of
    these, only the verdict.
    """
    return _with_warnings(table_of_analyse(findings_from(frame, **choices)))


@with_choices_listed
def effects(frame: pd.DataFrame, **choices: Unpack[Choices]) -> pd.DataFrame:
    """The hazard ratio, risk difference and restricted-mean difference up to `horizon`.

    They compare the treated with controls, and need no extrapolation. Report the DOUBLY_ROBUST
    rows; those of IPTW, from weighted Kaplan–Meier curves, are for comparison. The result has
    `estimand`, `method`, `horizon`, `estimate`, `se` (of the log, for the ratio), `ci_low`,
    `ci_high` and `p_value`. With competing events, further rows give each arm's risk of both kinds
    of event, and a positive `rmst_difference` means that the treated lose less time to the event.
    """
    return _with_warnings(table_of_effects(findings_from(frame, **choices)))


def shorten(
    frame: pd.DataFrame,
    *,
    censoring_rate: float | Iterable[float] | None = None,
    censoring: str = "uniform",
    **choices: Unpack[Choices],
) -> pd.DataFrame:
    """The hazard ratio that this cohort would give, on average, with shorter follow-up.

    `choices` are the arguments of `analyse`: `time`, `event`, `treatment`, `covariates` and so on.
    `censoring_rate` is one or more total rates, none below the cohort's own. By default they run
    from its own to 0.95. The added `censoring` is uniform, weibull or administrative.

    The result has `censoring_rate`, `method` (IPTW, IPTW_PEW2), `hr`, `shift`, `shift_low` and
    `shift_high`. A shift of 0.05 is a ratio 5% above IPTW's with all follow-up. Its 95% interval
    allows for both ratios coming from the same people. Warnings and `attrs` are as in `analyse`.
    """
    findings = findings_from(frame, Cuts.checked(censoring_rate, censoring), **choices)
    return _with_warnings(table_of_shorten(findings))
