"""The view of What if, for a study that is being planned."""

from html import escape
from typing import Any

from mhrdash.reporting import phrases
from mhrdash.reporting.charts.explore import Picture
from mhrdash.reporting.panel import explore, parts
from mhrdash.reporting.panel.view import View, scenario_sliders
from mhrdash.results.stops import SLIDERS, Stops

PICTURED = ("IPTW", "IPTW_PEW2", "STANDARDISED")
_SENTENCE = (
    "Expect inverse probability of treatment weighting (IPTW) to report **{hr}** for a true "
    "marginal hazard ratio of {mhr}. That is **{distance}**, and {coverage} of its 95% CIs hold "
    "the truth."
)
_HTML = (
    f'{parts.SENTENCE}<p class="mhr-details mhr-advice" data-slot="advice"></p>'
    f"{parts.scenario_sliders()}{parts.card('rel_bias', 'main')}"
    '<p class="mhr-note" data-slot="caption"></p>'
)


def view(values: tuple[Any, ...], stops: Stops | None) -> View:
    """`values` are those of `off_the_stops`."""
    if stops is None:
        return View("beside", _HTML, scenario_sliders(values))
    picture = Picture(stops, PICTURED, "censoring_rate", PICTURED[:1])
    slots, chart = explore.chart_content(picture, "rel_bias")
    del chart["figure"]["data"][-1]  # the curves' names, which the legend has
    slots |= {
        "lead": explore.predicted_sentence(stops, PICTURED[0], _SENTENCE),
        "source": explore.theory_source(picture),
        "rel_bias-keys": "".join(f"<span>{explore.method_key(one)}</span>" for one in PICTURED),
        "caption": escape(f"{explore.caption(picture, ())} {phrases.glossary(PICTURED[:2])}"),
    }
    known = {name: stops[name] for name in SLIDERS} | {"highlight": picture.highlights}
    content = {"slots": slots, "charts": {"rel_bias": chart}}
    return View("beside", _HTML, scenario_sliders(values), known, content)
