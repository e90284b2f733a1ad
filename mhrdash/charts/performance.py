"""Bias and coverage along one factor: theory as curves, under simulation as points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mhrdash import phrases
from mhrdash.charts import theme
from mhrdash.charts.theme import Chart, Spec
from mhrdash.stats.performance import Z_95
from mhrdash.study import theory
from mhrdash.study.outlook import Limit
from mhrdash.study.scenario import RANGES, Scenario

Row = dict[str, Any]

_AXES = {
    "censoring_rate": theme.percent_axis("Censoring rate", range=[-0.02, 0.98], dtick=0.2),
    "mhr": theme.log_axis("True marginal hazard ratio", (0.25, 0.5, 1, 2, 4)),
    "n": theme.log_axis("Study size N", (100, 1000, 10_000, 100_000, 1_000_000)),
}
_FACTOR_WORDS = {"censoring_rate": "censoring rate", "mhr": "the true MHR", "n": "study size"}


@dataclass(frozen=True)
class Sweep:
    """One scenario with one of its factors varied."""

    scenario: Scenario
    factor: str
    methods: tuple[str, ...]
    limits: dict[float, dict[str, Limit]]
    grid: Sequence[Row]  # precomputed rows along the factor
    current: Sequence[Row]  # simulated rows of the scenario itself

    def predicted(self, measure: str, method: str, value: float) -> float:
        at = {"mhr": self.scenario.mhr, "n": self.scenario.n, self.factor: value}
        if measure == "coverage":
            return theory.coverage(self.limits[value][method], at["mhr"], at["n"])
        return theory.relative_bias(self.limits[value][method], at["mhr"])


def measure_chart(sweep: Sweep, measure: str) -> Chart:
    here = getattr(sweep.scenario, sweep.factor)
    bands, lines, points = [], [], []
    for method in sweep.methods:
        predicted = [sweep.predicted(measure, method, value) for value in sweep.limits]
        hover = "%{x}: %{y:.1%} in theory"
        lines.append(
            theme.method_line(method, sweep.limits, predicted, "spline", hovertemplate=hover)
        )
        simulated = {
            row[sweep.factor]: row
            for row in (*sweep.grid, *sweep.current)
            if row["method"] == method
        }
        if not simulated:
            continue
        x = sorted(simulated)
        y = np.array([simulated[value][measure] for value in x])
        reach = Z_95 * np.array([simulated[value][f"{measure}_mcse"] for value in x])
        banded = bool(sweep.grid) and sweep.factor != "n"
        if banded:
            bands.append(theme.band(method, x, list(y - reach), list(y + reach)))
        trace = theme.method_points(
            method,
            x,
            y,
            customdata=theme.numbers(reach / Z_95),
            hovertemplate="%{x}: %{y:.1%} ± %{customdata:.1%} simulated",
        )
        sizes = [11 if value == here else 6 for value in x]
        # Sizes in a list would turn on Plotly's pale, outlined bubbles.
        trace["marker"] |= {"size": sizes, "opacity": 1, "line": {"width": 0}}
        if not banded:
            trace["error_y"] = theme.error_bars(method, reach)
        points.append(trace)

    is_bias = measure == "rel_bias"
    name = "Relative bias" if is_bias else "Coverage"
    shapes = [theme.rule("y", 0 if is_bias else 0.95), theme.rule("x", here, dash="dot")]
    if sweep.factor == "n":
        shapes.append(theme.rule("y", 0.9, dash="dash"))
    y_axis: Spec = theme.percent_axis(name if is_bias else "Intervals that hold the truth")
    if not is_bias:
        y_axis |= {"range": [-0.03, 1.04], "tickvals": [0, 0.25, 0.5, 0.75, 0.95]}
    # These labels have a known size, and measuring them makes Plotly draw the chart again.
    fixed = {"automargin": False}
    figure = theme.figure(
        [*bands, *lines, *points],
        xaxis=_AXES[sweep.factor] | fixed,
        yaxis=y_axis | fixed,
        margin={"l": 76, "r": 18, "t": 52, "b": 60},
        shapes=shapes,
    )
    title = f"{name} against {_FACTOR_WORDS[sweep.factor]}"
    values = ", ".join(
        f"{method} {phrases.percent(sweep.predicted(measure, method, here), signed=is_bias)}"
        for method in sweep.methods
    )
    return Chart(title, figure, f"{title}. In theory, at your scenario: {values}.", _note(sweep))


def _note(sweep: Sweep) -> str:
    note = "Lines: large-sample theory, beyond the paper. Dotted upright: your scenario."
    counts = sorted({row["replicates"] for row in (*sweep.grid, *sweep.current)})
    if not counts:
        return note
    replicates = " or ".join(f"{count:,}" for count in counts)
    return f"{note} Points: {replicates} replicates, ± 1.96 Monte Carlo errors."


def coverage_thresholds(sweep: Sweep) -> str:
    """For each method, the size from which predicted coverage is below 90%."""
    falling, holding, largest = [], [], RANGES["n"].high
    for method, limit in sweep.limits[getattr(sweep.scenario, sweep.factor)].items():
        n = theory.size_where_coverage_falls(limit, sweep.scenario.mhr)
        if n > largest:
            holding.append(method)
        else:
            falling.append(f"{method} {'100 or less' if n <= 100 else phrases.roughly(n)}")
    held = f"stays above 90% up to N = {largest:,}"
    if not falling:
        return f"Here predicted coverage {held} for every method shown."
    return (
        f"A larger study narrows its interval around a biased estimate. **Coverage drops below "
        f"90%** (the dashed line) at about this N: {'; '.join(falling)}."
    ) + (f" It {held} for {', '.join(holding)}." if holding else "")


def comparison_chart(designs: dict[str, Scenario], methods: tuple[str, ...]) -> Chart:
    """The predicted bias of each method in one or two pinned designs."""
    traces = []
    for (label, scenario), pattern in zip(designs.items(), ("", "/"), strict=False):
        biases = [
            theory.relative_bias(theory.limit_of(scenario, method), scenario.mhr)
            for method in methods
        ]
        marker = {"color": theme.NEUTRAL, "pattern": {"shape": pattern}}
        traces.append(
            {"type": "bar", "orientation": "h", "name": label, "marker": marker}
            | {"y": list(methods), "x": theme.numbers(biases)}
        )
    figure = theme.figure(
        traces,
        xaxis=theme.percent_axis("Relative bias", showgrid=True),
        yaxis=theme.axis(autorange="reversed"),
        shapes=[theme.rule("x", 0)],
        showlegend=True,
    )
    alt = "Relative bias of each method in the pinned designs. The table gives the values."
    return Chart("Bias in the pinned designs", figure, alt, "Large-sample theory.")
