"""The Cohort page's second half: run the analysis and show what it finds."""

from collections.abc import Iterable
from functools import partial

import streamlit as st

from mhrdash.cohort.analysis import run_analysis
from mhrdash.cohort.censoring_bias import similar_design
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.follow_up import horizon_range
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.errors import FitError
from mhrdash.reporting import reproduce
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort_findings import Block, Findings, Item
from mhrdash.reporting.html_report import html_report
from mhrdash.ui import shell, show, state, takeaway, widget_state
from mhrdash.ui.cohort_input import Data


def findings_for(data: Data, roles: Roles, options: Options) -> Findings:
    """Kept in the session, so that moving the horizon or saving the report refits nothing."""
    asked = (data, roles, options)
    known = st.session_state.get("cohort_findings")
    if known is None or known[0] != asked:
        st.session_state.cohort_findings = None
        bar = st.empty()
        progress = partial(bar.progress, text="Bootstrap: refitting every model")
        with st.spinner("Fitting the models"):
            analysis = run_analysis(prepare(data.frame, roles), options, progress)
        bar.empty()
        as_given = data.example is not None and roles == data.example.roles
        truth = data.example.truth if data.example and as_given else None
        st.session_state.cohort_findings = known = (asked, Findings(analysis, truth))
    return known[1]


def _block(block: Block, about: str) -> None:
    if isinstance(block, str):
        st.markdown(show.plain(block))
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


def show_findings(data: Data, findings: Findings) -> None:
    analysis = findings.analysis
    for doubt in analysis.warnings:
        (st.error if doubt.severity is Severity.SERIOUS else st.warning)(show.plain(doubt.message))
    show.lead(findings.headline)
    for note in analysis.notes:
        st.info(show.plain(note))
    _items(findings.answer, data.name)
    show.note(findings.glossary)

    st.header("How much censoring moves the estimate", anchor=False)
    earliest, horizon, latest = horizon_range(findings.sample)
    if earliest < latest:
        key = data.key(f"horizon-{hash((earliest, latest))}")
        label, step = "Horizon, in the units of your time column", float(f"{latest / 20:.1g}")
        horizon = st.number_input(
            label,
            earliest,
            latest,
            widget_state.value(key, horizon),
            step,
            "%g",
            width=320,
            **widget_state.tie(key),
        )
    _items(findings.censoring(horizon), data.name)
    _what_if_link(findings)
    st.header("More than one number", anchor=False)
    _items(findings.over_time(horizon), data.name)
    st.header("Can you trust it?", anchor=False)
    _items(findings.trust, data.name)

    st.header("Take it away", anchor=False)
    file_name = "example-cohort.csv" if data.example else data.name
    command = reproduce.cohort_command(analysis, file_name, data.reading, horizon)
    source = data.example.about if data.example else data.name
    st.download_button(
        "Download the report (HTML)",
        lambda: html_report(findings, horizon, source, data.notes, command),
        "cohort-report.html",
        "text/html",
        on_click="ignore",
        type="primary",
    )
    if data.example:
        show.csv_button("This example as CSV", "example cohort", data.frame)
    with st.expander("Reproduce this result"):
        takeaway.lines(command=command, python=reproduce.cohort_python(analysis))


def _what_if_link(findings: Findings) -> None:
    try:
        design, held = similar_design(findings.sample, findings.limits)
    except FitError:
        return
    st.page_link(
        shell.page_path("what_if"),
        label="Open What if with this cohort's size, censoring, share treated and risk spread →",
        query_params=state.link_parameters(design),
    )
    if held:
        show.note(f"Held to the range that What if allows: {', '.join(held).replace('_', ' ')}.")
