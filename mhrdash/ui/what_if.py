"""The parts of the What if page."""

import math

import pandas as pd
import streamlit as st

from mhrdash.estimation.methods import METHODS
from mhrdash.reporting import phrases
from mhrdash.reporting.charts.performance import comparison_chart
from mhrdash.reporting.tables import Table, method_label, with_error
from mhrdash.results import precomputed
from mhrdash.results.plan import WRONG_MODEL_SCENARIOS
from mhrdash.simulation.replicates import summary_table
from mhrdash.simulation.scenario import Scenario
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.theory.limits import with_theory
from mhrdash.theory.prediction import best_method, highest_tolerable_rate, predicted
from mhrdash.ui import show, state
from mhrdash.ui.live import Answer

BREAKING_POINTS = dict(
    zip(
        (
            "Right models, 90% censored",
            "X8–X10 unmeasured, 80% censored",
            "Effect stops, 80% censored",
        ),
        (Scenario(censoring_rate=0.9), *WRONG_MODEL_SCENARIOS),
        strict=True,
    )
)
_PINS = {"A": "pin_a", "B": "pin_b"}


def verdict(scenario: Scenario, tolerance: float) -> str:
    best = best_method(scenario)
    usual, least = predicted(scenario, "IPTW"), predicted(scenario, best)
    ceiling = highest_tolerable_rate(scenario, "IPTW", tolerance)
    reach = "at no censoring rate" if ceiling is None else f"up to **{ceiling:.0%}** censoring"
    return (
        f"Expect inverse probability of treatment weighting (IPTW) to be "
        f"**{phrases.too_far(usual.rel_bias)}**, with {usual.coverage:.0%} of its 95% intervals "
        f"holding the truth. Its bias stays within {phrases.rate(tolerance)} {reach}. **{best}** "
        f"has the smallest predicted error here ({phrases.too_far(least.rel_bias)}, "
        f"{least.coverage:.0%} coverage). It assumes that "
        f"{METHODS[best].assumes}{_broken(scenario, best)}."
    )


def _broken(scenario: Scenario, method: str) -> str:
    unmeasured = scenario.unmeasured and scenario.prognostic_strength > 0
    wrong = (unmeasured or scenario.waning) and scenario.mhr != 1
    return ", **which is false in your design**" if wrong and method == "STANDARDISED" else ""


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
        "Relative bias in three hard cases",
        ["Method", *BREAKING_POINTS],
        [
            [method_label(rows[0]["method"]), *(with_error(row, "rel_bias") for row in rows)]
            for rows in zip(*cases, strict=True)
        ],
        f"Observational, N = {Scenario.n:,}, MHR {Scenario.mhr:g}, uniform censoring. Precomputed: "
        f"{precomputed.replicate_count():,} replicates, ± one Monte Carlo error.",
        lambda: summary_table([row for rows in cases for row in rows]),
    )
