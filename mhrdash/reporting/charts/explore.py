"""Bias and coverage, for Explore, at every stop of the sliders."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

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
from mhrdash.results.slider_stops import SLIDERS, Place, Stops
from mhrdash.stats.arrays import Floats

# Coverage is most of what a browser is sent, and is shown to a tenth of a point.
_DIGITS = {"rel_bias": 6, "coverage": 3}
_MARGIN = theme.PANEL_MARGIN
_FADED = 0.5
# Where the bias axis may end, on either side. They are few, so that it seldom changes. A mean past
# the last is a few wild fits, and is left to the table.
_REACHES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2.5, 5)
# Where a label starts if it runs to the left, or to the right. Even on a phone, neither then
# reaches the dotted line of the first view.
_LABELLED_AT: dict[str, dict[str, float]] = {
    "censoring_rate": {"left": 0.6, "right": 0.35},
    "mhr": {"left": 1.75, "right": 2.25},
    "n": {"left": 4000, "right": 7000},
}
_APART = 0.06  # of the axis: nearer lines share a label


class Picture(NamedTuple):
    """The choices behind Explore's charts: the sliders' stops, the methods and the x axis."""

    stops: Stops
    methods: tuple[str, ...]
    against: str
    highlights: tuple[str, ...]  # the methods that can be brought forward

    @property
    def others(self) -> list[str]:
        """Returns the two sliders that are not on the x axis, which choose a set of curves."""
        return [name for name in SLIDERS if name != self.against]

    def curves(self, measure: str) -> dict[str, Floats]:
        """Returns each method's theory for a measure, indexed by the two other sliders and by x."""
        return {
            method: np.moveaxis(getattr(theory, measure), SLIDERS.index(self.against), -1)
            for method, theory in self.stops.theory(self.methods).items()
        }

    def chosen_by(self, place: Place) -> Place:
        return tuple(place[SLIDERS.index(name)] for name in self.others)


@lru_cache(maxsize=128)
def stored_along(picture: Picture) -> dict[Place, list[Row]]:
    """Returns the stored rows that belong to each set of curves."""
    along = defaultdict[Place, list[Row]](list)
    for place, rows in picture.stops.stored(picture.methods).items():
        along[picture.chosen_by(place)] += rows
    return dict(along)


@lru_cache(maxsize=128)
def _extreme_biases(picture: Picture) -> Floats:
    """Returns the lowest and the highest relative bias in each set of curves and its points.

    The shape is (first other slider, second other slider, 2). The range always includes zero.
    """
    extremes = np.zeros([*(len(picture.stops[name]) for name in picture.others), 2])
    for curves in picture.curves("rel_bias").values():
        np.minimum(extremes[..., 0], curves.min(axis=-1), out=extremes[..., 0])
        np.maximum(extremes[..., 1], curves.max(axis=-1), out=extremes[..., 1])
    for at, rows in stored_along(picture).items():
        values = [*extremes[at], *(row["rel_bias"] for row in rows)]
        extremes[at] = min(values), max(values)
    return extremes


def _values(picture: Picture, method: str, measure: str) -> lookups.Node:
    values = getattr(picture.stops.theory((method,))[method], measure).round(_DIGITS[measure])
    if measure == "coverage":
        return lookups.by(SLIDERS, values)
    return lookups.by(("mhr", "censoring_rate"), values[:, 0])


def _by_highlight(picture: Picture, value: Callable[[str], Any]) -> lookups.Node:
    return lookups.by(["highlight"], list(map(value, picture.highlights)))


def figure(picture: Picture, measure: str) -> Spec:
    stops, curves, stored = picture.stops, picture.curves(measure), stored_along(picture)

    def lines(highlight: str) -> list[Spec]:
        drawn = sorted(curves, key=lambda method: method == highlight)
        return [_line(picture, method, measure, method == highlight) for method in drawn]

    def labels(*at: int) -> list[Spec]:
        own = {name: y[at] for name, y in curves.items()}
        return _labels(picture, own, *y_range(picture, measure, at))

    traces = [
        _by_highlight(picture, lines),
        lookups.each(
            stops, picture.others, lambda *at: points(picture, measure, stored.get(at, []))
        ),
        lookups.each(stops, picture.others, labels),
    ]
    ranges = lookups.each(stops, picture.others, lambda *at: y_range(picture, measure, at))
    drawn = theme.figure(
        traces,
        xaxis=X_AXES[picture.against] | {"range": x_range(picture.stops, picture.against)},
        yaxis=Y_AXES[measure] | {"title": {"text": ""}, "range": ranges},  # the chart's title says
        shapes=_levels(picture, measure),
    )
    return theme.for_panel(drawn)


def _line(picture: Picture, method: str, measure: str, leads: bool) -> Spec:
    x = picture.stops[picture.against]
    line = theme.method_line(method, x, [], "spline", hovertemplate=THEORY_HOVER)
    line["y"] = lookups.along(picture.against, _values(picture, method, measure))
    line["legendrank"] = picture.methods.index(method)
    line["line"]["width"] = 3.5 if leads else 1.6
    return line | {"opacity": 1 if leads else _FADED + 0.2}


def marks(picture: Picture, measure: str) -> lookups.Node:
    def of(method: str) -> lookups.Node | str:
        if not picture.stops.theory((method,)):
            return ""
        return halo(method, _values(picture, method, measure))

    return upright(picture.stops, picture.against, _by_highlight(picture, of))


