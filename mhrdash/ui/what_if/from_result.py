"""What if's second way in: what longer follow-up would do to a reported hazard ratio."""

import math
from dataclasses import replace

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting import phrases
from mhrdash.reporting.panel import forecast, forecast_form
from mhrdash.reporting.panel.forecast_form import Given
from mhrdash.reporting.reproduce import forecast_command, implied_command
from mhrdash.simulation.risk_spread import strength_for
from mhrdash.simulation.scenario import RANGES, Scenario
from mhrdash.theory.forecast import InterimResult
from mhrdash.theory.implied import implied
from mhrdash.ui import controls, show, takeaway
from mhrdash.ui.panel import component
from mhrdash.ui.session import state
from mhrdash.ui.what_if import design_controls


def _recipe() -> component.Recipe:
    return component.Recipe(forecast.view, ((state.get("c_index"),),))


def _other_assumptions(scenario: Scenario) -> str:
    """Names the chosen design's assumptions that the forecast does not make."""
    ignored = {"prognostic_strength": 1, "confounding_strength": 1, "unmeasured": False}
    named = [] if scenario.censoring == "uniform" else [f"{scenario.censoring} censoring"]
    return ", ".join(filter(None, [*named, phrases.design(replace(scenario, **ignored))]))  # type: ignore[arg-type]


def page() -> None:
    scenario = state.scenario()
    with st.container():  # one element, so that the form keeps its place
        if others := _other_assumptions(scenario):
            st.info(f"The forecast leaves out {others}. The last section below allows for that.")
    component.show(_recipe, page_follows=True)
    try:
        given = forecast_form.given_by(state.get("result"))
        result = InterimResult.checked(*given[:4], state.get("c_index"))
        result.later_counts(given.later_count)
    except InputError:
        return  # the panel says why
    with st.container(key="follows-panel", gap="xsmall"):
        show.on_request(
            "Share or reproduce this result", "reproduce-forecast", lambda: _ways_to_repeat(given)
        )
        show.on_request(
            "The ratio with no censoring, under other assumptions",
            "implied",
            lambda: _implied(scenario, given),
            is_open=bool(others),
        )


def _ways_to_repeat(given: Given) -> None:
    later = given.later_count or state.get("later_events") or 0
    flags = dict(zip(given._fields[:4], given, strict=False)) | {
        "c_index": state.get("c_index"),
        "later_events": later if given.events < later <= given.people else None,
        "later_hr": given.later_hr,
    }
    takeaway.lines(
        link=state.share_link(without=("n", "mhr", "censoring_rate")),
        command=forecast_command(flags) if given.has_size and not given.is_example else "",
    )


def _implied(scenario: Scenario, given: Given) -> None:
    choices, answer = st.columns([2, 3], gap="large")
    with choices:
        controls.distribution()
        design_controls.dropout(scenario)
        design_controls.treated_share(scenario)
        design_controls.waning()
    with answer:
        try:
            _show_implied(scenario, given)
        except InputError as error:
            st.error(show.plain(phrases.sentence(str(error))))


def _show_implied(scenario: Scenario, given: Given) -> None:
    (hr, interval, people, events), c_index = given[:4], state.get("c_index")
    design = replace(
        scenario,
        censoring_rate=min(round(1 - events / people, 6), RANGES["censoring_rate"].high),
        prognostic_strength=strength_for(c_index),
        unmeasured=False,  # which does not move IPTW
    )
    found, ends = implied(design, hr, interval), ""
    if not math.isnan(found.mhr_low + found.mhr_high):
        low, high = map(phrases.ratio_end, (found.mhr_low, found.mhr_high))
        ends = f" (your CI becomes {low} to {high})"
    st.markdown(
        f"{'An example: with' if given.is_example else 'With'} "
        f"{phrases.percent(design.censoring_rate)} censored and a C-index of {c_index:g}, a "
        f"ratio of {hr:g} implies a marginal hazard ratio of **{phrases.ratio(found.mhr)}**{ends}. "
        f"That is the ratio if everyone were followed to their event."
    )
    remarks = [
        phrases.implied_assumes(design),
        "It has no record on real studies.",
    ]
    if 1 - events / people > RANGES["censoring_rate"].high:
        remarks.append("The model reaches no further than 99% censored, which changes little.")
    if design.dropout_by_risk != 1:
        remarks.append("With dropout by risk, your ratio can be biased even for the time observed.")
    if interval and not ends:
        remarks.append(phrases.END_OUT_OF_RANGE)
    show.note(" ".join(remarks))
    if not given.is_example:
        takeaway.lines(command=implied_command(design, hr, interval, c_index))
