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
from mhrdash.reporting.styles import NEUTRAL
from mhrdash.results.curves import Row
from mhrdash.results.stops import SLIDERS, Place, Stops
from mhrdash.stats.arrays import Floats

# Coverage is most of what a browser is sent, and is shown to a tenth of a point.
_DIGITS = {"rel_bias": 6, "coverage": 3}
_FADED = 0.5
_USUAL_REACH = 0.3  # holds the bias from MHR 0.5 to 2, so the axis seldom changes
_LABELLED_AT = {"censoring_rate": 0.6, "mhr": 2.5, "n": 7000}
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
    x, stored = stops[against], _stored_along(picture)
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
    thumb = lookups.by([against], list(x))
    shapes = [
        theme.rule("y", TARGETS[measure]),
        theme.rule("x", 0, dash="dot") | {"x0": thumb, "x1": thumb},
    ]
    if (against, measure) == ("n", "coverage"):
        shapes.append(theme.rule("y", 0.9, dash="dash"))
    # These labels have a known size, and measuring them makes Plotly draw the chart again.
    fixed = {"automargin": False, "fixedrange": True, "gridcolor": theme.translucent(NEUTRAL, 0.2)}
    x_axis: Spec = X_AXES[against] | fixed | {"showgrid": False}
    if x_axis.get("type") == "log":
        x_axis["range"] = [math.log10(x[0]) - 0.03, math.log10(x[-1]) + 0.03]
    drawn = theme.figure(
        traces,
        xaxis=x_axis | {"title": {**x_axis["title"], "standoff": 6, "font": {"size": 13}}},
        yaxis=Y_AXES[measure] | fixed | {"title": {"text": ""}},  # the chart's title says it
        margin={"l": 46, "r": 20, "t": 4, "b": 44},
        shapes=shapes,
        showlegend=False,
        meta={"legend_when_saved": True},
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
    halo = lookups.by([picture.against], (28 * np.eye(len(x), dtype=int)).tolist())
    line["marker"] |= {"size": halo, "symbol": "circle", "opacity": 0.25, "line": {"width": 0}}
    return line | {"mode": "lines+markers"}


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
    reach = _USUAL_REACH * 2 ** math.ceil(math.log2(max(largest / _USUAL_REACH, 1)))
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
        outwards = 0.012 * (high - low) * (1 if side == "top" else -1)
        y.append(round(float(curve[at] + outwards), 3))
        names.append(_name_of(sorted(group, key=picture.methods.index)))
        sides.append(f"{side} {'left' if rising == (side == 'top') else 'right'}")
    words = {"mode": "text", "text": names, "textposition": sides, "hoverinfo": "skip"}
    return [{"x": [x[at]] * 2, "y": y, "showlegend": False} | words]


def _name_of(group: list[str]) -> str:
    if len(group) > 1 and all("PEW" in method for method in group):
        return "with event weights"
    return ", ".join(group) if len(group) <= 2 else ""
