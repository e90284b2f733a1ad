"""The forecast of a cohort's IPTW hazard ratio, or the reason that there is none."""

import math
from typing import NamedTuple

import pandas as pd

from mhrdash.cohort.checks.run import Analysis
from mhrdash.cohort.estimates.follow_up_cuts import FollowUpEnds
from mhrdash.cohort.estimates.over_all_follow_up import HazardRatios
from mhrdash.errors import InputError
from mhrdash.theory.forecast import InterimResult, forecast_table


class Forecast(NamedTuple):
    result: InterimResult
    table: pd.DataFrame  # as `mhrdash.forecast` gives it


class Withheld(NamedTuple):
    reason: str  # it follows "since"


def forecast_of(
    analysis: Analysis, ratios: HazardRatios, is_reportable: bool
) -> Forecast | Withheld:
    """Returns the forecast of IPTW's hazard ratio, or the reason that it is withheld.

    With sampling weights, the number of people is the one at which the observed events give the
    weighted censoring rate.
    """
    usual, censored = ratios.of("IPTW"), FollowUpEnds(analysis).own_rate
    if not is_reportable:
        return Withheld("this analysis should not be reported as it stands")
    if analysis.sample.has_competing_events:
        return Withheld("the forecast does not allow for competing events")
    if usual is None:
        return Withheld("IPTW has no estimate")
    events = int(analysis.cohort.event.sum())
    people = round(events / (1 - censored))
    if people <= events:
        return Withheld("everyone has had the event")
    result = InterimResult(math.exp(usual.value), usual.interval_se, people, events)
    try:
        return Forecast(result, forecast_table(result, result.later_counts()))
    except InputError:
        return Withheld("the ratio is too far from 1 for the forecast's model")
