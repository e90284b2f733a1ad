"""What if's second way in: from a reported hazard ratio to the marginal one."""

import math
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting import phrases
from mhrdash.reporting.charts.performance import implied_chart
from mhrdash.reporting.reproduce import implied_command
from mhrdash.results.command_line import as_text
from mhrdash.simulation.risk_spread import C_INDEX, strength_for
from mhrdash.simulation.scenario import RANGES, Scenario
from mhrdash.theory.implied import REPORTED, Implied, across_c_indexes, check_interval, implied
from mhrdash.ui import controls, show, state, takeaway, widget_state
from mhrdash.ui.what_if import design_controls


def _store_interval(text: str) -> None:
    """What was typed stays in the box, but only a whole interval goes into the link."""
    try:
        state.change(ci=check_interval(text) if text.strip() else None)
        text = ""
    except InputError:
        state.change(ci=None)
    widget_state.keep("unread-interval", text)


def _inputs() -> None:
    ratio, interval = st.columns(2)
    binding = state.bound("hr", state.get("hr"), lambda new: state.change(hr=round(new, 10)))
    ratio.number_input(
        "Your hazard ratio", REPORTED.low, float(REPORTED.high), step=0.01, format="%g", **binding
    )
    unread = "" if state.get("ci") else widget_state.value("unread-interval", "")
    shown = " to ".join(map(as_text, state.get("ci") or ())) or unread
    binding = state.bound("ci", shown, _store_interval)
    interval.text_input("Its 95% CI (optional)", placeholder="0.6 to 0.82", **binding)
    if unread:
        st.error("Write the interval as two positive numbers, such as 0.6 to 0.82.")
    for column, name in zip(st.columns(2), ("people", "events"), strict=True):
        column.number_input(
            name.capitalize(), 1, int(state.COUNT.high), step=100, **state.bound(name)
        )
    stops = [
        hundredths / 100
        for hundredths in range(round(100 * C_INDEX.low), round(100 * C_INDEX.high) + 1)
    ]
    controls.slider(
        "c_index",
        "C-index",
        stops,
        lambda value: f"{value:g} (prognostic strength {strength_for(value):.2g}×)",
    )
    show.note(design_controls.C_INDEX_GUIDE)


def _censored() -> float:
    people, events = state.get("people"), state.get("events")
    if events > people:
        raise InputError(
            f"There are more events ({events:,}) than people ({people:,}). Count first events only."
        )
    return 1 - events / people


def answer(found: Implied, censored: float, c_index: float) -> str:
    interval = ""
    if not math.isnan(found.mhr_low + found.mhr_high):
        interval = f" ({phrases.ratio(found.mhr_low)} to {phrases.ratio(found.mhr_high)})"
    return (
        f"A hazard ratio of {found.hr:g}, with {phrases.percent(censored)} censored and a C-index "
        f"of {c_index:g}, implies a marginal hazard ratio of "
        f"**{phrases.ratio(found.mhr)}**{interval} if everyone were followed to their event. As an "
        f"estimate of that, yours is **{phrases.too_far(found.rel_bias)}**."
    )


def page() -> None:
    top = st.container(gap="xsmall")
    inputs, picture = st.columns([2, 3], gap="large")
    with inputs:
        _inputs()
        scenario = state.scenario()
        with st.expander("More about your study"):
            controls.distribution()
            design_controls.dropout_by_arm(scenario)
            design_controls.dropout_by_risk(scenario)
            design_controls.treated_share(scenario)
            design_controls.waning()
    with top:
        try:
            _show_answer(scenario, picture)
        except InputError as error:  # beside the inputs, and not below them
            st.error(show.plain(phrases.sentence(str(error))))


def _show_answer(scenario: Scenario, picture: AbstractContextManager[Any]) -> None:
    censored, highest = _censored(), RANGES["censoring_rate"].high
    hr, interval, c_index = state.get("hr"), state.get("ci"), state.get("c_index")
    design = replace(
        scenario,
        censoring_rate=min(round(censored, 6), highest),
        prognostic_strength=strength_for(c_index),
        unmeasured=False,  # which does not move IPTW
    )
    found = implied(design, hr, interval)
    show.lead(answer(found, censored, c_index))
    remarks = [
        "Your ratio is still right for the time that people were followed, so report it with that "
        "time."
        if design.dropout_by_risk == 1
        else "With dropout by risk, your ratio can be biased even for the time observed.",
        phrases.implied_assumes(design),
        f"Also assumed: {others}."
        if (others := phrases.design(replace(design, prognostic_strength=1)))
        else "",
        f"It is computed at {highest:.0%} censored: more would hardly change it."
        if censored > highest
        else "",
        phrases.END_OUT_OF_RANGE if interval and math.isnan(found.mhr_low + found.mhr_high) else "",
    ]
    show.note(" ".join(filter(None, remarks)))
    with picture:
        show.chart(implied_chart(across_c_indexes(design, hr, interval), c_index, found))
        takeaway.lines(link=state.share_link(without=("n", "mhr", "censoring_rate")))
        with st.expander("The command"):
            takeaway.lines(command=implied_command(design, hr, interval, c_index))
