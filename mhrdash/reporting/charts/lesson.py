"""The pictures of the guided lesson."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.phrases import EXACT
from mhrdash.reporting.styles import ARM_COLOURS, ARM_DASHES, METHOD_STYLES, MISS_COLOUR, NEUTRAL
from mhrdash.stats.arrays import Floats
from mhrdash.theory.drift import Drift, TwoFutures

_ARMS = ("Untreated", "Treated")
ARMS_RATIO, AVERAGE_RATIO = "The arms at that time", "Its average over events (the MHR)"
_RISK_TICKS, _RISK_TITLE = (0.125, 0.25, 0.5, 1, 2, 4, 8), "A person's own risk (1 = typical)"
_ARM_AXIS = theme.axis(ticktext=_ARMS, tickangle=-90, showgrid=False)
_WEIGHT_AXIS = theme.axis("Weight (lowest risk = 1×)", ticksuffix="×", rangemode="tozero")
_PEOPLE_AXIS = _ARM_AXIS | {"tickvals": [0.4, -0.6], "range": [-1.1, 0.9]}


def depletion(people: pd.DataFrame, time: float) -> Chart:
    """Draws two identical arms, in which those who have had their event by `time` have faded."""
    pairs = len(people) // 2
    # The golden ratio scatters the dots evenly, and twins sit in the same place in each arm.
    jitter = ((np.arange(pairs) * 0.618 % 1 - 0.5) * 0.7).round(3)
    traces = []
    for arm, name in enumerate(_ARMS):
        own = people[people.treated == arm]
        left = (own.time > time).to_numpy()
        opacity = np.where(left, 0.9, 0.07).tolist()
        dots = {"mode": "markers", "showlegend": False, "hoverinfo": "skip"}
        marker = {"color": ARM_COLOURS[arm], "size": 8, "opacity": opacity}
        traces.append(theme.curve(own.risk.round(3), jitter - arm, name, {}, marker=marker, **dots))
        line = {"color": ARM_COLOURS[arm], "width": 4, "dash": ARM_DASHES[arm]}
        average, label = round(own.risk[left].mean(), 3), f"{name}: {left.sum()} left"
        traces.append(theme.curve([average] * 2, [0.45 - arm, -0.45 - arm], label, line))
    reach = [float(np.log10(people.risk.min() / 1.2)), float(np.log10(people.risk.max() * 1.2))]
    figure = theme.figure(
        traces,
        xaxis=theme.log_axis(_RISK_TITLE, _RISK_TICKS, range=reach),
        yaxis=_ARM_AXIS | {"tickvals": [0, -1], "range": [-1.5, 0.5]},
    )
    alt = "Each arm's people, from low risk to high. The sentence above gives their averages."
    note = f"One simulated trial, with {pairs} in each arm. Lines: the survivors' average risk."
    if not time:
        return Chart("The two arms at the start", figure, "Both hold the same people.", note)
    return Chart("Who is still event-free", figure, alt, note)


def _lines_of_people(people: pd.DataFrame, with_hidden: bool, **axes: str) -> list[Spec]:
    """Draws each person up to their event or dropout, and then on to any hidden event."""
    place = people.groupby("treated").event_time.rank(method="first") - 1
    height = (place / (place.max() + 3) - people.treated.astype(int)).round(3)
    ends, events, hidden = people.time.round(1), people.event_time.round(1), ~people.event

    def lines(own: pd.Series, starts: pd.Series, ends: pd.Series, style: Spec) -> Spec:
        x = np.column_stack([starts[own], ends[own], np.nan * ends[own]]).ravel()
        return theme.curve(x, height[own].repeat(3), "", style, hoverinfo="skip", **axes)

    def dots(own: pd.Series, times: pd.Series, name: str, colour: str, symbol: str) -> Spec:
        marker = {"color": colour, "size": 7 if with_hidden else 9, "symbol": symbol}
        options = {"mode": "markers", "marker": marker, "hoverinfo": "skip"} | axes
        return theme.curve(times[own], height[own], name, {}, **options)

    traces = [
        lines(people.treated == arm, 0 * ends, ends, {"color": ARM_COLOURS[arm], "width": 1.5})
        for arm in (0, 1)
    ]
    traces += [
        dots(people.event, ends, "Event seen", NEUTRAL, "circle"),
        dots(hidden, ends, "Dropped out", NEUTRAL, "circle-open"),
    ]
    if with_hidden:
        traces += [
            lines(hidden, ends, events, {"color": NEUTRAL, "width": 1, "dash": "dot"}),
            dots(hidden, events, "Event hidden", MISS_COLOUR, "x"),
        ]
    return traces


def follow_up_lines(people: pd.DataFrame) -> Chart:
    figure = theme.figure(
        _lines_of_people(people, with_hidden=False), xaxis=theme.axis("Time"), yaxis=_PEOPLE_AXIS
    )
    alt = "In both arms, most people drop out before their event is seen."
    return Chart("How follow-up ends", figure, alt, f"{len(people)} people in one simulated trial.")


def without(chart: Chart, answers: Collection[str], title: str, alt: str) -> Chart:
    """Returns the chart less the traces named in `answers`, so that it shows the set-up alone."""
    traces = [trace for trace in chart.figure["data"] if trace["name"] not in answers]
    return Chart(title, chart.figure | {"data": traces}, alt, chart.note)


def _drift_traces(drift: Drift, mhr: float) -> list[Spec]:
    ends = drift.time[[0, -1]]
    style = METHOD_STYLES["CONDITIONAL"]
    return [
        theme.curve(
            ends,
            [drift.conditional_hr] * 2,
            "Each person (conditional)",
            {"color": style.colour, "dash": style.dash},
        ),
        theme.curve(
            drift.time,
            drift.hazard_ratio,
            ARMS_RATIO,
            {"color": ARM_COLOURS[0], "shape": "spline"},
        ),
        theme.curve(ends, [mhr] * 2, AVERAGE_RATIO, {"color": NEUTRAL, "dash": "dot"}),
    ]


def drifting_ratio(drift: Drift, mhr: float, highest: float) -> Chart:
    fill = {"fill": "tozeroy", "fillcolor": theme.translucent(NEUTRAL, 0.5), "yaxis": "y2"}
    events = theme.curve(drift.time, drift.events, "Events", {"width": 0}, hoverinfo="skip", **fill)
    figure = theme.figure(
        [*_drift_traces(drift, mhr), events],
        xaxis=theme.axis("Time", anchor="y2"),
        yaxis=theme.axis("Hazard ratio", range=[1, 1.05 * highest], domain=[0.3, 1]),
        yaxis2=theme.axis("Events", domain=[0, 0.25], showticklabels=False, showgrid=False),
    )
    alt = (
        f"The arms' hazard ratio goes from {drift.hazard_ratio[0]:.2f} to "
        f"{drift.hazard_ratio[-1]:.2f}, while each person's stays at {drift.conditional_hr:.2f}. "
        f"Most events come early."
    )
    return Chart("The ratio and the events over time", figure, alt, EXACT)


def hidden_events(drift: Drift, mhr: float, estimate: float, people: pd.DataFrame) -> Chart:
    reported = theme.method_line("UNADJUSTED", drift.time[[0, -1]], [estimate] * 2)
    traces = [
        *_drift_traces(drift, mhr)[1:],
        reported | {"name": "The Cox model's estimate"},
        *_lines_of_people(people, with_hidden=True, yaxis="y2"),
    ]
    figure = theme.figure(
        traces,
        xaxis=theme.axis("Time", anchor="y2"),
        yaxis=theme.axis("Hazard ratio", domain=[0.6, 1]),
        # On a phone, each arm is lower than its name is long.
        yaxis2=_PEOPLE_AXIS | {"domain": [0, 0.58], "tickangle": 0, "tickfont": {"size": 12}},
        margin=theme.PANEL_MARGIN | {"l": 64},
    )
    alt = (
        f"Censoring hides late events, so the Cox model reports {estimate:.2f} for a true {mhr:g}."
    )
    note = (
        f"Above: exact, for a very large study. Below: {len(people)} people in one simulated trial."
    )
    return Chart("The events that censoring hides", figure, alt, note)


def two_biases(by_method: dict[str, tuple[float, float]], censoring_rate: float) -> Chart:
    """Draws two methods' relative biases as bars, without censoring and with it."""
    cases = ("No censoring", f"{censoring_rate:.0%} censored")
    traces, told = [], []
    for (method, biases), pattern in zip(by_method.items(), ("/", ""), strict=True):
        marker = {"color": METHOD_STYLES[method].colour, "pattern": {"shape": pattern}}
        traces.append(
            {
                "type": "bar",
                "name": method,
                "x": list(cases),
                "y": theme.numbers(biases),
                "marker": marker,
            }
            | {"texttemplate": "%{y:.1%}", "textposition": "outside", "cliponaxis": False}
        )
        told.append(f"{method}: {biases[0]:.1%} without censoring and {biases[1]:.1%} with it.")
    y_axis = theme.percent_axis("Relative bias", range=[-0.02, 0.4])
    figure = theme.figure(traces, xaxis=theme.axis(), yaxis=y_axis, shapes=[theme.rule("y", 0)])
    return Chart("Bias before and after weighting", figure, " ".join(told), EXACT)


