"""What if's first way in: a study that is being planned."""

import math
from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from mhrdash.errors import InputError
from mhrdash.estimation.estimate import Measure
from mhrdash.estimation.horizon_effects import HORIZON_MEASURES
from mhrdash.estimation.methods import CURVE_METHODS, METHODS
from mhrdash.reporting import phrases
from mhrdash.reporting.charts.performance import comparison_chart, measure_chart
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.panel import what_if
from mhrdash.reporting.reproduce import effects_command
from mhrdash.reporting.tables import Table, effects_table, method_label, with_error
from mhrdash.results import precomputed
from mhrdash.results.curves import sweep
from mhrdash.results.jobs import TooLarge
from mhrdash.results.plan import WRONG_MODEL_SCENARIOS
from mhrdash.results.request import horizon_request
from mhrdash.results.stops import stops_around
from mhrdash.simulation.horizon import summarise_effect, true_effects
from mhrdash.simulation.replicates import summary_table
from mhrdash.simulation.scenario import DROPOUT_FIELDS, Scenario, design_changes, has_dropout
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.theory.limits import with_theory
from mhrdash.theory.prediction import best_method, highest_tolerable_rate, predicted
from mhrdash.ui import controls, live, show, state, takeaway
from mhrdash.ui.live import Answer
from mhrdash.ui.panel import component
from mhrdash.ui.panel.component import Recipe
from mhrdash.ui.what_if import design_controls

BREAKING_POINTS = dict(
    zip(
        (
            "Right models, 90% censored",
            "X8–X10 unmeasured, 80% censored",
            "Effect stops, 80% censored",
            "No effect, treated drop out 3× as fast",
            "The same, and risk drives dropout too",
        ),
        (Scenario(censoring_rate=0.9), *WRONG_MODEL_SCENARIOS),
        strict=True,
    )
)
_TOLERANCES = (0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25)
_PINS = {"A": "pin_a", "B": "pin_b"}


def advice(scenario: Scenario, tolerance: float) -> str:
    ceiling, limit = highest_tolerable_rate(scenario, "IPTW", tolerance), phrases.rate(tolerance)
    text = f"Its bias is over {limit} even with no censoring."
    if ceiling is not None:
        text = f"Its bias stays within {limit} up to **{ceiling:.0%}** censoring."
    text += (
        f" **Report the hazard ratio up to a stated time**, which needs no extrapolation. Over the "
        f"period that this study observes well, the true hazard ratio is "
        f"{true_effects(scenario).effects[Measure.HORIZON_HR]:.2f}."
    )
    if scenario.unmeasured and scenario.dropout_by_risk != 1 and scenario.prognostic_strength > 0:
        text += " Here even that can be biased, since unmeasured risk drives dropout."
    return text


def _best(scenario: Scenario) -> str:
    best = best_method(scenario)
    least = predicted(scenario, best)
    unmeasured = scenario.unmeasured and scenario.prognostic_strength > 0
    wrong = (unmeasured or scenario.waning) and (
        scenario.mhr != 1 or (unmeasured and has_dropout(scenario))
    )
    return (
        f"For the uncensored ratio, **{best}** has the smallest predicted error here "
        f"({phrases.too_far(least.rel_bias)}, {least.coverage:.0%} coverage). It assumes that "
        f"{METHODS[best].assumes}"
        f"{', **which is false in your design**' if wrong and best == 'STANDARDISED' else ''}."
    )


def _what_to_report(scenario: Scenario) -> None:
    st.markdown(
        "Three effects up to a stated time, and how well your study would estimate them. The "
        "doubly robust method also allows for dropout by arm and measured risk."
    )
    request, wanted = horizon_request(scenario), state.get("replicates") or live.REPLICATE_STEPS[0]
    command = effects_command(scenario, wanted, request.seed)
    try:
        progress = live.watch(request, wanted)
    except TooLarge as refusal:
        live.refuse(str(refusal), command)
        return
    with st.container():
        live.follow(request, progress)
        if progress.done:
            live.finished(progress.source, wanted, "refine-effects")
    if progress.done or len(progress.estimates) >= live.FEWEST_SHOWN:
        rows = [
            row
            for measure in HORIZON_MEASURES
            for row in summarise_effect(scenario, measure, tuple(CURVE_METHODS), progress.estimates)
        ]
        show.table(effects_table(rows), latex_caption=phrases.sentence(phrases.describe(scenario)))
        takeaway.lines(command=command)


