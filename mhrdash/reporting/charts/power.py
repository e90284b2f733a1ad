"""A planned study's power, against its size or its follow-up."""

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import ARM_COLOURS, NEUTRAL
from mhrdash.theory.planning.curves import ByFollowUp, BySize

_COLOUR = ARM_COLOURS[0]


def _own_point(x: float, power: float) -> Spec:
    marker = {"color": ARM_COLOURS[1], "size": 12}
    return theme.curve(
        [x], [power], "Your plan", {}, mode="markers", marker=marker, hoverinfo="skip"
    )


def _figure(traces: list[Spec], x_title: str) -> Spec:
    return theme.figure(
        traces,
        xaxis=theme.axis(x_title, rangemode="tozero", tickangle=0, separatethousands=True),
        yaxis=theme.percent_axis("Power", range=[-0.03, 1.1], dtick=0.2),
    )


def against_size(curve: BySize, people: int, power: float) -> Chart:
    hover = "%{x:,.0f} people: %{y:.0%}<extra></extra>"
    line = theme.curve(*curve, "Power", {"color": _COLOUR}, hovertemplate=hover)
    figure = _figure([line, _own_point(people, power)], "People in all")
    alt = "Power rises with the study's size. The sentence above gives it for your plan."
    return Chart("Power against study size", figure, alt)


def against_follow_up(curve: ByFollowUp, own: float, unit: str) -> Chart:
    ratios = [f"{hr:.3f}" for hr in curve.ratios]
    labelled = {0, curve.lengths.index(own), len(ratios) - 1}
    if 0 < own < curve.lengths[-1] / 6:  # their labels would overprint
        labelled.remove(0)
    drifting = theme.curve(
        curve.lengths,
        curve.powers,
        "As the ratio drifts",
        {"color": _COLOUR},
        mode="lines+markers+text",
        marker={
            "size": 12,
            "color": theme.translucent(_COLOUR, 0),
        },  # it keeps the text off the line
        text=[f"HR {text}" if place in labelled else "" for place, text in enumerate(ratios)],
        textposition=[*["bottom right"] * (len(ratios) - 1), "bottom left"],
        customdata=ratios,
        hovertemplate=f"%{{x:.3g}} {unit}: %{{y:.0%}} power, ratio %{{customdata}}<extra></extra>",
    )
    fixed = theme.curve(
        curve.lengths,
        curve.powers_at_one_ratio,
        "If the ratio stayed as planned",
        {"color": NEUTRAL, "dash": "dash"},
        hovertemplate=f"%{{x:.3g}} {unit}: %{{y:.0%}} power<extra></extra>",
    )
    point = _own_point(own, curve.powers[curve.lengths.index(own)])
    figure = _figure([fixed, drifting, point], f"Follow-up after the last one joins ({unit})")
    alt = (
        f"Power against follow-up. From the shortest to the longest, the ratio goes from "
        f"{ratios[0]} to {ratios[-1]}."
    )
    note = (
        "HR: the hazard ratio that your study would find. It drifts towards 1 as "
        "high-risk people have their events, so longer follow-up adds less power than it seems to."
    )
    return Chart("Power against follow-up", figure, alt, note)
