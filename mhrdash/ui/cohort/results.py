"""The Cohort page's second half: ask for the analysis and show what it finds."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import streamlit as st

from mhrdash.cohort.specification import OPTIONS, Specification
from mhrdash.remedy import Remedy
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort_sections import SECTIONS, Block, paragraph_html
from mhrdash.reporting.html_report import whole_file
from mhrdash.reporting.phrases import OUR_ADDITIONS
from mhrdash.reporting.tables import Table
from mhrdash.results.command_line import as_text
from mhrdash.stats.performance import ratio_interval
from mhrdash.theory.forecast import Result
from mhrdash.ui import downloads, shell, show, state, takeaway, widget_state
from mhrdash.ui.cohort import controls
from mhrdash.ui.cohort.data import Data
from mhrdash.ui.cohort.workspace import Summary, Workspace


class Horizon(NamedTuple):
    earliest: float
    chosen: float
    latest: float
    key: str  # a choice holds for as long as the range does


def horizon_of(data: Data, chosen: Specification) -> Horizon:
    earliest, usual, latest = allowed = data.ask(Workspace.horizons, chosen)
    key = data.key(f"horizon-{widget_state.digest(allowed)}")
    return Horizon(earliest, widget_state.value(key, usual), latest, key)


def _block(block: Block, about: str) -> None:
    if isinstance(block, str):
        st.html(paragraph_html(block))
    elif isinstance(block, Chart):
        show.chart(block, about)
    else:
        show.table(block)


def _section(data: Data, chosen: Specification, name: str, extra: Table | None = None) -> None:
    """`extra` is for the page alone, and goes in the first column."""
    for item in data.ask(Workspace.section, chosen, name):
        if isinstance(item, Block):
            _block(item, data.name)
            continue
        columns = st.columns(len(item), gap="medium")
        for column, block in zip(columns, item, strict=True):
            with column:
                _block(block, data.name)
        if extra:
            columns[0].html(extra.titled())


def show_results(
    data: Data, chosen: Specification, horizon: Horizon, apply: Callable[[Remedy], None]
) -> None:
    chosen = replace(chosen, horizon=horizon.chosen)
    results = data.ask(Workspace.summary, chosen)
    st.html(results.verdict)
    with st.container(gap="xsmall"):
        for doubt in results.doubts:
            controls.alert(doubt, apply)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        _horizon_control(horizon, results.time_name)
        file = ("cohort report", "html")
        body = data.ask(Workspace.report, chosen) if downloads.is_asked_for(*file) else ""
        report = partial(whole_file, body)
        downloads.button("Download the report (HTML)", *file, report, type="primary", icon=None)

    for name, section in SECTIONS.items():
        if name == "whole":
            show.on_request(section.title, f"cohort-{name}", partial(_whole, data, chosen, results))
        elif section.on_request:
            show.on_request(section.title, f"cohort-{name}", partial(_section, data, chosen, name))
        else:
            st.header(section.title, anchor=False)
            _section(data, chosen, name, results.three_rows if name == "analysed" else None)
        if name == "shorter" and results.forecast:
            _forecast_link(results.forecast)
    with st.expander("Reproduce this result, or describe it in a paper"):
        takeaway.lines(command=results.command, python=results.python)
        if example := data.overview.example:
            downloads.button("This example as CSV", example[0], "csv", lambda: example[1])
        if results.methods_paragraph:
            show.note("Methods paragraph")
            st.code(results.methods_paragraph, None, wrap_lines=True)
    show.note(OUR_ADDITIONS)


def _horizon_control(horizon: Horizon, time_name: str) -> None:
    if horizon.earliest < horizon.latest:
        st.number_input(
            f"{OPTIONS['horizon'].label} ({show.plain(time_name)})",
            horizon.earliest,
            horizon.latest,
            horizon.chosen,
            float(f"{horizon.latest / 20:.1g}"),
            "%g",
            width=320,
            **widget_state.tie(horizon.key),
        )


def _forecast_link(result: Result) -> None:
    hr, low, high = (float(f"{one:.6g}") for one in ratio_interval(math.log(result.hr), result.se))
    given = {"way": "result", "hr": hr, "ci": (low, high), "c_index": result.c_index}
    given |= {"people": result.people, "events": result.events}
    st.page_link(
        shell.page_path("what_if"),
        label="Try other numbers of events, and copy the forecast for your paper →",
        query_params={name: as_text(value) for name, value in given.items()},
    )


def _whole(data: Data, chosen: Specification, results: Summary) -> None:
    _section(data, chosen, "whole")
    if results.similar_design is None:
        return
    design, held = results.similar_design
    st.page_link(
        shell.page_path("what_if"),
        label="Open What if with this cohort's size, censoring, dropout and spread of risk →",
        query_params=state.link_parameters(design),
    )
    if held:
        show.note(f"Held to the range that What if allows: {', '.join(held).replace('_', ' ')}.")