def _every_method(scenario: Scenario, tolerance: float) -> None:
    st.markdown(_best(scenario))
    result = live.answer(scenario, STUDY_METHODS)
    with st.container(gap="xsmall"):
        live.status(result)
        for caution in live.cautions(result):
            st.warning(caution)
    show.table(
        methods_table(result, tolerance), latex_caption=phrases.sentence(phrases.describe(scenario))
    )
    show.note(phrases.glossary(STUDY_METHODS))
    for column, measure in zip(st.columns(2, gap="medium"), ("rel_bias", "coverage"), strict=True):
        along = sweep(scenario, measure, result.methods, result.rows)
        with column:
            show.chart(measure_chart(along), phrases.describe(scenario))


def _where_remedies_break() -> None:
    st.markdown(
        "No method is safe everywhere. The weighting methods cannot see past the end of follow-up, "
        "and need random censoring. When the arms drop out unequally, probability-of-event weights "
        "invent an effect. STANDARDISED trusts its model, and is wrong when the model is."
    )
    show.table(breaking_points())


def methods_table(result: Answer, tolerance: float) -> Table:
    scenario = result.request.scenario
    rows, records = [], []
    for method in STUDY_METHODS:
        _, bias, coverage, rmse = predicted(scenario, method)
        ceiling, reach = None, phrases.MISSING
        if with_theory([method]):
            ceiling = highest_tolerable_rate(scenario, method, tolerance)
            reach = "none" if ceiling is None else f"{ceiling:.0%}"
        simulated = result.row(method)
        shown = {
            measure: with_error(simulated, measure) if simulated else phrases.MISSING
            for measure in ("rel_bias", "coverage", "rmse")
        }
        rows.append(
            [
                method_label(method),
                phrases.percent(bias, signed=True),
                shown["rel_bias"],
                phrases.percent(coverage),
                shown["coverage"],
                phrases.decimal(rmse),
                shown["rmse"],
                reach,
            ]
        )
        records.append(
            (simulated or {"method": method})
            | {"theory_rel_bias": bias, "theory_coverage": coverage, "theory_rmse": rmse}
            | {"highest_censoring_rate": math.nan if ceiling is None else ceiling}
        )
    header = ["Method"]
    for measure in ("Bias", "Coverage", "RMSE"):
        header += [f"{measure}, theory", f"{measure}, simulated"]
    count = f"{result.rows[0]['replicates']:,} replicates" if result.rows else "not yet"
    return Table(
        "What to expect of each method",
        [*header, f"Highest censoring with bias within {phrases.rate(tolerance)}"],
        rows,
        f"Simulated: {count}, ± one Monte Carlo error. Bias is relative to the true MHR. RMSE: "
        f"root mean squared error. PEW1 needs the true event probability, so real data cannot use "
        f"it. {phrases.UNEQUAL_ARMS if scenario.treated_share else ''}",
        lambda: pd.DataFrame(records),
    )


