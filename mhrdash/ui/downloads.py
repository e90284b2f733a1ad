"""Files that are made on a click, and sent down the visitor's own websocket.

Streamlit's download button would put such a file at an address, which other visitors' reruns sweep
away before the browser asks for it. Here a file is offered again until the browser says it has it.
"""

import re
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mhrdash.results.export import to_csv

_SAVE = st.components.v2.component(
    "download",
    js="""
    const saved = new Set();
    export default ({ data, setTriggerValue }) => {
      const end = data.indexOf(10);  // the first line holds the identifier and the name
      const [id, name] = new TextDecoder().decode(data.subarray(0, end)).split(" ");
      if (!saved.has(id)) {
        saved.add(id);
        const href = URL.createObjectURL(new Blob([data.subarray(end + 1)], { type:
        "application/octet-stream" })); Object.assign(document.createElement("a"), { href, download:
        name }).click(); setTimeout(() => URL.revokeObjectURL(href), 60_000);
      }
      setTriggerValue("saved", true);
    };
    """,
)


@dataclass
class _File:
    name: str
    make: Callable[[], str]
    identifier: str = field(default_factory=lambda: uuid.uuid4().hex)
    message: bytes = b""


def _pending() -> dict[str, _File]:
    return st.session_state.setdefault("downloads", {})


def _forget(name: str) -> None:
    _pending().pop(name, None)


def button(label: str, name: str, suffix: str, make: Callable[[], str], **style: Any) -> None:
    file_name = f"{re.sub(r'[^a-z0-9]+', '-', name.lower()).strip('-')}.{suffix}"

    def ask() -> None:
        _pending().setdefault(file_name, _File(file_name, make))

    usual: dict[str, Any] = {"type": "tertiary", "icon": ":material/download:"}
    st.button(label, key=f"download-{file_name}", on_click=ask, **usual | style)


def csv_button(label: str, name: str, table: Callable[[], pd.DataFrame], **style: Any) -> None:
    button(label, name, "csv", lambda: to_csv(table()), **style)


def deliver(scope: str) -> None:
    """The last call of a rerun. `scope` tells a fragment's elements from its page's."""
    pending = _pending()
    for name, file in list(pending.items()):
        if not file.message:
            try:
                file.message = f"{file.identifier} {name}\n{file.make()}".encode()
            except Exception:
                del pending[name]  # or every later rerun would fail too
                raise
        _SAVE(
            key=f"{scope}-{file.identifier}",
            data=file.message,
            on_saved_change=partial(_forget, name),
        )
