"""Charts of the replicates themselves."""

import numpy as np

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import METHOD_STYLES, MISS_COLOUR, NEUTRAL
from mhrdash.simulation.replicates import Intervals


def _left_out(fits: Intervals) -> str:
    if not fits.failed:
        return ""
    return f" The fit failed in {fits.failed:,} more, and leaving those out may mislead."


def distribution_chart(method: str, fits: Intervals) -> Chart:
    hr, mhr, measures = fits.hr, fits.mhr, fits.measures
    counts, edges = np.histogram(hr, bins=30)
    bars = {
        "type": "bar",
        "name": method,
        "x": theme.numbers((edges[:-1] + edges[1:]) / 2),
        "y": counts.tolist(),
        "marker": {"color": METHOD_STYLES[method].colour},
    }
    figure = theme.figure(
        [bars],
        xaxis=theme.axis("Estimated hazard ratio"),
        yaxis=theme.axis("Replicates"),
        shapes=[theme.rule("x", mhr, label="Truth") | {"layer": "above"}],
        bargap=0.05,
        showlegend=True,
    )
    summary = (
        f"{len(hr):,} replicates average {mhr + measures['bias']:.3f} (Monte Carlo error "
        f"{measures['bias_mcse']:.3f}); the truth is {mhr:g}.{_left_out(fits)}"
    )
    return Chart(f"Estimates of {method}", figure, summary, summary)


def interval_chart(method: str, fits: Intervals, zipped: bool) -> Chart:
    """Draws each replicate's 95% interval.

    They stand in the order of simulation or, if `zipped`, of their distance from the truth.
    """
    order = np.argsort(fits.distance) if zipped else slice(None)
    hr, low, high = fits.hr[order], fits.low[order], fits.high[order]
    mhr, measures = fits.mhr, fits.measures
    count = len(hr)
    height = np.arange(1, count + 1) / (count if zipped else 1)
    holds = (low <= mhr) & (mhr <= high)

    def segments(chosen: np.ndarray, name: str, colour: str, width: float) -> Spec:
        gaps = np.full(chosen.sum(), np.nan)
        x = np.column_stack([low[chosen], high[chosen], gaps]).ravel()
        line = {"color": colour, "width": width}
        return theme.curve(x, height[chosen].repeat(3), name, line, hoverinfo="skip")

    width = 4 if count < 10 else 1.2 if count <= 200 else 0.6
    traces = [
        segments(holds, "Holds the truth", NEUTRAL, width),
        segments(~holds, "Misses it", MISS_COLOUR, 1.8 * width),
    ]
    shapes = [theme.rule("x", mhr, dash="dash", label="Truth") | {"layer": "above"}]
    if zipped:
        shapes.append(theme.rule("y", 0.95))
        y_axis = theme.percent_axis("Rank by distance from the truth")
        x_axis = theme.axis("Hazard ratio", type="log", tickformat=".3~g", nticks=6)
    else:
        size = 12 if count < 10 else 3
        traces.append(theme.method_points(method, hr, height))
        traces[-1]["marker"] = {"color": NEUTRAL, "size": size}
        y_axis = theme.axis("Study", showticklabels=count > 1, showgrid=False)
        x_axis = theme.log_axis("Hazard ratio", (1, 1.5, 2, 3, 4), range=[0, np.log10(4.8)])
    figure = theme.figure(traces, 380, xaxis=x_axis, yaxis=y_axis, shapes=shapes, showlegend=True)
    if count < 2:
        summary = "One replicate."
    else:
        summary = (
            f"{holds.sum():,} of {count:,} replicates' intervals hold the truth: "
            f"{measures['coverage']:.1%} (Monte Carlo error {measures['coverage_mcse']:.1%})."
            f"{_left_out(fits)}"
        )
    if zipped:
        note = f"{summary} If all were well, misses would start at the 95% line."
        return Chart(f"Zip plot of {method}", figure, summary, note)
    return Chart("95% CIs from simulated trials", figure, summary, summary)
