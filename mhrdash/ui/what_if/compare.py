"""A design's details on request: two designs side by side, and every method."""

import math
from contextlib import suppress

import pandas as pd
import streamlit as st

from mhrdash.errors import InputError
from mhrdash.estimation.methods import METHODS
from mhrdash.reporting import codes, phrases
from mhrdash.reporting.charts.performance import comparison_chart, measure_chart
from mhrdash.reporting.tables import Table, method_label, with_error, with_scenario
from mhrdash.results.curves import sweep
from mhrdash.simulation.scenario import Scenario, has_dropout
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.theory.by_method import with_theory
from mhrdash.theory.prediction import best_method, highest_tolerable_rate, predicted
from mhrdash.ui import controls, downloads, live, show
from mhrdash.ui.live import Answer
from mhrdash.ui.panel import component
from mhrdash.ui.session import state

_TOLERANCES = (0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25)
_PINS = {"A": "pin_a", "B": "pin_b"}


def has_pins() -> bool:
    return any(state.get(name) for name in _PINS.values())


def _best(scenario: Scenario) -> str:
    best = best_method(scenario)
    least = predicted(scenario, best)
    unmeasured = scenario.unmeasured and scenario.prognostic_strength > 0
    wrong = (unmeasured or scenario.waning) and (
        scenario.mhr != 1 or (unmeasured and has_dropout(scenario))
    )
    return (
        f"To estimate the lifelong ratio, **{phrases.plain_name(best).lower()}** has the smallest "
        f"predicted error here "
        f"({phrases.too_far(least.rel_bias)}, {least.coverage:.0%} coverage). It assumes that "
        f"{METHODS[best].assumes}"
        f"{', **which is false in your design**' if wrong and best == 'STANDARDISED' else ''}."
    )


def every_method(scenario: Scenario) -> None:
    st.markdown(_best(scenario))
    controls.choice("tolerance", "Bias you can tolerate", _TOLERANCES, phrases.rate, width=200)
    tolerance = state.get("tolerance")
    result = live.answer(scenario, STUDY_METHODS)
    cautions = live.cautions(result)
    with st.container(gap="xsmall"):
        live.status(result)
        for caution in cautions:
            st.warning(caution)
    table = methods_table(result, tolerance)._replace(caution=" ".join(cautions))
    show.table(table, latex_caption=phrases.sentence(phrases.describe(scenario)))
    show.note(codes.glossary(STUDY_METHODS))
    for column, measure in zip(st.columns(2, gap="medium"), ("rel_bias", "coverage"), strict=True):
        chart = measure_chart(sweep(scenario, measure, result.methods, result.rows))
        with column:
            show.chart(chart, phrases.describe(scenario), cautions)


def methods_table(result: Answer, tolerance: float) -> Table:
    scenario = result.request.scenario
    rows, records = [], []
    for method in STUDY_METHODS:
        _, bias, _, coverage, power, rmse = predicted(scenario, method)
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
                phrases.percent(power, digits=0),
                reach,
            ]
        )
        records.append(
            (simulated or {"method": method})
            | {"theory_rel_bias": bias, "theory_coverage": coverage, "theory_rmse": rmse}
            | {"highest_censoring_rate": math.nan if ceiling is None else ceiling}
            | {"theory_power": power}
        )
    header = ["Method"]
    for measure in ("Bias", "Coverage", "RMSE"):
        header += [f"{measure}, theory", f"{measure}, simulated"]
    count = f"{result.rows[0]['replicates']:,} replicates" if result.rows else "not yet"
    remarks = [phrases.UNEQUAL_ARMS] if scenario.treated_share else []
    return Table(
        "What to expect of each method",
        [*header, "Power, theory", f"Highest censoring with bias within {phrases.rate(tolerance)}"],
        rows,
        f"Simulated: {count}, ± one Monte Carlo error. Bias is relative to the true MHR. RMSE: "
        f"root mean squared error. PEW1 needs the true event probability, so real data cannot use "
        f"it. With a few hundred events, theory can put the power of matching and of IPCW up to "
        f"ten points too low. {' '.join(remarks + phrases.doubts_about_power(scenario))}",
        lambda: with_scenario(pd.DataFrame(records), scenario),
    )


def _pin(name: str) -> None:
    """Pins the design as it now stands, which may be newer than the button that was pressed."""
    with suppress(InputError):  # the panel then says why there is none
        state.change(**{name: component.scenario_in_reach()})


def pins() -> None:
    with st.container(horizontal=True):
        for letter, name in _PINS.items():
            st.button(f"Pin this design as {letter}", on_click=_pin, args=(name,))
        if has_pins():
            st.button("Clear the pins", on_click=state.change, kwargs=dict.fromkeys(_PINS.values()))
    pinned = {
        f"Design {letter}": state.get(name) for letter, name in _PINS.items() if state.get(name)
    }
    if not pinned:
        show.note("Pin this design, change it, and pin it again to see the two side by side.")
        return
    for label, design in pinned.items():
        st.markdown(f"**{label}**: {phrases.describe(design)}.")
    # A table for each, since a phone has no room for both designs in one row.
    tables = [_pinned_table(label, design) for label, design in pinned.items()]
    for column, table in zip(st.columns(len(_PINS), gap="medium"), tables, strict=False):
        column.html(table.titled())
    doubts = (doubt for one in pinned.values() for doubt in phrases.doubts_about_power(one))
    show.note(" ".join(["Large-sample theory.", *dict.fromkeys(doubts)]))
    described = {label: phrases.describe(design) for label, design in pinned.items()}
    downloads.csv_button(
        "CSV", "The pinned designs", lambda: _side_by_side(tables).assign(**described)
    )
    biases = {
        label: {name: predicted(one, name).rel_bias for name in with_theory(STUDY_METHODS)}
        for label, one in pinned.items()
    }
    show.chart(comparison_chart(biases), ". ".join(map(": ".join, described.items())))


def _pinned_table(label: str, design: Scenario) -> Table:
    found = {method: predicted(design, method) for method in STUDY_METHODS}
    rows = [
        [
            method,
            phrases.percent(one.rel_bias, signed=True),
            phrases.percent(one.coverage),
            phrases.percent(one.power, digits=0),
        ]
        for method, one in found.items()
    ]
    return Table(label, ["Method", "Bias", "Coverage", "Power"], rows)


def _side_by_side(tables: list[Table]) -> pd.DataFrame:
    own = [one.shown().set_index("Method").add_suffix(f", {one.title[-1]}") for one in tables]
    return pd.concat(own, axis=1).reset_index()
