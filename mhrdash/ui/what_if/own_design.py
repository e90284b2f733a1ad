"""What if's third way in: the methods' bias and coverage in a design like one's own."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.estimation.horizon_effects import HORIZON_MEASURES
from mhrdash.estimation.methods import CURVE_METHODS
from mhrdash.reporting import phrases
from mhrdash.reporting.panel import forecast, own_design
from mhrdash.reporting.reproduce import effects_command
from mhrdash.reporting.tables import effects_table
from mhrdash.results.jobs import TooLarge
from mhrdash.results.request import horizon_request
from mhrdash.results.slider_stops import stops_around
from mhrdash.simulation.horizon import longest_follow_up, summarise_effect
from mhrdash.simulation.scenario import Scenario
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.ui import controls, live, show, takeaway
from mhrdash.ui.panel import component
from mhrdash.ui.panel.component import Recipe
from mhrdash.ui.session import state
from mhrdash.ui.what_if import compare, design_controls

_YEARS = (0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30)


def page() -> None:
    _sidebar()
    component.show(_recipe, _answer, page_follows=True)
    controls.phone_hint()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("To size a study, start from the ratio that it should find:", width="content")
        st.button("Open the planner", on_click=state.change, kwargs={"way": "sample_size"})
    if scenario := component.scenario_or_none():
        with st.container(key="follows-panel", gap="xsmall"):
            _details(scenario)
    show.note(
        "This page goes beyond the paper. It assumes the paper's ten covariates, Weibull event "
        f"times and a correct propensity model. {forecast.C_INDEX_GUIDE}"
    )


def _sidebar() -> None:
    controls.sidebar()
    with st.sidebar, st.container(gap="xsmall"):
        with suppress(InputError):  # the panel says why
            design_controls.every_option(state.scenario())
        controls.reset_design_button()


def _recipe() -> Recipe:
    scenario = component.scenario_or_none()
    stops = stops_around(scenario, "censoring_rate") if scenario else None
    strength = state.get("prognostic_strength")
    return Recipe(own_design.view, (component.slider_values(), strength, stops))


def _answer() -> dict[str, Any]:
    component.scenario_in_reach()  # says why, if there is none
    return {}


def _details(scenario: Scenario) -> None:
    def comparisons() -> None:
        compare.pins()
        compare.every_method(scenario)

    is_open = compare.has_pins() or live.theory_is_doubtful(
        scenario, (own_design.method_for(scenario),)
    )
    show.on_request(
        "How precise the effects up to a stated time would be",
        "instead",
        lambda: _effects_up_to_a_time(scenario),
    )
    show.on_request("Compare designs and methods", "every-method", comparisons, is_open)
    takeaway.reproduce(scenario, STUDY_METHODS)


def _effects_up_to_a_time(scenario: Scenario) -> None:
    text = (
        "These need no extrapolation, so we recommend them for your report. The doubly robust "
        "method also allows for dropout by arm and by measured risk."
    )
    if scenario.unmeasured and own_design.is_dropout_informative(scenario):
        text += " Here even it can be biased, since unmeasured risk drives dropout."
    st.markdown(text)
    controls.choice(
        "years",
        "Longest follow-up",
        _YEARS,
        partial(phrases.amount, unit="years"),
        width=200,
        help="It only puts the table's times in years. The events follow from the censoring rate.",
    )
    request, wanted = horizon_request(scenario), state.get("replicates") or live.REPLICATE_STEPS[0]
    command = effects_command(scenario, wanted, request.seed)
    try:
        progress = live.watch(request, wanted)
    except TooLarge as refusal:
        live.refuse(str(refusal), command)
        return
    with st.container():
        live.follow(request, progress)
        if progress.done:
            live.finished(progress.source, wanted, "refine-effects")
    if progress.done or len(progress.estimates) >= live.FEWEST_SHOWN:
        rows = [
            row
            for measure in HORIZON_MEASURES
            for row in summarise_effect(scenario, measure, tuple(CURVE_METHODS), progress.estimates)
        ]
        table = effects_table(rows, state.get("years") / longest_follow_up(scenario))
        show.table(table, latex_caption=phrases.sentence(phrases.describe(scenario)))
        takeaway.lines(command=command)
