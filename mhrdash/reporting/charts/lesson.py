"""The pictures of the guided lesson."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import ARM_COLOURS, ARM_DASHES, METHOD_STYLES, NEUTRAL
from mhrdash.results.curves import Sweep
from mhrdash.stats.arrays import Floats
from mhrdash.theory.drift import Drift, TwoFutures

_ARMS = ("Untreated", "Treated")
_THEORY = "Computed for an infinite population: there is no Monte Carlo error."
ARMS_RATIO, AVERAGE_RATIO = "The two arms, at that time", "Their average (marginal)"
REPORTED = "What the Cox model reports"
_RISK_TICKS = (0.125, 0.25, 0.5, 1, 2, 4, 8)


def depletion(people: pd.DataFrame) -> Chart:
    """An animation of two identical arms, from which people vanish at their events."""
    pairs = len(people) // 2
    # The golden ratio scatters the dots evenly, and twins sit in the same place in each arm.
    jitter = (np.arange(pairs) * 0.618 % 1 - 0.5) * 0.7

    def traces(time: float) -> list[Spec]:
        drawn = []
        for arm, name in enumerate(_ARMS):
            own = people[people.treated == arm]
            left = (own.time > time).to_numpy()
            marker = {
                "color": ARM_COLOURS[arm],
                "size": 8,
                "opacity": np.where(left, 0.9, 0.07).tolist(),
            }
            drawn.append(
                theme.curve(
                    own.risk,
                    jitter - arm,
                    name,
                    {},
                    mode="markers",
                    marker=marker,
                    showlegend=False,
                    hoverinfo="skip",
                )
            )
            average = own.risk[left].mean()
            line = {"color": ARM_COLOURS[arm], "width": 4, "dash": ARM_DASHES[arm]}
            label = f"{name}: {left.sum()} left, average risk {average:.2f}"
            drawn.append(theme.curve([average] * 2, [0.45 - arm, -0.45 - arm], label, line))
        return drawn

    times = np.linspace(0, people.time.quantile(0.8), 25)
    frames = [{"name": f"{time:.0f}", "data": traces(time)} for time in times]
    at_once = {
        "mode": "immediate",
        "frame": {"duration": 0, "redraw": True},
        "transition": {"duration": 0},
    }
    slider = {
        "currentvalue": {"prefix": "Time "},
        "pad": {"t": 55},
        "steps": [
            {"label": f["name"], "method": "animate", "args": [[f["name"]], at_once]}
            for f in frames
        ],
    }
    reach = [float(np.log10(people.risk.min() / 1.2)), float(np.log10(people.risk.max() * 1.2))]
    figure = theme.figure(
        traces(0),
        420,
        xaxis=theme.log_axis("A person's own risk (1 = typical)", _RISK_TICKS, range=reach),
        yaxis=theme.axis(tickvals=[0, -1], ticktext=_ARMS, range=[-1.5, 0.5], showgrid=False),
        sliders=[slider],
    )
    alt = "High-risk people vanish first from both arms, and sooner from the treated arm."
    note = f"One replicate of {pairs} people. Upright lines: the average risk of those left."
    return Chart("Who is still event-free", figure | {"frames": frames}, alt, note)


def at_the_start(chart: Chart) -> Chart:
    """`depletion`, before time starts."""
    layout = {name: value for name, value in chart.figure["layout"].items() if name != "sliders"}
    figure = {"data": chart.figure["data"], "layout": layout | {"height": 340}}
    return Chart("The two arms at the start", figure, "Both hold the same people.", chart.note)


def without(chart: Chart, answers: Collection[str], title: str, alt: str) -> Chart:
    """The set-up alone: the same picture, less the traces that have these names."""
    traces = [trace for trace in chart.figure["data"] if trace["name"] not in answers]
    layout = chart.figure["layout"] | {"showlegend": True}
    return Chart(title, {"data": traces, "layout": layout}, alt, chart.note)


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


def drifting_ratio(drift: Drift, mhr: float) -> Chart:
    figure = theme.figure(
        _drift_traces(drift, mhr),
        380,
        xaxis=theme.axis("Time"),
        yaxis=theme.axis("Hazard ratio", range=[1, 1.25 * drift.conditional_hr]),
    )
    alt = (
        f"The arms' hazard ratio goes from {drift.hazard_ratio[0]:.2f} to "
        f"{drift.hazard_ratio[-1]:.2f}, while each person's stays at {drift.conditional_hr:.2f}."
    )
    return Chart("The hazard ratio over time", figure, alt, _THEORY)


def _stacked(top: Spec, bottom: Spec) -> Spec:
    return {"yaxis": top | {"domain": [0.55, 1]}, "yaxis2": bottom | {"domain": [0, 0.38]}}


def hidden_follow_up(drift: Drift, mhr: float, estimate: float) -> Chart:
    def area(values: np.ndarray, name: str, opacity: float) -> Spec:
        colour = theme.translucent(NEUTRAL, opacity)
        return theme.curve(
            drift.time, values, name, {"width": 0}, fill="tozeroy", fillcolor=colour, yaxis="y2"
        )

    reported = theme.method_line("UNADJUSTED", drift.time[[0, -1]], [estimate] * 2)
    traces = [
        *_drift_traces(drift, mhr)[1:],
        reported | {"name": REPORTED},
        area(drift.events, "Events lost", 0.25),
        area(drift.seen, "Events seen", 0.9),
    ]
    layout = _stacked(
        theme.axis("Hazard ratio"), theme.axis("Events", showticklabels=False, showgrid=False)
    )
    layout["yaxis"]["domain"] = [0.42, 1]
    figure = theme.figure(traces, 410, xaxis=theme.axis("Time", anchor="y2"), **layout)
    alt = (
        f"Censoring hides late events, so the Cox model reports {estimate:.2f} for a true {mhr:g}."
    )
    return Chart("Which events the study sees", figure, alt, _THEORY)


def two_biases(by_method: dict[str, tuple[float, float]], censoring_rate: float) -> Chart:
    """From two methods' relative biases, without censoring and with it."""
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
    figure = theme.figure(
        traces, 380, xaxis=theme.axis(), yaxis=y_axis, shapes=[theme.rule("y", 0)]
    )
    return Chart("Bias before and after weighting", figure, " ".join(told), _THEORY)


