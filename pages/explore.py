"""Explore: one scenario's bias and coverage."""

import streamlit as st

from mhrdash.reporting.panel.explore import TITLE
from mhrdash.ui import controls, explore, shell

shell.enter()
st.title(TITLE, anchor=False)
explore.sidebar()
controls.design_notice()
explore.body()
controls.phone_hint()
