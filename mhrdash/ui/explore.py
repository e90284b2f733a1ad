"""The parts of the Explore page."""

import math
import time

import streamlit as st

from mhrdash import phrases
from mhrdash.charts.performance import Sweep, measure_chart
from mhrdash.charts.replicates import distribution_chart, interval_chart
from mhrdash.results import precomputed
from mhrdash.results.curves import limits_along, limits_at
from mhrdash.results.jobs import TooLarge
from mhrdash.study import theory
from mhrdash.study.scenario import Scenario
from mhrdash.ui import live, show, state
from mhrdash.ui.live import Answer

PRESETS = {
    "No effect": Scenario(mhr=1),
    "An ideal trial": Scenario(setting="counterfactual"),
    "A rare outcome": Scenario(mhr=0.5, n=10_000, censoring_rate=0.9, censoring="weibull"),
    "Where PEW gives up": Scenario(censoring_rate=0.9),
}


def presets() -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("Try:", width="content")
        for label, scenario in PRESETS.items():
            explained = "PEW: probability-of-event weights. " * ("PEW" in label)
            hint = explained + phrases.sentence(phrases.describe(scenario))
            st.button(label, on_click=state.choose, args=(scenario,), help=hint)


def headline(result: Answer) -> str:
    scenario, row = result.request.scenario, result.row("IPTW")
    opening = (
        f"When the true marginal hazard ratio is **{scenario.mhr:g}** and "
        f"{phrases.rate(scenario.censoring_rate)} of {scenario.n:,} follow-up times are censored, "
    )
    method = "inverse probability of treatment weighting (IPTW)"
    if row and math.isfinite(row["bias"]):
        distance = phrases.too_far(row["rel_bias"])
        if abs(row["bias"]) < 2 * row["bias_mcse"]:
            distance = "within Monte Carlo error of the truth"
        return (
            f"{opening}{method} reports **{scenario.mhr + row['bias']:.2f}** on average "
            f"({distance}), and its 95% interval holds the truth in **{row['coverage']:.0%}** "
            f"of studies."
        )
    limit = limits_at(scenario, ("IPTW",))["IPTW"]
    return (
        f"{opening}theory predicts that {method} reports **{math.exp(limit.log_hr):.2f}** "
        f"({phrases.too_far(theory.relative_bias(limit, scenario.mhr))}), and that its 95% "
        f"interval holds the truth in **{theory.coverage(limit, scenario.mhr, scenario.n):.0%}** "
        f"of studies."
    )


def sweep(result: Answer, factor: str) -> Sweep:
    scenario, methods = result.request.scenario, result.methods
    limits = limits_along(scenario, factor, methods)
    grid = precomputed.rows_along(scenario, factor, methods)
    return Sweep(scenario, factor, methods, limits, grid, result.rows)


def charts(*wanted: tuple[Sweep, str]) -> None:
    """Each sweep's measure, side by side."""
    for column, (one, measure) in zip(st.columns(len(wanted), gap="medium"), wanted, strict=True):
        with column:
            show.chart(measure_chart(one, measure), phrases.describe(one.scenario))


def let_the_browser_draw() -> None:
    """Charts that arrive together are all drawn before any is shown, even those off the screen."""
    time.sleep(0.3)


def replicates(result: Answer) -> None:
    """Only summaries are precomputed, so the replicates are run again: the same ones."""
    box = st.expander("See the replicates themselves", key="replicates", on_change="rerun")
    if not box.open:
        return
    request, scenario = result.request, result.request.scenario
    with box:
        method = st.selectbox("Method", result.methods, width=250)
        try:
            progress = live.watch(request, result.wanted)
        except TooLarge as refusal:
            live.refuse(str(refusal), scenario, result.methods, result.wanted)
            return
        if result.progress is None:
            live.follow(request, progress)
        estimates = progress.estimates[:, request.methods.index(method)]
        if sum(map(math.isfinite, estimates[:, 0])) >= 2:
            about = phrases.describe(scenario)
            left, right = st.columns(2, gap="medium")
            with left:
                show.chart(distribution_chart(method, estimates, scenario.mhr), about)
            with right:
                show.chart(interval_chart(method, estimates, scenario.mhr, zipped=True), about)
        elif progress.done:
            st.info("Fewer than two fits succeeded, so there is nothing to draw.")
