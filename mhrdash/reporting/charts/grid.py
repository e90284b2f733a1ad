"""The whole study at a glance."""

import numpy as np
import pandas as pd

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.phrases import PAPERS_DESIGN
from mhrdash.reporting.styles import NEUTRAL
from mhrdash.reporting.tables import MEASURE_NAMES
from mhrdash.stats.performance import Z_95

_DIVERGING = [[0, "#1477BD"], [0.5, "#F4F4F4"], [1, "#D55E00"]]
_RERUN = f"{PAPERS_DESIGN}, run again"
_LOOPS = {
    "setting": "Setting: counterfactual, observational",
    "mhr": "True MHR: 0.5, 0.8, 1, 1.25, 2",
    "censoring": "Censoring: uniform, Weibull",
    "censoring_rate": "Censoring rate: 0% to 90%",
}


def _precision(rows: pd.DataFrame, measure: str) -> str:
    error = rows[f"{measure}_mcse"].max()
    shown = f"{error:.1%}" if measure in ("rel_bias", "coverage") else f"{error:.3f}"
    return f"{rows.replicates.iloc[0]:,} replicates each; Monte Carlo errors are at most {shown}."


def _extremes(rows: pd.DataFrame, measure: str) -> str:
    values = rows[measure]
    return f"{MEASURE_NAMES[measure]} runs from {values.min():.1%} to {values.max():.1%}."


def bias_panels(title: str, rows: pd.DataFrame) -> Chart:
    """Draws relative bias against the true MHR, with a panel for each censoring rate.

    The rows are those of one setting, size and censoring distribution.
    """
    rates = sorted(rows.censoring_rate.unique())
    suffixes, layout = theme.panel_grid(
        [f"{rate:.0%}<br>censored" for rate in rates],  # one line is too wide for a phone
        3,
        theme.log_axis("True marginal hazard ratio", (0.5, 1, 2)),
        theme.percent_axis("Relative bias"),
    )
    for suffix in suffixes[:-3]:  # the next row's titles need the room
        layout[f"xaxis{suffix}"]["showticklabels"] = False
    traces = [
        theme.method_line(
            method,
            own.mhr,
            own.rel_bias,
            mode="lines+markers",
            showlegend=rate == rates[0],
            error_y=theme.error_bars(method, Z_95 * own.rel_bias_mcse),
            **theme.in_panel(suffixes[rates.index(rate)]),
        )
        for (rate, method), own in rows.groupby(["censoring_rate", "method"], sort=False)
    ]
    figure = theme.figure(traces, 680, shapes=[theme.rule("y", 0, s) for s in suffixes], **layout)
    alt = (
        f"Relative bias against the true MHR at nine censoring rates. {_extremes(rows, 'rel_bias')}"
    )
    note = f"Bars: ± 1.96 Monte Carlo errors. {_precision(rows, 'rel_bias')}"
    return Chart(title, figure, alt, note)


