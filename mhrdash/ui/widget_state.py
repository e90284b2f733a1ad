"""Widgets that keep their value while hidden or on another page, and out of the URL.

Streamlit's `persist_state` can show a remounted widget's default while it still holds the old
value. Here the kept value is the widget's default, so the two cannot differ.
"""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st


def _store() -> dict[str, Any]:
    return st.session_state.setdefault("kept", {})


def value(key: str, default: Any) -> Any:
    return _store().get(key, default)


def keep(key: str, new: Any) -> None:
    _store()[key] = new


def tie(key: str, widget_key: str = "") -> dict[str, Any]:
    """Arguments for a widget whose default is `value(key, ...)`."""
    own = widget_key or key
    return {"key": own, "on_change": lambda: keep(key, st.session_state[own])}


def one_of(
    widget: Callable[..., Any],
    label: str,
    options: Sequence[Any],
    default: Any,
    key: str,
    **more: Any,
) -> Any:
    """A select box or radio. With `default` None, nothing is chosen at first."""
    chosen = value(key, default)
    return widget(
        label, options, options.index(chosen) if chosen in options else None, **tie(key), **more
    )
