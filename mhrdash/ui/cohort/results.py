"""The Cohort page's second half: ask for the analysis and show what it finds."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from mhrdash.cohort.names_in_text import LONGEST_LABEL
from mhrdash.cohort.specification import OPTIONS, Specification, as_label
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort.html_report import methods_html, paper_text, whole_file
from mhrdash.reporting.cohort.sections import DETAILS, SECTIONS, Block, paragraph_html
from mhrdash.reporting.panel import form
from mhrdash.reporting.phrases import OUR_ADDITIONS
from mhrdash.results.command_line import as_text
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.performance import ratio_interval
from mhrdash.theory.forecast import InterimResult
from mhrdash.ui import downloads, show, takeaway
from mhrdash.ui.alerts import alert
from mhrdash.ui.cohort.data import Data
from mhrdash.ui.cohort.workspace import Summary, Workspace
from mhrdash.ui.navigation import page_path
from mhrdash.ui.session import state, widget_state
from mhrdash.validation import in_full

_OTHER_NAMES, _NAMES_IN_A_ROW = "Names of covariates, values and conditions", 4
Horizons = tuple[float, float, float]  # the earliest, the default and the latest


def _block(block: Block, about: str) -> None:
    if isinstance(block, str):
        st.html(paragraph_html(block))
    elif isinstance(block, Chart):
        show.chart(block, about)
    else:
        show.table(block, analysis=about)


def _section(data: Data, chosen: Specification, name: str) -> None:
    about = f"{data.name}. {data.ask(Workspace.summary, chosen).question}"
    for item in data.ask(Workspace.section, chosen, name):
        if isinstance(item, Block):
            _block(item, about)
            continue
        for column, block in zip(st.columns(len(item), gap="medium"), item, strict=True):
            with column:
                _block(block, about)


def show_results(
    data: Data, chosen: Specification, horizons: Horizons, apply: Callable[[Remedy], None]
) -> None:
    (verdict, curves), doubts = st.columns(2, gap="large"), st.container(gap="xsmall")
    try:
        chosen = _horizon_and_labels(data, chosen, horizons)
        results = data.ask(Workspace.summary, chosen)
    except InputError as error:
        with doubts:  # above the boxes, one of which is its cause
            alert(error, apply)
        return
    verdict.html(results.verdict)
    with doubts:
        for doubt in results.doubts:
            alert(doubt, apply, chosen.time_unit or "")
    _for_a_paper(data, chosen, results)
    with curves:
        _section(data, chosen, "curves")
    _section(data, chosen, "figures")
    st.header(SECTIONS["shorter"].title, anchor=False)
    _section(data, chosen, "shorter")
    if results.forecast:
        _forecast_link(results.forecast)
    with st.container(gap="xsmall"):
        for name in ("covariates", *DETAILS):
            draw = partial(_detail, data, chosen, name, results)
            show.on_request(SECTIONS[name].title, f"cohort-{name}", draw)
        show.on_request("Reproduce this result", "cohort-again", partial(_reproduce, data, results))
    show.note(OUR_ADDITIONS)


def _reproduce(data: Data, results: Summary) -> None:
    takeaway.lines(command=results.command, python=results.python)
    if example := data.overview.example:
        downloads.button("This example as CSV", example[0], "csv", lambda: example[1])


def _horizon_and_labels(data: Data, chosen: Specification, horizons: Horizons) -> Specification:
    """Shows the controls for the horizon and the labels, and adds their values to `chosen`."""
    told, coded, others = data.ask(Workspace.wording, chosen)
    first, *columns = st.columns(1 + len(told))
    labels: dict[str, Any] = {}
    for column, name, guess, code in zip(columns, told._fields, told, coded, strict=True):
        # Another coding is another thing to name.
        key, option = data.key(f"{name}-{widget_state.digest(code)}"), OPTIONS[name]
        column = column.container(gap="xxsmall")
        labels[name] = column.text_input(
            option.label,
            shown := widget_state.value(key, guess),
            LONGEST_LABEL,
            placeholder=guess or f"Type {option.typed}",  # an empty box takes the guess
            **widget_state.tie(key, shown),
        )
        labels[name] = labels[name].strip() or guess
        with column:
            show.note(f"In the file: {code}")
    labels["label"] = _other_names(data, others)
    with first:
        horizon = _horizon(data, horizons, labels["time_unit"] or told.time_unit or coded.time_unit)
    return replace(chosen, horizon=horizon, **labels)


def _other_names(data: Data, known: dict[str, tuple[str, str]]) -> tuple[str, ...]:
    """Shows a table of the text's columns, values and conditions, and returns their labels."""
    keys = {name: data.key(f"label-{widget_state.digest(name)}") for name in known}
    texts = {name: widget_state.value(keys[name], start) for name, (start, _) in known.items()}

    def boxes() -> None:
        for place, (name, (_, words)) in enumerate(known.items()):
            if place % _NAMES_IN_A_ROW == 0:
                row = st.columns(_NAMES_IN_A_ROW)
            row[place % _NAMES_IN_A_ROW].text_input(
                show.plain(name),
                texts[name],
                LONGEST_LABEL,
                placeholder=words or "Type its name in words",
                **widget_state.tie(keys[name], texts[name]),
            )

    if known:
        show.on_request(_OTHER_NAMES, "cohort-names", boxes)
    return tuple(as_label(name, text) for name, text in texts.items() if text.strip())


