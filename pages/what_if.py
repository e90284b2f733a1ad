"""What if: the researcher's own design."""

import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.ui import controls, explore, live, shell, show, state, takeaway, what_if

shell.enter()
st.title("What if this were your study?", anchor=False)
show.note(
    "This page goes beyond the paper, whose design is the default (1×). It assumes the paper's ten "
    "covariates, Weibull event times, purely random censoring and a correct propensity model."
)
scenario = controls.sidebar(with_design_notice=False)
tolerance = state.get("tolerance")
with st.sidebar:
    stops = sorted({0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25, tolerance})
    st.select_slider(
        "Bias you can tolerate", stops, format_func=phrases.rate, **state.bound("tolerance")
    )
    controls.reset_design_button()
with st.container(border=True):
    controls.design(scenario)
calibrate(scenario)  # says why, if the design is out of reach
about = phrases.describe(scenario)

result = live.answer(scenario, STUDY_METHODS)
show.lead(what_if.verdict(scenario, tolerance))
with st.container(gap="xsmall"):
    live.status(result)
    live.cautions(result)
    show.note(phrases.glossary(STUDY_METHODS))
show.table(what_if.methods_table(result, tolerance), latex_caption=phrases.sentence(about))

explore.charts(result, ("rel_bias", "censoring_rate"), ("coverage", "censoring_rate"))
takeaway.reproduce(result)

st.header("Compare two designs", anchor=False)
with st.container():
    what_if.pins(scenario)

st.header("Where each remedy breaks", anchor=False)
st.markdown(
    "No method is safe everywhere. The weighting methods cannot see past the end of follow-up. "
    "STANDARDISED does so by trusting its model, and is wrong when the model is."
)
show.table(what_if.breaking_points())
