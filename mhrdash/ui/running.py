"""The parts of the Running HR page."""

from dataclasses import replace
from functools import cache

import pandas as pd
import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.reporting.charts.running import limit_chart, paper_figure, sample_chart
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.reproduce import running_command
from mhrdash.results import precomputed
from mhrdash.results.jobs import TooLarge
from mhrdash.results.plan import FIGURE_SCENARIOS
from mhrdash.results.request import Request, Source
from mhrdash.results.running import with_limits
from mhrdash.simulation.calibration import true_hazard_ratios
from mhrdash.simulation.replicates import DEFAULT_SEED
from mhrdash.simulation.running import STOPS, figure_methods, running_table
from mhrdash.simulation.scenario import Scenario
from mhrdash.theory.running import running_limits
from mhrdash.ui import downloads, live, show, state, takeaway, widget_state
from mhrdash.validation import SEED

_DRAWN_PERCENTS = (1, *range(5, 96, 5), 98, 100)


def _headline(scenario: Scenario, limits: pd.DataFrame, lead: str) -> str:
    first, *_, last = limits.limit_hr[limits.method == lead]
    method = "weighting (IPTW)" if lead == "IPTW" else "a Cox model with treatment alone"
    opening = f"In a very large study, {method} reports **{first:.2f}** if follow-up stops early"
    truth = f"the true marginal hazard ratio, **{scenario.mhr:g}**"
    if not scenario.censoring_rate:
        return f"{opening}, and {truth}, once everyone has had their event."
    return (
        f"{opening}, and **{last:.2f}** at its end, with {phrases.rate(scenario.censoring_rate)} "
        f"censored. Without censoring it would end at {truth}."
    )


def own_scenario(scenario: Scenario) -> None:
    top, pictures = st.container(), st.container()
    seed, methods = state.get("sample"), figure_methods(scenario.setting)
    lead = "IPTW" if "IPTW" in methods else "UNADJUSTED"
    with top:
        sentence = st.empty()
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            if widget_state.toggle("Add event weights (PEW)", "running-pew"):
                methods += ("IPTW_PEW1", "IPTW_PEW2")
            _sample_buttons(seed)
    limits = running_limits(scenario, methods, _DRAWN_PERCENTS)
    uncensored = running_limits(replace(scenario, censoring_rate=0), (lead,), _DRAWN_PERCENTS)
    about = phrases.describe(scenario)
    with sentence:
        show.lead(_headline(scenario, limits, lead))
    with pictures:
        columns = st.columns(1 if seed is None else 2, gap="medium")
        with columns[0]:
            show.chart(limit_chart(limits, uncensored, true_hazard_ratios(scenario)), about)
            downloads.csv_button(
                "These curves as CSV",
                "running limits",
                lambda: running_limits(scenario, methods, range(1, STOPS + 1)),
            )
        if seed is not None:
            with columns[1]:
                _sample(Request(scenario, methods, seed, "running"), limits, lead)
    with st.expander("Share or reproduce this result"):
        command = running_command(scenario, methods, DEFAULT_SEED if seed is None else seed)
        takeaway.lines(state.share_link(), command)


def _sample_buttons(seed: int | None) -> None:
    label = "Draw one study" if seed is None else "Draw another"
    following = DEFAULT_SEED if seed in (None, SEED.high) else (seed or 0) + 1
    st.button(label, key="draw", on_click=lambda: state.change(sample=following))
    if seed is not None:
        st.button("Hide the study", type="tertiary", on_click=lambda: state.change(sample=None))


def _sample(request: Request, limits: pd.DataFrame, lead: str) -> None:
    scenario, methods = request.scenario, request.methods
    curves, source = precomputed.curves_of(scenario, methods), Source.PRECOMPUTED
    if curves.empty or request.seed != DEFAULT_SEED:
        try:
            progress = live.watch(request, STOPS)
        except TooLarge as refusal:
            live.refuse(str(refusal), running_command(scenario, methods, request.seed))
            return
        if not progress.done:
            live.follow(request, progress)
            return
        curves, source = running_table(scenario, methods, progress.estimates), progress.source
    if curves.log_hr[curves.method == lead].tail(2).isna().any():
        st.warning(
            f"This study of {scenario.n:,} has too few events to fit {lead}. Draw another, raise N "
            f"or lower the censoring rate."
        )
        return
    chart = sample_chart(scenario, curves, limits, lead)
    note = f"{live.SOURCE_WORDS[source]}, with seed {request.seed}. {chart.note}"
    show.chart(replace(chart, note=note), phrases.describe(scenario))
    downloads.csv_button(
        "This study as CSV",
        "running hazard ratio",
        lambda: curves.merge(with_limits(scenario, curves)),
    )


@cache
def paper_figures() -> list[Chart]:
    figures = []
    for title, setting in (("Figure 1", "counterfactual"), ("Figure 2", "observational")):
        panels = {
            one: (precomputed.curves_of(one, figure_methods(setting)), true_hazard_ratios(one))
            for one in FIGURE_SCENARIOS
            if one.setting == setting
        }
        figures.append(paper_figure(f"{title}: the {setting} setting", panels))
    return figures
