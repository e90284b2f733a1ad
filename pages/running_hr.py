"""Running HR: the paper's Figures 1 and 2, and the same curves for the visitor's scenario."""

import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.reporting.charts.running import paper_figure, running_chart
from mhrdash.results import precomputed
from mhrdash.results.plan import FIGURE_SCENARIOS
from mhrdash.results.request import Request
from mhrdash.simulation.calibration import true_hazard_ratios
from mhrdash.simulation.running import STOPS, figure_methods, running_table
from mhrdash.ui import controls, live, shell, show, state, takeaway

shell.enter()
st.title("The running hazard ratio (HR)", anchor=False)
with st.container():
    scenario = controls.sidebar()
st.markdown(
    "Stop follow-up early, fit the Cox model, and repeat with a later stop. With all covariates "
    "(CONDITIONAL), the estimate stays at the conditional hazard ratio (CHR). With inverse "
    "probability of treatment weights (IPTW), it starts there and drifts towards the marginal one "
    "(MHR), until censoring ends the drift. Treatment alone (UNADJUSTED) adds any confounding."
)

truths = true_hazard_ratios(scenario)
methods = figure_methods(scenario.setting)
if st.toggle("Add probability-of-event weights (PEW): true (1) and estimated (2)"):
    methods += ("IPTW_PEW1", "IPTW_PEW2")
curves = precomputed.curves_of(scenario, methods)
with st.container():
    if curves.empty:
        request = Request(scenario, methods, kind="running")
        progress = live.watch(request, STOPS)
        live.follow(request, progress)
        curves = running_table(scenario, methods, progress.estimates)
        source = live.SOURCE_WORDS[progress.source] if progress.done else ""
    else:
        source = live.SOURCE_WORDS[live.Source.PRECOMPUTED]
    if source:
        st.markdown(f"**{source}**: {phrases.describe(scenario)}.")
show.chart(running_chart(scenario, curves, truths), phrases.describe(scenario))
show.note(
    "A small sample wanders: the paper's figures below, with N = 50,000, show the drift clearly. "
    "A gap is a fit that failed for want of events."
)
show.csv_button("These curves as CSV", "running hazard ratio", curves)
with st.expander("Share this result"):
    takeaway.lines(link=state.share_link())

st.header("The paper's figures, recomputed", anchor=False)
for title, setting in (("Figure 1", "counterfactual"), ("Figure 2", "observational")):
    panels = {
        one: (precomputed.curves_of(one, figure_methods(setting)), true_hazard_ratios(one))
        for one in FIGURE_SCENARIOS
        if one.setting == setting
    }
    show.chart(paper_figure(f"{title}: the {setting} setting", panels))
show.csv_button("Both figures as CSV", "figures 1 and 2", precomputed.running_curves())
