"""Charts of a researcher's cohort. Labels that come from their file stay text."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mhrdash.cohort.estimates.survival_curves import Survival
from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.running import X_TITLE, running_traces, visible_range
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import ARM_COLOURS, ARM_DASHES, FORECAST_COLOUR, NEUTRAL
from mhrdash.stats.arrays import Flags, Floats

UNDERMINED = " ⚠"
Arms = tuple[str, str]  # the names of the controls and the treated
_MOST_POINTS = 1500
# A saved image then takes no name from the file for one of our codes.
_figure = partial(theme.figure, meta={"hasUsersText": True})


def forest(
    estimates: pd.DataFrame, undermined: Collection[str], truth: float | None = None
) -> Chart:
    """Draws each method's hazard ratio with its 95% CI.

    CONDITIONAL stands apart, below a line, since it is another quantity.
    """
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
        traces[-1]["opacity"] = 0.45 if row.method in undermined else 1
    shapes = [theme.rule("x", 1), theme.rule("y", heights[-1] + 0.8, dash="dot")]
    if truth is not None:
        shapes.append(theme.rule("x", truth, dash="dash", label="True marginal hazard ratio"))
    figure = _figure(
        traces,
        xaxis=theme.axis("Hazard ratio and 95% CI", type="log", tickformat=".3~g", nticks=6),
        yaxis=theme.axis(
            tickvals=heights,
            ticktext=[
                name + UNDERMINED if name in undermined else name for name in estimates.method
            ],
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
    alt = f"Hazard ratios: {values}."
    if undermined:
        note += f"{UNDERMINED} and faded: undermined by a failed check."
        alt += f" Undermined by a failed check: {', '.join(undermined)}."
    return Chart("Each method's estimate", figure, alt, note)


def against_censoring(
    own_rate: float,
    whole: tuple[float, float, float],
    shorter: pd.DataFrame,
    longer: pd.DataFrame | None,
    truth: float | None,
) -> Chart:
    """Draws the hazard ratio against the censoring rate, for shorter and longer follow-up.

    `whole` is IPTW's ratio and interval with all follow-up. `longer` is a table of the forecast.
    """
    (hr, low, high), hover = whole, "%{x:.1%} censored: %{y:.3f}"
    bands, lines = [], []
    for method, own in shorter.groupby("method"):
        rates, ends = own.censoring_rate, hr * (1 + own[["shift_low", "shift_high"]].to_numpy().T)
        bands.append(theme.band(method, rates, *ends))
        lines.append(
            theme.method_line(method, rates, own.hr, mode="lines+markers", hovertemplate=hover)
        )
    reach = [low, high, *shorter.hr.dropna(), *([truth] if truth else [])]
    note = "Bar: the cohort's own 95% CI. To its right, bands are 95% CIs for the change."
    if longer is not None:
        rates, style = longer.censoring_rate, {"color": FORECAST_COLOUR}
        bands.append(theme.shaded(rates, longer.low, longer.high, FORECAST_COLOUR))
        lines.append(theme.curve(rates, longer.hr, "Forecast", style, hovertemplate=hover))
        reach += [*longer.low, *longer.high]
        note += " To its left, the band is the forecast's 95% prediction interval."
    cohort = theme.method_points(
        "IPTW",
        [own_rate],
        [hr],
        name="This cohort",
        showlegend=True,
        legendgroup="cohort",
        marker={"color": NEUTRAL, "size": 14, "line": {"color": "white", "width": 2}},
        error_y=theme.error_bars("IPTW", [high - hr], [hr - low]) | {"color": NEUTRAL},
        hovertemplate=hover,
    )
    shapes = [theme.rule("y", 1)]
    if truth:
        shapes.append(theme.rule("y", truth, dash="dot", label="True ratio"))
    start = own_rate if longer is None else longer.censoring_rate.min()
    margin = 0.04 * (1 - start)
    bottom, top = np.log10([min(reach), max(reach)])
    room = 0.25 * (top - bottom)  # for the bands, which may leave the chart where events are few
    figure = _figure(
        [*bands, *lines, cohort],
        320,
        xaxis=theme.axis(
            "Censored (← longer follow-up · shorter →)",
            tickformat=".3~%",
            range=[start - margin, 1 + margin / 4],
        ),
        yaxis=theme.axis(
            "Hazard ratio",
            type="log",
            tickformat=".3~g",
            nticks=7,
            range=[bottom - room, top + room],
        ),
        shapes=shapes,
    )
    plain = shorter[shorter.method == "IPTW"].dropna()
    alt = f"IPTW gives {hr:.2f} with this cohort's {own_rate:.1%} censoring" + "".join(
        f", and {row.hr:.2f} with {row.censoring_rate:.1%}" for row in plain.tail(1).itertuples()
    )
    return Chart("The hazard ratio against the censoring rate", figure, f"{alt}.", note)


def running(curves: pd.DataFrame, population: str) -> Chart:
    figure = _figure(
        running_traces(curves),
        xaxis=theme.axis(X_TITLE, ticksuffix="%", range=[0, 101]),
        yaxis=theme.axis("Hazard ratio", range=visible_range(curves, [1])),
        shapes=[theme.rule("y", 1)],
    )
    alt = "The hazard ratio that the cohort would have given had follow-up stopped earlier."
    note = f"{alt} IPTW is for {population}. Bands: robust 95% CIs, by cluster if there are any."
    return Chart("The running hazard ratio", figure, alt, note)


def _arm_curve(x: Floats, y: Floats, arm: int, arms: Arms, shape: str, **options: Any) -> Spec:
    line = {"color": ARM_COLOURS[arm], "dash": ARM_DASHES[arm], "shape": shape}
    return theme.curve(x, y, theme.plain(arms[arm]), line, legendgroup=str(arm), **options)


def risks(curves: Survival, event: str, time_name: str, arms: Arms, population: str) -> Chart:
    """Draws each arm's cumulative risk of the `event`."""
    drawn, high, low = (1 - one for one in curves.with_bands())
    bands = [
        theme.shaded(curves.times, low[arm], high[arm], ARM_COLOURS[arm], legendgroup=str(arm))
        for arm in (0, 1)
    ]
    figure = _figure(
        [*bands, *(_arm_curve(curves.times, drawn[arm], arm, arms, "linear") for arm in (1, 0))],
        280,
        xaxis=theme.axis(theme.plain(time_name)),
        yaxis=theme.percent_axis("Risk"),
    )
    alt = (
        f"At the horizon, the risk is {drawn[1, -1]:.0%} with {arms[1]}, and {drawn[0, -1]:.0%} "
        f"with {arms[0]}."
    )
    note = f"Doubly robust, for {population}, with pointwise 95% bands."
    return Chart(f"The risk of {event} in each arm", figure, alt, note)


