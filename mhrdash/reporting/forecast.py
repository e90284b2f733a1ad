"""The forecast in words, and `mhrdash.forecast`.

`panel/forecast.js` fills the same templates, and tests/browser/forecast.py holds it to these.
"""

import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.markup import as_plain
from mhrdash.stats.performance import Z_95
from mhrdash.theory.forecast import (
    TESTED_MULTIPLE,
    TESTED_RATIOS,
    USUAL_C_INDEX,
    InterimResult,
    forecast_table,
)
from mhrdash.theory.implied import REPORTED, check_interval
from mhrdash.version import VERSION

_BEYOND = "The forecast is our addition to Barros and Häggström's study."
WORDS = {
    "stands": "Your ratio applies to the time that you followed people.",
    "stands in an example": "An example: a ratio of {hr} applies to the time that people were "
    "followed.",
    "expect": "{when}, expect about **{later}** ({low} to {high}){change}.",
    "expect in a cohort": "{when}, and if each person's effect stays the same, this study should "
    "give about **{later}** (95% prediction interval {low} to {high}){change}.",
    "twice": "With twice the events",
    "count": "At {later_events} events",
    "everyone": "If everyone were followed to their event",
    "same": "about the same",
    "nearer": "nearer 1",
    "slight nearer": "slightly nearer 1",
    "unclear": "The data so far do not rule out no effect.",
    "either": "It could land on either side of 1.",
    "strong": "The forecast was tested only for ratios from {:g} to {:g}. Check yours.".format(
        *TESTED_RATIOS
    ),
    "untested": f"That is over {TESTED_MULTIPLE} times the events, further than we have tested.",
    "basis": "In brackets: the 95% prediction interval for the next report, if each person's "
    f"effect stays the same. {_BEYOND}",
    "later basis": f"The range above is the 95% prediction interval. {_BEYOND}",
    "no ci": "With no CI given, it assumes {events} in equal arms with no weights.",
    "c_index": f"It takes a C-index of {{c_index}}, while we tested {USUAL_C_INDEX}.",
    "few": "With only {events}, this forecast is rough.",
    "narrow": "Your CI is narrower than is usual for {events}. Check both.",
    "lopsided": "Your ratio is far from the middle of its CI. Check both.",
    "explained": "**Chance and the depletion of high-risk people can explain** the change from "
    "{hr} to {later_hr}. {when}, they could give anything from {low} to {high}.",
    "unexplained": "**Chance and the depletion of high-risk people are unlikely to explain** the "
    "change from {hr} to {later_hr}. {when}, they would usually give {low} to {high}.",
    "inside": "That does not show that the effect is unchanged. An effect that fades or grows, or "
    "people switching treatment, could play a part too.",
    "weaker": "That does not prove that the effect fades. Treatment switching can also cause "
    "such a change, and so can reporting early because the result looked good.",
    "other": "The effect may change with time, or the later report may differ in its people, "
    "outcome or analysis.",
    "paper": "The hazard ratio was {hr}{ci} after {about}{events} in {people} people "
    "({censored} censored), and applies to this length of follow-up.",
    "paper ci": " (95% CI {ci_low} to {ci_high})",
    "paper forecast": "If each person's effect stays the same, we expect this study to give "
    "{later} (95% prediction interval {low} to {high}) at {later_events} events, allowing for the "
    "depletion of high-risk people ({source}).",
    "paper later": "At {later_events} events it was {later_hr}, {side} the 95% prediction interval "
    "({low} to {high}) for a change by chance and depletion of high-risk people alone ({source}).",
    "paper inside": "That does not show that the effect is unchanged.",
    "paper outside": "That does not show why it changed.",
    "source": f"mhrdash {VERSION}, assumed C-index {{c_index}}",
    "source no ci": "; with no CI, equal arms without weights were assumed",
    "source untested": "; further ahead than the method was tested",
}
LIMITS = {
    "slight": 0.05,  # a change in the log ratio
    "few": 20,  # events: the record has ten or more in each arm
    "narrow": 0.7,  # of 2/√events
    "lopsided": 0.5,  # standard errors from the middle, besides rounding
    "rounding": 0.01,
}


class ForecastText(NamedTuple):
    """A forecast in words: the answer, its basis, any cautions, and the text for a paper.

    The sentences are in the markup of `markup.py`.
    """

    lead: str
    basis: str
    cautions: list[str]
    paper: str


def as_given(ratio: float) -> str:
    """Writes a ratio that the user gave.

    It keeps a third decimal that they typed, but not all the digits that a program printed.
    """
    shown = phrases.ratio_end(ratio)
    return shown if float(shown) == ratio or round(ratio, 3) != ratio else f"{ratio:g}"


def _gaps(result: InterimResult, row: Any) -> dict[str, str]:
    when = "twice" if row.events == 2 * result.events else "count"
    gaps = {
        "hr": as_given(result.hr),
        "later": phrases.ratio(row.hr),
        "low": phrases.ratio_end(row.low),
        "high": phrases.ratio_end(row.high),
        "people": f"{result.people:,}",
        "events": counted(result.events, "event"),
        "later_events": f"{row.events:,}",
        "censored": phrases.censored(1 - result.events / result.people),
        "c_index": f"{result.c_index:g}",
    }
    return gaps | {
        "when": WORDS["everyone" if row.events == result.people else when].format(**gaps)
    }


def _is_too_far(result: InterimResult, row: Any) -> bool:
    return row.events > TESTED_MULTIPLE * result.events


