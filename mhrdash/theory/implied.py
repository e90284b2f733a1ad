"""From a reported IPTW hazard ratio back to the marginal one that would give it."""

import math
import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from scipy.optimize import brentq

from mhrdash.errors import InputError
from mhrdash.simulation.calibration import (
    LARGEST_ALPHA,
    ideal_trial_log_hr,
    waning_hazard_of,
    with_censoring,
)
from mhrdash.simulation.population import population_of
from mhrdash.simulation.quadrature import Process
from mhrdash.simulation.risk_spread import strength_for
from mhrdash.simulation.scenario import RANGES, Scenario, any_size
from mhrdash.validation import Range

REPORTED = Range(0.01, 100)
C_INDEXES = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.84)


class Implied(NamedTuple):
    """NaN stands for an end that was not given, or that no MHR in range fits."""

    hr: float
    mhr: float
    mhr_low: float
    mhr_high: float
    rel_bias: float  # of the reported ratio


def check_interval(text: object) -> tuple[float, float]:
    ends = re.split(r"\s*(?:,|;|to|[-–])\s*|\s+", str(text).strip("()[] "))
    if len(ends) != 2:
        raise InputError("ci must be two numbers with a comma between them, such as 0.6,0.82.")
    low, high = (REPORTED.check("ci", end) for end in ends)
    return low, high


def implied(design: Scenario, hr: float, interval: tuple[float, float] | None = None) -> Implied:
    """The design's `mhr` and `n` play no part. Raises InputError if no MHR in range fits `hr`."""
    if interval and not interval[0] <= hr <= interval[1]:
        raise InputError(
            f"the interval {interval[0]:g} to {interval[1]:g} does not hold the hazard ratio "
            f"{hr:g}. Give its lower end, then its upper end."
        )
    design = replace(any_size(design), mhr=1)
    mhr = _solve(design, hr)
    if math.isnan(mhr):
        allowed = RANGES["mhr"]
        raise InputError(
            f"no marginal hazard ratio from {allowed.low:g} to {allowed.high:g} gives a reported "
            f"ratio of {hr:g} in this design. Check the ratio: so strong an effect is beyond what "
            f"the model covers."
        )
    low, high = (_solve(design, end) for end in interval) if interval else (math.nan, math.nan)
    return Implied(hr, mhr, low, high, hr / mhr - 1)


def across_c_indexes(
    design: Scenario, hr: float, interval: tuple[float, float] | None
) -> dict[float, Implied]:
    """At each C-index where an MHR in range fits."""
    found = {}
    for value in C_INDEXES:
        try:
            found[value] = implied(
                replace(design, prognostic_strength=strength_for(value)), hr, interval
            )
        except InputError:
            continue
    return found


@lru_cache(maxsize=1024)
def _solve(design: Scenario, hr: float) -> float:
    """Find the α at which IPTW's limit is `hr`, and return that α's MHR.

    IPTW rebuilds the ideal trial, so its limit is that trial's, under the censoring that α calls
    for.
    """
    population = population_of(design)
    waning_hazard = waning_hazard_of(population, design.waning)

    @lru_cache
    def excess(alpha: float) -> float:
        process = with_censoring(Process(alpha, waning_hazard), design)
        return ideal_trial_log_hr(population, process) - math.log(hr)

    if excess(-LARGEST_ALPHA) > 0 or excess(LARGEST_ALPHA) < 0:
        return math.nan
    alpha = brentq(excess, -LARGEST_ALPHA, LARGEST_ALPHA, xtol=1e-8)
    mhr = round(math.exp(ideal_trial_log_hr(population, Process(alpha, waning_hazard))), 6)
    return mhr if RANGES["mhr"].low <= mhr <= RANGES["mhr"].high else math.nan
