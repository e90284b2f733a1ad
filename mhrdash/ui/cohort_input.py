"""The Cohort page's first half: the data, and which column is what.

An upload lives in this visitor's session state alone. Nothing here uses a shared cache.
"""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

from mhrdash import settings
from mhrdash.cohort.examples import EXAMPLES, Example
from mhrdash.cohort.files import size_limits
from mhrdash.cohort.files.read import SUFFIXES, read_table
from mhrdash.cohort.files.text import quote_all
from mhrdash.cohort.options import PROPENSITY_MODELS, Options
from mhrdash.cohort.prepare.cohort import levels
from mhrdash.cohort.prepare.guess import guess_roles, guess_value
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.reporting.tables import Table
from mhrdash.ui import show, widget_state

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
        self._levels: dict[str, tuple[list[str], str | None]] = {}

    def levels(self, column: str) -> tuple[list[str], str | None]:
        """A column's values, and the one that plainly means yes."""
        if column not in self._levels:
            self._levels[column] = levels(self.frame[column]), guess_value(self.frame[column])
        return self._levels[column]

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
    for name in ("file", "data", "analysis", "findings", "confirmed"):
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
    for note in data.notes:
        st.info(show.plain(note))
    return data


def _reading_options(file_name: str) -> dict[str, str]:
    """Kept by the file's name: they must not carry over to another file unseen."""
    marks = {"": "Detect", ".": "Point: 1.5", ",": "Comma: 1,5"}
    suffix = hash(file_name)
    with (
        st.expander("How the file is read: decimal mark, encoding, sheet"),
        st.container(horizontal=True),
    ):
        options = {"decimal": _choice("Decimal mark", marks, f"decimal-{suffix}")}
        for name in ("encoding", "sheet"):
            key = f"cohort-{name}-{suffix}"
            options[name] = st.text_input(
                name.capitalize(),
                widget_state.value(key, ""),
                placeholder="Detect",
                **widget_state.tie(key),
            )
    return {name: value for name, value in options.items() if value}


def _choice(label: str, names: dict[Any, str], control: str, **more: Any) -> Any:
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


def _select(
    data: Data, label: str, options: list[str], guess: str | None, control: str
) -> str | None:
    return widget_state.one_of(
        st.selectbox, label, options, guess, data.key(control), placeholder="Choose"
    )


def _select_many(data: Data, label: str, guess: tuple[str, ...], control: str) -> list[str]:
    key, columns = data.key(control), list(data.frame.columns)
    return st.multiselect(
        label, columns, widget_state.value(key, guess), placeholder="None", **widget_state.tie(key)
    )


def _column_and_value(
    data: Data, role: str, label: str, meaning: str
) -> tuple[str | None, str | None]:
    column = _select(data, label, list(data.frame.columns), getattr(data.guess, role), role)
    if column is None:
        return None, None
    values, guess = data.levels(column)
    if not values:
        st.error(
            show.plain(f"'{column}' needs two values, and has many more or none. Choose another.")
        )
        return column, None
    if data.example and column == getattr(data.guess, role):
        guess = str(getattr(data.example.roles, f"{meaning}_value"))
    return column, _select(
        data, f"Which value means “{meaning}”?", values, guess, f"{role}-{hash((column, *values))}"
    )


def choose_roles(data: Data) -> Roles | None:
    """None until every choice is made."""
    columns = list(data.frame.columns)
    first, second, third = st.columns(3)
    with first:
        time = _select(data, "Follow-up time", columns, data.guess.time, "time")
    with second:
        event, event_value = _column_and_value(data, "event", "Event", "event")
    with third:
        treatment, treated_value = _column_and_value(data, "treatment", "Treatment", "treated")
    label = "Covariates, measured before treatment"
    chosen = _select_many(data, label, tuple(data.guess.covariates), "covariates")
    # A guessed covariate may since have been given another role.
    covariates = [name for name in chosen if name not in (time, event, treatment)]
    unused = [name for name in columns if name not in (time, event, treatment, *covariates)]
    show.note(
        f"Not adjusted for: {quote_all(unused, 20)}." if unused else "Every column is in use."
    )
    codes = _select_many(data, "Covariates whose numbers are only codes", (), "codes")
    if time is None or event is None or treatment is None or None in (event_value, treated_value):
        return None
    return Roles(
        time, event, treatment, tuple(covariates), event_value, treated_value, tuple(codes)
    )


def choose_options() -> Options:
    models = {name: what.capitalize() for name, what in PROPENSITY_MODELS.items()}
    models["flexible"] += " (flexible)"
    trims = {0.0: "No"} | {share: f"{100 * share:g}% at each end" for share in (0.005, 0.01, 0.05)}
    kinds = {"robust": "Robust", "clustered": "Clustered by matched set", "bootstrap": "Bootstrap"}
    trimming = "Each arm's weights are held within these percentiles: steadier, but less balanced."
    first, second, third = st.columns(3)
    with first:
        propensity = _choice("Propensity model", models, "propensity")
    with second:
        trim = _choice("Trim the weights", trims, "trim", help=trimming)
    with third:
        return Options(propensity, trim, _choice("Intervals", kinds, "intervals"))
