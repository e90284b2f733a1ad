"""The parts of the Explore page."""

import math

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting import phrases
from mhrdash.reporting.charts.replicates import distribution_chart, interval_chart
from mhrdash.reporting.tables import measures_table
from mhrdash.results.curves import limits_at
from mhrdash.results.jobs import TooLarge
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.replicates import intervals
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui import controls, live, panel, shell, show, state, takeaway
from mhrdash.ui.live import Answer
from mhrdash.ui.rerun_lock import rerun_lock

_MOST_INTERVALS = 1000
PRESETS = {
    "No effect": Scenario(mhr=1),
    "An ideal trial": Scenario(setting="counterfactual"),
    "A rare outcome": Scenario(mhr=0.5, n=10_000, censoring_rate=0.9, censoring="weibull"),
    "Where PEW gives up": Scenario(censoring_rate=0.9),
    "Unequal dropout": Scenario(mhr=1, censoring_rate=0.8, dropout_by_arm=3),
}


def sidebar() -> None:
    with st.sidebar, st.container(gap="xsmall"):
        controls.distribution()
        controls.setting()
        controls.method_pills()
        controls.exact_values()
        show.note("Try")
        with st.container(horizontal=True, gap="xsmall"):
            for label, scenario in PRESETS.items():
                explained = "PEW: probability-of-event weights. " * ("PEW" in label)
                hint = explained + phrases.sentence(phrases.describe(scenario))
                st.button(label, on_click=state.choose, args=(scenario,), help=hint)


@st.fragment
def body() -> None:
    """All that a slider changes, and so all that a release of one reruns."""
    if st.session_state.pop("explore_moved", False) and controls.is_typing():
        st.rerun()  # the typed values are in the sidebar
    with rerun_lock(), shell.fragment():
        try:
            scenario, methods = state.scenario(), controls.chosen_methods()
            calibrate(scenario)
        except InputError:
            panel.draw(None)
            raise
        result = live.answer(scenario, methods)
        panel.draw(result)
        with st.container(key="explore-details"):
            _details(result)


def _details(result: Answer) -> None:
    scenario = result.request.scenario
    with st.container():  # so that the expanders keep their places
        if result.refusal:
            live.refuse(result.refusal, result.command)
        live.cautions(result)
        if state.get("against") == "n":
            st.markdown(_coverage_thresholds(result))
        if result.rows:
            about = phrases.sentence(phrases.describe(scenario))
            show.table(measures_table(result.rows), latex_caption=about)
    _replicates(result)
    takeaway.reproduce(scenario, result.methods)


def _coverage_thresholds(result: Answer) -> str:
    scenario = result.request.scenario
    limits = limits_at(scenario, result.methods).items()
    return phrases.coverage_thresholds(
        {method: limit.size_where_coverage_falls(scenario.mhr) for method, limit in limits}
    )


def _replicates(result: Answer) -> None:
    """Only summaries are precomputed, so the replicates are run again: the same ones."""
    box = st.expander("See the replicates themselves", key="replicates", on_change="rerun")
    if not box.open:
        return
    request, scenario = result.request, result.request.scenario
    with box:
        method = st.selectbox("Method", result.methods, width=250)
        try:
            progress = live.watch(request, result.wanted)
        except TooLarge as refusal:
            live.refuse(str(refusal), result.command)
            return
        if result.progress is None:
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
