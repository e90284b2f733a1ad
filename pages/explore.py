"""Explore: one scenario's bias and coverage."""

from contextlib import suppress

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.ui import controls, shell, show, state
from mhrdash.ui.panel import component, explore

shell.enter()
st.title("Random censoring biases the hazard ratio", anchor=False)
explore.sidebar()
with st.container(), suppress(InputError):  # the body explains it
    controls.design_notice(state.scenario())
explore.body()
show.note("More settings are in the side panel: tap » at the top left.", phone_only=True)
component.load_plotly()
