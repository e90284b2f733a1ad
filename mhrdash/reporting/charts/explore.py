"""Explore's two charts, at every stop of the sliders."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mhrdash.reporting import lookups
from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.performance import (
    TARGETS,
    THEORY_HOVER,
    X_AXES,
    Y_AXES,
    simulated_points,
)
from mhrdash.reporting.charts.theme import Spec
from mhrdash.reporting.styles import METHOD_STYLES, NEUTRAL
from mhrdash.results.curves import Row
from mhrdash.results.stops import SLIDERS, Place, Stops
from mhrdash.stats.arrays import Floats

# Coverage is most of what a browser is sent, and is shown to a tenth of a point.
_DIGITS = {"rel_bias": 6, "coverage": 3}
_MARGIN = {"l": 52, "r": 20, "t": 4, "b": 44}
_FADED = 0.5
_USUAL_REACH = 0.3  # holds the bias from MHR 0.5 to 2, so the axis seldom changes
_MOST_DOUBLINGS = 4  # a mean beyond that is a few wild fits, and is left to the table
_LABELLED_AT = {"censoring_rate": 0.6, "mhr": 2.25, "n": 7000}
_APART = 0.06  # of the axis: nearer lines share a label


class Picture(NamedTuple):
    stops: Stops
    methods: tuple[str, ...]
    against: str
    highlight: str

    @property
    def others(self) -> list[str]:
        """The sliders that choose a set of curves."""
        return [name for name in SLIDERS if name != self.against]

    def curves(self, measure: str) -> dict[str, Floats]:
        """By method, as (first other slider, second, x)."""
        return {
            method: np.moveaxis(getattr(theory, measure), SLIDERS.index(self.against), -1)
            for method, theory in self.stops.theory(self.methods).items()
        }

    def chosen_by(self, place: Place) -> Place:
        return tuple(place[SLIDERS.index(name)] for name in self.others)


@lru_cache(maxsize=128)
def _stored_along(picture: Picture) -> dict[Place, list[Row]]:
    """The stored rows that belong to each set of curves."""
    along = defaultdict[Place, list[Row]](list)
    for place, rows in picture.stops.stored(picture.methods).items():
        along[picture.chosen_by(place)] += rows
    return dict(along)


@lru_cache(maxsize=128)
def _largest_bias(picture: Picture) -> Floats:
    """Of each set of curves, and their stored points."""
    largest = np.zeros([len(picture.stops[name]) for name in picture.others])
    for curves in picture.curves("rel_bias").values():
        largest = np.maximum(largest, np.abs(curves).max(axis=-1))
    for at, rows in _stored_along(picture).items():
        largest[at] = max(largest[at], *(abs(row["rel_bias"]) for row in rows))
    return largest


def figure(picture: Picture, measure: str) -> Spec:
    stops, against, curves = picture.stops, picture.against, picture.curves(measure)
    stored = _stored_along(picture)
    lines = [
        _line(picture, method, curves[method].round(_DIGITS[measure]))
        for method in _highlight_last(picture)
        if method in curves
    ]
    traces = [
        *lines,
        lookups.each(
            stops, picture.others, lambda *at: points(picture, measure, stored.get(at, []))
        ),
        lookups.each(
            stops,
            picture.others,
            lambda *at: _labels(
                picture, {name: y[at] for name, y in curves.items()}, *y_range(picture, measure, at)
            ),
        ),
    ]
    # These labels have a known size, and measuring them makes Plotly draw the chart again.
    fixed = {"automargin": False, "fixedrange": True, "gridcolor": theme.translucent(NEUTRAL, 0.2)}
    x_axis: Spec = X_AXES[against] | fixed | {"showgrid": False, "range": _x_range(picture)}
    drawn = theme.figure(
        traces,
        xaxis=x_axis | {"title": {**x_axis["title"], "standoff": 6, "font": {"size": 13}}},
        yaxis=Y_AXES[measure] | fixed | {"title": {"text": ""}},  # the chart's title says it
        margin=_MARGIN,
        shapes=_levels(picture, measure),
        showlegend=False,
        font={"size": 13, "color": "--st-text-color", "family": "--st-font"},
        paper_bgcolor="--st-background-color",
        plot_bgcolor="--st-background-color",
    )
    del drawn["layout"]["height"]  # the page's styles set it
    return drawn


def _highlight_last(picture: Picture) -> list[str]:
    return sorted(picture.methods, key=lambda method: method == picture.highlight)


def _line(picture: Picture, method: str, y: Floats) -> Spec:
    x = picture.stops[picture.against]
    line = theme.method_line(method, x, [], "spline", hovertemplate=THEORY_HOVER)
    line["y"] = lookups.by(picture.others, y.tolist())
    line["legendrank"] = picture.methods.index(method)
    if method != picture.highlight:
        line["line"]["width"] = 1.6
        return line | {"opacity": _FADED + 0.2}
    line["line"]["width"] = 3.5
    return line


def marks(picture: Picture, measure: str) -> lookups.Node:
    """The scenario's place, as HTML over the chart: it can then move without Plotly's help.

    `--low` and `--high` are the ends of the y axis.
    """
    low, high = _x_range(picture)
    scale = float if picture.against == "censoring_rate" else math.log10
    shares = [round((scale(x) - low) / (high - low), 4) for x in picture.stops[picture.against]]
    sides, ends = _MARGIN["l"] + _MARGIN["r"], _MARGIN["t"] + _MARGIN["b"]
    upright = (
        f"left: calc({_MARGIN['l']}px + (100% - {sides}px) * {{x}}); top: {_MARGIN['t']}px; "
        f"height: calc(100% - {ends}px); border-left: 2px dotted {NEUTRAL}"
    )
    gaps, halo = {"x": lookups.by([picture.against], shares)}, ""
    if theory := picture.stops.theory((picture.highlight,)).get(picture.highlight):
        gaps["y"] = lookups.by(SLIDERS, getattr(theory, measure).round(3).tolist())
        colour = theme.translucent(METHOD_STYLES[picture.highlight].colour, 0.25)
        top = "calc(100% * (var(--high) - {y}) / (var(--high) - var(--low)))"
        halo = f'<i style="top: {top}; background: {colour}"></i>'
    return lookups.text(f'<span style="{upright}">{halo}</span>', **gaps)


def when_saved(picture: Picture, measure: str) -> Spec:
    """What an image's layout needs besides, since the legend and the marks are HTML."""
    thumb = lookups.by([picture.against], list(picture.stops[picture.against]))
    upright = theme.rule("x", 0, dash="dot") | {"x0": thumb, "x1": thumb}
    return {"showlegend": True, "shapes": [*_levels(picture, measure), upright]}


