"""The one look of all charts, and the pieces that they are built from.

Figures are plain dictionaries in Plotly's schema: its classes take longer to validate a chart than
the rest of a page takes to run. The tests validate them instead.
"""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mhrdash.reporting.styles import METHOD_STYLES, NEUTRAL

Spec = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    title: str
    figure: Spec
    alt: str  # what it shows, for those who cannot see it
    note: str = ""  # how to read it, and from how many replicates
    caution: str = ""  # which the page gives elsewhere, but a saved image must carry
    scenario: str = ""  # for a saved image, if the page gives none

    def caption(self, scenario: str = "") -> str:
        """Returns what a saved image says under its title. It must start with a scenario."""
        if not (scenario := scenario or self.scenario):
            raise ValueError(f"The chart “{self.title}” has no scenario.")
        return " ".join(filter(None, [f"{scenario}.", self.note, self.caution]))


def plain(text: str) -> str:
    """Escapes a label, since Plotly reads a subset of HTML in every one."""
    return html.escape(text, quote=False)


def numbers(values: Iterable[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in map(float, values)]


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[i : i + 2], 16) for i in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def figure(traces: Sequence[Spec], height: int = 340, **layout: Any) -> Spec:
    # The legend stands above the plot, where it cannot cover data.
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 12}}
    defaults = {
        "template": {"layout": {}},
        "height": height,
        "margin": {"l": 10, "r": 14, "t": 10, "b": 10},
        "font": {"size": 13},
        "legend": legend | {"traceorder": "normal"},
        "hovermode": "closest",
        "dragmode": False,  # so that a finger on a chart scrolls the page
    }
    return {"data": list(traces), "layout": defaults | layout}


def axis(title: str = "", **options: Any) -> Spec:
    return {
        # Streamlit's own sizes follow the page's type, which a projector has enlarged already.
        "title": {"text": title, "standoff": 14, "font": {"size": 13}},
        "tickfont": {"size": 13},
        "automargin": True,
        "zeroline": False,
    } | options


def percent_axis(title: str = "", **options: Any) -> Spec:
    return axis(title, tickformat=".1~%", **options)


def log_axis(title: str, ticks: Sequence[float], **options: Any) -> Spec:
    labels = [f"{tick:,g}" if tick < 1000 else f"{tick / 1000:,g}k" for tick in ticks]
    return axis(title, type="log", tickvals=list(ticks), ticktext=labels, tickangle=0, **options)


def curve(x: Iterable[float], y: Iterable[float], name: str, line: Spec, **options: Any) -> Spec:
    """Returns a line's trace. One that has no name stays out of the legend."""
    trace = {"type": "scatter", "mode": "lines", "x": numbers(x), "y": numbers(y), "name": name}
    unlisted = {} if name else {"showlegend": False}
    return trace | {"line": {"width": 2.5} | line} | unlisted | options


def method_line(
    method: str, x: Iterable[float], y: Iterable[float], shape: str = "linear", **options: Any
) -> Spec:
    style = METHOD_STYLES[method]
    line = {"color": style.colour, "dash": style.dash, "width": 2.2, "shape": shape}
    marker = {"color": style.colour, "symbol": style.symbol, "size": 7}
    return curve(x, y, method, line, **{"legendgroup": method, "marker": marker} | options)


def method_points(method: str, x: Iterable[float], y: Iterable[float], **options: Any) -> Spec:
    return method_line(method, x, y) | {"mode": "markers", "showlegend": False} | options


def error_bars(method: str, above: Iterable[float], below: Iterable[float] | None = None) -> Spec:
    bars = {"array": numbers(above), "color": METHOD_STYLES[method].colour, "thickness": 1.4}
    return bars | {"width": 3} | ({} if below is None else {"arrayminus": numbers(below)})


def band(
    method: str, x: Iterable[float], low: Iterable[float], high: Iterable[float], **options: Any
) -> Spec:
    return shaded(x, low, high, METHOD_STYLES[method].colour, legendgroup=method, **options)


