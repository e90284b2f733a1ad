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
        const file = new Blob([data.subarray(end + 1)], { type: "application/octet-stream" });
        const href = URL.createObjectURL(file);
        Object.assign(document.createElement("a"), { href, download: name }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60_000);
      }
      setTriggerValue("saved", true);
    };
    """,
)


@dataclass
class _File:
    identifier: str = field(default_factory=lambda: uuid.uuid4().hex)
    make: Callable[[], str] | None = None
    message: bytes = b""


def _pending() -> dict[str, _File]:
    return st.session_state.setdefault("downloads", {})


def _ask_for(name: str) -> None:
    _pending().setdefault(name, _File())


def _forget(name: str) -> None:
    _pending().pop(name, None)


def forget_all() -> None:
    _pending().clear()


def _file_name(name: str, suffix: str) -> str:
    return f"{re.sub(r'[^a-z0-9]+', '-', name.lower().replace(',', '')).strip('-')}.{suffix}"


def is_asked_for(name: str, suffix: str) -> bool:
    return _file_name(name, suffix) in _pending()


def button(label: str, name: str, suffix: str, make: Callable[[], str], **style: Any) -> None:
    """Shows a button that downloads what `make` returns. It cannot be used in a fragment.

    `make` stays out of the callback, which Streamlit never lets go of.
    """
    file_name = _file_name(name, suffix)
    usual: dict[str, Any] = {"type": "tertiary", "icon": ":material/download:"}
    st.button(
        label, f"download-{file_name}", on_click=partial(_ask_for, file_name), **usual | style
    )
    if file := _pending().get(file_name):
        file.make = make


def csv_button(label: str, name: str, table: Callable[[], pd.DataFrame], **style: Any) -> None:
    button(label, name, "csv", lambda: to_csv(table()), **style)


def deliver() -> None:
    """Makes and sends the files that were asked for. It must be a page's last call."""
    for name, file in list(_pending().items()):
        if not file.message:
            _forget(name)  # so that a failure is not repeated at every rerun
            if file.make is None:  # its button has gone
                continue
            file.message = f"{file.identifier} {name}\n{file.make()}".encode()
            _pending()[name] = file
        _SAVE(key=file.identifier, data=file.message, on_saved_change=partial(_forget, name))
