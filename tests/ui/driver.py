"""Open and read pages without a browser."""

import json
import re

import plotly.graph_objects as go
from streamlit.testing.v1 import AppTest

from mhrdash.settings import SITE
from tests.support import wait_until


def finish(app, *opened):
    """Rerun until no job is left, with the expanders of these keys open."""

    def is_done():
        for key in opened:
            app.session_state[key] = True
        return not app.run().get("progress")

    wait_until(is_done)
    assert not app.exception
    for chart in app.get("plotly_chart"):
        go.Figure(json.loads(chart.proto.spec))  # validates what the pages do not
    return app


def open_page(name="explore", **query):
    app = AppTest.from_file(str(SITE / "app.py"), default_timeout=120)
    app.switch_page(f"pages/{name}.py")
    app.query_params.update(query)
    return finish(app)


def text(app):
    html = [
        re.sub(r"<(script|style)>.*</\1>|<[^>]+>", "", one.proto.body, flags=re.S)
        for one in app.get("html")
    ]
    words = [
        one.value
        for kind in ("markdown", "error", "warning", "info", "code")
        for one in app.get(kind)
    ]
    return " ".join(html + words).replace("\\", "")
