"""The fan: a hazard ratio against the events seen. `panel/forecast.js` supplies its numbers."""

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.styles import ARM_COLOURS, FORECAST_COLOUR, NEUTRAL


def _point(role: str, name: str, colour: str, symbol: str = "circle") -> Spec:
    marker = {"color": colour, "size": 12, "symbol": symbol}
    bar = {"color": colour, "thickness": 2, "width": 4}
    return theme.curve(
        [], [], name, {}, mode="markers", marker=marker, error_y=bar, meta=role, cliponaxis=False
    )


def fan() -> Chart:
    """Returns the forecast's chart, with its traces still empty.

    Each trace's `meta` names the numbers that it is waiting for.
    """
    band = theme.shaded([], [], [], FORECAST_COLOUR, meta="band")
    traces = [
        band | {"name": "95% prediction interval", "showlegend": True, "fillcolor": _shade(0.25)},
        band | {"meta": "untested", "fillcolor": _shade(0.09)},
        theme.curve([], [], "Forecast", {"color": FORECAST_COLOUR}, meta="line"),
        _point("now", "The ratio so far", NEUTRAL),
        _point("chosen", "", FORECAST_COLOUR),
        _point("later", "", ARM_COLOURS[1], "diamond"),
    ]
    hover = {"hovertemplate": "%{x:,} events: %{y:.2f}<extra></extra>"}
    figure = theme.figure(
        [
            trace | hover if trace["mode"] == "markers" else trace | {"hoverinfo": "skip"}
            for trace in traces
        ],
        xaxis=theme.axis("Events seen (longer follow-up →)", type="log", tickangle=0),
        yaxis=theme.axis("Hazard ratio", type="log"),
        shapes=[theme.rule("y", 1)],
    )
    alt = (
        "A fan that widens from the ratio so far as events are seen. The sentence gives its values."
    )
    return Chart("The hazard ratio with longer follow-up", figure, alt, scenario="A forecast")


def _shade(opacity: float) -> str:
    return theme.translucent(FORECAST_COLOUR, opacity)