def upright(stops: Stops, against: str, dot: lookups.Node) -> lookups.Node:
    """Marks the scenario's place with HTML over the chart, which moves without Plotly's help."""
    low, high = x_range(stops, against)
    scale = float if against == "censoring_rate" else math.log10
    shares = [round((scale(x) - low) / (high - low), 4) for x in stops[against]]
    sides, ends = _MARGIN["l"] + _MARGIN["r"], _MARGIN["t"] + _MARGIN["b"]
    style = (
        f"left: calc({_MARGIN['l']}px + (100% - {sides}px) * {{x}}); top: {_MARGIN['t']}px; "
        f"height: calc(100% - {ends}px); border-left: 2px dotted {NEUTRAL}"
    )
    return lookups.text(
        f'<span style="{style}">{{dot}}</span>', x=lookups.by([against], shares), dot=dot
    )


def halo(method: str, y: lookups.Node) -> lookups.Node:
    """Returns the HTML dot that marks a method's value on the line that `upright` draws.

    `--low` and `--high` are the ends of the y axis.
    """
    colour = theme.translucent(METHOD_STYLES[method].colour, 0.25)
    top = "calc(100% * (var(--high) - {y}) / (var(--high) - var(--low)))"
    return lookups.text(f'<i style="top: {top}; background: {colour}"></i>', y=y)


def when_saved(picture: Picture, measure: str) -> Spec:
    """Returns the layout that a saved image adds, since the page's legend and marks are HTML."""
    thumb = lookups.by([picture.against], list(picture.stops[picture.against]))
    upright = theme.rule("x", 0, dash="dot") | {"x0": thumb, "x1": thumb}
    return {"showlegend": True, "shapes": [*_levels(picture, measure), upright]}


def _levels(picture: Picture, measure: str) -> list[Spec]:
    levels = [theme.rule("y", TARGETS[measure])]
    if (picture.against, measure) == ("n", "coverage"):
        levels.append(theme.rule("y", 0.9, dash="dash"))
    return levels


def x_range(stops: Stops, against: str) -> list[float]:
    """Returns the x axis's ends as Plotly takes them: as logarithms, on a log axis."""
    if against == "censoring_rate":
        return X_AXES["censoring_rate"]["range"]
    first, *_, last = stops[against]
    return [math.log10(first) - 0.03, math.log10(last) + 0.03]


def points(picture: Picture, measure: str, rows: Sequence[Row], larger: int = 0) -> list[Spec]:
    traces = []
    for method in reversed(picture.methods):
        if own := [row for row in rows if row["method"] == method]:
            leads = [method == one for one in picture.highlights]
            sizes = lookups.by(["highlight"], [larger + (8 if one else 5) for one in leads])
            opacity = lookups.by(["highlight"], [1 if one else _FADED for one in leads])
            trace = simulated_points(method, own, picture.against, measure, sizes)
            traces.append(trace | {"opacity": opacity})
    return traces


def y_range(picture: Picture, measure: str, at: Place, current: Sequence[Row] = ()) -> list[float]:
    """Returns the ends of a y axis that holds zero, one set of curves, and their points."""
    if measure == "coverage":
        return Y_AXES[measure]["range"]
    simulated = [row[measure] for row in current if math.isfinite(row[measure])]
    values = [*_extreme_biases(picture)[at].tolist(), *simulated]
    below, above = (
        next((reach for reach in _REACHES if reach >= needed), _REACHES[-1])
        for needed in (-min(values), max(values))
    )
    margin = 0.04 * (below + above)
    return [round(-below - margin, 4), round(above + margin, 4)]


def _labels(picture: Picture, curves: dict[str, Floats], low: float, high: float) -> list[Spec]:
    """Returns the names to write beside the highest and the lowest lines, if those stand apart."""
    x = picture.stops[picture.against]
    starts = {
        way: min(max(bisect_left(x, wanted), 1), len(x) - 1)
        for way, wanted in _LABELLED_AT[picture.against].items()
    }
    at = max(starts.values())
    groups: list[list[str]] = []
    for method in sorted(curves, key=lambda name: curves[name][at]):
        if not groups or curves[method][at] - curves[groups[-1][-1]][at] > _APART * (high - low):
            groups.append([])
        groups[-1].append(method)
    if len(groups) < 2:
        return []
    places, y, names, sides = [], [], [], []
    gap = curves[groups[-1][-1]] - curves[groups[0][0]]
    for group, side, outermost in ((groups[0], "bottom", 0), (groups[-1], "top", -1)):
        curve = curves[group[outermost]]
        rising = curve[at] > curve[at - 1]
        way = "left" if rising == (side == "top") else "right"
        start = starts[way] if gap[starts[way]] > _APART * (high - low) else at
        outwards = 0.025 * (high - low) * (1 if side == "top" else -1)
        places.append(x[start])
        y.append(round(float(curve[start] + outwards), 3))
        names.append(_name_of(sorted(group, key=picture.methods.index)))
        sides.append(f"{side} {way}")
    words = {"mode": "text", "text": names, "textposition": sides, "hoverinfo": "skip"}
    return [{"x": places, "y": y, "showlegend": False, "cliponaxis": False} | words]


def _name_of(group: list[str]) -> str:
    if len(group) > 1 and all("PEW" in method for method in group):
        return "with PEW"
    return ", ".join(group) if len(group) <= 2 else ""