def _levels(picture: Picture, measure: str) -> list[Spec]:
    threshold = [theme.rule("y", 0.9, dash="dash")] * (
        (picture.against, measure) == ("n", "coverage")
    )
    return [theme.rule("y", TARGETS[measure]), *threshold]


def _x_range(picture: Picture) -> list[float]:
    """As Plotly takes it: of the logarithms, on a log axis."""
    if picture.against == "censoring_rate":
        return X_AXES["censoring_rate"]["range"]
    first, *_, last = picture.stops[picture.against]
    return [math.log10(first) - 0.03, math.log10(last) + 0.03]


def points(picture: Picture, measure: str, rows: Sequence[Row], larger: int = 0) -> list[Spec]:
    traces = []
    for method in _highlight_last(picture):
        if own := [row for row in rows if row["method"] == method]:
            leads = method == picture.highlight
            trace = simulated_points(method, own, picture.against, measure, 5 + 3 * leads + larger)
            traces.append(trace | {"opacity": 1 if leads else _FADED})
    return traces


def y_range(picture: Picture, measure: str, at: Place, current: Sequence[Row] = ()) -> list[float]:
    """Holds one set of curves, and their points."""
    if measure == "coverage":
        return Y_AXES[measure]["range"]
    simulated = (abs(row[measure]) for row in current if math.isfinite(row[measure]))
    return _bias_range(max([_largest_bias(picture)[at], *simulated]))


def _bias_range(largest: float) -> list[float]:
    """About zero, so that a drag through MHR 1 can flip the curves on a still axis."""
    doublings = math.ceil(math.log2(max(largest / _USUAL_REACH, 1)))
    reach = _USUAL_REACH * 2 ** min(doublings, _MOST_DOUBLINGS)
    return [-1.04 * min(reach, 1), 1.04 * reach]


def _labels(picture: Picture, curves: dict[str, Floats], low: float, high: float) -> list[Spec]:
    """Names beside the highest and the lowest lines, if those stand apart."""
    x = picture.stops[picture.against]
    at = min(range(1, len(x)), key=lambda index: abs(x[index] - _LABELLED_AT[picture.against]))
    groups: list[list[str]] = []
    for method in sorted(curves, key=lambda name: curves[name][at]):
        if not groups or curves[method][at] - curves[groups[-1][-1]][at] > _APART * (high - low):
            groups.append([])
        groups[-1].append(method)
    if len(groups) < 2:
        return []
    y, names, sides = [], [], []
    for group, side, outermost in ((groups[0], "bottom", 0), (groups[-1], "top", -1)):
        curve = curves[group[outermost]]
        rising = curve[at] > curve[at - 1]
        outwards = 0.025 * (high - low) * (1 if side == "top" else -1)
        y.append(round(float(curve[at] + outwards), 3))
        names.append(_name_of(sorted(group, key=picture.methods.index)))
        sides.append(f"{side} {'left' if rising == (side == 'top') else 'right'}")
    words = {"mode": "text", "text": names, "textposition": sides, "hoverinfo": "skip"}
    return [{"x": [x[at]] * 2, "y": y, "showlegend": False, "cliponaxis": False} | words]


def _name_of(group: list[str]) -> str:
    if len(group) > 1 and all("PEW" in method for method in group):
        return "with PEW"
    return ", ".join(group) if len(group) <= 2 else ""
