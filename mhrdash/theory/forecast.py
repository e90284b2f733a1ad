"""What the same study will report once it has seen more events.

Of n people, d₁ have had the event, and the log hazard ratio is b, with standard error s. In an
ideal trial with uniform censoring, find the α whose large-sample limit is b when a share d₁/n have
the event. The forecast m is that α's limit at d₂/n, and its 95% prediction interval is

    m ± 1.96·√(s²·(1 − d₁/d₂) + (b − m)²).

The first term is the chance in the events still to come. The second allows for a drift that is
absent, or twice as large. docs/validation.md has its record on real studies.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from scipy.special import logit

from mhrdash.errors import InputError
from mhrdash.simulation.calibration import LARGEST_ALPHA, at_censoring_rate, ideal_trial_log_hr
from mhrdash.simulation.population import population_of
from mhrdash.simulation.quadrature import Process, TimeQuadrature
from mhrdash.simulation.risk_spread import C_INDEX, strength_for
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import Z_95
from mhrdash.theory.implied import REPORTED, alpha_for, check_holds, check_interval
from mhrdash.validation import Range, check_each

# Above the paper's 0.68, since it must include risk that nobody measured.
USUAL_C_INDEX = 0.75
TESTED_MULTIPLE = 10  # of the events: the record goes no further
TESTED_RATIOS = (0.2, 5)  # nor did its trials have stronger effects
COUNT = Range(1, 10**9, whole=True)
# With a smaller share of events than this, nothing has been depleted yet.
SMALLEST_SHARE = 1e-6
# The page's script raises these too.
TOO_MANY_EVENTS = (
    "There are more events ({events}) than people ({people}). Count first events only."
)
NOBODY_LEFT = "Everyone has had the event, so follow-up cannot be longer: your ratio is final."
TOO_STRONG = "A hazard ratio of {hr} is too far from 1 for the forecast's model. Check the ratio."


@dataclass(frozen=True)
class InterimResult:
    """A study's hazard ratio as it stands, and the C-index that the forecast takes."""

    hr: float
    se: float  # of its log
    people: int
    events: int
    c_index: float = USUAL_C_INDEX

    @classmethod
    def checked(
        cls, hr: object, ci: object, people: object, events: object, c_index: object
    ) -> "InterimResult":
        """Returns an InterimResult from a user's input, or raises InputError.

        With no `ci`, the standard error s is 2/√d₁, as for equal arms without weights.
        """
        ratio = REPORTED.check("hr", hr)
        size, seen = COUNT.check("people", people), COUNT.check("events", events)
        if seen > size:
            raise InputError(TOO_MANY_EVENTS.format(events=f"{seen:,}", people=f"{size:,}"))
        if seen == size:
            raise InputError(NOBODY_LEFT)
        se = 2 / math.sqrt(seen)
        if ci is not None:
            low, high = interval = check_interval(ci)
            check_holds(interval, ratio)
            if low == high:
                raise InputError("The two ends of ci are the same. Give more decimals, or no ci.")
            se = math.log(high / low) / (2 * Z_95)
        return cls(ratio, se, size, seen, C_INDEX.check("c_index", c_index))

    @property
    def is_tested(self) -> bool:
        return TESTED_RATIOS[0] <= self.hr <= TESTED_RATIOS[1]

    def later_counts(self, given: object = None) -> list[int]:
        """Returns the counts of events at which to forecast, checked and in ascending order.

        Unless they are `given`, they are twice the events so far, and then everyone.
        """
        if given is None:
            return sorted({min(2 * self.events, self.people), self.people})
        counts = sorted(set(check_each(partial(COUNT.check, "later_events"), given)))
        if not counts or counts[0] <= self.events or counts[-1] > self.people:
            raise InputError(
                f"later_events must be more than the {self.events:,} so far, and at most "
                f"the {self.people:,} people. Count all events by then, with no comma in a number."
            )
        return counts


def _ideal_trial(c_index: float) -> Scenario:
    return Scenario(setting="counterfactual", mhr=1, prognostic_strength=strength_for(c_index))


def _censoring_rate(events: float, people: int) -> float:
    return 1 - max(events / people, SMALLEST_SHARE)


def expected_log_hr(result: InterimResult, counts: Iterable[float]) -> Floats:
    """Returns the forecast log hazard ratio m at each count of events.

    Raises InputError for too strong an effect.
    """
    trial = _ideal_trial(result.c_index)
    alpha = alpha_for(trial, _censoring_rate(result.events, result.people), result.hr)
    if math.isnan(alpha):
        raise InputError(TOO_STRONG.format(hr=f"{result.hr:g}"))
    rates = (_censoring_rate(count, result.people) for count in counts)
    processes = (at_censoring_rate(Process(alpha), trial, rate) for rate in rates)
    return np.array([ideal_trial_log_hr(population_of(trial), one) for one in processes])


def forecast_table(result: InterimResult, counts: Iterable[float]) -> pd.DataFrame:
    """Returns the forecast and its interval at each later count of events. Raises InputError."""
    events = np.array(list(counts))
    now, later = math.log(result.hr), expected_log_hr(result, events)
    reach = Z_95 * np.sqrt(result.se**2 * (1 - result.events / events) + (now - later) ** 2)
    # The solver's last digits would show a ratio that stays where it is as moving.
    hr, low, high = np.exp([later, later - reach, later + reach]).round(7)
    return pd.DataFrame(
        {"events": events, "censoring_rate": (1 - events / result.people).round(10)}
        | {"hr": hr, "low": low, "high": high}
        | {"tested": (events <= TESTED_MULTIPLE * result.events) & result.is_tested}
    )


@lru_cache(maxsize=64)
def table_of_limits(c_index: float) -> tuple[Floats, Floats]:
    """Returns logits of the share with the event, and the log limit at each for a range of α ≥ 0.

    A page that has no Python interpolates this. The limit at −α is minus that at α.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    population = population_of(_ideal_trial(c_index))
    mass = population.mass.sum(axis=2)
    # They crowd near one half, where a strong effect empties one arm and the limit turns sharply.
    logits = 0.7 * np.sinh(np.arange(-37, 36) / 10)
    alphas = np.concatenate([np.arange(0.2, 2, 0.2), np.arange(2, LARGEST_ALPHA + 0.1, 1 / 3)])
    rows = [np.zeros(logits.size)]
    for alpha in alphas:
        # Stepping through θ gives the whole row, where solving for each share would take longer.
        shares, limits, log_theta = [-math.inf], [], -4 - alpha / 2 - 3 * population.beta[0]
        while shares[-1] < logits[-2]:
            process = Process(alpha, theta=math.exp(log_theta))
            seen = (mass * TimeQuadrature(process, population.scores).event_probability()).sum()
            shares.append(logit(seen))
            limits.append(ideal_trial_log_hr(population, process))
            log_theta += 0.2 if abs(shares[-1]) < 3 else 0.5
        uncensored = ideal_trial_log_hr(population, Process(alpha))
        rows.append(np.append(CubicSpline(shares[1:], limits)(logits[:-1]), uncensored))
    return logits, np.array(rows)
