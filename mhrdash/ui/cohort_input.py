"""The Cohort page's data: an example or an upload.

An upload lives in this visitor's session state alone. Nothing here uses a shared cache.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from mhrdash import settings
from mhrdash.cohort.examples import EXAMPLES, Example
from mhrdash.cohort.files import size_limits
from mhrdash.cohort.files.read import SUFFIXES, read_table
from mhrdash.cohort.prepare.cohort import levels
from mhrdash.cohort.prepare.guess import guess_roles, guess_value
from mhrdash.cohort.prepare.suggestions import Suggestions
from mhrdash.reporting.tables import Table
from mhrdash.ui import show, widget_state
from mhrdash.ui.cohort_controls import LABELS, naming_controls

Answer = TypeVar("Answer")

UPLOAD = "Your own file"
_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_WIDTH = 5, 40, 30


@dataclass(eq=False)
class Data:
    name: str
    frame: pd.DataFrame
    example: Example | None = None
    notes: tuple[str, ...] = ()
    reading: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.guess = self.example.roles if self.example else guess_roles(self.frame)
        self.suggestions = Suggestions(self.frame)
        self._answers: dict[Any, Any] = {}

    def ask(self, question: Callable[..., Answer], *arguments: Hashable) -> Answer:
        """Remembered, since every rerun asks again."""
        key = (question.__name__, arguments)
        if key not in self._answers:
            self._answers[key] = question(*arguments)
        return self._answers[key]

    def levels(self, column: str) -> tuple[list[str], str | None]:
        """A column's values, and the one that plainly means yes."""
        return levels(self.frame[column]), guess_value(self.frame[column])

    def key(self, control: str) -> str:
        """Choices outlive a corrected file, as long as it has the same columns."""
        return f"cohort-{control}-{hash(tuple(self.frame.columns))}"


def choose_source() -> str:
    sources = [*EXAMPLES, *([UPLOAD] if settings.uploads_allowed() else [])]
    source = widget_state.one_of(
        st.radio,
        "Start from",
        sources,
        sources[0],
        "cohort-source",
        horizontal=True,
        label_visibility="collapsed",
    )
    if not settings.uploads_allowed():
        show.note(
            "Uploads are turned off on this server. The command mhrdash analyse runs on your own "
            "machine."
        )
    if source != UPLOAD:
        show.note(EXAMPLES[source].about)
    return source


def load(source: str) -> Data | None:
    if source == UPLOAD:
        return _upload()
    if source not in st.session_state:
        frame = EXAMPLES[source].load()
        st.session_state[source] = Data(source, frame.set_axis(frame.index + 1), EXAMPLES[source])
    return st.session_state[source]


def _forget() -> None:
    for name in ("file", "data", "analysis", "findings", "confirmed", "refusal"):
        st.session_state.pop(f"cohort_{name}", None)


def _keep_upload(key: str) -> None:
    _forget()
    if uploaded := st.session_state[key]:
        st.session_state.cohort_file = (uploaded.name, uploaded.getvalue())


def _upload() -> Data | None:
    st.file_uploader(
        "A file with one row for each person",
        list(SUFFIXES),
        key="cohort-upload",
        on_change=_keep_upload,
        args=("cohort-upload",),
        max_upload_size=size_limits.MAX_BYTES // size_limits.MEGABYTE,
    )
    show.note(
        f"Your file stays in the server's memory, for you alone, until you remove it or leave. At "
        f"most {size_limits.MAX_ROWS:,} rows, {size_limits.MAX_COLUMNS:,} columns and "
        f"{size_limits.MAX_UNPACKED_BYTES // size_limits.MEGABYTE:,} MB unpacked."
    )
    if "cohort_file" not in st.session_state:
        return None
    name, content = st.session_state.cohort_file
    if st.session_state["cohort-upload"] is None:  # the uploader empties when its page is left
        st.button(f"Remove {show.plain(name)}", on_click=_forget)
    data: Data | None = st.session_state.get("cohort_data")
    reading = _reading_options(name)
    if data is None or data.reading != reading:
        with st.spinner("Reading the file"):
            table = read_table(content, name, **reading)
            data = Data(name, table.frame, None, table.notes, reading)
        st.session_state.cohort_data = data
        st.session_state.pop("cohort_refusal", None)
    for note in data.notes:
        st.info(show.plain(naming_controls(note)))
    return data


def _reading_options(file_name: str) -> dict[str, str]:
    """Kept by the file's name: they must not carry over to another file unseen."""
    marks = {"": "Detect", ".": "Point: 1.5", ",": "Comma: 1,5"}
    suffix = hash(file_name)
    with (
        st.expander("How the file is read: decimal mark, encoding, sheet"),
        st.container(horizontal=True),
    ):
        options = {"decimal": choice(LABELS["decimal"], marks, f"decimal-{suffix}")}
        for name in ("encoding", "sheet"):
            key = f"cohort-{name}-{suffix}"
            options[name] = st.text_input(
                LABELS[name],
                widget_state.value(key, ""),
                placeholder="Detect",
                **widget_state.tie(key),
            )
    return {name: value for name, value in options.items() if value}


def choice(label: str, names: dict[Any, str], control: str, **more: Any) -> Any:
    """The first of `names` is the default."""
    options, key = list(names), f"cohort-{control}"
    return widget_state.one_of(
        st.selectbox, label, options, options[0], key, format_func=names.get, **more
    )


def preview(data: Data) -> None:
    frame = data.frame
    start = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]

    def cell(value: object) -> str:
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        return "" if pd.isna(value) else text[:_PREVIEW_WIDTH]

    rows = [[cell(value) for value in row] for row in start.itertuples()]
    st.html(Table("The first rows", ["Row", *map(str, start.columns)], rows).html())
    show.note(f"The start of {len(frame):,} rows and {len(frame.columns):,} columns.")
