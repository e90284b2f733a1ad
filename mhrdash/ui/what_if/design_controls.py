"""What if's own controls: the design options that go beyond the paper."""

from dataclasses import replace

import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.reporting.panel.forecast import C_INDEX_GUIDE
from mhrdash.simulation.population import population_of
from mhrdash.simulation.risk_spread import risk_contrast
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui import state
from mhrdash.ui.controls import slider

_STRENGTHS = [quarters / 4 for quarters in range(13)]
_TIMES = "{:g}×".format


def risk_spread(scenario: Scenario) -> None:
    contrast = (
        f"Here high-risk people have {risk_contrast(scenario.prognostic_strength):,.1f} times the "
        f"hazard of low-risk ones (84th against 16th percentile)."
    )
    label = "How much people differ in risk"
    slider(
        "prognostic_strength",
        label,
        _STRENGTHS,
        phrases.strength,
        help=f"This is the prognostic strength. {C_INDEX_GUIDE} {contrast}",
    )


def dropout_by_arm(scenario: Scenario) -> None:
    slider(
        "dropout_by_arm",
        "How fast the treated drop out",
        (0.25, 0.33, 0.5, 0.67, 1.0, 1.5, 2.0, 3.0, 4.0),
        _TIMES,
        disabled=scenario.censoring == "administrative",
        help="Above 1×, the treated have shorter follow-up, as a newer drug does.",
    )


def dropout_by_risk(scenario: Scenario) -> None:
    slider(
        "dropout_by_risk",
        "How fast sicker people drop out",
        (0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0),
        _TIMES,
        disabled=scenario.censoring == "administrative",
        help="For each standard deviation of risk. Above 1×, sicker people leave sooner.",
    )


MAIN = (risk_spread, dropout_by_arm, dropout_by_risk)


def treated_share(scenario: Scenario) -> None:
    natural = round(population_of(replace(scenario, treated_share=None)).treated_share, 3)
    share = state.get("treated_share") or natural
    st.select_slider(
        "Share treated",
        sorted({*(percent / 100 for percent in range(5, 96, 5)), natural, share}),
        format_func=phrases.rate,
        disabled=scenario.setting == "counterfactual",
        **state.bound(
            "treated_share",
            share,
            lambda new: state.change(treated_share=None if new == natural else new),
        ),
    )


def waning() -> None:
    label = "Waning: the effect stops at the controls' median event time"
    st.checkbox(label, wrap=True, **state.bound("waning"))


def further(scenario: Scenario) -> None:
    treated_share(scenario)
    is_trial = scenario.setting == "counterfactual"
    slider("confounding_strength", "Confounding strength", _STRENGTHS, _TIMES, disabled=is_trial)
    st.checkbox(
        "Three risk factors (X8–X10) are unmeasured", wrap=True, **state.bound("unmeasured")
    )
    waning()
