"""Running HR: the drift in the visitor's scenario, and the paper's Figures 1 and 2."""

import streamlit as st

from mhrdash.reporting.panel.running import PAPER_HEADING, TITLE, paper_figures
from mhrdash.results import precomputed
from mhrdash.ui import controls, downloads, running, shell, show

shell.enter()
st.title(TITLE, anchor=False)
controls.sidebar()
controls.design_notice()
running.own_scenario()
controls.phone_hint()

st.header(PAPER_HEADING, anchor=False)
for figure in paper_figures():
    show.chart(figure)
downloads.csv_button("Both figures as CSV", "figures 1 and 2", precomputed.figure_curves)
