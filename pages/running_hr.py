"""Running HR: the drift in the visitor's scenario, and the paper's Figures 1 and 2."""

import streamlit as st

from mhrdash.reporting.panel.running import PAPER_HEADING, TITLE
from mhrdash.ui import controls, running, shell, show

shell.enter()
st.title(TITLE, anchor=False)
controls.sidebar()
controls.design_notice()
running.own_scenario()
show.on_request(PAPER_HEADING, "paper-figures", running.the_papers_figures)
controls.phone_hint()
