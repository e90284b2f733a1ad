"""The Cohort page's second half: run the analysis and show what it finds."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from mhrdash.cohort.analysis import Analysis, examine
from mhrdash.cohort.censoring_bias import similar_design
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.effects import horizon_range
from mhrdash.cohort.findings import Findings, findings_at
from mhrdash.cohort.fits import Progress
from mhrdash.cohort.hazard_ratios import HazardRatios, hazard_ratios
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.reporting import cohort_sections as sections
from mhrdash.reporting import reproduce
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort_sections import Block, Item
from mhrdash.reporting.html_report import html_report
from mhrdash.reporting.methods_paragraph import methods_paragraph
from mhrdash.reporting.verdict import time_name, verdict
from mhrdash.reporting.verdict_layout import verdict_html
from mhrdash.ui import shell, show, state, takeaway, widget_state
from mhrdash.ui.cohort_controls import LABELS, naming_controls
from mhrdash.ui.cohort_input import Data

Result = TypeVar("Result")

_ALERTS = {Severity.NOTE: st.info, Severity.WARNING: st.warning, Severity.SERIOUS: st.error}


def _remembered(name: str, asked: Any, compute: Callable[[Progress], Result]) -> Result:
    """Kept in the session, so that opening a detail or saving the report refits nothing."""
    known = st.session_state.get(name)
    if known is None or known[0] != asked:
        st.session_state[name] = None
        bar = st.empty()
        with st.spinner("Fitting the models"):
            result = compute(partial(bar.progress, text="Bootstrap: refitting every model"))
        bar.empty()
        st.session_state[name] = known = (asked, result)
    return known[1]


def _horizon_key(data: Data, analysis: Analysis) -> str:
    return data.key(f"horizon-{hash(horizon_range(analysis.sample))}")


def findings_for(data: Data, roles: Roles, options: Options) -> Findings:
    def fit(progress: Progress) -> tuple[Analysis, HazardRatios]:
        analysis = examine(prepare(data.frame, roles), options)
        return analysis, hazard_ratios(analysis, progress)

    analysis, ratios = _remembered("cohort_analysis", (data, roles, options), fit)
    horizon = widget_state.value(_horizon_key(data, analysis), horizon_range(analysis.sample)[1])
    at_horizon = partial(findings_at, analysis, ratios, horizon)
    return _remembered("cohort_findings", (analysis, horizon), at_horizon)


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


def show_findings(data: Data, roles: Roles, findings: Findings) -> None:
    st.html(verdict_html(verdict(findings), naming_controls))
    with st.container(gap="xsmall"):
        for doubt in findings.doubts:
            _ALERTS[doubt.severity](show.plain(naming_controls(doubt.message)))
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        _horizon_control(data, findings)
        command = _report_button(data, findings)

    st.header(sections.HORIZON_TITLE, anchor=False)
    _items(sections.up_to_the_horizon(findings), data.name)
    st.header(sections.WHOLE_TITLE, anchor=False)
    truth = data.example.truth if data.example and roles == data.example.roles else None
    _items(sections.whole_follow_up(findings, truth), data.name)
    _what_if_link(findings)
    for title, items in sections.ON_REQUEST.items():
        show.on_request(
            title, f"cohort-{items.__name__}", partial(_items, items(findings), data.name)
        )
    with st.expander("Reproduce this result, or describe it in a paper"):
        takeaway.lines(command=command, python=reproduce.cohort_python(findings))
        if data.example:
            show.csv_button("This example as CSV", "example cohort", data.frame)
        if paragraph := methods_paragraph(findings):
            show.note("Methods paragraph")
            st.code(paragraph, None, wrap_lines=True)


def _horizon_control(data: Data, findings: Findings) -> None:
    earliest, _, latest = horizon_range(findings.analysis.sample)
    if earliest < latest:
        st.number_input(
            f"{LABELS['horizon']} ({show.plain(time_name(findings))})",
            earliest,
            latest,
            findings.effects.horizon,
            float(f"{latest / 20:.1g}"),
            "%g",
            width=320,
            **widget_state.tie(_horizon_key(data, findings.analysis)),
        )


def _report_button(data: Data, findings: Findings) -> str:
    """Returns the command that makes the same report."""
    file_name = "example-cohort.csv" if data.example else data.name
    command = reproduce.cohort_command(findings, file_name, data.reading)
    source = data.example.about if data.example else data.name
    st.download_button(
        "Download the report (HTML)",
        lambda: html_report(findings, source, data.notes, command),
        "cohort-report.html",
        "text/html",
        on_click="ignore",
        type="primary",
    )
    return command


def _what_if_link(findings: Findings) -> None:
    if findings.bias is None:
        return
    design, held = similar_design(findings.analysis.sample, findings.bias)
    st.page_link(
        shell.page_path("what_if"),
        label="Open What if with this cohort's size, censoring, dropout and spread of risk →",
        query_params=state.link_parameters(design),
    )
    if held:
        show.note(f"Held to the range that What if allows: {', '.join(held).replace('_', ' ')}.")
