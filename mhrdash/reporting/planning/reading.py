"""A plan read back in a clinician's words, so that a slip in its inputs can be seen."""

import math

from mhrdash.reporting import phrases
from mhrdash.theory.planning.curves import risks_by
from mhrdash.theory.planning.sizing import Sizing
from mhrdash.theory.planning.study import PlannedStudy
from mhrdash.theory.planning.times import Time

LONGEST_YEARS, MOST_TIMES_AS_LONG = 20, 10


def span(study: PlannedStudy) -> tuple[Time, Time]:
    """Returns the shortest and the longest follow-up, in the unit in which they were given."""
    accrual, further = study.time("accrual"), study.time("follow_up")
    units = {one.unit for one in (accrual, further) if one.amount}
    unit = units.pop() if len(units) == 1 else study.time_unit
    return Time(further.to(unit), unit), Time(accrual.to(unit) + further.to(unit), unit)


def _rounded(time: Time) -> str:
    return phrases.amount(float(f"{time.amount:.4g}"), time.unit)


def _with_years(time: Time) -> str:
    years = round(time.to("years"), 1)
    in_years = f" ({phrases.amount(years, 'years')})" if time.unit != "years" and years >= 2 else ""
    return _rounded(time) + in_years


def _round_time(shortest: Time, longest: Time) -> Time:
    """Returns a round time within the follow-up, or its end if that is the same for everyone."""
    if shortest == longest:
        return longest
    unit = "years" if longest.to("years") >= 1 else longest.unit.replace("years", "months")
    amount = round(longest.to(unit), 9)
    step = 10.0 ** math.floor(math.log10(amount))
    return Time(step * math.floor(amount / step + 1e-9), unit)


def _percent(risk: float, more_digits: int) -> str:
    if risk > 0.995:
        return "over 99%"
    digits = max(0, 1 - math.floor(math.log10(100 * risk))) + more_digits
    return f"{round(100 * risk, digits):.{digits}f}%"


def _risks(sizing: Sizing) -> str:
    time = _round_time(*span(sizing.study))
    risks = risks_by(sizing, time)
    are_alike = _percent(risks[0], 0) == _percent(risks[1], 0)
    controls, treated = (_percent(one, 1 if are_alike else 0) for one in risks)
    by = f"By {_rounded(time)}, **{controls} of controls**"
    if sizing.study.is_cohort:  # whose treated may differ from its controls in other ways
        return f"{by} would have the event, if all were followed, or {treated} if treated."
    return f"{by} and {treated} of the treated would have the event, if all were followed."


def _follow_up(study: PlannedStudy) -> str:
    shortest, longest = span(study)
    if shortest == longest:
        return (
            f"Everyone is followed for **{_with_years(longest)}**, so the study ends that long "
            f"after the last person joins."
        )
    last = f"for {_rounded(shortest)}" if shortest.amount else "not at all"
    return (
        f"The first to join is followed for {_rounded(longest)} and the last {last}, so the study "
        f"takes **{_with_years(longest)}**."
    )


def read_back(sizing: Sizing) -> str:
    """Says what the inputs mean: each arm's risk, the follow-up, and the study's length."""
    return f"{_risks(sizing)} {_follow_up(sizing.study)}"


def _schedule_as_read(study: PlannedStudy) -> str:
    times = {"recruitment": study.time("accrual"), "follow-up": study.time("follow_up")}
    read = [f"{phrases.amount(*one)} of {what}" for what, one in times.items() if one.amount]
    return f"this plan has {phrases.listed(read)}"


def likely_slips(study: PlannedStudy) -> list[str]:
    """Warns of a study so long that one of its times is probably in the wrong unit."""
    longest, suspect = span(study)[1], _schedule_as_read(study)
    if round(years := longest.to("years"), 9) > LONGEST_YEARS:
        finding = f"The study would last {_rounded(Time(years, 'years'))}"
        return [f"{finding}. Check the unit of each time: {suspect}."]
    (measure,) = study.measures("control")
    if measure == "rate":
        return []
    given = study.time("control_median" if measure == "median" else "by")
    if round(longest.to(given.unit) / given.amount, 9) <= MOST_TIMES_AS_LONG:
        return []
    stated = phrases.amount(*given)
    if given.unit != "years":
        larger = "years" if given.unit == "months" else "months"
        suspect = f"{stated} may be a slip for {phrases.amount(given.amount, larger)}"
    return [
        f"The controls' {measure} is given {'as' if measure == 'median' else 'at'} {stated}, but "
        f"the study lasts over {MOST_TIMES_AS_LONG} times as long. Check the unit of each time: "
        f"{suspect}."
    ]
