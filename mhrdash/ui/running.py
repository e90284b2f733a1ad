"""The parts of the Running HR page."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting import phrases
from mhrdash.reporting.charts.running import sample_chart
from mhrdash.reporting.panel import parts, running
from mhrdash.reporting.reproduce import running_command
from mhrdash.reporting.tables import with_scenario
from mhrdash.results import precomputed
from mhrdash.results.jobs import Progress, TooLarge
from mhrdash.results.request import Request, Source
from mhrdash.results.running import with_limits
from mhrdash.results.running_theory import limit_curves
from mhrdash.simulation.replicates import DEFAULT_SEED
from mhrdash.simulation.running import CUTOFFS, running_table
from mhrdash.theory.running import running_limits
from mhrdash.ui import downloads, live, show, takeaway
from mhrdash.ui.panel import component
from mhrdash.ui.panel.component import Recipe
from mhrdash.ui.session import state
from mhrdash.validation import SEED


def own_scenario() -> None:
    component.show(_recipe, _answer, page_follows=bool(st.session_state.get("reproduce")))
    if component.scenario_or_none() is None:
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.toggle("Add event weights (PEW)", **state.bound("event_weights"))
        seed = state.get("sample")
        following = DEFAULT_SEED if seed in (None, SEED.high) else seed + 1
        label = "Draw one study" if seed is None else "Draw another"
        st.button(label, key="draw", on_click=state.change, kwargs={"sample": following})
        downloads.csv_button("The theory as CSV", "running limits", _limits)
        if seed is not None:
            downloads.csv_button("This study as CSV", "running hazard ratio", _finished_sample)
            st.button("Hide the study", type="tertiary", on_click=lambda: state.change(sample=None))
    with st.container(key="follows-panel"):
        show.on_request("Share or reproduce this result", "reproduce", _share)


def the_papers_figures() -> None:
    for figure in running.paper_figures():
        show.chart(figure)
    downloads.csv_button("Both figures as CSV", "figures 1 and 2", precomputed.figure_curves)


def _recipe() -> Recipe:
    scenario = component.scenario_or_none()
    design = running.design_of(scenario) if scenario else None
    shown = state.get("event_weights"), state.get("sample") is not None
    return Recipe(running.view, (component.slider_values(), design, *shown))


def _request() -> Request:
    scenario, seed = component.scenario_in_reach(), state.get("sample")
    methods = running.methods_of(scenario.setting, state.get("event_weights"))
    return Request(scenario, methods, DEFAULT_SEED if seed is None else seed, "running")


def _command(request: Request) -> str:
    return running_command(request.scenario, request.methods, request.seed)


def _share() -> None:
    takeaway.lines(state.share_link(), _command(_request()))


def _limits() -> pd.DataFrame:
    request = _request()
    limits = running_limits(request.scenario, request.methods, range(1, CUTOFFS + 1))
    return with_scenario(limits, request.scenario)


def _sample(request: Request) -> tuple[pd.DataFrame, Source] | Progress:
    """Returns the sample's curves, or the progress towards them. Raises TooLarge."""
    curves = precomputed.curves_of(request.scenario, request.methods)
    if not curves.empty and request.seed == DEFAULT_SEED:
        return curves, Source.PRECOMPUTED
    if not (progress := live.watch(request, CUTOFFS)).done:
        return progress
    return running_table(request.scenario, request.methods, progress.estimates), progress.source


def _finished_sample() -> pd.DataFrame:
    if isinstance(found := _sample(request := _request()), Progress):
        raise InputError("There was no study to save. Try again once it is drawn.")
    curves = found[0].merge(with_limits(request.scenario, found[0]))
    return with_scenario(curves, request.scenario).assign(seed=request.seed)


def _in_place_of_the_study(html: str) -> dict[str, Any]:
    return {"content": {"slots": {"sample-head": "", "sample-keys": "", "sample-note": html}}}


def _answer() -> dict[str, Any]:
    request = _request()
    if state.get("sample") is None:
        return {}
    try:
        found = _sample(request)
    except TooLarge as refusal:
        return _in_place_of_the_study(live.refusal_html(str(refusal), _command(request)))
    if isinstance(found, Progress):
        waiting = _in_place_of_the_study(live.progress_html(request, found))
        return waiting | {"poll": live.seconds_to_poll(found)}
    (curves, source), scenario = found, request.scenario
    lead = running.leading(scenario.setting)
    if curves.log_hr[curves.method == lead].tail(2).isna().any():
        finding = (
            f"This study of {scenario.n:,} has too few events to fit {lead}. Draw another, raise N "
            f"or lower the censoring rate."
        )
        return _in_place_of_the_study(parts.caution(finding))
    chart = sample_chart(scenario, curves, limit_curves(scenario, (lead,))[lead], lead)
    note = f"{live.SOURCE_WORDS[source]}, with seed {request.seed}. {chart.note}"
    return {
        "content": parts.content("sample", replace(chart, note=note), phrases.describe(scenario))
    }
