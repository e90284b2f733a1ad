"""How to share a result and get it again elsewhere."""

import streamlit as st

from mhrdash.reporting.reproduce import simulation_command, simulation_python
from mhrdash.results.export import to_csv
from mhrdash.simulation.generate import data_set
from mhrdash.simulation.replicates import DEFAULT_SEED
from mhrdash.ui import show, state
from mhrdash.ui.live import Answer


def lines(link: str = "", command: str = "", python: str = "") -> None:
    for label, code, language in (
        ("Link", link, None),
        ("Command", command, "bash"),
        ("Python", python, "python"),
    ):
        if code:
            with st.container(gap="xxsmall"):
                show.note(label)
                st.code(code, language, wrap_lines=True)


def reproduce(result: Answer) -> None:
    box = st.expander("Share or reproduce this result", key="reproduce", on_change="rerun")
    if not box.open:
        return
    scenario = result.request.scenario
    run = (scenario, result.methods, result.wanted, DEFAULT_SEED)
    with box:
        lines(state.share_link(result.wanted), simulation_command(*run), simulation_python(*run))
        if not result.refusal:
            st.download_button(
                "One simulated data set (CSV)",
                lambda: to_csv(data_set(scenario, DEFAULT_SEED)),
                "simulated-data.csv",
                "text/csv",
                on_click="ignore",
                icon=":material/download:",
                help="The first replicate, ready for R or Stata.",
            )
