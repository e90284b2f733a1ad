"""The Cohort page's second half: ask for the analysis and show what it finds."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import streamlit as st

from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.reporting import cohort_sections as sections
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort_sections import Block, Item
from mhrdash.reporting.html_report import whole_file
from mhrdash.ui import downloads, shell, show, state, takeaway, widget_state
from mhrdash.ui.cohort_controls import LABELS, naming_controls
from mhrdash.ui.cohort_data import Data
from mhrdash.ui.cohort_workspace import Results, Workspace

_ALERTS = {Severity.NOTE: st.info, Severity.WARNING: st.warning, Severity.SERIOUS: st.error}


class Horizon(NamedTuple):
    earliest: float
    chosen: float
    latest: float
    key: str  # a choice holds for as long as the range does


def analyse(data: Data, roles: Roles, options: Options) -> tuple[Horizon, Results]:
    earliest, usual, latest = allowed = data.ask(Workspace.horizons, roles, options)
    key = data.key(f"horizon-{hash(allowed)}")
    horizon = Horizon(earliest, widget_state.value(key, usual), latest, key)
    return horizon, data.ask(Workspace.results, roles, options, horizon.chosen)


def _block(block: Block, about: str) -> None:
    if isinstance(block, str):
        st.html(sections.paragraph_html(block))
    elif isinstance(block, Chart):
        show.chart(block, about)
    else:
        show.table(block)


def _items(items: Iterable[Item], about: str) -> None:
    for item in items:
        if isinstance(item, Block):
            _block(item, about)
            continue
        for column, block in zip(st.columns(len(item), gap="medium"), item, strict=True):
            with column:
                _block(block, about)


def show_results(data: Data, horizon: Horizon, results: Results) -> None:
    st.html(results.verdict)
    with st.container(gap="xsmall"):
        for doubt in results.doubts:
            _ALERTS[doubt.severity](show.plain(naming_controls(doubt.message)))
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        _horizon_control(horizon, results.time_name)
        report = partial(whole_file, results.report_body)
        label = "Download the report (HTML)"
        downloads.button(label, "cohort report", "html", report, type="primary", icon=None)

    st.header(sections.HORIZON_TITLE, anchor=False)
    _items(results.up_to_the_horizon, data.name)
    st.header(sections.WHOLE_TITLE, anchor=False)
    _items(results.whole_follow_up, data.name)
    _what_if_link(results)
    for title, items in results.on_request.items():
        key = f"cohort-{sections.ON_REQUEST[title].__name__}"
        show.on_request(title, key, partial(_items, items, data.name))
    with st.expander("Reproduce this result, or describe it in a paper"):
        takeaway.lines(command=results.command, python=results.python)
        if csv := data.overview.csv:
            downloads.button("This example as CSV", "example cohort", "csv", lambda: csv)
        if results.methods_paragraph:
            show.note("Methods paragraph")
            st.code(results.methods_paragraph, None, wrap_lines=True)


def _horizon_control(horizon: Horizon, time_name: str) -> None:
    if horizon.earliest < horizon.latest:
        st.number_input(
            f"{LABELS['horizon']} ({show.plain(time_name)})",
            horizon.earliest,
            horizon.latest,
            horizon.chosen,
            float(f"{horizon.latest / 20:.1g}"),
            "%g",
            width=320,
            **widget_state.tie(horizon.key),
        )


def _what_if_link(results: Results) -> None:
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
