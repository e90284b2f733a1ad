"""Open and read pages without a browser."""

import gzip
import json
import re
from functools import lru_cache

import orjson
import plotly.graph_objects as go
from streamlit.testing.v1 import AppTest

from mhrdash.settings import SITE
from tests.support import wait_until


def resolve(node, place, view):
    """What lookups.py says that a node stands for, with black for the theme's colours."""
    if isinstance(node, list):
        return [resolve(child, place, view) for child in node]
    if not isinstance(node, dict):
        return "#000" if str(node).startswith("--st-") else node
    if "$shared" in node:
        return resolve(view["shared"][node["$shared"]], place, view)
    if "$text" in node:
        return "".join(map(str, resolve(node["$text"], place, view)))
    if name := node.get("$along"):
        stops = range(len(view["stops"][name]))
        return [resolve(node["of"], place | {name: stop}, view) for stop in stops]
    if "$by" in node:
        value = node["values"]
        for name in node["$by"]:
            value = value[place[name]]
        return resolve(node["options"][value] if "options" in node else value, place, view)
    return {name: resolve(child, place, view) for name, child in node.items()}


@lru_cache(maxsize=4)
def unpacked(content):
    whole = orjson.loads(gzip.decompress(content))
    return whole["views"][0] | {"shared": whole["shared"]}


def panel(app):
    """The view and the answer, or None on a page that has no panel."""
    sent = {one.proto.component_name: one.proto.bytes for one in app.get("bidi_component")}
    if "panel_view" not in sent:
        return None
    answer = json.loads(sent["panel_answer"])
    key, _, content = sent["panel_view"].partition(answer["view"].encode())
    assert not key
    return unpacked(content), answer


def shown_in(view, chosen, answered=None):
    """A panel's HTML by slot, and its figures."""
    if not view["content"]:
        return {}, []
    chosen = view["own"] | chosen
    place = {name: stops.index(chosen[name]) for name, stops in view["stops"].items()}
    shown, answered = (resolve(one, place, view) for one in (view["content"], answered or {}))
    figures = []
    for name, chart in shown["charts"].items():
        chart |= answered.get("charts", {}).get(name, {})
        if figure := chart.get("figure"):
            parts = [*figure["data"], chart.get("points", [])]
            data = [one for part in parts for one in (part if isinstance(part, list) else [part])]
            figures.append(figure | {"data": data})
    return shown["slots"] | answered.get("slots", {}), figures


def shown_in_panel(app):
    if not (found := panel(app)):
        return {}, []
    view, answer = found
    return shown_in(view, answer["chosen"], answer.get("content"))


def charts(app):
    drawn = [json.loads(chart.proto.spec) for chart in app.get("plotly_chart")]
    return [figure for figure in (*shown_in_panel(app)[1], *drawn) if figure["data"]]


def unlabelled_keys(figure):
    """The traces and shapes that a saved image's legend would list with no name.

    A panel turns the legend on when it saves, so the layout's own switch is not asked.
    """
    listed = [one for one in figure["data"] if one.get("showlegend", one.get("type") != "heatmap")]
    listed += [one for one in figure["layout"].get("shapes", ()) if one.get("showlegend")]
    return [one for one in listed if not one.get("name", "").strip()]


def finish(app, *opened):
    """Rerun until no job is left, with the expanders of these keys open."""

    def is_done():
        for key in opened:
            app.session_state[key] = True
        return not app.run().get("progress") and not any(
            json.loads(one.proto.bytes).get("poll")
            for one in app.get("bidi_component")
            if one.proto.component_name == "panel_answer"
        )

    wait_until(is_done)
    assert not app.exception
    for chart in charts(app):
        go.Figure(chart)  # validates what the pages do not
        assert not unlabelled_keys(chart)
    return app


def open_page(name="explore", **query):
    app = AppTest.from_file(str(SITE / "app.py"), default_timeout=120)
    app.switch_page(f"pages/{name}.py")
    app.query_params.update(query)
    return finish(app)


def text(app):
    bodies = [*(one.proto.body for one in app.get("html")), *shown_in_panel(app)[0].values()]
    html = [re.sub(r"<(script|style)>.*</\1>|<[^>]+>", "", body, flags=re.S) for body in bodies]
    words = [
        one.value
        for kind in ("markdown", "error", "warning", "info", "code")
        for one in app.get(kind)
    ]
    return " ".join(html + words).replace("\\", "")
