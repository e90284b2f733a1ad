"""The parts of the Explore page."""

import math

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting import phrases
from mhrdash.reporting.charts.replicates import distribution_chart, interval_chart
from mhrdash.reporting.tables import Table, latex_of, measures_table
from mhrdash.results.jobs import TooLarge
from mhrdash.simulation.replicates import intervals
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui import controls, downloads, live, show, takeaway
from mhrdash.ui.cohort import source
from mhrdash.ui.explore import panel
from mhrdash.ui.live import Answer
from mhrdash.ui.navigation import page_path
from mhrdash.ui.panel import component
from mhrdash.ui.session import state, widget_state

_MOST_INTERVALS = 1000
_TABLE = "Performance measures"
PRESETS = {
    "No effect": Scenario(mhr=1),
    "An ideal trial": Scenario(setting="counterfactual"),
    "A rare outcome": Scenario(mhr=0.5, n=10_000, censoring_rate=0.9, censoring="weibull"),
    "Where PEW gives up": Scenario(censoring_rate=0.9),
    "Unequal dropout": Scenario(mhr=1, censoring_rate=0.8, dropout_by_arm=3),
}
_WAYS_IN: dict[str, tuple[str, dict[str, str]]] = {
    "Teach me": ("learn", {}),
    "Plan a study": ("what_if", {"way": "sample_size"}),
    "I have a result": ("what_if", {"way": "result"}),
    "I have data": ("cohort", {}),
}
_ABOUT_PEW = ("Where PEW gives up", "Unequal dropout")


def _choose_preset(label: str) -> None:
    state.choose(PRESETS[label])
    state.change(highlight="IPTW_PEW1" if label in _ABOUT_PEW else "IPTW")


def ways_in() -> None:
    """Shows the ways in as buttons, since a link would carry stale slider values."""
    with st.container(horizontal=True, gap="xsmall", width="content"):
        for label, (page, choices) in _WAYS_IN.items():
            if st.button(label):
                state.change(**choices)
                if page == "cohort":
                    widget_state.keep(source.CHOSEN, source.UPLOAD)
                st.switch_page(page_path(page))


def sidebar() -> None:
    with st.sidebar, st.container(gap="xsmall"):
        controls.distribution()
        controls.setting()
        controls.method_pills()
        controls.exact_values()
        show.note("Try")
        with st.container(horizontal=True, gap="xsmall"):
            for label, scenario in PRESETS.items():
                explained = "PEW: probability-of-event weights. " if "PEW" in label else ""
                hint = explained + phrases.sentence(phrases.describe(scenario))
                st.button(label, on_click=_choose_preset, args=(label,), help=hint)


def body() -> None:
    is_open = any(map(st.session_state.get, ("replicates", "reproduce")))
    component.show(panel.recipe, panel.answer, page_follows=is_open)
    if component.scenario_or_none() is None:
        return
    with st.container(horizontal=True, key="explore-downloads"):
        downloads.csv_button("CSV", _TABLE, lambda: _table(_finished()).saved())
        downloads.button("LaTeX", _TABLE, "tex", _latex)
    with st.container(key="follows-panel"):
        show.on_request("See the replicates themselves", "replicates", _replicates)
        show.on_request("Share or reproduce this result", "reproduce", _share)


def _finished() -> Answer:
    if not (result := panel.current_result()).rows:
        raise InputError(
            "There was no simulated result to save. Try again once the table is shown."
        )
    return result


def _table(result: Answer) -> Table:
    return measures_table(result.rows)._replace(caution=live.failed_fits(result))


def _latex() -> str:
    result = _finished()
    return latex_of(_table(result), phrases.sentence(phrases.describe(result.request.scenario)))


def _share() -> None:
    takeaway.ways(component.scenario_in_reach(), controls.chosen_methods())


def _replicates() -> None:
    """Draws the replicates. Only summaries are stored, so the same replicates are run again."""
    result = panel.current_result()
    request, scenario = result.request, result.request.scenario
    leading = result.methods.index(panel.highlighted(result.methods))
    method = st.selectbox("Method", result.methods, leading, width=250)
    try:
        progress = live.watch(request, result.wanted)
    except TooLarge as refusal:
        live.refuse(str(refusal), result.command)
        return
    with st.container():
        live.follow(request, progress)
    estimates = progress.estimates[:, request.methods.index(method)]
    if sum(map(math.isfinite, estimates[:, 0])) >= 2:
        about = phrases.describe(scenario)
        left, right = st.columns(2, gap="medium")
        with left:
            show.chart(distribution_chart(method, intervals(estimates, scenario.mhr)), about)
        with right:
            first = intervals(estimates, scenario.mhr, _MOST_INTERVALS)
            show.chart(interval_chart(method, first, zipped=True), about)
    elif progress.done:
        st.info("Fewer than two fits succeeded, so there is nothing to draw.")
