"""What if: the researcher's own plan, result or design."""

import streamlit as st

from mhrdash.reporting.panel import forecast
from mhrdash.reporting.panel.own_design import TITLE as DESIGN_TITLE
from mhrdash.reporting.panel.planner import TITLE as PLANNER_TITLE
from mhrdash.ui import shell
from mhrdash.ui.session import state
from mhrdash.ui.what_if import from_result, own_design, planner

_WAYS = {
    "sample_size": ("I am planning a study", PLANNER_TITLE, planner.page),
    "result": ("I have a hazard ratio", forecast.TITLE, from_result.page),
    "bias": ("Bias in a design like mine", DESIGN_TITLE, own_design.page),
}

shell.enter()
_, title, page = _WAYS[state.get("way")]
with st.container(key="ways", horizontal=True, vertical_alignment="bottom"):
    st.title(title, anchor=False)
    st.segmented_control(
        "Where you start",
        list(_WAYS),
        format_func=lambda way: _WAYS[way][0],
        required=True,
        label_visibility="collapsed",
        **state.bound("way", argument="default"),
    )
page()
