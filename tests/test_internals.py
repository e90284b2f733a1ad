"""Each library internal that we rely on is still where, and does what, we take it to."""

import asyncio
import json
import os
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from streamlit import net_util
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.testing.v1 import AppTest
from streamlit.web.server.server_util import is_url_from_allowed_origins

from mhrdash.settings import SITE
from mhrdash.ui import internals


@pytest.mark.parametrize("name", ["numba", "plotly", "rdata", "starlette", "streamlit"])
def test_the_next_release_is_not_admitted_unchecked(name):
    project = tomllib.loads((SITE / "pyproject.toml").read_text())["project"]
    needed = next(one for one in map(Requirement, project["dependencies"]) if one.name == name)
    pin = re.findall(rf"^{name}==(\d+)\.(\d+)", (SITE / "requirements.txt").read_text(), re.M)
    major, minor = map(int, pin[-1])
    assert f"{major}.{minor + 1}" not in needed.specifier


@pytest.mark.slow
def test_kernels_are_cached_by_fingerprint_and_damage_is_forgiven(tmp_path):
    (tmp_path / "use.py").write_text(
        "import sys, numba\n"
        "from mhrdash.stats.internals import cached\n"
        "def double(x): return 2 * x\n"
        "double = cached(numba.njit(), double, sys.argv[1])\n"
        "print(double(21), len(double.stats.cache_hits))"
    )

    def answer_and_hits(fingerprint):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        words = [sys.executable, tmp_path / "use.py", fingerprint]
        return subprocess.check_output(words, env=environment, text=True).strip()

    assert list(map(answer_and_hits, "aab")) == ["42 0", "42 1", "42 0"]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert list(map(answer_and_hits, "aa")) == ["42 0", "42 1"]


def test_a_large_upload_stays_in_memory(monkeypatch):
    body = b'--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n'
    body += b"x" * 2**21 + b"\r\n--b--\r\n"

    async def reaches_the_disk():
        async def receive():
            return {"type": "http.request", "body": body}

        headers = [(b"content-type", b"multipart/form-data; boundary=b")]
        async with Request({"type": "http", "headers": headers}, receive).form() as form:
            return form["f"].file.name is not None

    # Undo what a page did in an earlier test.
    monkeypatch.setattr(Request, "_get_form", internals._READ_FORM)
    monkeypatch.setattr(MultiPartParser, "spool_max_size", 2**20)
    assert asyncio.run(reaches_the_disk())
    internals.keep_uploads_in_memory()
    assert not asyncio.run(reaches_the_disk())


def test_a_foreign_origin_causes_no_look_up(monkeypatch):
    asked = []
    for name in ("get_internal_ip", "get_external_ip"):
        monkeypatch.setattr(net_util, name, lambda name=name: asked.append(name))
    assert not is_url_from_allowed_origins("http://elsewhere.invalid") and len(asked) == 2
    internals.never_look_up_own_address()
    assert not is_url_from_allowed_origins("http://elsewhere.invalid") and len(asked) == 2


def test_history_flag_is_there():
    """`test_back_button_restores_the_scenario` sees a browser set it."""
    app = AppTest.from_string(
        "import streamlit as st\n"
        "from mhrdash.ui.internals import went_back_or_forward\n"
        "st.text(went_back_or_forward())",
        default_timeout=120,
    ).run()
    assert app.text[0].value == "False"


def test_a_specification_reaches_the_page_unvalidated():
    spec = {"data": [{"type": "scatter", "no_such_property": 1}], "layout": {}}
    app = AppTest.from_string(
        "import streamlit as st\n"
        "from mhrdash.ui.internals import UnvalidatedFigure\n"
        f"st.plotly_chart(UnvalidatedFigure({spec}))",
        default_timeout=120,
    ).run()
    assert json.loads(app.get("plotly_chart")[0].proto.spec) == spec


def test_the_page_script_has_the_numbers_of_streamlits_protocol():
    rerun = BackMsg.DESCRIPTOR.fields_by_name["rerun_script"]
    numbers = [rerun.number, rerun.message_type.fields_by_name["fragment_id"].number]
    script = (SITE / "mhrdash" / "ui" / "session" / "pending.js").read_text("utf-8")
    assert f"[RERUN_SCRIPT, FRAGMENT_ID] = {numbers}" in script