def expectation(
    result: InterimResult,
    row: Any,
    ci: tuple[float, float] | None = None,
    in_a_cohort: bool = False,
) -> str:
    """Says what to expect at one row of the table. In a cohort, a CI stands just before it."""
    change = "nearer"
    if phrases.ratio(row.hr) == phrases.ratio(result.hr):
        change = "same"
    elif abs(math.log(row.hr / result.hr)) < LIMITS["slight"]:
        change = f"slight {change}"
    # A result that may be no effect has none to shrink.
    is_unclear = ci[0] <= 1 <= ci[1] if ci else abs(math.log(result.hr)) < Z_95 * result.se
    expected = WORDS["expect in a cohort" if in_a_cohort else "expect"].format(
        **_gaps(result, row), change="" if is_unclear else f": {WORDS[change]}"
    )
    closing = ["unclear"] if is_unclear else ["either"] if row.low <= 1 <= row.high else []
    if _is_too_far(result, row):
        closing.append("untested")
    return " ".join([expected, *map(WORDS.__getitem__, closing)])


def _against_the_later_ratio(result: InterimResult, row: Any, later_hr: float) -> list[str]:
    if row.low <= later_hr <= row.high:
        return ["explained", "inside"]
    is_weaker = later_hr > row.high if result.hr < 1 else later_hr < row.low
    return ["unexplained", "weaker" if is_weaker and result.hr != 1 else "other"]


def cautions(result: InterimResult, ci: tuple[float, float] | None = None) -> list[str]:
    names = ["few"] if result.events < LIMITS["few"] else []
    if not result.is_tested:
        names.append("strong")
    if ci and result.se < LIMITS["narrow"] * 2 / math.sqrt(result.events):
        names.append("narrow")
    allowed = LIMITS["lopsided"] * result.se
    if (
        ci
        and abs(math.log(result.hr**2 / ci[0] / ci[1])) / 2 > allowed + LIMITS["rounding"] / ci[0]
    ):
        names.append("lopsided")
    return [WORDS[name].format(events=counted(result.events, "event")) for name in names]


def forecast_text(
    result: InterimResult, ci: tuple[float, float] | None, row: Any, later_hr: float | None
) -> ForecastText:
    """Puts one row of the forecast's table into words, and judges any `later_hr` against it."""
    gaps = _gaps(result, row)
    gaps |= {"ci": "", "about": ""}
    if ci:
        gaps["ci"] = WORDS["paper ci"].format(ci_low=as_given(ci[0]), ci_high=as_given(ci[1]))
    gaps["source"] = WORDS["source"].format(**gaps)
    if not ci:
        gaps["source"] += WORDS["source no ci"]
    if _is_too_far(result, row):
        gaps["source"] += WORDS["source untested"]

    def filled(names: Iterable[str]) -> str:
        return " ".join(WORDS[name].format(**gaps) for name in names)

    basis = ["basis"] if later_hr is None else ["later basis"]
    if not ci:
        basis.append("no ci")
    if result.c_index != USUAL_C_INDEX:
        basis.append("c_index")
    if later_hr is None:
        lead, rest = f"{WORDS['stands']} {expectation(result, row, ci)}", ["paper forecast"]
    else:
        judged = _against_the_later_ratio(result, row, later_hr)
        gaps["later_hr"] = as_given(later_hr)
        gaps["side"] = "within" if judged[0] == "explained" else "outside"
        if _is_too_far(result, row):
            judged.append("untested")
        closing = "paper inside" if judged[0] == "explained" else "paper outside"
        lead, rest = filled(judged), ["paper later", closing]
    doubts = cautions(result, ci)
    return ForecastText(
        lead, filled(basis), doubts, phrases.with_cautions(filled(["paper", *rest]), doubts)
    )


def table_and_words(
    hr: object,
    ci: object,
    people: object,
    events: object,
    later_events: object,
    later_hr: object,
    c_index: object,
) -> tuple[pd.DataFrame, ForecastText]:
    """Returns the forecast's table, and the words for its first row.

    Raises InputError if an argument cannot be used.
    """
    result = InterimResult.checked(hr, ci, people, events, c_index)
    counts = result.later_counts(later_events)
    if later_hr is not None and (later_events is None or len(counts) > 1):
        raise InputError(
            "later_hr needs one number in later_events: all the events that the later report had."
        )
    later = None if later_hr is None else REPORTED.check("later_hr", later_hr)
    table = forecast_table(result, counts)
    interval = None if ci is None else check_interval(ci)
    return table, forecast_text(result, interval, next(table.itertuples()), later)


def forecast(
    *,
    hr: float,
    ci: tuple[float, float] | str | None = None,
    people: int,
    events: int,
    later_events: int | Iterable[int] | str | None = None,
    later_hr: float | None = None,
    c_index: float = USUAL_C_INDEX,
) -> pd.DataFrame:
    """Forecast the hazard ratio that the same study will report once it has seen more events.

    `hr`, with its 95% `ci`, is the ratio after `events` first events among `people`. Without `ci`,
    the arms are taken to be equal and unweighted. `later_events` counts all events by the later
    time; by default it is twice the events, and then everyone. `c_index` says how much people
    differ in risk, measured or not.

    The table has a row for each later count: `events`, `censoring_rate`, the forecast `hr`, its 95%
    prediction interval from `low` to `high`, and `tested`, which is false past ten times the
    events, and for a ratio outside 0.2 to 5. `attrs["answer"]` gives the first row in words. With
    `later_hr` and one later count, it says whether chance and the depletion of high-risk people can
    explain that change.

    This goes beyond the paper, and assumes that each person's effect stays the same. Raises
    InputError. A doubt about the input is raised as a warning.
    """
    table, words = table_and_words(hr, ci, people, events, later_events, later_hr, c_index)
    for caution in words.cautions:
        warnings.warn(caution, stacklevel=2)
    table.attrs["answer"] = as_plain(words.lead)
    return table
