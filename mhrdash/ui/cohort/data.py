"""A page's questions to a cohort's worker, with their progress and a way to cancel."""

import logging
from collections.abc import Callable, Hashable
from copy import copy
from typing import TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mhrdash.cohort.examples import EXAMPLES
from mhrdash.ui.cohort import owners
from mhrdash.ui.cohort.workers import KILLED, Question, Source, Task, cohort_workers
from mhrdash.ui.cohort.workspace import Overview, Workspace
from mhrdash.ui.session import widget_state
from mhrdash.ui.session.widget_state import digest
from mhrdash.ui.show import OUR_FAULT

Answer = TypeVar("Answer")

_log = logging.getLogger("mhrdash")
_REDRAW_SECONDS = 0.4
_KILLED = (
    "The analysis was killed, perhaps for want of memory. Try a file with fewer columns, or run "
    "mhrdash effects on your own machine."
)


class Unanswered(Exception):
    """Raised when the page can go no further. Its status line says why."""


class Data:
    """A page's way to ask questions about one table. It lasts for one rerun."""

    def __init__(self, source: Source, status: DeltaGenerator) -> None:
        self.name, self._source, self._status, self._lines = source.name, source, status, 0
        self.example = EXAMPLES[source.name] if source.content is None else None
        self.reading, self.guess = source.reading, self.overview.guess
        self._header, self.owner = f"-{digest(self.overview.columns)}", owners.of_table(source)
        if not self.example and owners.take_offered_roles(self._header, self.owner):
            widget_state.keep(self.key("from-another-file"), True)
        if owners.take_unowned(self._header, self.owner):
            widget_state.keep(self.key("from-before"), True)

    @property
    def overview(self) -> Overview:
        """Returns the table's overview. It holds cells, so it is kept with the source alone."""
        return self.ask(Workspace.overview)

    def key(self, control: str) -> str:
        """Returns a control's key, which no other table shares."""
        return f"cohort-{control}{self._header}{self.owner}"

    def ask(self, method: Callable[..., Answer], *arguments: Hashable) -> Answer:
        """Returns what this method of the table's `Workspace` returns, and remembers it."""
        question = (method, arguments)
        if st.session_state.get("cohort_cancelled") == (self.name, question):
            raise self._stop(st.info, "Cancelled.")
        reply = None
        while reply is None:
            if self._source.is_released:
                raise Unanswered
            task = cohort_workers().watch(self._source, question)
            if not task.ended.wait(_REDRAW_SECONDS):
                self._wait(question, task)
            reply = task.reply
        if reply.refusal:
            raise copy(reply.refusal)  # the remembered one must gain no traceback
        if reply.fault:
            _log.error("A cohort's worker failed:\n%s", reply.fault)
            raise self._stop(st.error, _KILLED if reply is KILLED else OUR_FAULT)
        return reply.value

    def _status_line(self) -> DeltaGenerator:
        """Adds a line for progress or a message, which `page.css` keeps on the screen."""
        self._lines += 1
        key = f"cohort-status-{self._lines}"
        return self._status.container(key=key, horizontal=True, vertical_alignment="center")

    def _stop(self, alert: Callable[[str], object], why: str) -> Unanswered:
        with self._status_line():
            alert(why)
            st.button("Run it again", on_click=_cancel, args=(None,))
        return Unanswered()

    def _wait(self, question: Question, task: Task) -> None:
        """Shows the task's progress until it ends.

        Each redraw lets Streamlit stop this rerun, and the task then goes unwatched.
        """
        with self._status_line():
            bar = st.empty()
            asked = (self.name, question)
            st.button("Cancel", key=f"cancel-{self._lines}", on_click=_cancel, args=(asked,))
        while not task.ended.is_set():
            bar.progress(task.stage.share, task.stage.text)
            task.keep_alive()
            task.ended.wait(_REDRAW_SECONDS)
        self._status.empty()


def _cancel(asked: tuple[str, Question] | None) -> None:
    st.session_state.cohort_cancelled = asked
