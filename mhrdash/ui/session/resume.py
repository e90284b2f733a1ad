"""Bring a visitor's choices into a new session, after a restart, a long outage or a reload.

The URL holds most of them. The browser's tab keeps the rest, and `resume.js` hands them back.
"""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import orjson
import streamlit as st

from mhrdash.ui.session import state, widget_state


def _script(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


_STORE = _script("resume_store.js")
_RESUME = st.components.v2.component("resume", js=_STORE + _script("resume.js"))
# A component can load seconds after the page, which would show its defaults meanwhile.
_HIDE_UNTIL_RESUMED = (
    f"{{{_STORE}if (!window.mhrdashResumes && afterReload()) document.body.dataset.resuming = '';}}"
)
PAGE_SCRIPT = (
    _script("history.js") + _HIDE_UNTIL_RESUMED + _script("reload.js") + _script("pending.js")
)
_FORMAT_VERSION = 1  # choices kept in another are dropped


def keep_choices_in_the_browser(page: str) -> None:
    """Reruns the page if the browser offers those of a session that has ended."""
    choices = {"kept": widget_state.everything(), "pages": state.of_other_pages(page)}
    saved = orjson.dumps(choices | {"version": _FORMAT_VERSION}, option=orjson.OPT_SERIALIZE_NUMPY)
    resumed = st.session_state.get("resumed")
    st.session_state.run = time.monotonic()
    about = {
        "visitor": state.visitor(),
        "resumed": resumed,
        "run": st.session_state.run,  # so that the scripts hear of every rerun
        "choices": saved.decode() if any(choices.values()) else "",
    }
    offer = _RESUME(key="resume", data=orjson.dumps(about), on_offer_change=lambda: None).offer
    if offer and offer["id"] != resumed:
        if offer["visitor"] != state.visitor():
            _restore(page, offer["choices"])
        st.session_state.resumed = offer["id"]  # last, since a rerun can be stopped at any line
        st.rerun()


def _restore(page: str, text: str) -> None:
    kept: dict[str, Any] = {}
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        if (saved := orjson.loads(text))["version"] == _FORMAT_VERSION:
            # Until 0.4.0, each of the forecast's numbers had its own entry.
            pages = {"result": urlencode(saved["pages"])} | saved["pages"]
            state.restore_other_pages(page, pages)
            kept = {
                key: tuple(value) if isinstance(value, list) else value
                for key, value in saved["kept"].items()
            }
    if kept.pop("running-pew", False):  # until 0.4.0, this was no part of a link
        state.change(event_weights=True)
    widget_state.restore(kept)
