"""Explore: one scenario's bias and coverage."""

import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.reporting.tables import measures_table
from mhrdash.ui import controls, explore, live, shell, show, takeaway
from mhrdash.ui.rerun_lock import rerun_lock

shell.enter()
with rerun_lock():
    st.title("Random censoring biases the hazard ratio", anchor=False)
    with st.container():
        scenario = controls.sidebar(with_methods=True)
    methods = controls.chosen_methods()
    about = phrases.describe(scenario)

    result = live.answer(scenario, methods)
    show.lead(explore.headline(result))
    source, shortcuts = st.columns([1, 2], vertical_alignment="center")
    with source:
        live.status(result)
    with shortcuts:
        explore.presets()
    with st.container(gap="xsmall"):
        live.cautions(result)
        show.note(phrases.glossary(methods))

    explore.charts(result, ("rel_bias", "censoring_rate"), ("coverage", "censoring_rate"))

explore.let_the_browser_draw()

with rerun_lock():
    explore.charts(result, ("rel_bias", "mhr"), ("coverage", "n"))
    st.markdown(explore.coverage_thresholds(result))

    with st.container():
        if result.rows:
            show.table(measures_table(result.rows), latex_caption=phrases.sentence(about))
    explore.replicates(result)
    takeaway.reproduce(scenario, methods)