def censoring(times: Floats, curves: Floats, time_name: str, arms: Arms) -> Chart:
    kept = np.unique(np.linspace(0, times.size - 1, _MOST_POINTS).astype(int))
    x = np.append(0, times[kept])
    figure = _figure(
        [_arm_curve(x, np.append(1, curves[arm, kept]), arm, arms, "hv") for arm in (0, 1)],
        xaxis=theme.axis(theme.plain(time_name)),
        yaxis=theme.percent_axis("Not yet censored", range=[0, 1.02]),
    )
    note = "Kaplan–Meier curves with censoring as the event. If censoring is random, they coincide."
    gap = np.nan_to_num(np.abs(curves[1] - curves[0])).max()
    return Chart("Censoring in each arm", figure, f"{note} They are at most {gap:.0%} apart.", note)


def overlap(propensity: Floats, treated: Flags, arms: Arms) -> Chart:
    edges = np.linspace(0, 1, 41)
    traces, ranges = [], []
    for arm, name in enumerate(arms):
        own = propensity[treated == arm]
        shares = np.histogram(own, edges)[0] / len(own)
        fill = {"fill": "tozeroy", "fillcolor": theme.translucent(ARM_COLOURS[arm], 0.2)}
        traces.append(_arm_curve(edges, np.append(shares, 0), arm, arms, "hv", **fill))
        ranges.append(f"from {own.min():.3f} to {own.max():.3f} with {name}")
    figure = _figure(
        traces, xaxis=theme.axis("Propensity score"), yaxis=theme.percent_axis("Share of the arm")
    )
    note = (
        f"The scores run {', and '.join(ranges)}. "
        f"Where only one arm has people, no method can compare them."
    )
    return Chart("Overlap of the propensity scores", figure, note, note)


def love_plot(differences: pd.DataFrame) -> Chart:
    """Draws the absolute standardised mean differences.

    `differences` has a row for each term and a column for each method.
    """
    heights = list(range(0, -len(differences), -1))
    traces = [
        theme.method_points(
            method, differences[method].abs(), heights, showlegend=True, hovertemplate="%{x:.3f}"
        )
        | {"cliponaxis": False}
        | ({"name": f"Before weighting ({method})"} if method == "UNADJUSTED" else {})
        for method in differences
    ]
    labels = [
        theme.plain(term if len(term) <= 24 else term[:23] + "…") for term in differences.index
    ]
    figure = _figure(
        traces,
        max(340, 110 + 20 * len(differences)),
        xaxis=theme.axis("Standardised difference", rangemode="tozero"),
        yaxis=theme.axis(tickvals=heights, ticktext=labels),
        shapes=[theme.rule("x", 0.1, dash="dash")],
    )
    worst = ", ".join(f"{name} {differences[name].abs().max():.2f}" for name in differences)
    note = f"Under 0.1 is usually taken as balanced; ² shows a spread. The largest: {worst}."
    return Chart("Balance (Love plot)", figure, note, note)
