"""The running hazard ratio."""

import math
from collections.abc import Sequence

import pandas as pd

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import NEUTRAL
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.performance import wald_interval

Truths = tuple[float, float]  # the conditional and the marginal hazard ratio

X_TITLE = "Rows with an event or censored"
_X_AXIS = theme.axis(X_TITLE, ticksuffix="%", range=[0, 108], dtick=50, tickangle=0)


def running_traces(curves: pd.DataFrame, panel: str = "") -> list[Spec]:
    """From rows of `method`, `percent`, `log_hr` and `se`: a line and a 95% band for each."""
    bands, lines = [], []
    for method, rows in curves.groupby("method", sort=False):
        hr, low, high = wald_interval(rows.log_hr.to_numpy(), rows.se.to_numpy())
        place = theme.in_panel(panel)
        bands.append(theme.band(str(method), list(rows.percent), list(low), list(high), **place))
        lines.append(
            theme.method_line(str(method), rows.percent, hr, showlegend=not panel, **place)
        )
    return bands + lines


def visible_range(curves: pd.DataFrame, truths: Sequence[float] = ()) -> list[float]:
    """The first stops rest on a handful of events, and would flatten the rest of the curve."""
    settled = curves[curves.percent >= 15].log_hr.dropna()
    values = [*settled, *map(math.log, truths)] or [0.0]
    margin = 0.25 * (max(values) - min(values)) + 0.05
    return [math.exp(min(values) - margin), math.exp(max(values) + margin)]


def _diamonds(truths: Truths, panel: str) -> list[Spec]:
    return [
        theme.curve([100], [value], name, {}, mode="markers", showlegend=not panel)
        | {"marker": {"symbol": symbol, "size": 12, "color": NEUTRAL, "line": {"width": 2}}}
        | {"legendgroup": name, **theme.in_panel(panel)}
        for value, name, symbol in zip(
            truths, ("True CHR", "True MHR"), ("diamond-open", "diamond"), strict=True
        )
    ]


def _note(n: int) -> str:
    return f"One replicate of {n:,} rows. Bands: 95% intervals, which show its Monte Carlo error."


def _ends(curves: pd.DataFrame) -> str:
    last = curves[curves.percent == curves.percent.max()]
    return ", ".join(f"{row.method} {math.exp(row.log_hr):.2f}" for row in last.itertuples())


def running_chart(scenario: Scenario, curves: pd.DataFrame, truths: Truths) -> Chart:
    y_axis = theme.axis("Hazard ratio", range=visible_range(curves, truths))
    traces = running_traces(curves) + _diamonds(truths, "")
    figure = theme.figure(traces, 400, xaxis=_X_AXIS, yaxis=y_axis)
    alt = f"The hazard ratio as follow-up lengthens. At its end: {_ends(curves)}."
    return Chart("Your scenario", figure, alt, _note(scenario.n))


def paper_figure(title: str, panels: dict[Scenario, tuple[pd.DataFrame, Truths]]) -> Chart:
    titles = [f"MHR {one.mhr:g}, {one.censoring_rate:.0%} censored" for one in panels]
    x_axis = _X_AXIS | theme.axis("Rows finished")
    suffixes, layout = theme.panel_grid(titles, 2, x_axis, theme.axis("Hazard ratio"), False)
    traces = []
    for suffix, (curves, truths) in zip(suffixes, panels.values(), strict=True):
        traces += running_traces(curves, suffix) + _diamonds(truths, suffix)
        layout[f"yaxis{suffix}"]["range"] = visible_range(curves, truths)
    for annotation in layout["annotations"]:
        annotation["font"] = {"size": 12}
    ends = (
        f"{name}: {_ends(curves)}"
        for name, (curves, _) in zip(titles, panels.values(), strict=True)
    )
    alt = f"Hazard ratios at the end of follow-up. {'; '.join(ends)}."
    note = f"Precomputed, with uniform censoring. {_note(next(iter(panels)).n)}"
    return Chart(title, theme.figure(traces, 560, **layout), alt, note)
