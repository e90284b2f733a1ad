"""Who was analysed: each arm's follow-up, and the covariates before and after weighting."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.checks.diagnostics import effective_size, weightings
from mhrdash.cohort.checks.run import Analysis
from mhrdash.cohort.files.text import show_number
from mhrdash.cohort.methods import estimator_of
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.covariates import MISSING_LEVEL
from mhrdash.estimation.comparability import standardised_differences
from mhrdash.estimation.sample import CENSORED, COMPETING, EVENT


class Arm(NamedTuple):
    people: int
    events: int
    competing: int
    censored: int
    longest_follow_up: float


def arms(cohort: Cohort) -> Iterator[Arm]:
    """Yields each arm's counts and longest follow-up, controls first, with no sampling weights."""
    for members in (~cohort.treated, cohort.treated):
        counts, time = np.bincount(cohort.status[members], minlength=3), cohort.time[members]
        yield Arm(
            time.size,
            counts[EVENT],
            counts[COMPETING],
            counts[CENSORED],
            time.max(),
        )


def _characteristics(cohort: Cohort) -> Iterator[tuple[str, str | None, np.ndarray]]:
    """Yields the name, the level and the values for each row of Table 1.

    A numeric covariate has the level None, and NaN where it was empty. Any other covariate yields
    an indicator for each of its levels.
    """
    for covariate in cohort.as_read:
        values = covariate.values[cohort.places].astype(float)
        if covariate.filled is not None:
            values[covariate.filled[cohort.places]] = np.nan
        distinct = np.unique(values[~np.isnan(values)])
        if covariate.marks_missing:
            yield covariate.name, MISSING_LEVEL, values
        elif covariate.labels is None and distinct.size > 2:
            yield covariate.name, None, values
        else:
            for level in distinct:
                label = covariate.labels[int(level)] if covariate.labels else show_number(level)
                yield covariate.name, label, 1.0 * (values == level)


def table_one(analysis: Analysis) -> pd.DataFrame:
    """Returns Table 1: each arm's covariates, before and after weighting.

    A numeric covariate has a row with its mean, SD and range. Each level of a category has a row
    with its share. Columns that start with `weighted` are after IPTW. Sampling weights count both
    before and after.
    """
    cohort, sample, rows = analysis.cohort, analysis.sample, []
    found = weightings(sample, cohort.population)
    kinds = {"": found["UNADJUSTED"]} | ({"weighted_": found["IPTW"]} if "IPTW" in found else {})
    for name, level, values in _characteristics(cohort):
        row: dict[str, object] = {"covariate": name, "level": level}
        known = ~np.isnan(values)
        for arm, members in (
            ("control", ~cohort.treated & known),
            ("treated", cohort.treated & known),
        ):
            if not members.any():
                continue
            own = values[members]
            if level is None:
                row |= {f"{arm}_min": own.min(), f"{arm}_max": own.max()}
            else:
                row[f"{arm}_rows"] = own.sum()
            for kind, weights in kinds.items():
                row[f"{kind}{arm}_mean"] = mean = np.average(own, weights=weights[members])
                if level is None:
                    variance = np.average((own - mean) ** 2, weights=weights[members])
                    row[f"{kind}{arm}_sd"] = (variance * own.size / max(own.size - 1, 1)) ** 0.5
        if (known & cohort.treated).any() and (known & ~cohort.treated).any():
            for kind, weights in kinds.items():
                (difference,) = standardised_differences(sample, [values], weights, known)
                row[f"{kind}smd"] = difference.value
        rows.append(row)
    return pd.DataFrame(rows)


def after_weighting(analysis: Analysis) -> tuple[list[float], float] | None:
    """Returns each arm's effective size with IPTW, and the largest difference that it leaves.

    That is among the rows of Table 1 and the terms of the balance check, which has their squares.
    The controls come first. It returns None if there are no covariates, or no weights.
    """
    cohort, sample = analysis.cohort, analysis.sample
    if not cohort.terms or "IPTW" not in analysis.diagnostics.balance:
        return None
    weights = estimator_of("IPTW", cohort.population).weights(sample)
    differences = [
        abs(standardised_differences(sample, [values], weights, known)[0].value)
        for _, _, values in _characteristics(cohort)
        if np.ptp(cohort.treated[known := ~np.isnan(values)].astype(int))
    ]
    sizes = [effective_size(weights[cohort.treated == arm]) for arm in (0, 1)]
    return sizes, float(np.nanmax([*analysis.diagnostics.balance["IPTW"].abs(), *differences]))
