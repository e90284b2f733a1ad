"""A first visit is small, and every script is the one that Streamlit would have sent."""

import gzip
import http.client
from contextlib import closing

import pytest

from mhrdash.ui.internals import PLOTLY_SCRIPT, STATIC_FOLDER
from tests.browser.driver import bytes_of_a_visit

pytestmark = pytest.mark.browser


def test_a_first_visit_is_small(server, browser):
    assert 1e6 < bytes_of_a_visit(browser, server.url) < 3.2e6


def test_a_script_is_compressed_for_those_who_accept_that(server):
    (script,) = (STATIC_FOLDER / "static").glob(f"{PLOTLY_SCRIPT}*.js")
    path = f"/static/js/{script.name}"

    def get(path, encodings="gzip"):
        with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
            connection.request("GET", path, headers={"Accept-Encoding": encodings})
            answer = connection.getresponse()
            return answer.headers, answer.read()

    headers, body = get(path, "br, gzip;q=0.5")
    assert headers["Content-Encoding"] == "gzip" and gzip.decompress(body) == script.read_bytes()
    assert headers["Content-Type"].startswith("text/javascript")
    for encodings in ("identity", "gzip;q=0"):
        assert get(path, encodings)[1] == script.read_bytes()
    assert all(f"<.{path}>" in get(page)[0]["Link"] for page in ("/", "/learn"))
