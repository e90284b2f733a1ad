"""How far to shorten a cohort's follow-up, and the added censoring that does it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq

from mhrdash.cohort.checks.run import Analysis
from mhrdash.errors import InputError
from mhrdash.estimation.sample import CENSORED
from mhrdash.simulation.censoring import CENSORING
from mhrdash.stats.arrays import Floats
from mhrdash.validation import Range, check_choice, check_each

_RATE = Range(0, 0.9999)
_USUAL_END = 0.95
_SAME_RATE = 5e-5  # so that a rate may be copied from a printed table


@dataclass(frozen=True)
class Cuts:
    """The total censoring rates to shorten follow-up to, and the added censoring's distribution.

    If `rates` is None, the usual rates are taken.
    """

    rates: tuple[float, ...] | None = None
    censoring: str = "uniform"

    @classmethod
    def checked(cls, rates: object, censoring: object) -> "Cuts":
        censoring = check_choice("censoring", censoring, CENSORING)
        if rates is None:
            return cls(None, censoring)
        values = check_each(partial(_RATE.check, "censoring_rate"), rates)
        if not values:
            raise InputError("censoring_rate is empty. Give rates such as 0.8, or leave it out.")
        return cls(tuple(sorted(set(values))), censoring)


class FollowUpEnds:
    """The times of a cohort's events of either kind, which added censoring can still hide."""

    def __init__(self, analysis: Analysis) -> None:
        cohort = analysis.cohort
        ended = cohort.status != CENSORED if cohort.censoring_is_known else cohort.event
        self._times, self._places = analysis.sample.distinct_times
        counts = np.ones(ended.size) if cohort.weights is None else cohort.weights
        self._shares = np.bincount(self._places, ended * counts) / counts.sum()
        self.own_rate = max(round(1 - float(self._shares.sum()), 12), 0.0)
        # Nothing can censor an event at time zero.
        self._highest_rate = 1 - float(self._shares[self._times == 0].sum())

    def rates(self, cuts: Cuts) -> tuple[float, ...]:
        """Returns the rates of `cuts`, or the usual rates if it has none.

        Raises InputError for a rate that added censoring cannot give.
        """
        if cuts.rates is None:
            return self._usual_rates()
        if cuts.rates[0] < self.own_rate - _SAME_RATE:
            raise InputError(
                f"The censoring rate {cuts.rates[0]:g} is below this cohort's own, "
                f"{self.own_rate:.4f}. Follow-up can be made shorter, but not longer: give rates "
                f"of {self.own_rate:.4f} or more."
            )
        if cuts.rates[-1] >= self._highest_rate:
            raise InputError(
                f"The censoring rate {cuts.rates[-1]:g} cannot be reached, since "
                f"{1 - self._highest_rate:.2%} of people have an event at time zero. Give rates "
                f"below {self._highest_rate:.4f}."
            )
        return cuts.rates

    def _usual_rates(self) -> tuple[float, ...]:
        own = self.own_rate
        if own >= _USUAL_END - 0.01:  # a rare outcome: hide a quarter more of the events each time
            digits = 2 - math.floor(math.log10(1 - own))
            further = [round(1 - (1 - own) * kept, digits) for kept in (0.75, 0.5, 0.25)]
        else:
            step = 5 if own < 0.85 else 1
            further = [percent / 100 for percent in range(0, round(100 * _USUAL_END) + 1, step)]
        return own, *(rate for rate in further if own + _SAME_RATE < rate < self._highest_rate)

    def uncensored(self, rate: float, censoring: str) -> Floats:
        """Returns each row's chance G(T) of escaping the added censoring up to its own time T.

        The censoring's scale θ is such that 1 − mean(D·G(T)) is `rate`, where D marks an event.
        """
        if rate <= self.own_rate + _SAME_RATE:
            return np.ones(self._places.size)
        if CENSORING[censoring].is_on_one_day:
            # Of the events at the very end of follow-up, the share that gives the rate is seen.
            room = 1 - rate - (self._shares.cumsum() - self._shares)
            curve = np.divide(room, self._shares, out=1.0 * (room > 0), where=self._shares > 0)
            return curve.clip(0, 1)[self._places]
        times = self._times / self._times[-1]

        def curve_at(log_scale: float) -> Floats:
            return CENSORING[censoring].survival(times / math.exp(log_scale)).clip(0)

        earliest = math.log(times[times > 0][0])
        scale = brentq(lambda at: self._shares @ curve_at(at) - 1 + rate, earliest - 5, 25)
        return curve_at(scale)[self._places]
