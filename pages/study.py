"""Study: the whole grid, and how it compares with the paper."""

import streamlit as st

from mhrdash.reporting import phrases, study
from mhrdash.reporting.charts import grid
from mhrdash.reporting.tables import comparison_table
from mhrdash.results import precomputed
from mhrdash.results.published import COMPARED, comparison
from mhrdash.ui import controls, downloads, shell, show, takeaway
from mhrdash.ui.session import widget_state


def every_scenario() -> None:
    with st.container(horizontal=True, gap="large"):
        measure = controls.measure("Measure", ("rel_bias", "coverage"))
        method = widget_state.one_of(
            st.selectbox, "Method in the heat map", methods, methods[0], "heat", width=220
        )
    show.chart(grid.heat_map(part.rows((method,)), measure), part.about)
    rows = precomputed.summaries()
    show.chart(grid.nested_loop(rows[(rows.n == part.n) & rows.method.isin(methods)], measure))


def differences() -> None:
    both, compared = comparison(), controls.measure("Compare", COMPARED)
    own = both[both.measure == compared]
    show.chart(grid.agreement_chart(own, precomputed.replicate_count()))
    st.markdown(study.why_some_differ())
    every_row = widget_state.toggle("List every row of the measure above instead", "every-row")
    show.table(comparison_table(own if every_row else both[~both.agrees], both))


def reproduce() -> None:
    with st.container(horizontal=True):
        downloads.csv_button(
            "This figure's numbers as CSV",
            part.title(methods),
            lambda: study.figure_rows(part, methods),
        )
        downloads.csv_button("All results as CSV", "mhrdash results", precomputed.summaries)
    takeaway.lines(command=f"mhrdash results --format csv\n{precomputed.manifest()['command']}")


shell.enter()
st.title("The whole study", anchor=False)
part = study.Part(**controls.grid_sidebar())
methods = tuple(name for name in controls.chosen_methods() if name in precomputed.stored_methods())
if missing := [name for name in controls.chosen_methods() if name not in methods]:
    st.info(f"The stored study does not include {phrases.listed(missing)}.")
methods = methods or ("IPTW",)
show.lead(study.finding(part, methods))
show.chart(study.bias_figure(part, methods))
show.note(study.source())
controls.phone_hint()
st.markdown(study.agreement())
with st.container(gap="xsmall"):
    show.on_request("Where we differ from the paper's tables", "study-differences", differences)
    show.on_request("A heat map, and every scenario in one plot", "study-all", every_scenario)
    show.on_request("Download or reproduce these results", "study-reproduce", reproduce)
