"""The view of "I have a hazard ratio". It holds a table of limits for `forecast.js`.

Typed numbers have no stops to look up, and the exported file has no Python to ask.
"""

from collections.abc import Iterable
from html import escape

from mhrdash.reporting.charts.forecast import fan
from mhrdash.reporting.forecast import LIMITS, WORDS
from mhrdash.reporting.panel import forecast_form, parts
from mhrdash.reporting.panel.view import View, slider
from mhrdash.results import trials
from mhrdash.stats.performance import Z_95
from mhrdash.theory import forecast as theory

TITLE = "What would longer follow-up show?"
C_INDEXES = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.84)
C_INDEX_GUIDE = (
    "The C-index is the chance that, of two people, the one at higher risk has the event first. "
    "Roughly: 0.6 is weak prediction, 0.7 is a usual clinical model, and 0.8 is a strong one, as "
    "when ages range widely."
)
_MESSAGES = forecast_form.MESSAGES | {
    "outside": "The 95% CI must run from below your ratio to above it.",
    "later": "The later report's events must be more than the {events} so far, and at most the "
    "{people} people. Count all its events, and not just the new ones.",
    "too many": theory.TOO_MANY_EVENTS,
    "nobody left": theory.NOBODY_LEFT,
    "too strong": theory.TOO_STRONG,
    "example": "This is an example. For your own answer and your paper's text, fill in {boxes}.",
    "out of reach": "A forecast must be for more than the events so far, and at most the people. "
    "So this is not for the number that the link names, {wanted}.",
    "expect with no size": "{when}, expect about **{later}**{change}.",
    "basis with no size": "For its prediction interval and the chart, give the number of people.",
    "paper with no size": "The hazard ratio was {hr}{ci}, with {censored} of people censored, and "
    "applies to this length of follow-up. If each person's effect stays the same, we expect about "
    "{later} {when}, allowing for the depletion of high-risk people ({source}).",
    "pale": "The pale part is further ahead than we have tested.",
    "diamond": "The diamond is the later report.",
}


def _trust() -> str:
    usual, rows = trials.record().loc["all"], trials.endpoints()
    real, modelled = (trials.slope(rows, one).value - 1 for one in ("half_hr", "modelled_half_hr"))
    return (
        f"<p>High-risk people have their events first, and sooner in the arm that does worse. So a "
        f"hazard ratio drifts towards 1 as follow-up lengthens, even if each person's effect stays "
        f"the same. The forecast gives that drift. Its interval adds the chance in the events to "
        f"come. It is about your next report, and is no CI for the true effect.</p>"
        f"<p>We cut {usual.comparisons:.0f} endpoints of {usual.studies:.0f} cancer trials short, "
        f"and forecast the rest. The interval held the final ratio {usual.forecast_holds:.0%} of "
        f"the time. But the method was tuned with these trials in view. The cuts were made "
        f"afterwards, from published curves ({trials.CREDIT}). Part of its success is that lucky "
        f"early results fade: the drift itself was only about {round(real / modelled, 1):.0%} of "
        f"the model's. It was not tried with competing events, and it can miss often if the effect "
        f"stops.</p>"
        f"{parts.slider('c_index', 'C-index: how much people differ in risk')}"
        f'<p class="mhr-note">{escape(C_INDEX_GUIDE)} Count risks that nobody measured too. We '
        f"tested {theory.USUAL_C_INDEX}.</p>"
    )


def _html() -> str:
    return (
        f'{parts.SENTENCE}<div class="mhr-given">'
        f"{forecast_form.boxes('hr', 'low', 'high', 'people', 'events', 'censored')}"
        f'<div role="alert" data-slot="cautions"></div>{parts.copied("paper", "For your paper")}'
        f'</div><div class="mhr-picture">{parts.card("fan")}'
        f"{parts.slider('later_events', 'Events by the later time')}</div>"
        f"<details><summary>I have a later report of the same study</summary>"
        f'{forecast_form.boxes("later_hr", "later_count")}<p data-slot="again"></p></details>'
        f"<details><summary>How this works, and how far to trust it</summary>{_trust()}</details>"
    )


def view(c_indexes: Iterable[float] = C_INDEXES) -> View:
    """Returns the forecast's view, which can answer at these C-indexes.

    Its slider offers the usual ones too.
    """
    tables = {one: theory.table_of_limits(one) for one in c_indexes}
    calculator = {
        "logits": next(iter(tables.values()))[0],
        "tables": [[one, limits.round(5)] for one, (_, limits) in tables.items()],
        "z": Z_95,
        "tested": theory.TESTED_MULTIPLE,
        "smallestShare": theory.SMALLEST_SHARE,
        "usualCIndex": theory.USUAL_C_INDEX,
        "testedRatios": theory.TESTED_RATIOS,
        "form": forecast_form.for_the_script(),
        "limits": LIMITS,
        "words": WORDS,
        "messages": _MESSAGES,
    }
    sliders = {"c_index": slider(sorted({*C_INDEXES, *tables}), "{:g}".format)}
    content = parts.content("fan", fan())
    return View("forecast", _html(), sliders, content=content, form="result", forecast=calculator)