def shaded(
    x: Iterable[float], low: Iterable[float], high: Iterable[float], colour: str, **options: Any
) -> Spec:
    kept = [point for point in zip(x, low, high, strict=True) if math.isfinite(sum(point))]
    outline = [(at, top) for at, _, top in kept] + [(at, end) for at, end, _ in reversed(kept)]
    return curve(
        (at for at, _ in outline),
        (value for _, value in outline),
        "",
        {"width": 0},
        fill="toself",
        fillcolor=translucent(colour, 0.14),
        hoverinfo="skip",
        **options,
    )


def rule(direction: str, at: float, panel: str = "", dash: str = "solid", label: str = "") -> Spec:
    """Returns a reference line across a whole panel, at a value of "x" or of "y"."""
    across = "y" if direction == "x" else "x"
    shape = {
        "type": "line",
        f"{direction}ref": direction + panel,
        f"{across}ref": f"{across}{panel} domain",
        f"{direction}0": at,
        f"{direction}1": at,
        f"{across}0": 0,
        f"{across}1": 1,
        "line": {"color": NEUTRAL, "width": 1.3, "dash": dash},
        "layer": "below",
    }
    return shape | ({"name": label, "showlegend": True} if label else {})


def panel_grid(
    titles: Sequence[str], columns: int, x_axis: Spec, y_axis: Spec, share_y: bool = True
) -> tuple[list[str], Spec]:
    """Lays out a grid of panels, and returns each panel's axis suffix and the layout.

    Axis titles stand at the outer edges only.
    """
    rows = -(-len(titles) // columns)
    suffixes = ["", *map(str, range(2, len(titles) + 1))]
    gap = 0.03 if share_y else 0.14
    width = (1 - gap * (columns - 1)) / columns
    layout: Spec = {"annotations": []}
    for index, (title, suffix) in enumerate(zip(titles, suffixes, strict=True)):
        row, column = divmod(index, columns)
        left, top = column * (width + gap), 1 - (row + 0.14) / rows
        bottom = 1 - (row + (1 if row == rows - 1 else 0.84)) / rows
        x = x_axis | {"domain": [left, min(left + width, 1)], "anchor": f"y{suffix}"}
        y = y_axis | {"domain": [bottom, top], "anchor": f"x{suffix}"}
        if share_y and suffix:
            y |= {"matches": "y", "showticklabels": column == 0}
        titled = row == rows - 1 and (columns < 3 or column == columns // 2)
        layout[f"xaxis{suffix}"] = x if titled else x | {"title": {"text": ""}}
        layout[f"yaxis{suffix}"] = y if column == 0 else y | {"title": {"text": ""}}
        layout["annotations"].append(
            {"text": title, "showarrow": False, "xref": "paper", "yref": "paper"}
            | {"x": left + width / 2, "y": top, "xanchor": "center", "yanchor": "bottom"}
        )
    return suffixes, layout


def in_panel(suffix: str) -> Spec:
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


PANEL_MARGIN = {"l": 56, "r": 20, "t": 10, "b": 44}


def for_panel(drawn: Spec) -> Spec:
    """Returns the figure in the theme's colours, leaving its legend and height to the panel.

    Its margins are fixed, since measuring the labels makes Plotly draw the chart again.
    """
    layout = {name: value for name, value in drawn["layout"].items() if name != "height"}
    fixed = {"automargin": False, "fixedrange": True, "gridcolor": translucent(NEUTRAL, 0.2)}
    for name in [name for name in layout if name[1:5] == "axis"]:
        title = layout[name]["title"] | {"standoff": 6}
        layout[name] = {"showgrid": name[0] == "y"} | layout[name] | fixed | {"title": title}
    layout |= {
        "margin": {side: max(size, layout["margin"][side]) for side, size in PANEL_MARGIN.items()},
        "showlegend": False,
        "font": {"size": 13, "color": "--st-text-color", "family": "--st-font"},
        "paper_bgcolor": "--st-background-color",
        "plot_bgcolor": "--st-background-color",
    }
    return {"data": drawn["data"], "layout": layout}
