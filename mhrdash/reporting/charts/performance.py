"""Bias and coverage along one factor: theory as curves, under simulation as points."""

from collections.abc import Sequence

from mhrdash.reporting import phrases
from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import NEUTRAL
from mhrdash.reporting.tables import MEASURE_NAMES
from mhrdash.results.curves import Row, Sweep
from mhrdash.stats.performance import Z_95

X_AXES = {
    "censoring_rate": theme.percent_axis("Censoring rate", range=[-0.02, 1.01], dtick=0.2),
    "mhr": theme.log_axis("True marginal hazard ratio", (0.25, 0.5, 1, 2, 4)),
    "n": theme.log_axis("Study size N", (100, 1000, 10_000, 100_000, 1_000_000)),
}
Y_AXES = {
    "rel_bias": theme.percent_axis("Relative bias"),
    "coverage": theme.percent_axis(
        "Intervals that hold the truth", range=[-0.03, 1.08], tickvals=[0, 0.25, 0.5, 0.75, 0.95]
    ),
}
TARGETS = {"rel_bias": 0, "coverage": 0.95}
THEORY_HOVER = "%{x}: %{y:.1%} in theory"


def simulated_points(
    method: str, rows: Sequence[Row], factor: str, measure: str, size: list[int] | Spec
) -> Spec:
    """Draws a method's simulated results as points, with bars of 1.96 Monte Carlo errors."""
    errors = [round(row[f"{measure}_mcse"], 4) for row in rows]  # digits weigh on a download
    trace = theme.method_points(
        method,
        (row[factor] for row in rows),
        (round(row[measure], 5) for row in rows),
        customdata=theme.numbers(errors),
        hovertemplate="%{x}: %{y:.1%} ± %{customdata:.1%} simulated",
        error_y=theme.error_bars(method, (round(Z_95 * error, 4) for error in errors))
        | {"width": 0},
    )
    # Sizes in a list would turn on Plotly's pale, outlined bubbles.
    trace["marker"] |= {"size": size, "opacity": 1, "line": {"width": 0}}
    return trace


def measure_chart(sweep: Sweep) -> Chart:
    here, measure, factor = sweep.scenario.censoring_rate, sweep.measure, "censoring_rate"
    lines, points = [], []
    for method in sweep.methods:
        if predicted := sweep.predicted.get(method):
            lines.append(
                theme.method_line(
                    method, predicted, predicted.values(), "spline", hovertemplate=THEORY_HOVER
                )
            )
        own = {row[factor]: row for row in (*sweep.grid, *sweep.current) if row["method"] == method}
        if own:
            sizes = [11 if rate == here else 6 for rate in own]
            trace = simulated_points(method, list(own.values()), factor, measure, sizes)
            points.append(trace | {"showlegend": not predicted})

    # These labels have a known size, and measuring them makes Plotly draw the chart again.
    fixed = {"automargin": False}
    figure = theme.figure(
        [*lines, *points],
        xaxis=X_AXES[factor] | fixed,
        yaxis=Y_AXES[measure] | fixed,
        margin={"l": 76, "r": 18, "t": 52, "b": 60},
        shapes=[theme.rule("y", TARGETS[measure]), theme.rule("x", here, dash="dot")],
    )
    title = f"{MEASURE_NAMES[measure]} against censoring rate"
    values = ", ".join(
        f"{method} {phrases.percent(predicted[here], signed=measure == 'rel_bias')}"
        for method, predicted in sweep.predicted.items()
    )
    alt = f"{title}. In theory, at your scenario: {values or 'unknown'}."
    return Chart(title, figure, alt, _note(sweep))


def _note(sweep: Sweep) -> str:
    note = "Lines: large-sample theory. Dotted line: this scenario."
    counts = sorted({row["replicates"] for row in (*sweep.grid, *sweep.current)})
    if not counts:
        return note
    replicates = " or ".join(f"{count:,}" for count in counts)
    return f"{note} Points: {replicates} replicates, ± 1.96 Monte Carlo errors."


def comparison_chart(designs: dict[str, dict[str, float]]) -> Chart:
    """Draws the predicted bias of each method in one or two pinned designs."""
    traces = []
    for (label, biases), pattern in zip(designs.items(), ("", "/"), strict=False):
        marker = {"color": NEUTRAL, "pattern": {"shape": pattern}}
        traces.append(
            {"type": "bar", "orientation": "h", "name": label, "marker": marker}
            | {"y": list(biases), "x": theme.numbers(biases.values())}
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
