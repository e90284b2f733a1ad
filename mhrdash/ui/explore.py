"""The parts of the Explore page."""

import math
import time

import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.reporting.charts.performance import measure_chart
from mhrdash.reporting.charts.replicates import distribution_chart, interval_chart
from mhrdash.results.curves import limits_at, sweep
from mhrdash.results.jobs import TooLarge
from mhrdash.simulation.replicates import intervals
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui import live, show, state
from mhrdash.ui.live import Answer

_MOST_INTERVALS = 1000
PRESETS = {
    "No effect": Scenario(mhr=1),
    "An ideal trial": Scenario(setting="counterfactual"),
    "A rare outcome": Scenario(mhr=0.5, n=10_000, censoring_rate=0.9, censoring="weibull"),
    "Where PEW gives up": Scenario(censoring_rate=0.9),
    "Unequal dropout": Scenario(mhr=1, censoring_rate=0.8, dropout_by_arm=3),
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
        f"({phrases.too_far(limit.relative_bias(scenario.mhr))}), and that its 95% "
        f"interval holds the truth in **{limit.coverage(scenario.mhr, scenario.n):.0%}** "
        f"of studies."
    )


def charts(result: Answer, *wanted: tuple[str, str]) -> None:
    """Each measure along its factor, side by side."""
    scenario = result.request.scenario
    for column, (measure, factor) in zip(
        st.columns(len(wanted), gap="medium"), wanted, strict=True
    ):
        along = sweep(scenario, factor, measure, result.methods, result.rows)
        with column:
            show.chart(measure_chart(along), phrases.describe(scenario))


def coverage_thresholds(result: Answer) -> str:
    scenario = result.request.scenario
    limits = limits_at(scenario, result.methods).items()
    return phrases.coverage_thresholds(
        {method: limit.size_where_coverage_falls(scenario.mhr) for method, limit in limits}
    )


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
            live.refuse(str(refusal), result.command)
            return
        if result.progress is None:
            live.follow(request, progress)
        estimates = progress.estimates[:, request.methods.index(method)]
        if sum(map(math.isfinite, estimates[:, 0])) >= 2:
            about = phrases.describe(scenario)
            left, right = st.columns(2, gap="medium")
            with left:
                show.chart(distribution_chart(method, intervals(estimates, scenario.mhr)), about)
            with right:
                first = intervals(estimates, scenario.mhr, _MOST_INTERVALS)
                show.chart(interval_chart(method, first, zipped=True), about)
        elif progress.done:
            st.info("Fewer than two fits succeeded, so there is nothing to draw.")
