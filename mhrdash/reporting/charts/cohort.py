"""Charts of a researcher's cohort. Labels that come from their file stay text."""

import numpy as np
import pandas as pd

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.running import X_TITLE, running_traces, visible_range
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.styles import ARM_COLOURS, ARM_DASHES
from mhrdash.stats.arrays import Flags, Floats

ARMS = ("Controls", "Treated")


def forest(estimates: pd.DataFrame, truth: float | None = None) -> Chart:
    """CONDITIONAL stands apart, below a line: it is another quantity."""
    traces, heights = [], []
    for place, row in enumerate(estimates.itertuples()):
        heights.append(-place - 0.6 * (row.method == "CONDITIONAL"))
        bars = theme.error_bars(row.method, [row.ci_high - row.hr], [row.hr - row.ci_low])
        traces.append(
            theme.method_points(
                row.method,
                [row.hr],
                heights[-1:],
                error_x=bars | {"thickness": 2.2},
                hovertemplate="%{x:.3f}",
            )
        )
        traces[-1]["marker"]["size"] = 11
    shapes = [theme.rule("x", 1), theme.rule("y", heights[-1] + 0.8, dash="dot")]
    if truth is not None:
        shapes.append(theme.rule("x", truth, dash="dash", label="True marginal hazard ratio"))
    figure = theme.figure(
        traces,
        xaxis=theme.axis("Hazard ratio and 95% interval", type="log", tickformat=".3~g", nticks=6),
        yaxis=theme.axis(
            tickvals=heights,
            ticktext=list(estimates.method),
            showgrid=False,
            range=[heights[-1] - 0.6, 0.6],
        ),
        shapes=shapes,
        showlegend=truth is not None,
    )
    values = ", ".join(f"{row.method} {row.hr:.2f}" for row in estimates.dropna().itertuples())
    note = (
        "CONDITIONAL, below the dotted line, compares people who are alike: a different quantity."
    )
    return Chart("Each method's estimate", figure, f"Hazard ratios: {values}.", note)


def running(curves: pd.DataFrame) -> Chart:
    figure = theme.figure(
        running_traces(curves),
        xaxis=theme.axis(X_TITLE, ticksuffix="%", range=[0, 101]),
        yaxis=theme.axis("Hazard ratio", range=visible_range(curves, [1])),
        shapes=[theme.rule("y", 1)],
    )
    alt = "The hazard ratio that the cohort would have given had follow-up stopped earlier."
    return Chart("The running hazard ratio", figure, alt, f"{alt} Bands: robust 95% intervals.")


def survival(curves: list[pd.Series], time_name: str, horizon: float) -> Chart:
    traces = []
    for arm, curve in enumerate(curves):
        kept = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, 1500).astype(int))]
        line = {"color": ARM_COLOURS[arm], "dash": ARM_DASHES[arm], "shape": "hv"}
        traces.append(theme.curve(kept.index, kept, ARMS[arm], line))
    figure = theme.figure(
        traces,
        xaxis=theme.axis(theme.plain(time_name)),
        yaxis=theme.percent_axis("Event-free", range=[0, 1.02]),
        shapes=[theme.rule("x", horizon, dash="dot", label=f"Horizon, {horizon:g}")],
    )
    alt = (
        f"At the horizon, {curves[1].asof(horizon):.0%} of the treated and "
        f"{curves[0].asof(horizon):.0%} of the controls are event-free."
    )
    return Chart("Weighted survival curves", figure, alt, f"Kaplan–Meier, with IPTW weights. {alt}")


def overlap(propensity: Floats, treated: Flags) -> Chart:
    edges = np.linspace(0, 1, 41)
    traces, ranges = [], []
    for arm, name in enumerate(ARMS):
        own = propensity[treated == arm]
        shares = np.histogram(own, edges)[0] / len(own)
        line = {"color": ARM_COLOURS[arm], "dash": ARM_DASHES[arm], "shape": "hv"}
        fill = {"fill": "tozeroy", "fillcolor": theme.translucent(ARM_COLOURS[arm], 0.2)}
        traces.append(theme.curve(edges, [*shares, 0], name, line, **fill))
        ranges.append(f"{name}: {own.min():.3f} to {own.max():.3f}.")
    figure = theme.figure(
        traces, xaxis=theme.axis("Propensity score"), yaxis=theme.percent_axis("Share of the arm")
    )
    note = f"{' '.join(ranges)} Where only one arm has people, no method can compare them."
    return Chart("Overlap of the propensity scores", figure, note, note)


def love_plot(differences: pd.DataFrame) -> Chart:
    """Standardised mean differences, with a row for each term and a column for each method."""
    heights = list(range(0, -len(differences), -1))
    traces = [
        theme.method_points(
            method, differences[method].abs(), heights, showlegend=True, hovertemplate="%{x:.3f}"
        )
        | {"cliponaxis": False}
        for method in differences
    ]
    labels = [
        theme.plain(term if len(term) <= 24 else term[:23] + "…") for term in differences.index
    ]
    figure = theme.figure(
        traces,
        max(340, 110 + 20 * len(differences)),
        xaxis=theme.axis("Standardised difference", rangemode="tozero"),
        yaxis=theme.axis(tickvals=heights, ticktext=labels),
        shapes=[theme.rule("x", 0.1, dash="dash")],
    )
    worst = ", ".join(f"{name} {differences[name].abs().max():.2f}" for name in differences)
    note = f"Under 0.1 is usually taken as balanced. The largest: {worst}."
    return Chart("Balance (Love plot)", figure, note, note)
