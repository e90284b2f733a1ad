"""Widgets that keep their value while hidden or on another page, and out of the URL.

Streamlit's `persist_state` can show a remounted widget's default while it still holds the old
value. Here the kept value is the widget's default, so the two cannot differ.
"""

import hashlib
import uuid
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import streamlit as st


def _store() -> dict[str, Any]:
    return st.session_state.setdefault("kept", {})


def value(key: str, default: Any) -> Any:
    return _store().get(key, default)


def keep(key: str, new: Any) -> None:
    _store()[key] = new


def forget(keys: Iterable[str]) -> None:
    for key in list(keys):
        _store().pop(key, None)


def everything() -> dict[str, Any]:
    return _store()


def restore(kept: dict[str, Any]) -> None:
    """Restores the values, and renews every widget, since the browser's may be ahead of them."""
    st.session_state.kept, st.session_state.widget_suffix = kept, f"-{uuid.uuid4().hex[:8]}"


def key_of(name: str) -> str:
    """Returns the key for a widget that `restore` renews."""
    return name + st.session_state.get("widget_suffix", "")


def digest(about: object) -> str:
    """Returns a hash for part of a key. Unlike `hash`, it survives a restart of the server."""
    return hashlib.blake2b(repr(about).encode(errors="replace"), digest_size=8).hexdigest()


def tie(key: str, shown: Any, widget_key: str = "") -> dict[str, Any]:
    """Returns the arguments for a widget that shows `shown`, and keeps each new value."""
    return on_change(key_of(widget_key or key), shown, partial(keep, key))


def on_change(widget_key: str, shown: Any, store: Callable[[Any], None]) -> dict[str, Any]:
    """Returns the arguments for a widget that shows `shown`, and hands each new value to `store`.

    A browser that is behind still sends widgets that the last rerun took away, and Streamlit takes
    their old values for changes. Stored, they would undo a preset, a remedy or restored choices.
    """

    def callback() -> None:
        nonlocal shown
        new = st.session_state.get(widget_key, shown)
        if _comparable(new) != _comparable(shown):
            store(new)
            shown = new  # the rerun may be stopped before it draws the widget again

    return {"key": widget_key, "on_change": callback}


def _comparable(held: Any) -> Any:
    return set(held) if isinstance(held, list | tuple) else held


def toggle(label: str, key: str) -> bool:
    shown = value(key, False)
    return st.toggle(label, shown, **tie(key, shown))


def one_of(
    widget: Callable[..., Any],
    label: str,
    options: Sequence[Any],
    default: Any,
    key: str,
    **more: Any,
) -> Any:
    """Shows a select box or a radio. With `default` None, nothing is chosen at first."""
    chosen = value(key, default) if value(key, default) in options else default
    place, shown = (options.index(chosen), chosen) if chosen in options else (None, None)
    return widget(label, options, place, **tie(key, shown), **more)
