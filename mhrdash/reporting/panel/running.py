"""The view of Running HR, and the paper's Figures 1 and 2."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from mhrdash.reporting import lookups, phrases
from mhrdash.reporting.charts.running import limit_chart, paper_figure
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.panel import parts
from mhrdash.reporting.panel.view import View, scenario_sliders
from mhrdash.results import precomputed
from mhrdash.results.curves import is_stored
from mhrdash.results.grid_design import FIGURE_SCENARIOS, SLIDER_STOPS
from mhrdash.results.running_theory import WITH_EVENT_WEIGHTS, limit_curves
from mhrdash.simulation.calibration import true_hazard_ratios
from mhrdash.simulation.running import figure_methods
from mhrdash.simulation.scenario import Scenario

TITLE = "The running hazard ratio (HR)"
PAPER_HEADING = "The paper's Figures 1 and 2, recomputed"
_MOVING = ("censoring_rate", "mhr")  # the size of a very large study changes nothing


def methods_of(setting: str, with_event_weights: bool) -> tuple[str, ...]:
    return figure_methods(setting) + (WITH_EVENT_WEIGHTS if with_event_weights else ())


def leading(setting: str) -> str:
    return "IPTW" if setting == "observational" else "UNADJUSTED"


def design_of(scenario: Scenario) -> Scenario:
    """Returns the scenario with the fields that do not change its view reset to their defaults.

    Scenarios whose theory is stored thus share one view, whatever their MHR and censoring rate.
    """
    shared = ("n", *_MOVING) if is_stored(scenario) else ("n",)
    return replace(scenario, **{name: getattr(Scenario, name) for name in shared})


def _sentence(scenario: Scenario, first: float, last: float) -> str:
    is_weighted = leading(scenario.setting) == "IPTW"
    method = "weighting (IPTW)" if is_weighted else "a Cox model with treatment alone"
    opening = f"In a very large study, {method} reports **{first:.2f}** if follow-up stops early"
    truth = f"the true marginal hazard ratio, **{scenario.mhr:g}**"
    if not scenario.censoring_rate:
        return f"{opening}, and {truth}, once everyone has had their event."
    return (
        f"{opening}, and **{last:.2f}** if it runs to the end, with "
        f"{phrases.rate(scenario.censoring_rate)} censored. Without censoring it would end at "
        f"{truth}."
    )


def _content(scenario: Scenario, methods: tuple[str, ...]) -> dict[str, Any]:
    lead, limits = leading(scenario.setting), limit_curves(scenario, methods)
    uncensored = limit_curves(replace(scenario, censoring_rate=0), (lead,))[lead]
    conditional, marginal = true_hazard_ratios(scenario)
    chart = limit_chart(limits, lead, uncensored, (round(conditional, 4), marginal))
    about = phrases.describe(scenario).replace(f" N = {scenario.n:,},", "")
    sentence = as_html(_sentence(scenario, limits[lead][0], limits[lead][-1]))
    return parts.content("limit", chart, about, lead=sentence, source="")


@lru_cache(maxsize=16)
def _at_every_stop(design: Scenario, methods: tuple[str, ...]) -> tuple[dict[str, Any], Any]:
    """Returns the stops of the censoring rate and the MHR, and the panel's content at each.

    Theory that is not stored takes too long for any but the scenario's own stop.
    """
    stops = {
        name: SLIDER_STOPS[name] if is_stored(design) else (getattr(design, name),)
        for name in _MOVING
    }
    return stops, lookups.across(
        stops, lambda rate, mhr: _content(replace(design, censoring_rate=rate, mhr=mhr), methods)
    )


def view(
    values: tuple[Any, ...], design: Scenario | None, with_event_weights: bool, has_sample: bool
) -> View:
    """Returns the view of Running HR, which has only its sliders if there is no `design`.

    `values` are those of `off_the_stops`, and `design` is that of `design_of`.
    """
    layout, cards, sliders = "beside", parts.card("limit", "main"), parts.scenario_sliders(_MOVING)
    if has_sample:
        layout, cards, sliders = "pair", cards + parts.card("sample"), parts.scenario_sliders()
    bare = View(layout, parts.SENTENCE + sliders + cards, scenario_sliders(values))
    if design is None:
        return bare
    stops, content = _at_every_stop(design, methods_of(design.setting, with_event_weights))
    if has_sample:  # the server's answer fills its card
        content = content | {"charts": content["charts"] | {"sample": {}}}
    return replace(bare, stops=stops, content=content)


@cache
def paper_figures() -> list[Chart]:
    figures = []
    settings = {"counterfactual": "an ideal trial", "observational": "an observational study"}
    for number, (setting, study) in enumerate(settings.items(), 1):
        panels = {
            one: (precomputed.curves_of(one, figure_methods(setting)), true_hazard_ratios(one))
            for one in FIGURE_SCENARIOS
            if one.setting == setting
        }
        title = f"Figure {number}, recomputed: the running hazard ratio in {study}"
        figure = paper_figure(title, panels)
        for trace in figure.figure["data"]:  # further digits cannot be seen
            trace["y"] = [one and round(one, 5) for one in trace["y"]]
        whose = f"After Barros and Häggström's Figure {number} (arXiv:2402.09086)."
        figures.append(replace(figure, note=f"{whose} {figure.note}"))
    return figures


def with_paper_figures(plain: View) -> View:
    """Returns the view with the paper's Figures 1 and 2 added below it.

    This is for the exported file, which has no page around its panel and cannot simulate.
    """
    html = (
        '<p class="mhr-note mhr-foot">The dashboard can also simulate one study of any scenario, '
        "which a file cannot do. The figures below each show one simulated study.</p>"
        f'<h2 class="mhr-foot">{PAPER_HEADING}</h2>'
    )
    content = {part: dict(own) for part, own in plain.content.items()}
    for number, figure in enumerate(paper_figures(), 1):
        html += parts.card(f"figure{number}", "tall")
        for part, own in parts.content(f"figure{number}", figure).items():
            content[part] |= own
    return replace(plain, html=plain.html + html, content=content)
