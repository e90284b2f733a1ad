"""The pieces of a panel: its HTML, and a chart made ready for it."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from mhrdash.reporting import phrases
from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart, Spec
from mhrdash.reporting.markup import as_label

SENTENCE = (
    '<div class="mhr-answer"><p class="mhr-lead" role="status" data-slot="lead"></p>'
    '<p class="mhr-source" data-slot="source"></p><p class="mhr-updating">Updating…</p></div>'
)
_DASHES = {"solid": "none", "dot": "2,3", "dash": "7,4"}


def slider(name: str, label: str, plays: bool = False) -> str:
    play = f'<button data-play="{name}">Play</button>' if plays else ""
    return (
        f'<div class="mhr-slider"><label for="mhr-{name}">{label}</label><b aria-hidden="true"></b>'
        f'<span><input type="range" id="mhr-{name}" name="{name}">{play}</span></div>'
    )


def scenario_sliders(names: Iterable[str] = phrases.SLIDER_LABELS) -> str:
    sliders = "".join(slider(name, phrases.SLIDER_LABELS[name]) for name in names)
    return f'<div class="mhr-sliders">{sliders}</div>'


def radios(name: str, labels: Mapping[Any, str]) -> str:
    return "".join(
        f'<label><input type="radio" name="{name}" value="{value}">{label}</label>'
        for value, label in labels.items()
    )


def caution(text: str) -> str:
    return f'<p class="mhr-caution">{escape(text)}</p>'


def to_copy(title: str, text: str) -> str:
    """Shows text for a paper under its title and a button. Each line is a paragraph."""
    paragraphs = "".join(f"<p>{escape(line)}</p>" for line in text.splitlines())
    region = f'<div role="region" tabindex="0" aria-label="{title}">{paragraphs}</div>'
    return _copy_head(title) + region


def copied(slot: str, title: str) -> str:
    """Shows a slot's text under its title and a button, or nothing while the slot is empty."""
    return f'<div class="mhr-paper">{_copy_head(title)}<p data-slot="{slot}"></p></div>'


def _copy_head(title: str) -> str:
    button = f'<button data-copy="true" aria-label="Copy: {title}">Copy</button>'
    return f'<div class="mhr-head"><b>{title}</b>{button}</div>'


def save_buttons(title: str) -> str:
    """Returns the buttons that save a chart as SVG or PNG. `buttons.js` handles their clicks."""
    return "".join(
        f'<button data-save="{kind.lower()}" aria-label="Save as {kind}: {as_label(title)}">'
        f"{kind}</button>"
        for kind in ("SVG", "PNG")
    )


def heading(title: str) -> str:
    return f"<b>{escape(title)}</b>{save_buttons(title)}"


def card(name: str, kind: str = "") -> str:
    """Returns the HTML of an empty card for the chart of this `name`.

    On a phone, the card whose `kind` is "main" comes straight after the sentence.
    """
    return (
        f'<div class="mhr-card" data-chart="{name}" data-kind="{kind}">'
        f'<div class="mhr-head" data-slot="{name}-head"></div>'
        f'<div class="mhr-keys" data-slot="{name}-keys"></div>'
        f'<div class="mhr-frame"><div class="mhr-marks" data-slot="{name}-marks"></div>'
        f'<div class="mhr-plot" role="img"></div></div>'
        f'<div class="mhr-note" data-slot="{name}-note"></div></div>'
    )


def line_key(colour: str, dash: str = "solid", width: float = 2.5) -> str:
    line = f'stroke="{colour}" stroke-width="{width}" stroke-dasharray="{_DASHES.get(dash, dash)}"'
    return f'<svg width="28" height="10" aria-hidden="true"><path d="M0 5H28" {line}/></svg>'


def _key(trace: Spec) -> str:
    if trace.get("mode") == "markers":
        marker = trace["marker"]
        symbols = {"circle-open": "○", "x": "✖", "star": "★", "diamond": "◆", "diamond-open": "◇"}
        symbol = symbols.get(marker.get("symbol"), "●")
        return f'<span aria-hidden="true" style="color: {marker["color"]}">{symbol}</span>'
    if trace["type"] == "bar" or "fillcolor" in trace:
        return line_key(trace.get("fillcolor") or trace["marker"]["color"], width=10)
    line = trace["line"]
    return line_key(line["color"], line.get("dash", "solid"), max(line["width"], 2))


def _shortened(trace: Spec) -> Spec:
    """Returns the trace with its coordinates rounded to five significant digits.

    Further digits cannot be seen, and would be most of the download.
    """
    return trace | {
        name: [float(f"{one:.5g}") if isinstance(one, float) else one for one in trace[name]]
        for name in ("x", "y")
    }


def content(name: str, chart: Chart, about: str = "", **slots: str) -> dict[str, Any]:
    """Returns the slots and the chart that fill the card of this `name`, and any further `slots`.

    `about` goes on saved images. The legend is HTML, since Plotly draws a chart twice to make room
    for its own.
    """
    layout = chart.figure["layout"]
    named = [one for one in chart.figure["data"] if one["name"] and one.get("showlegend", True)]
    named += [one for one in layout.get("shapes", ()) if one.get("showlegend")]
    own = {
        f"{name}-head": heading(chart.title),
        f"{name}-keys": "".join(f"<span>{_key(one)}{one['name']}</span>" for one in named),
        f"{name}-note": escape(chart.note),
    }
    drawn = {
        "figure": theme.for_panel(
            {"data": list(map(_shortened, chart.figure["data"])), "layout": layout}
        ),
        "alt": chart.alt,
        "about": chart.caption(about),
        "saved": {"showlegend": True},
    }
    return {"slots": own | slots, "charts": {name: drawn}}
