"""How long an upload lives: until it is removed, or its page has been closed for a minute.

Streamlit ends a closed page's session only when a later visitor happens to cause that.
"""

import gc
import hashlib
import threading
import time
from dataclasses import dataclass
from enum import Enum, auto

import streamlit as st
from streamlit.typing import UploadedFile

from mhrdash.processes import crash_without_a_dump
from mhrdash.ui import internals
from mhrdash.ui.cohort.upload_room import NO_ROOM, UploadRoom
from mhrdash.ui.cohort.workers import Source, cohort_workers
from mhrdash.ui.internals import Session

# Enough for a page to reconnect. Streamlit keeps its session for two minutes at least.
SECONDS_AFTER_CLOSING = 60.0
_SECONDS_TO_TAKE_A_FILE = 60.0


@dataclass(eq=False)
class _Visit:
    session: Session
    seen_at: float
    drained_at: float  # when Streamlit's own store last held nothing of this visitor's
    source: Source | None = None

    def hold(self, source: Source | None) -> None:
        if self.source:
            cohort_workers().release(self.source)
        self.source = source


_visits: dict[str, _Visit] = {}
_lock = threading.Lock()


def prepare_server() -> None:
    crash_without_a_dump()
    internals.keep_uploads_in_memory()
    internals.read_uploads_with(UploadRoom(_held_bytes).read)


def _held_bytes() -> int:
    sources = [visit.source for visit in list(_visits.values())]
    held = sum(len(source.content or b"") for source in sources if source)
    return held + internals.bytes_in_streamlits_store()


def _visit() -> _Visit:
    session, now = Session(), time.monotonic()
    with _lock:
        if not _visits:
            threading.Thread(target=_end_closed_visits, daemon=True).start()
        return _visits.setdefault(session.id, _Visit(session, now, now))


def current() -> Source | None:
    return _visit().source


class Arrival(Enum):
    TAKEN = auto()
    NO_ROOM = auto()
    NOTHING = auto()


def take(uploader: str) -> Arrival:
    """Moves the file out of that widget and Streamlit's store, which leaves one copy."""
    visit, uploaded = _visit(), st.session_state.get(uploader)
    # After an interrupted rerun, the browser names a file that was taken before.
    if not isinstance(uploaded, UploadedFile) or uploaded.closed:
        return Arrival.NOTHING
    if has_room := uploaded.type != NO_ROOM:
        content = uploaded.getvalue()
        fingerprint = hashlib.sha256(content).hexdigest()[:16]
        visit.hold(Source(uploaded.name, content, fingerprint=fingerprint))
    uploaded.close()
    visit.session.drop_uploaded_files()
    return Arrival.TAKEN if has_room else Arrival.NO_ROOM


def read_as(source: Source, reading: dict[str, str]) -> Source:
    source = Source(source.name, source.content, reading, fingerprint=source.fingerprint)
    _visit().hold(source)
    return source


def remove() -> None:
    visit = _visit()
    visit.hold(None)
    visit.session.drop_uploaded_files()


def _end_closed_visits() -> None:
    """Releases the uploads of closed pages, for as long as any visit is left."""
    while True:
        time.sleep(SECONDS_AFTER_CLOSING / 20)
        now = time.monotonic()
        with _lock:
            for visit in _visits.values():
                if visit.session.is_connected():
                    visit.seen_at = now
                if not visit.session.has_uploaded_files():
                    visit.drained_at = now
                elif visit.drained_at < now - _SECONDS_TO_TAKE_A_FILE:
                    visit.session.drop_uploaded_files()  # it arrived after its uploader had gone
            limit = now - SECONDS_AFTER_CLOSING
            closed = [_visits.pop(key) for key in list(_visits) if _visits[key].seen_at < limit]
            were_the_last = not _visits
        had_a_file = any(visit.source for visit in closed)
        for visit in closed:
            visit.hold(None)
            visit.session.end()
        if had_a_file:
            gc.collect()  # a session is full of cycles, and holds the results
        if were_the_last:
            return
