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


def resolve(node, place):
    """What reporting/lookups.py says that a node stands for, with black for the theme's colours."""
    if isinstance(node, list):
        return [resolve(child, place) for child in node]
    if not isinstance(node, dict):
        return "#000" if str(node).startswith("--st-") else node
    if "$text" in node:
        return "".join(map(str, resolve(node["$text"], place)))
    if "$by" in node:
        value = node["values"]
        for slider in node["$by"]:
            value = value[place[slider]]
        return resolve(node["options"][value] if "options" in node else value, place)
    return {name: resolve(child, place) for name, child in node.items()}


@lru_cache(maxsize=4)
def _unpacked(view):
    return orjson.loads(gzip.decompress(view))


def panel(app):
    """Explore's view and answer, or None on another page."""
    sent = {one.proto.component_name: one.proto.bytes for one in app.get("bidi_component")}
    if "explore_view" not in sent:
        return None
    answer = json.loads(sent["explore_answer"])
    key, _, packed = sent["explore_view"].partition(answer["view"].encode())
    assert not key
    return _unpacked(packed), answer


def shown_in_panel(app):
    """Its HTML by slot, and its figures."""
    view, answer = panel(app) or ({}, {})
    if "charts" not in answer:
        return {}, []
    place = {name: stops.index(answer["chosen"][name]) for name, stops in view["stops"].items()}
    figures = resolve(view["charts"], place)
    for name, figure in figures.items():
        parts = [*figure["data"], answer["charts"][name]["points"]]
        figure["data"] = [
            one for part in parts for one in (part if isinstance(part, list) else [part])
        ]
    return resolve(view["slots"], place) | answer["slots"], list(figures.values())


def charts(app):
    drawn = [json.loads(chart.proto.spec) for chart in app.get("plotly_chart")]
    return [figure for figure in (*shown_in_panel(app)[1], *drawn) if figure["data"]]


def finish(app, *opened):
    """Rerun until no job is left, with the expanders of these keys open."""

    def is_done():
        for key in opened:
            app.session_state[key] = True
        return not app.run().get("progress") and not any(
            json.loads(one.proto.bytes).get("poll")
            for one in app.get("bidi_component")
            if one.proto.component_name == "explore_answer"
        )

    wait_until(is_done)
    assert not app.exception
    for chart in charts(app):
        go.Figure(chart)  # validates what the pages do not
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
