"""A design's coverage against its size, at every stop of the sliders."""

from typing import Any

from mhrdash.reporting import lookups
from mhrdash.reporting.charts import explore, theme
from mhrdash.reporting.charts.performance import TARGETS, X_AXES
from mhrdash.results.slider_stops import SLIDERS, Stops
from mhrdash.stats.arrays import Floats

_STYLE = "IPTW"  # a solid line, whichever the method


def coverage_chart(stops: Stops, coverage: Floats) -> tuple[dict[str, Any], lookups.Node]:
    """Returns a panel's chart, and the mark of the chosen size. `coverage` is by slider."""
    values, level = lookups.by(SLIDERS, coverage.round(3)), theme.rule("y", TARGETS["coverage"])
    line = theme.method_line(_STYLE, stops["n"], [], hovertemplate="%{x:,} people: %{y:.0%}")
    line["y"], line["line"]["width"] = lookups.along("n", values), 3.5
    ticks = (100, 300, 1000, 3000, 10_000, 30_000, 100_000, 1_000_000)
    figure = theme.figure(
        [line],
        xaxis=theme.log_axis(
            X_AXES["n"]["title"]["text"], ticks, range=explore.x_range(stops, "n")
        ),
        yaxis=theme.percent_axis(range=[-0.03, 1.06], dtick=0.2),
        shapes=[level],
    )
    thumb = lookups.by(["n"], list(stops["n"]))
    chart = {
        "figure": theme.for_panel(figure),
        "alt": "Coverage against study size. The sentence above gives it for the chosen size.",
        "saved": {"shapes": [level, theme.rule("x", 0, dash="dot") | {"x0": thumb, "x1": thumb}]},
    }
    return chart, explore.upright(stops, "n", explore.halo(_STYLE, values))
