"""How long an upload lives: until it is removed, or its page has been closed for a minute.

Streamlit ends a closed page's session only when a later visitor happens to cause that.
"""

import gc
import threading
import time
from dataclasses import dataclass

import streamlit as st

from mhrdash.ui.cohort.workers import Source, cohort_workers
from mhrdash.ui.internals import Session

# Enough for a page to reconnect. Streamlit keeps its session for two minutes at least.
SECONDS_AFTER_CLOSING = 60.0


@dataclass(eq=False)
class _Visit:
    session: Session
    seen_at: float
    source: Source | None = None

    def hold(self, source: Source | None) -> None:
        if self.source:
            cohort_workers().release(self.source)
        self.source = source


_visits: dict[str, _Visit] = {}
_lock = threading.Lock()


def _visit() -> _Visit:
    session = Session()
    with _lock:
        if not _visits:
            threading.Thread(target=_end_closed_visits, daemon=True).start()
        return _visits.setdefault(session.id, _Visit(session, time.monotonic()))


def current() -> Source | None:
    return _visit().source


def take(uploader: str) -> None:
    """Move the file out of that widget and Streamlit's store, which leaves one copy."""
    visit = _visit()
    if uploaded := st.session_state[uploader]:
        visit.hold(Source(uploaded.name, uploaded.getvalue()))
        uploaded.close()
    visit.session.drop_uploaded_files()


def read_as(source: Source, reading: dict[str, str]) -> Source:
    _visit().hold(source := Source(source.name, source.content, reading))
    return source


def remove() -> None:
    _visit().hold(None)


def _end_closed_visits() -> None:
    """Runs for as long as there are any."""
    while True:
        time.sleep(SECONDS_AFTER_CLOSING / 20)
        with _lock:
            for visit in _visits.values():
                if visit.session.is_connected():
                    visit.seen_at = time.monotonic()
            limit = time.monotonic() - SECONDS_AFTER_CLOSING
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