def pins(scenario: Scenario) -> None:
    with st.container(horizontal=True):
        for letter, name in _PINS.items():
            st.button(
                f"Pin this design as {letter}", on_click=state.change, kwargs={name: scenario}
            )
        if any(state.get(name) for name in _PINS.values()):
            st.button("Clear the pins", on_click=state.change, kwargs=dict.fromkeys(_PINS.values()))
    pinned = {
        f"Design {letter}": state.get(name) for letter, name in _PINS.items() if state.get(name)
    }
    if not pinned:
        show.note("Pin this design, change it, and pin it again to see the two side by side.")
        return
    for label, design in pinned.items():
        st.markdown(f"**{label}**: {phrases.describe(design)}.")
    rows = []
    for method in STUDY_METHODS:
        rows.append([method])
        for design in pinned.values():
            _, bias, coverage, _ = predicted(design, method)
            rows[-1] += [phrases.percent(bias, signed=True), phrases.percent(coverage)]
    header = [f"{measure}, {label[-1]}" for label in pinned for measure in ("Bias", "Coverage")]
    left, right = st.columns(2, gap="medium")
    with left:
        about = "; ".join(f"{label}: {phrases.describe(one)}" for label, one in pinned.items())
        biases = {
            label: {name: predicted(one, name).rel_bias for name in with_theory(STUDY_METHODS)}
            for label, one in pinned.items()
        }
        show.chart(comparison_chart(biases), about)
    with right:
        show.table(Table("The pinned designs", ["Method", *header], rows, "Large-sample theory."))


def breaking_points() -> Table:
    cases = [
        precomputed.rows_of(case, precomputed.stored_methods()) for case in BREAKING_POINTS.values()
    ]
    return Table(
        "Relative bias in hard cases",
        ["Method", *BREAKING_POINTS],
        [
            [method_label(rows[0]["method"]), *(with_error(row, "rel_bias") for row in rows)]
            for rows in zip(*cases, strict=True)
        ],
        f"Observational, N = {Scenario.n:,}, uniform censoring. MHR {Scenario.mhr:g}, or 1 with "
        f"80% censored where there is no effect. Precomputed: {precomputed.replicate_count():,} "
        f"replicates, ± one Monte Carlo error.",
        lambda: summary_table([row for rows in cases for row in rows]),
    )


def _recipe() -> Recipe:
    scenario = component.scenario_or_none()
    stops = stops_around(scenario, "censoring_rate") if scenario else None
    return Recipe(what_if.view, (component.slider_values(), stops))


def _design(scenario: Scenario) -> None:
    for column, control in zip(st.columns(3, gap="medium"), design_controls.MAIN, strict=True):
        with column:
            control(scenario)
    rarer = design_changes(scenario).keys() - {"prognostic_strength", *DROPOUT_FIELDS}
    with st.expander("More about your study", bool(rarer)):
        design_controls.further(scenario)


def page() -> None:
    controls.sidebar()
    with st.sidebar:
        controls.slider("tolerance", "Bias you can tolerate", _TOLERANCES, phrases.rate)
        controls.reset_design_button()
    scenario, tolerance = component.scenario_or_none(), state.get("tolerance")
    # Found here, since theory would hold up other visitors' answers.
    slots = {"advice": as_html(advice(scenario, tolerance))} if scenario else {}

    def answer() -> dict[str, Any]:
        component.scenario_in_reach()  # says why, if there is none
        return {"chosen": {"highlight": "IPTW"}, "content": {"slots": slots}}

    component.show(_recipe, answer, page_follows=True)
    with suppress(InputError):  # the panel has said why
        _design(state.scenario())
    controls.phone_hint()
    if scenario:
        with st.container(key="follows-panel"):
            _details(scenario, tolerance)
    show.note(
        "This page goes beyond the paper, whose design is the default (1×). It assumes the paper's "
        "ten covariates, Weibull event times and a correct propensity model."
    )


def _details(scenario: Scenario, tolerance: float) -> None:
    doubtful = live.theory_is_doubtful(scenario, what_if.PICTURED)
    show.on_request("What to report instead", "instead", lambda: _what_to_report(scenario))
    show.on_request(
        "Every method, in theory and simulated",
        "every-method",
        lambda: _every_method(scenario, tolerance),
        doubtful,
    )
    pinned = any(state.get(name) for name in _PINS.values())
    show.on_request("Compare two designs", "compare", lambda: pins(scenario), pinned)
    show.on_request("Where each remedy breaks", "breaks", _where_remedies_break)
    takeaway.reproduce(scenario, STUDY_METHODS)
