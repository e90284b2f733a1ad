"""The running hazard ratio."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mhrdash.reporting import phrases
from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import METHOD_STYLES, NEUTRAL
from mhrdash.results.running_theory import PERCENTS
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import ratio_interval

Truths = tuple[float, float]  # the conditional and the marginal hazard ratio

X_TITLE = "Share with an event or censored so far"
_X_AXIS = theme.axis(ticksuffix="%", range=[0, 108], dtick=50, tickangle=0)
_OWN_X_AXIS = theme.axis(X_TITLE, ticksuffix="%", range=[0, 101])
_SHARED_X_TITLE = {
    "text": "Follow-up so far: the share of people<br>who have had the event or been censored",
    **{"xref": "paper", "x": 0.5, "yref": "paper", "y": 0, "yanchor": "top", "yshift": -26},
    "showarrow": False,
}
_LINES = "Lines: a Cox model's hazard ratio, had follow-up stopped there."
_WIDEST_DRAWN = 0.25  # a standard error of the log hazard ratio
_LATEST_START = 50


def running_traces(curves: pd.DataFrame, panel: str = "") -> list[Spec]:
    """Draws a line and a 95% band for each method, from `method`, `percent`, `log_hr` and `se`."""
    bands, lines = [], []
    for method, rows in curves.groupby("method", sort=False):
        hr, low, high = ratio_interval(rows.log_hr.to_numpy(), rows.se.to_numpy())
        place = theme.in_panel(panel)
        bands.append(theme.band(str(method), list(rows.percent), list(low), list(high), **place))
        lines.append(
            theme.method_line(str(method), rows.percent, hr, showlegend=not panel, **place)
        )
    return bands + lines


def visible_range(curves: pd.DataFrame, truths: Sequence[float] = ()) -> list[float]:
    """Returns the ends of a y axis that holds the truths, and the curves past their first cut-offs.

    The first cut-offs rest on a handful of events, and would flatten the rest of the curve.
    """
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
            truths, ("True conditional ratio", "True MHR"), ("diamond-open", "diamond"), strict=True
        )
    ]


def _note(n: int) -> str:
    return f"One replicate of {n:,} rows. Bands: 95% CIs, which show its Monte Carlo error."


def _in_words(method: str) -> str:
    return phrases.plain_name(method) + (" (IPTW)" if method == "IPTW" else "")


def _ends(curves: pd.DataFrame) -> str:
    last = curves[curves.percent == curves.percent.max()]
    return ", ".join(
        f"{_in_words(row.method)} {phrases.decimal(math.exp(row.log_hr), 2)}"
        for row in last.itertuples()
    )


def _label(value: float, name: str, above: bool) -> Spec:
    place = {"x": 0, "y": value, "xanchor": "left", "yanchor": "bottom" if above else "top"}
    return place | {"text": f"{name}: {phrases.ratio(value)}", "showarrow": False}


def limit_chart(limits: dict[str, Floats], lead: str, uncensored: Floats, truths: Truths) -> Chart:
    """Draws the running hazard ratio of a very large study, with the true ratios.

    `limits` holds each method's curve at PERCENTS. `uncensored` is the curve of the `lead` method
    with no censoring.
    """
    conditional, marginal = truths
    wide = {"color": theme.translucent(NEUTRAL, 0.45), "width": 7}
    traces = [theme.curve(PERCENTS, uncensored, f"{lead} without censoring", wide)]
    for method, ratios in limits.items():
        line = theme.method_line(method, PERCENTS, ratios)
        line["name"] = f"{phrases.plain_name(method)} ({method})"
        line["line"]["width"] = 4 if method == lead else 1.8
        traces.append(line)
    labels = [
        _label(conditional, "True conditional ratio", conditional >= marginal),
        _label(marginal, "True marginal ratio (MHR)", conditional < marginal),
    ]
    levels = [theme.rule("y", value, dash="dot") for value in truths]
    values = np.concatenate([*limits.values(), truths])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.12 * (high - low) + 0.02
    y_range = [round(low - margin, 3), round(high + margin, 3)]
    y_axis = theme.axis("Hazard ratio", range=y_range, hoverformat=".2f")
    figure = theme.figure(
        traces, xaxis=_OWN_X_AXIS, yaxis=y_axis, shapes=levels, annotations=labels
    )
    ends = ", ".join(f"{method} {ratios[-1]:.2f}" for method, ratios in limits.items())
    alt = f"The hazard ratio as follow-up lengthens. At its end: {ends}."
    note = f"{_LINES} {phrases.EXACT} This goes beyond the paper."
    return Chart("Running hazard ratio in a very large study", figure, alt, note)


def sample_chart(scenario: Scenario, curves: pd.DataFrame, limit: Floats, lead: str) -> Chart:
    """Draws one sample's running hazard ratios, beside the theory of the `lead` method.

    The curves start once that method's band is narrow enough to be drawn whole.
    """
    own = curves[curves.method == lead]
    wide = own.percent[~(own.se <= max(_WIDEST_DRAWN, 1.5 * own.se.min()))]
    start = min(max(wide, default=0) + 1, _LATEST_START)
    shown = curves[curves.percent >= start]
    # Only the leading method has a band: three would hide each other.
    traces = running_traces(shown.assign(se=shown.se.where(shown.method == lead)))
    for trace in traces:
        if trace["name"] not in (lead, ""):
            trace["line"]["width"] = 1.2
    line = {"color": theme.translucent(METHOD_STYLES[lead].colour, 0.35), "width": 7}
    traces.insert(0, theme.curve(PERCENTS, limit, f"{lead} in theory", line))
    y_axis = theme.axis("Hazard ratio", hoverformat=".2f")
    truth: Spec = {
        "shapes": [theme.rule("y", scenario.mhr, dash="dot")],
        "annotations": [_label(scenario.mhr, "True MHR", scenario.mhr < 1)],
    }
    figure = theme.figure(traces, xaxis=_OWN_X_AXIS, yaxis=y_axis, **truth)
    alt = f"One sample's hazard ratio as follow-up lengthens. At its end: {_ends(curves)}."
    note = f"{_LINES} One replicate. Band: the 95% CI of {lead}, which shows its Monte Carlo error."
    if start > 1:
        note += f" The curves start at {start}%: before that there are too few events."
    if shown.log_hr.isna().any():
        note += " A gap is a fit that failed for want of events."
    return Chart(f"Running hazard ratio in one study of {scenario.n:,}", figure, alt, note)


def paper_figure(title: str, panels: dict[Scenario, tuple[pd.DataFrame, Truths]]) -> Chart:
    """Draws a row for each MHR, whose two panels share their axis."""
    panels = {one: panels[one] for one in sorted(panels, key=lambda one: one.mhr)}
    titles = [f"MHR {one.mhr:g}, {one.censoring_rate:.0%} censored" for one in panels]
    suffixes, layout = theme.panel_grid(titles, 2, _X_AXIS, theme.axis("Hazard ratio"), False)
    traces = []
    for suffix, (curves, truths) in zip(suffixes, panels.values(), strict=True):
        traces += running_traces(curves, suffix) + _diamonds(truths, suffix)
        same_mhr = pd.concat([other for other, own in panels.values() if own == truths])
        layout[f"yaxis{suffix}"]["range"] = visible_range(same_mhr, truths)
    for trace in traces:
        if trace["name"] in METHOD_STYLES:
            trace["name"] = _in_words(trace["name"])
    for annotation in layout["annotations"]:
        annotation["font"] = {"size": 12}
    layout["annotations"].append(_SHARED_X_TITLE)
    layout["margin"] = theme.PANEL_MARGIN | {"b": 70}
    ends = (
        f"{name}: {_ends(curves)}"
        for name, (curves, _) in zip(titles, panels.values(), strict=True)
    )
    first = next(iter(panels))
    alt = f"Hazard ratios at the end of follow-up. {'; '.join(ends)}."
    note = (
        f"{_LINES} MHR: the true marginal hazard ratio. Precomputed, with uniform censoring. "
        f"{_note(first.n)}"
    )
    scenario = f"The {first.setting} setting"
    return Chart(title, theme.figure(traces, 480, **layout), alt, note, scenario=scenario)
