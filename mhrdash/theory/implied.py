"""From a reported IPTW hazard ratio back to the marginal one that would give it."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from scipy.optimize import brentq

from mhrdash.errors import InputError
from mhrdash.simulation.calibration import (
    LARGEST_ALPHA,
    at_censoring_rate,
    ideal_trial_log_hr,
    waning_hazard_of,
)
from mhrdash.simulation.population import population_of
from mhrdash.simulation.quadrature import Process
from mhrdash.simulation.scenario import RANGES, Scenario, any_size
from mhrdash.validation import Range

REPORTED = Range(0.01, 100)
BETWEEN_ENDS = r"\s*(?:,|;|to|[-–])\s*|\s+"


class Implied(NamedTuple):
    """A reported hazard ratio, and the MHR and interval that it implies.

    NaN stands for an end that was not given, or that no MHR in range fits.
    """

    hr: float
    mhr: float
    mhr_low: float
    mhr_high: float
    rel_bias: float  # of the reported ratio


def check_interval(given: object) -> tuple[float, float]:
    """Reads a pair of numbers, or text such as "0.6,0.82" or "0.6 to 0.82"."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        ends = list(given)
    else:
        ends = re.split(BETWEEN_ENDS, str(given).strip("()[] "))
    if len(ends) != 2:
        hint = " Write each with a decimal point, and not a comma." if len(ends) > 2 else ""
        raise InputError(
            f"ci must be two numbers with a comma between them, such as 0.6,0.82.{hint}"
        )
    low, high = (REPORTED.check("ci", end) for end in ends)
    return low, high


def check_holds(interval: tuple[float, float], hr: float) -> None:
    if not interval[0] <= hr <= interval[1]:
        raise InputError(
            f"the interval {interval[0]:g} to {interval[1]:g} does not hold the hazard ratio "
            f"{hr:g}. Give its lower end, then its upper end."
        )


def implied(design: Scenario, hr: float, interval: tuple[float, float] | None = None) -> Implied:
    """Returns the MHR at which IPTW would report `hr` in this design, and likewise its interval.

    The design's `mhr` and `n` play no part. Raises InputError if no MHR in range fits `hr`.
    """
    if interval:
        check_holds(interval, hr)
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


@lru_cache(maxsize=1024)
def alpha_for(design: Scenario, censoring_rate: float, hr: float) -> float:
    """Returns the α at which IPTW's limit is `hr`, or NaN if there is none.

    IPTW rebuilds the ideal trial, so its limit is that trial's, under the censoring that α calls
    for.
    """
    population = population_of(design)
    waning_hazard = waning_hazard_of(population, design.waning)

    @lru_cache
    def excess(alpha: float) -> float:
        process = at_censoring_rate(Process(alpha, waning_hazard), design, censoring_rate)
        return ideal_trial_log_hr(population, process) - math.log(hr)

    if excess(-LARGEST_ALPHA) > 0 or excess(LARGEST_ALPHA) < 0:
        return math.nan
    return brentq(excess, -LARGEST_ALPHA, LARGEST_ALPHA, xtol=1e-8)


def _solve(design: Scenario, hr: float) -> float:
    """Returns the MHR of the α that gives `hr`, or NaN if it is out of range."""
    if math.isnan(alpha := alpha_for(design, design.censoring_rate, hr)):
        return math.nan
    population = population_of(design)
    process = Process(alpha, waning_hazard_of(population, design.waning))
    mhr = round(math.exp(ideal_trial_log_hr(population, process)), 6)
    return mhr if RANGES["mhr"].low <= mhr <= RANGES["mhr"].high else math.nan
