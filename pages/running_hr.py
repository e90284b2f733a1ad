"""Running HR: the drift in the visitor's scenario, and the paper's Figures 1 and 2."""

import streamlit as st

from mhrdash.results import precomputed
from mhrdash.ui import controls, downloads, running, shell, show

shell.enter()
st.title("The running hazard ratio (HR)", anchor=False)
with st.container():
    scenario = controls.sidebar()
running.own_scenario(scenario)

st.header("The paper's figures, recomputed", anchor=False)
for figure in running.paper_figures():
    show.chart(figure)
downloads.csv_button("Both figures as CSV", "figures 1 and 2", precomputed.running_curves)
