"""A real server and a real browser, for the browser tests and the benchmarks."""

import json
import os
import shutil
import subprocess
import urllib.request
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from playwright.sync_api import Error, expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.support import MHRDASH, free_port, wait_until

PATIENCE_MS = 120_000  # covers a first compilation on a slow machine
expect.set_options(timeout=PATIENCE_MS)

FORGETFUL = {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "0"}  # a lost session ends at once
_QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    """The headless shell is the same engine without a browser around it, and much quicker."""
    first = os.environ.get("CHROMIUM", "chromium-headless-shell")
    names = (first, "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=[*_QUIET_FLAGS, *flags]
        )
        yield browser
        browser.close()


def responds(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5):
            return True
    except OSError:
        return False


@contextmanager
def serve(folder, words=(*MHRDASH, "serve", "--port"), path="", workers="1", port=0, **environment):
    """Yields the process, with its `url`. `folder` holds its cache and its log.

    Each worker takes seconds to start. With `workers` empty, there are as many as usual.
    """
    port = port or free_port()
    environment |= {"MHRDASH_CACHE_DIR": str(folder / "cache"), "MHRDASH_WORKERS": workers}
    with (
        open(folder / "server.log", "a") as log,
        subprocess.Popen(
            [*words, str(port)], cwd=folder, env=os.environ | environment, stdout=log, stderr=log
        ) as process,
    ):
        try:
            process.port, process.url = port, f"http://127.0.0.1:{port}{path}"
            wait_until(
                lambda: process.poll() is not None or responds(f"{process.url}/_stcore/health")
            )
            assert process.poll() is None, (folder / "server.log").read_text()
            yield process
        finally:
            process.terminate()


_awaiting = WeakKeyDictionary()  # by page: what the server has yet to say about the last action
_last_request = WeakKeyDictionary()


def _follow_reruns(page):
    """Until the server starts a rerun, the page looks just as it does when one has finished."""

    def sent(frame):
        message = BackMsg.FromString(frame)
        # A fragment's rerun may be dropped, and the page itself shows that it is waiting for one.
        if message.HasField("rerun_script") and not message.rerun_script.fragment_id:
            _awaiting[page], _last_request[page] = "new_session", frame

    def received(frame):
        message = ForwardMsg.FromString(frame)
        kind = message.WhichOneof("type")
        if kind == _awaiting[page] == "new_session":
            _awaiting[page] = "script_finished"
        elif (
            kind == _awaiting[page] and message.script_finished != message.FINISHED_EARLY_FOR_RERUN
        ):
            _awaiting[page] = None

    def opened(socket):
        socket.on("framesent", sent)
        socket.on("framereceived", received)

    if page not in _awaiting:
        _awaiting[page] = None
        page.on("websocket", opened)


def next_frames(page):
    """Let the browser deliver the scroll events and timers that an action has queued."""
    try:
        page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => "
            "setTimeout(done))))"
        )
    except Error as error:
        if "context was destroyed" not in error.message:  # a reload leaves nothing queued
            raise


def settle(page):
    """Wait until actions are answered, nothing is simulating or unfolding, and charts are drawn."""
    next_frames(page)
    wait_until(lambda: not _awaiting[page] or page.wait_for_timeout(50))
    next_frames(page)
    page.wait_for_function(
        """() => document.querySelector('h1')
            && document.querySelector('[data-test-script-state="notRunning"]')
            && !document.querySelector(
                '[data-testid="stProgress"], [data-testid="stSkeleton"], [data-stale="true"]')
            && document.querySelector('[data-test-connection-state="CONNECTED"]')
            && !document.querySelector('[data-resuming], [data-reloading], [data-asked]')
            && !document.querySelector('[data-unanswered]')
            && !document.querySelector('.st-key-panel-view:not(:has(.mhr-panel)), [data-busy]')
            && [...document.querySelectorAll('details')].every(box => !box.style.height)
            && [...document.querySelectorAll('.stPlotlyChart')].every(
                chart => !chart.offsetParent || chart.querySelector('.main-svg'))""",
        timeout=PATIENCE_MS,
        polling=50,
    )