def _weight_curves(risks: Floats, weights: Floats) -> list[Spec]:
    """Draws each arm's event weights against risk.

    Only ratios of weights within an arm matter here, so both curves start at one.
    """
    return [
        theme.curve(risks, own / own[0], name, {"color": ARM_COLOURS[arm], "dash": ARM_DASHES[arm]})
        for arm, (name, own) in enumerate(zip(_ARMS, weights, strict=True))
    ]


def event_weights(risks: Floats, weights: Floats, rate: float) -> Chart:
    figure = theme.figure(
        _weight_curves(risks, weights),
        xaxis=theme.log_axis(_RISK_TITLE, _RISK_TICKS),
        yaxis=_WEIGHT_AXIS,
    )
    alt = "Event weights rise with a person's risk."
    return Chart(f"The event weights, with {rate:.0%} censored", figure, alt, EXACT)


def weights_and_bias(
    risks: Floats, weights: Floats, biases: dict[str, dict[float, float]], rate: float
) -> Chart:
    """Draws the event weights at one censoring `rate`, beside each method's bias at every rate."""
    styles = {
        "IPTW": ("IPTW", {"color": NEUTRAL}),
        "IPTW_PEW1": ("IPTW with event weights", {"color": METHOD_STYLES["IPTW_PEW2"].colour}),
    }
    traces, right = _weight_curves(risks, weights), theme.in_panel("2")
    for method, at in biases.items():
        name, colour = styles[method]
        dot = {"mode": "markers", "marker": colour | {"size": 12}}
        traces += [
            theme.curve(at, at.values(), name, colour | {"shape": "spline"}, **right),
            theme.curve([rate], [at[rate]], "", {}, **dot, **right),
        ]
    figure = theme.figure(
        traces,
        xaxis=theme.log_axis("A person's own risk", (0.25, 1, 4), domain=[0, 0.46]),
        yaxis=_WEIGHT_AXIS,
        xaxis2=theme.percent_axis("Censoring rate", range=[-0.04, 1], dtick=0.5, domain=[0.54, 1]),
        yaxis2=theme.percent_axis("Relative bias", range=[-0.045, 0.28], anchor="x2", side="right"),
        margin=theme.PANEL_MARGIN | {"r": 60},
        shapes=[theme.rule("y", 0, "2"), theme.rule("x", rate, "2", dash="dot")],
    )
    alt = (
        "The weights rise with risk by a larger factor among the untreated. They overshoot at low "
        "censoring, and fall short at high."
    )
    return Chart("The weights, and the bias left", figure, alt, EXACT)