def heat_map(rows: pd.DataFrame, measure: str) -> Chart:
    """Draws a measure as a heat map over the true MHR and the censoring rate.

    The rows are those of one setting, size, censoring distribution and method.
    """
    cells = rows.pivot(index="censoring_rate", columns="mhr")
    values = cells[measure]
    scale = {"zmin": -0.25, "zmax": 0.25, "colorscale": _DIVERGING}
    if measure == "coverage":
        scale = {
            "zmin": 0,
            "zmax": 1,
            "colorscale": [[0, "#D55E00"], [0.95, "#F4F4F4"], [1, "#CFE3F2"]],
        }
    trace = {
        "type": "heatmap",
        "x": [f"{mhr:g}" for mhr in values.columns],
        "y": [f"{rate:.0%}" for rate in values.index],
        "z": values.round(4).to_numpy().tolist(),
        "customdata": cells[f"{measure}_mcse"].to_numpy().tolist(),
        "texttemplate": "%{z:.1%}",
        "textfont": {"color": "#111111", "size": 12},
        "hovertemplate": "MHR %{x}, %{y} censored: %{z:.1%} ± %{customdata:.1%}<extra></extra>",
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    figure = theme.figure(
        [trace | scale],
        400,
        xaxis=theme.axis("True marginal hazard ratio", type="category"),
        yaxis=theme.axis("Censoring rate", type="category", showgrid=False),
    )
    title = f"{MEASURE_NAMES[measure]} of {rows.method.iloc[0]}"
    return Chart(title, figure, _extremes(rows, measure), _precision(rows, measure))


def nested_loop(rows: pd.DataFrame, measure: str) -> Chart:
    """Draws a nested-loop plot of a measure, over all the scenarios of one size.

    The scenarios stand in a row, with the factors cycling like an odometer.
    """
    rows = rows.sort_values(list(_LOOPS), kind="stable")
    traces = []
    for method, own in rows.groupby("method", sort=False):
        labels = [
            f"{row.setting}, MHR {row.mhr:g}, {row.censoring} {row.censoring_rate:.0%}"
            for row in own.itertuples()
        ]
        hover = {"text": labels, "hovertemplate": "%{text}: %{y:.1%}"}
        traces.append(theme.method_line(str(method), range(len(own)), own[measure], "hv", **hover))
        traces[-1]["line"]["width"] = 1.5
    scenarios = rows[rows.method == rows.method.iloc[0]]
    annotations = []
    for depth, (factor, label) in enumerate(_LOOPS.items()):
        level = scenarios[factor].rank(method="dense") - 1
        line = {"color": NEUTRAL, "width": 1.2, "shape": "hv"}
        y = 0.45 * level / level.max() - depth
        traces.append(
            theme.curve(
                range(len(y)), y, label, line, yaxis="y2", showlegend=False, hoverinfo="skip"
            )
        )
        annotations.append(
            {"text": label, "x": 0, "xref": "paper", "xanchor": "left", "showarrow": False}
            | {"y": 0.72 - depth, "yref": "y2", "font": {"size": 12}}
        )
    figure = theme.figure(
        traces,
        600,
        xaxis={"visible": False, "anchor": "y2"},
        yaxis=theme.percent_axis(MEASURE_NAMES[measure], domain=[0.36, 1]),
        yaxis2={"visible": False, "domain": [0, 0.33]},
        shapes=[theme.rule("y", 0.95 if measure == "coverage" else 0)],
        annotations=annotations,
    )
    title = f"Nested-loop plot: every scenario at N = {rows.n.iloc[0]:,}"
    note = f"The grey steps show each factor's level. {_precision(rows, measure)}"
    return Chart(title, figure, _extremes(rows, measure), note, scenario=_RERUN)


def agreement_chart(rows: pd.DataFrame, replicates: int) -> Chart:
    """Draws one measure's differences from the paper's values, in units of what is allowed."""
    name = MEASURE_NAMES[rows.measure.iloc[0]]
    traces = [
        theme.method_points(
            str(method),
            own.paper,
            own.difference / own.allowed,
            showlegend=True,
            text=[
                f"{row.setting}, N {row.n}, MHR {row.mhr:g}, {row.censoring_rate:.0%} censored: "
                f"ours {row.ours:.3f} ± {row.mcse:.3f}, printed {row.paper:.2f}"
                for row in own.itertuples()
            ],
            hovertemplate="%{text}",
        )
        for method, own in rows.groupby("method", sort=False)
    ]
    reach = 1.1 * max(1.0, float(np.abs(rows.difference / rows.allowed).max()))
    figure = theme.figure(
        traces,
        xaxis=theme.axis("Printed value"),
        yaxis=theme.axis("(Ours − printed) ÷ allowed", range=[-reach, reach]),
        shapes=[theme.rule("y", 0), *(theme.rule("y", edge, dash="dash") for edge in (-1, 1))],
    )
    count = f"{rows.agrees.sum()} of {len(rows)} agree: those between the dashed lines."
    return Chart(
        f"{name}: ours against the paper's",
        figure,
        count,
        f"{count} {replicates:,} replicates each.",
        scenario=f"{_RERUN}. Each point is one method in one scenario of their tables. The "
        f"difference allowed covers rounding, and chance in both studies",
    )