def visit(page, url):
    _follow_reruns(page)
    page.goto(url)
    settle(page)


def reload_with(page, **choices):
    """Reloads a tab whose storage holds these choices, in the format of version 1."""
    choices = json.dumps({"kept": {}, "pages": {}, "version": 1} | choices)
    stored = json.dumps({"visitor": "earlier", "choices": choices})
    page.evaluate("stored => sessionStorage.setItem(`mhrdash ${location.host}`, stored)", stored)
    page.reload()
    settle(page)


def bytes_of_a_visit(browser, url, **options):
    """Returns what a browser with an empty cache receives, counting the websocket uncompressed."""
    sizes = []
    with browser.new_context(**options) as context:
        page = context.new_page()
        devtools = context.new_cdp_session(page)
        devtools.send("Network.enable")
        devtools.on("Network.loadingFinished", lambda one: sizes.append(one["encodedDataLength"]))
        page.on("websocket", lambda one: one.on("framereceived", lambda f: sizes.append(len(f))))
        visit(page, url)
    return sum(sizes)


def wait_for_connection(page, is_up):
    """Then, once it is up, for the rerun that follows."""
    state = page.get_by_test_id("stApp")
    if is_up:
        expect(state).to_have_attribute("data-test-connection-state", "CONNECTED")
        settle(page)
    else:
        expect(state).not_to_have_attribute("data-test-connection-state", "CONNECTED")


_EXPOSE_SOCKET = """{
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (bytes) {
    (window.socket = this), send.call(this, bytes);
  };
}"""


def click_and_record(page, target):
    """Returns a function that repeats this click's request, with every widget's value in it.

    A browser that has yet to draw the server's answer sends such old values too.
    """
    settle(page)
    page.add_init_script(_EXPOSE_SOCKET)
    page.evaluate(f"() => {_EXPOSE_SOCKET}")
    target.click()
    settle(page)
    request = list(_last_request[page])

    def repeat():
        settle(page)
        page.evaluate("bytes => socket.send(new Uint8Array(bytes))", request)
        settle(page)

    return repeat


def lead(page):
    return page.locator(".mhr-lead")


def nudge(page, label, key, times=1):
    """Move a slider by keyboard, waiting for each step to reach the URL."""
    for _ in range(times):
        before = page.url
        page.get_by_role("slider", name=label).press(key)
        page.wait_for_url(lambda url, before=before: url != before)
    settle(page)


def download(page, button):
    with page.expect_download() as event:
        button.click()
    return event.value.path().read_bytes()


def upload(page, path):
    page.get_by_text("Your own file").click()
    page.locator("input[type=file]").set_input_files(path)
    expect(page.get_by_role("region", name="The first rows")).to_be_visible()
    settle(page)


def answer(page, statement, choice):
    settle(page)  # a rerun's end takes old results away, which can move the page under the click
    group = page.get_by_role("radiogroup", name=statement)
    group.get_by_text(choice, exact=True).click()
    expect(group.get_by_role("radio", name=choice, exact=True)).to_be_checked()
    settle(page)


def confirm(page):
    """Says yes to the three statements, and confirms the columns."""
    for statement in ("treatment was decided", "could still have had", "same years and centres"):
        answer(page, statement, "Yes")
    page.get_by_role("button", name="Confirm and analyse").click()


def pick(page, label, option):
    box = page.get_by_role("combobox", name=label, exact=True)
    # Focus may scroll the page. That event comes a frame later, and would close the opened list.
    box.focus()
    next_frames(page)
    box.press_sequentially(option)
    expect(page.get_by_role("option").first).to_have_text(option)
    box.press("Enter")
    expect(box).to_have_value(option)
    settle(page)


def grab(page, label):
    """Press on a thumb of Explore. Returns a function that drags it to the stop of an index."""
    slider = page.get_by_role("slider", name=label)
    box, last = slider.bounding_box(), int(slider.get_attribute("max"))
    thumb = 22  # pixels

    def drag_to(index):
        x = box["x"] + thumb / 2 + (box["width"] - thumb) * index / last
        page.mouse.move(x, box["y"] + box["height"] / 2)

    drag_to(int(slider.input_value()))
    page.mouse.down()
    return drag_to