def _unseen(truth: TwoFutures) -> Spec:
    shape = theme.rule("x", truth.end_of_follow_up) | {"type": "rect", "x1": float(truth.time[-1])}
    return shape | {"fillcolor": theme.translucent(NEUTRAL, 0.15), "line": {"width": 0}}


def observed_curves(drift: Drift, end: float) -> Chart:
    seen = drift.time <= end
    traces = [
        theme.curve(
            drift.time[seen],
            drift.survival[arm, seen],
            name,
            {"color": ARM_COLOURS[arm], "dash": ARM_DASHES[arm], "shape": "spline"},
        )
        for arm, name in enumerate(_ARMS)
    ]
    figure = theme.figure(traces, xaxis=theme.axis("Time"), yaxis=theme.percent_axis("Event-free"))
    alt = "Two smooth survival curves. That of the treated falls faster."
    note = "The true curves, without the chance error that a study's own would have."
    return Chart("The study's survival curves", figure, alt, note)


def futures(truth: TwoFutures, estimated: dict[str, Any], stated: float) -> Chart:
    """Draws the hazard ratio up to each time, if the effect lasts and if it stops.

    `estimated` is the summary of the doubly robust estimates, whose mean is drawn as a star.
    """
    marker = {"color": METHOD_STYLES["STANDARDISED"].colour, "size": 13, "symbol": "star"}
    star = [estimated["horizon"]], [estimated["truth"] + estimated["bias"]]
    traces = [
        theme.curve(truth.time, truth.lasting, "If the effect lasts", {"color": ARM_COLOURS[0]}),
        theme.curve(
            truth.time, truth.stopping, "If it stops", {"color": ARM_COLOURS[1], "dash": "dash"}
        ),
        theme.curve(*star, "Estimated from the data", {}, mode="markers", marker=marker),
    ]
    figure = theme.figure(
        traces,
        xaxis=theme.axis("Stated time"),
        yaxis=theme.axis("Hazard ratio up to then"),
        shapes=[_unseen(truth), theme.rule("x", stated, dash="dot")],
    )
    alt = "The two curves coincide while people are followed, and part only afterwards."
    note = (
        f"Lines: the truth. Nobody is followed in the shaded part. Star: the mean estimate in "
        f"{estimated['replicates']:,} simulated studies, with a Monte Carlo error of "
        f"{estimated['bias_mcse']:.2f}."
    )
    return Chart("One study, two futures", figure, alt, note)