def _for_a_paper(data: Data, chosen: Specification, results: Summary) -> None:
    if results.results_paragraph and not results.is_named:
        st.info(
            f"For words in place of codes, fill in the boxes above, and under “{_OTHER_NAMES}”."
        )
    left, right = st.columns(2, gap="large")
    if results.results_paragraph:
        left.html(paper_text("Results, for your paper", results.results_paragraph))
    if results.methods.main:
        right.html(methods_html(results.methods, "Methods, for your paper"))
    file = (f"{PurePath(data.name).stem} report", "html")
    body = data.ask(Workspace.report, chosen) if downloads.is_asked_for(*file) else ""
    with left:
        report = partial(whole_file, body)
        downloads.button("Download the report (HTML)", *file, report, type="primary", icon=None)


def _horizon(data: Data, horizons: Horizons, unit: str) -> float | None:
    """Shows the horizon's box, and returns any value. Raises InputError if it is out of reach."""
    (earliest, usual, latest), key = horizons, data.key("horizon")
    # Until 0.4.0, it was stored as a number, under the range that it was chosen in.
    before = widget_state.value(data.key(f"horizon-{widget_state.digest(horizons)}"), "")
    shown, hint = widget_state.value(key, as_text(before)), f"{in_full(usual)}, unless you type one"
    label = f"{OPTIONS['horizon'].label} ({show.plain(unit)})"
    text = st.text_input(
        label, shown, placeholder=hint, autocomplete="off", **widget_state.tie(key, shown)
    )
    if not text.strip():
        return None
    # 1,825 is a count of days, and 1,5 is years with a decimal comma.
    typed = form.number_in(text, is_whole="," in text and latest >= 1000)
    if typed is None or not round(earliest, 10) <= typed <= round(latest, 10):
        raise InputError(
            f"The horizon must be a number from {in_full(earliest)} to {in_full(latest)}. By then "
            f"each arm must have had an event, and still be followed. Type another, or empty its "
            f"box for {in_full(usual)}."
        )
    return min(max(typed, earliest), latest)


def _forecast_link(result: InterimResult) -> None:
    hr, low, high = (float(f"{one:.6g}") for one in ratio_interval(math.log(result.hr), result.se))
    given = {"way": "result", "hr": hr, "ci": (low, high), "c_index": result.c_index}
    given |= {"people": result.people, "events": result.events}
    st.page_link(
        page_path("what_if"),
        label="Try other numbers of events for this IPTW ratio, and copy its forecast →",
        query_params={name: as_text(value) for name, value in given.items()},
    )


def _detail(data: Data, chosen: Specification, name: str, results: Summary) -> None:
    """Shows a section, with what the report leaves out of it."""
    _section(data, chosen, name)
    if name == "analysed":
        st.html(results.three_rows.titled())
    if name == "whole" and results.similar_design:
        _design_link(*results.similar_design)


def _design_link(design: Scenario, held: list[str]) -> None:
    st.page_link(
        page_path("what_if"),
        label="Open What if with this cohort's size, censoring, dropout and spread of risk →",
        query_params=state.link_parameters(design),
    )
    if held:
        show.note(f"Held to the range that What if allows: {', '.join(held).replace('_', ' ')}.")
