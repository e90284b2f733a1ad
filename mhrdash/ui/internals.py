"""LIBRARY INTERNALS: every use that the pages make of Streamlit's, Starlette's and Plotly's.

None has a public replacement. pyproject.toml caps each library at the release that was checked. A
patch raises if its target has gone, and tests/test_internals.py checks what each does. The browser
tests cover `Session`, and the styles and scripts that name Streamlit's elements or its Plotly.
"""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from streamlit import file_util, net_util
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.websocket_session_manager import WebsocketSessionManager

STATIC_FOLDER = Path(file_util.get_static_dir())  # the page, and below it the scripts
PLOTLY_SCRIPT = "js/PlotlyChart."  # and then a hash


def _replace(owner: Any, name: str, value: Any) -> None:
    """Sets an attribute that must be there, since setting a renamed one would do nothing."""
    if name not in vars(owner):
        raise AttributeError(f"{owner!r} has no {name} any more. Run install.py again.")
    setattr(owner, name, value)


def keep_uploads_in_memory() -> None:
    """Stops Starlette from spilling an upload over 1 MB into a temporary file."""
    _replace(MultiPartParser, "spool_max_size", sys.maxsize)


_READ_FORM = Request._get_form


def read_uploads_with(read: Callable[[Request, Callable[[], Awaitable[Any]]], Any]) -> None:
    """Has `read` handle each upload. It is given the request, and the usual way to read it."""

    async def get_form(request: Request, **options: Any) -> Any:
        return await read(request, lambda: _READ_FORM(request, **options))

    _replace(Request, "_get_form", get_form)


def bytes_in_streamlits_store() -> int:
    """Returns the size of the uploads that have arrived, and that no page has taken yet."""
    return Runtime.instance()._uploaded_file_mgr._total_bytes  # type: ignore[attr-defined]


def never_look_up_own_address() -> None:
    """Stops Streamlit from asking an outside service for the server's address.

    It would do so for a websocket whose Origin is not its Host.
    """
    for name in ("get_external_ip", "get_internal_ip"):
        _replace(net_util, name, lambda: None)


_CONNECT = WebsocketSessionManager.connect_session


def drop_half_sent_pages() -> None:
    """Drops the rest of an interrupted rerun, on which a page that reconnects would go blank."""

    def connect(manager: WebsocketSessionManager, *arguments: Any, **named: Any) -> str:
        session_id = _CONNECT(manager, *arguments, **named)
        if info := manager.get_active_session_info(session_id):
            # It was told to stop, and is now not listened to.
            _replace(info.session, "_scriptrunner", None)
            info.session._browser_queue.clear()
        return session_id

    _replace(WebsocketSessionManager, "connect_session", connect)


def went_back_or_forward() -> bool:
    """Returns whether the browser's history caused this rerun."""
    context = get_script_run_ctx()
    return context is not None and context.is_history_navigation


class Session:
    """The calling visitor's session, for any thread."""

    def __init__(self) -> None:
        context = get_script_run_ctx()
        assert context is not None
        self.id, self._files = context.session_id, context.uploaded_file_mgr
        self._runtime, self._state = Runtime.instance(), context.session_state._state

    def is_connected(self) -> bool:
        return self._runtime.is_active_session(self.id)

    def has_uploaded_files(self) -> bool:
        return bool(self._files.file_storage.get(self.id))  # type: ignore[attr-defined]

    def drop_uploaded_files(self) -> None:
        self._files.remove_session_files(self.id)

    def end(self) -> None:
        async def close() -> None:
            if self.is_connected():  # again, just now
                return
            self._runtime.close_session(self.id)
            # The runtime's loop goes on holding the last session that it served.
            self._state.clear()
            self._state._new_widget_state.widget_metadata.clear()  # the widgets' callbacks

        self.drop_uploaded_files()
        loop = self._runtime._get_async_objs().eventloop
        if loop.is_running():
            asyncio.run_coroutine_threadsafe(close(), loop).result()


class UnvalidatedFigure(go.Figure):
    """A ready Plotly specification, which Streamlit would otherwise validate and copy."""

    def __init__(self, spec: dict[str, Any]) -> None:
        self.__dict__["_spec"] = spec

    def to_dict(self) -> dict[str, Any]:
        return self.__dict__["_spec"]
