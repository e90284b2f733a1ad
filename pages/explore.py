"""Explore: one scenario's bias and coverage."""

import streamlit as st

from mhrdash import phrases
from mhrdash.charts.performance import coverage_thresholds
from mhrdash.charts.tables import measures_table
from mhrdash.ui import controls, explore, live, shell, show, takeaway
from mhrdash.ui.turns import turn

shell.enter()
with turn():
    st.title("Random censoring biases the hazard ratio", anchor=False)
    with st.container():
        scenario = controls.sidebar(with_methods=True)
    methods = controls.chosen_methods()
    about = phrases.describe(scenario)

    result = live.answer(scenario, methods)
    show.lead(explore.headline(result))
    source, shortcuts = st.columns([4, 5], vertical_alignment="center")
    with source:
        live.status(result)
    with shortcuts:
        explore.presets()
    with st.container(gap="xsmall"):
        live.cautions(result)
        show.note(controls.glossary(methods))

    by_rate = explore.sweep(result, "censoring_rate")
    explore.charts((by_rate, "rel_bias"), (by_rate, "coverage"))

explore.let_the_browser_draw()

with turn():
    by_size = explore.sweep(result, "n")
    explore.charts((explore.sweep(result, "mhr"), "rel_bias"), (by_size, "coverage"))
    st.markdown(coverage_thresholds(by_size))

    with st.container():
        if result.rows:
            show.table(measures_table(result.rows), latex_caption=phrases.sentence(about))
    explore.replicates(result)
    takeaway.reproduce(result)
