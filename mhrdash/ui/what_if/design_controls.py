"""What if's own controls: the design options that go beyond the paper."""

from dataclasses import replace

import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.results.grid_design import STRENGTHS
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.population import population_of
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui.controls import choice
from mhrdash.ui.session import state


def _pace(times: float) -> str:
    return "As fast as the others" if times == 1 else f"{times:g}× as fast"


def _confounding(strength: float) -> str:
    return {0.0: "None: a randomised trial", 1.0: "As in the paper"}.get(
        strength, f"{strength:g}× the paper's"
    )


def dropout(scenario: Scenario) -> None:
    has_none = CENSORING[scenario.censoring].is_on_one_day
    choice(
        "dropout_by_arm",
        "The treated drop out",
        (0.25, 0.33, 0.5, 0.67, 1.0, 1.5, 2.0, 3.0, 4.0),
        _pace,
        disabled=has_none,
        help="Above 1×, the treated have shorter follow-up, as with a newer drug.",
    )
    choice(
        "dropout_by_risk",
        "Sicker people drop out",
        (0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0),
        _pace,
        disabled=has_none,
        help="For each standard deviation of risk. Above 1×, sicker people leave sooner.",
    )


def treated_share(scenario: Scenario) -> None:
    natural = round(population_of(replace(scenario, treated_share=None)).treated_share, 3)
    share = state.get("treated_share") or natural
    shares = sorted({*(percent / 100 for percent in range(5, 96, 5)), 0.333, 0.667, natural, share})
    st.selectbox(
        "Share treated",
        shares,
        format_func=phrases.rate,
        disabled=scenario.setting == "counterfactual",
        **state.bound(
            "treated_share",
            share,
            lambda new: state.change(treated_share=None if new == natural else new),
            index_in=shares,
        ),
    )


def waning() -> None:
    label = "The effect stops at the controls' median event time"
    st.checkbox(label, wrap=True, **state.bound("waning"))


def every_option(scenario: Scenario) -> None:
    treated_share(scenario)
    is_paired = scenario.setting == "counterfactual"
    choice("confounding_strength", "Confounding", STRENGTHS, _confounding, disabled=is_paired)
    dropout(scenario)
    st.checkbox("Three risk factors are unmeasured", wrap=True, **state.bound("unmeasured"))
    waning()
