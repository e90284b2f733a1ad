"""Debian's Firefox, which Playwright cannot drive, through WebDriver BiDi.

`Page` has the few methods of Playwright's that test_export.py uses.
"""

import itertools
import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

from websockets.sync.client import connect

from tests.support import wait_until

# With no names to look up and no proxy, the browser reaches nothing.
_PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0}
_KEYS = {"Control": "\ue009", "Backspace": "\ue003"}  # WebDriver's codes


def find_firefox():
    return shutil.which("firefox-esr") or shutil.which("firefox")


class Page:
    def __init__(self, socket):
        self._socket, self._numbers, self.mouse = socket, itertools.count(), self
        self.keyboard = self
        self._ask("session.new", capabilities={})
        self._context = self._ask("browsingContext.create", type="tab")["context"]
        size = {"width": 1366, "height": 768}
        self._ask("browsingContext.setViewport", context=self._context, viewport=size)

    def _ask(self, method, **params):
        self._socket.send(
            json.dumps({"id": next(self._numbers), "method": method, "params": params})
        )
        reply = json.loads(self._socket.recv(timeout=120))
        assert reply["type"] == "success", reply
        return reply["result"]

    def goto(self, url):
        self._ask("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, expression):
        found = self._ask(
            "script.evaluate",
            expression=f"Promise.resolve({expression}).then(one => JSON.stringify(one ?? null))",
            target={"context": self._context},
            awaitPromise=True,
        )
        assert found["type"] == "success", found
        return json.loads(found["result"]["value"])

    def _point(self, **action):
        actions = [{"type": "pointer", "id": "mouse", "actions": [action]}]
        self._ask("input.performActions", context=self._context, actions=actions)

    def press(self, keys):
        codes = [_KEYS.get(key, key) for key in keys.split("+")]
        steps = [("keyDown", code) for code in codes] + [("keyUp", code) for code in codes[::-1]]
        actions = [{"type": kind, "value": code} for kind, code in steps]
        source = {"type": "key", "id": "keyboard", "actions": actions}
        self._ask("input.performActions", context=self._context, actions=[source])

    def type(self, text):
        for key in text:
            self.press(key)

    def move(self, x, y):
        self._point(type="pointerMove", x=round(x), y=round(y))

    def down(self):
        self._point(type="pointerDown", button=0)

    def up(self):
        self._point(type="pointerUp", button=0)


@contextmanager
def firefox_page(profile: Path):
    lines = (f'user_pref("{name}", {json.dumps(value)});' for name, value in _PREFERENCES.items())
    (profile / "user.js").write_text("\n".join(lines))
    words = [find_firefox(), "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            address = profile / "WebDriverBiDiServer.json"
            wait_until(lambda: address.exists() and address.read_text().endswith("}"))
            port = json.loads(address.read_text())["ws_port"]
            with connect(f"ws://127.0.0.1:{port}/session", proxy=None, max_size=None) as socket:
                yield Page(socket)
        finally:
            process.kill()