_TRIAL_TICKS = (0.2, 0.3, 0.5, 0.7, 1, 1.4, 2)
_TRIAL_DOTS = {"color": theme.translucent(ARM_COLOURS[0], 0.5), "size": 7}
_UNCLEAR_DOTS = {"color": NEUTRAL, "size": 6, "symbol": "circle-open"}


def _source_of_trials(credit: str) -> str:
    return (
        f"Each dot is an endpoint. Where its published direction is unclear, the arm that did "
        f"better comes first. Computed from published curves, as reconstructed in {credit}."
    )


def _final_axis() -> Spec:
    return theme.log_axis("Final hazard ratio", _TRIAL_TICKS)


def _endpoint_dots(rows: pd.DataFrame, y: str, name: str, marker: Spec, **options: Any) -> Spec:
    options = {"mode": "markers", "marker": marker, "hoverinfo": "skip"} | options
    return theme.curve(rows.final_hr.round(3), rows[y].round(3), name, {}, **options)


def _by_direction(endpoints: pd.DataFrame, y: str) -> tuple[Spec, Spec]:
    """Draws the endpoints whose published direction is known, and those where it is not."""
    is_named = endpoints.arm.notna()
    return (
        _endpoint_dots(endpoints[is_named], y, "Published direction", _TRIAL_DOTS),
        _endpoint_dots(endpoints[~is_named], y, "Direction unclear", _UNCLEAR_DOTS),
    )


def final_ratios(endpoints: pd.DataFrame, credit: str) -> Chart:
    figure = theme.figure(
        _by_direction(endpoints, "events"),
        xaxis=_final_axis(),
        yaxis=theme.log_axis("Events", (100, 200, 500, 1000, 2000)),
        shapes=[theme.rule("x", 1)],
    )
    alt = "Most final ratios lie between 0.6 and 1.4, and rest on a few hundred events."
    return Chart("The trials' final ratios", figure, alt, _source_of_trials(credit))


def real_trials(endpoints: pd.DataFrame, picked: str, credit: str) -> Chart:
    named, (published, unclear) = (
        endpoints.dropna(subset="arm"),
        _by_direction(endpoints, "half_hr"),
    )
    published |= {
        "text": list(named.trial),
        "hoverinfo": "all",
        "hovertemplate": "%{text}: hazard ratio %{y:.2f} to %{x:.2f}<extra></extra>",
    }
    ratios = endpoints[["final_hr", "half_hr"]].to_numpy()
    low, high = ratios.min() / 1.05, ratios.max() * 1.05
    stronger = theme.shaded([low, 1, 1, high], [low, low, 1, high], [low, 1, high, high], NEUTRAL)
    marker = {"color": ARM_COLOURS[1], "size": 14, "symbol": "diamond"}
    own = named[named.trial == picked]
    traces = [
        stronger | {"name": "Further from 1 halfway", "showlegend": True},
        theme.curve([low, high], [low, high], "No change", {"color": NEUTRAL, "width": 1.5}),
        published,
        unclear,
        _endpoint_dots(own, "half_hr", f"The {picked} trial" if len(own) else "", marker),
    ]
    figure = theme.figure(
        traces,
        xaxis=_final_axis(),
        yaxis=theme.log_axis("Ratio with half the events", _TRIAL_TICKS),
    )
    alt = (
        "The dots scatter on both sides of the line of no change, and a little more on the side "
        "that is further from 1."
    )
    note = (
        f"{_source_of_trials(credit)} Halfway is the average over random cuts, not the trial's own "
        f"interim analysis, which would vary more."
    )
    return Chart("Real trials: halfway against the end", figure, alt, note)
