"""The view of "Bias in a design like mine": the paper's model, with a user's own settings."""

from typing import Any

import numpy as np

from mhrdash.reporting import lookups, phrases
from mhrdash.reporting.charts.coverage import coverage_chart
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.panel import explore, parts
from mhrdash.reporting.panel.view import View, scenario_sliders, slider
from mhrdash.results.grid_design import STRENGTHS
from mhrdash.results.slider_stops import SLIDERS, Stops, Theory
from mhrdash.simulation.scenario import Scenario

TITLE = "How would the methods fare?"
_PAIR = ("mhr", "censoring_rate")
_FOUND = "A study with these settings would find a hazard ratio of about **{hr}**, "
_RIGHT = "which is right for its own period."
_BIASED = "which can be biased even for its own period, since risk affects dropout."
_LIFELONG = (
    " Following everyone for life would give {lifelong}, and **{coverage}** of such studies' 95% "
    "CIs would hold that."
)
_CAPTION = "The share of 95% CIs that hold the lifelong ratio. Dotted line: this study."
_LABELS = phrases.SLIDER_LABELS | {
    "mhr": "Hazard ratio over a lifetime (MHR)",
    "prognostic_strength": "How much people differ in risk",
}
_HTML = (
    f'{parts.SENTENCE}<div class="mhr-sliders">'
    f"{''.join(parts.slider(*one) for one in _LABELS.items())}</div>"
    f"{parts.card('coverage', 'main')}"
)


def method_for(scenario: Scenario) -> str:
    return "IPTW" if scenario.confounding_strength else "UNADJUSTED"


def is_dropout_informative(scenario: Scenario) -> bool:
    return scenario.dropout_by_risk != 1 and scenario.prognostic_strength > 0


def view(values: tuple[Any, ...], strength: float, stops: Stops | None) -> View:
    """Returns the view of a design, which has only its sliders if there are no `stops`.

    `values` are those of `off_the_stops`. `strength` becomes a stop too.
    """
    sliders = scenario_sliders(values) | {
        "prognostic_strength": slider(sorted({*STRENGTHS, strength}), phrases.strength),
    }
    if stops is None:
        return View("beside", _HTML, sliders)
    method = method_for(stops.design)
    terms = "inverse probability of treatment weighting" if method == "IPTW" else "treatment alone"
    analysis, theory = f"It assumes a Cox model with {terms}.", stops.theory((method,))[method]
    chart, marks = coverage_chart(stops, theory.coverage)
    chart["about"] = explore.about_theory(stops, (method,), f"{analysis} {_CAPTION}")
    slots = {
        "lead": _lead(stops, theory),
        "source": explore.theory_source(stops, (method,), analysis),
        "coverage-head": parts.heading("Coverage against study size"),
        "coverage-marks": marks,
        "coverage-note": _CAPTION,
    }
    known = {name: stops[name] for name in SLIDERS} | {"prognostic_strength": [strength]}
    return View("beside", _HTML, sliders, known, {"slots": slots, "charts": {"coverage": chart}})


def _lead(stops: Stops, theory: Theory) -> lookups.Node:
    def found(i: int, k: int) -> str:
        return phrases.ratio(theory.hr[i, 0, k])

    def lifelong(i: int, k: int) -> str:
        marginal = phrases.ratio(stops["mhr"][i])
        return "the same" if marginal == found(i, k) else marginal

    judged = _BIASED if is_dropout_informative(stops.design) else _RIGHT
    percents = np.rint(100 * theory.coverage).astype(int)
    return lookups.text(
        as_html(_FOUND + judged + _LIFELONG),
        hr=lookups.each(stops, _PAIR, found),
        lifelong=lookups.each(stops, _PAIR, lifelong),
        coverage=lookups.one_of([f"{percent}%" for percent in range(101)], percents),
    )