def event_weighting(risks: Floats, weights: Floats, bias: Sweep) -> Chart:
    traces = [
        theme.curve(risks, weights[arm], name, {"color": NEUTRAL, "dash": ARM_DASHES[arm]})
        for arm, name in enumerate(_ARMS)
    ]
    for method, at in bias.predicted.items():
        traces.append(theme.method_line(method, at, at.values(), "spline", **theme.in_panel("2")))
    figure = theme.figure(
        traces,
        420,
        xaxis=theme.log_axis("A person's own risk (1 = typical)", _RISK_TICKS),
        xaxis2=theme.percent_axis("Censoring rate", anchor="y2"),
        shapes=[theme.rule("y", 0, "2"), theme.rule("x", bias.scenario.censoring_rate, "2", "dot")],
        **_stacked(
            theme.axis("Event weight", range=[0, 1.03]),
            theme.percent_axis("Relative bias", anchor="x2"),
        ),
    )
    alt = "Event weights rise with risk. They overshoot at low censoring and fall short at high."
    return Chart("The weights, and the bias that remains", figure, alt, _THEORY)


def _unseen(truth: TwoFutures) -> Spec:
    shape = theme.rule("x", truth.end_of_follow_up) | {"type": "rect", "x1": float(truth.time[-1])}
    return shape | {"fillcolor": theme.translucent(NEUTRAL, 0.15), "line": {"width": 0}}


def two_treatments(truth: TwoFutures, conditional_hr: float) -> Chart:
    time = [0, truth.end_of_follow_up, truth.time[-1]]
    stops = {"color": ARM_COLOURS[1], "dash": "dash", "shape": "hv"}
    traces = [
        theme.curve(time, [conditional_hr] * 3, "The effect lasts", {"color": ARM_COLOURS[0]}),
        theme.curve(time, [conditional_hr, 1, 1], "It stops", stops),
    ]
    y_axis = theme.axis("Each person's hazard ratio")
    figure = theme.figure(
        traces, 380, xaxis=theme.axis("Time"), yaxis=y_axis, shapes=[_unseen(truth)]
    )
    alt = "Both multiply a person's hazard alike. Once follow-up has ended, one of them stops."
    return Chart("Two treatments", figure, alt, "Nobody is followed in the shaded part.")


def futures(truth: TwoFutures, estimated: dict[str, Any] | None) -> Chart:
    """`estimated` is the summary of the doubly robust estimates, once there is one."""
    colour = METHOD_STYLES["STANDARDISED"].colour
    traces = [
        theme.curve(truth.time, truth.lasting, "If the effect lasts", {"color": ARM_COLOURS[0]}),
        theme.curve(
            truth.time, truth.stopping, "If it stops", {"color": ARM_COLOURS[1], "dash": "dash"}
        ),
    ]
    note = "Lines: the truth, in an infinite population. Nobody is followed in the shaded part."
    if estimated:
        mean = estimated["truth"] + estimated["bias"]
        marker = {"color": colour, "size": 13, "symbol": "star"}
        traces.append(
            theme.curve(
                [estimated["horizon"]], [mean], "Estimated", {}, mode="markers", marker=marker
            )
        )
        note += (
            f" Star: the mean of {estimated['replicates']:,} replicates, with a Monte Carlo error "
            f"of {estimated['bias_mcse']:.2f}."
        )
    figure = theme.figure(
        traces,
        380,
        xaxis=theme.axis("Stated time"),
        yaxis=theme.axis("Hazard ratio up to then"),
        shapes=[_unseen(truth)],
    )
    alt = "The two curves coincide while people are followed, and part only afterwards."
    return Chart("One study, two futures", figure, alt, note)
