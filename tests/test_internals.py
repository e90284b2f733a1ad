"""Each library internal that we rely on is still where, and does what, we take it to."""

import asyncio
import json
import os
import re
import subprocess
import sys
import tomllib
from types import SimpleNamespace
from unittest.mock import Mock

import diskcache
import pytest
from packaging.requirements import Requirement
from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from streamlit import net_util
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime import Runtime, RuntimeConfig
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.script_data import ScriptData
from streamlit.runtime.uploaded_file_manager import UploadedFileRec
from streamlit.runtime.websocket_session_manager import WebsocketSessionManager
from streamlit.testing.v1 import AppTest
from streamlit.web.server.server_util import is_url_from_allowed_origins

from mhrdash.results.internals import DATABASE_FILE, BytesOnly
from mhrdash.settings import SITE
from mhrdash.stats.internals import cached
from mhrdash.ui import internals


@pytest.mark.parametrize(
    "name", ["diskcache", "loky", "numba", "plotly", "rdata", "starlette", "streamlit"]
)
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
        "double = cached(numba.njit(), double, sys.argv[1], lambda: print('wait', end=' '))\n"
        "print(double(21), len(double.stats.cache_hits))"
    )

    def answer_and_hits(fingerprint):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        words = [sys.executable, tmp_path / "use.py", fingerprint]
        return subprocess.check_output(words, env=environment, text=True).strip()

    assert list(map(answer_and_hits, "aab")) == ["wait 42 0", "42 1", "wait 42 0"]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert list(map(answer_and_hits, "aa")) == ["wait 42 0", "42 1"]


def test_a_renamed_cache_attribute_fails_loudly():
    with pytest.raises(AttributeError, match="_cache"):
        cached(lambda function: SimpleNamespace(), lambda: 0, "a", print)


@pytest.mark.parametrize(
    ("patch", "owner", "name"),
    [
        (internals.keep_uploads_in_memory, MultiPartParser, "spool_max_size"),
        (lambda: internals.read_uploads_with(print), Request, "_get_form"),
        (internals.never_look_up_own_address, net_util, "get_external_ip"),
        (internals.drop_half_sent_pages, WebsocketSessionManager, "connect_session"),
    ],
)
def test_a_patch_whose_target_has_gone_fails_loudly(patch, owner, name, monkeypatch):
    monkeypatch.delattr(owner, name)
    with pytest.raises(AttributeError, match=f"has no {name} any more"):
        patch()


async def reaches_the_disk():
    """Reads an upload of 2 MB through Starlette's public call."""
    body = b'--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n'
    body += b"x" * 2**21 + b"\r\n--b--\r\n"

    async def receive():
        return {"type": "http.request", "body": body}

    headers = [(b"content-type", b"multipart/form-data; boundary=b")]
    async with Request({"type": "http", "headers": headers}, receive).form() as form:
        return form["f"].file.name is not None


def test_every_upload_passes_through_our_reader(monkeypatch):
    seen = []

    async def read(request, as_usual):
        form = await as_usual()
        seen.append(form["f"].size)
        return form

    monkeypatch.setattr(Request, "_get_form", Request._get_form)  # to be put back
    internals.read_uploads_with(read)
    asyncio.run(reaches_the_disk())
    assert seen == [2**21]


@pytest.fixture
def runtime(monkeypatch):
    monkeypatch.setattr(Runtime, "_instance", None)
    stores = MemoryMediaFileStorage("/media"), MemoryUploadedFileManager("/upload")
    return Runtime(RuntimeConfig(str(SITE / "app.py"), *stores)), stores[1]


def test_the_upload_stores_size_is_known(runtime):
    _, store = runtime
    store.add_file("visitor", UploadedFileRec("id", "a.csv", "text/csv", b"12345"))
    assert internals.bytes_in_streamlits_store() == 5
    store.remove_session_files("visitor")
    assert internals.bytes_in_streamlits_store() == 0


@pytest.mark.parametrize("is_patched", [False, True])
def test_a_page_that_reconnects_gets_no_rest_of_a_rerun(is_patched, runtime, monkeypatch):
    """Once the unpatched case fails, Streamlit has mended this, and the patch can go."""
    monkeypatch.setattr(WebsocketSessionManager, "connect_session", internals._CONNECT)
    if is_patched:
        internals.drop_half_sent_pages()

    async def left_over():
        sessions, script = runtime[0]._session_mgr, ScriptData(str(SITE / "app.py"))
        visitor = sessions.connect_session(Mock(), script, {})
        session = sessions.get_session_info(visitor).session
        (message := ForwardMsg()).delta.new_element.text.body = "half a page"
        session._browser_queue.enqueue(message)
        sessions.disconnect_session(visitor)
        assert sessions.connect_session(Mock(), script, {}, visitor) == visitor
        try:
            return session.flush_browser_queue()
        finally:
            sessions.close_session(visitor)

    assert bool(asyncio.run(left_over())) != is_patched


def test_the_cache_never_unpickles(tmp_path):
    with diskcache.Cache(tmp_path) as usual:
        usual.set("object", {"pickled"})
        usual.set("bytes", b"plain")
    with diskcache.Cache(tmp_path, disk=BytesOnly) as ours:
        assert (ours.get("object"), ours.get("bytes")) == (None, b"plain")
    assert (tmp_path / DATABASE_FILE).is_file()


def test_a_large_upload_stays_in_memory(monkeypatch):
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
