"""The Cohort page's data: an example, whose answers all visitors share, or one's own upload."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mhrdash import settings
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.files import size_limits
from mhrdash.cohort.files.read import SUFFIXES
from mhrdash.cohort.specification import Stage, options_of
from mhrdash.plurals import counted
from mhrdash.ui import downloads, show
from mhrdash.ui.alerts import alert
from mhrdash.ui.cohort import controls, owners, uploads
from mhrdash.ui.cohort.data import Data
from mhrdash.ui.cohort.upload_room import no_room
from mhrdash.ui.cohort.uploads import Arrival
from mhrdash.ui.cohort.workers import Source
from mhrdash.ui.session import widget_state
from mhrdash.ui.session.widget_state import digest

UPLOAD, CHOSEN = "Your own file", "cohort-source"
_HAS_A_FILE = "cohort-has-a-file"
_LOST = (
    "Your file is no longer on the server, so its results are gone. That happens when the page is "
    "reloaded, when it loses its connection for a minute, or when the server restarts. Upload the "
    "same file again: your choices are kept."
)
_EXAMPLES = {name: Source(name) for name in EXAMPLES}


def choose_source() -> str:
    sources = [*EXAMPLES, *([UPLOAD] if settings.uploads_allowed() else [])]
    source = widget_state.one_of(
        st.radio,
        "Start from",
        sources,
        sources[0],
        CHOSEN,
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
    elif widget_state.value(_HAS_A_FILE, False) and uploads.current() is None:
        _forget_choices()
        st.warning(_LOST)
    return source


def load(source: str, status: DeltaGenerator) -> Data | None:
    """Returns the chosen example or upload, if there is one. Waits are shown in `status`."""
    return _upload(status) if source == UPLOAD else Data(_EXAMPLES[source], status)


def _forget_choices() -> None:
    # A confirmation that Remove overtook must not pass to the next file.
    for name in ("confirmed", "just_confirmed", "refusal", "cancelled"):
        st.session_state.pop(f"cohort_{name}", None)
    downloads.forget_all()


def confirm() -> None:
    """Records that the columns were confirmed.

    It is not defined on the page, since a callback is kept, and would keep the page's data too.
    """
    st.session_state.cohort_just_confirmed = True


def _take(uploader: str) -> None:
    arrival = uploads.take(uploader)
    if arrival is Arrival.NOTHING:
        return
    st.session_state.cohort_uploads += 1  # a new uploader, which holds nothing
    st.session_state.cohort_had_no_room = arrival is Arrival.NO_ROOM
    if arrival is Arrival.TAKEN:
        widget_state.keep(_HAS_A_FILE, True)
        owners.forget_files(but=uploads.current())
        _forget_choices()


def _remove() -> None:
    uploads.remove()
    st.session_state.cohort_had_no_room = False
    widget_state.keep(_HAS_A_FILE, False)
    owners.forget_files()
    _forget_choices()


def _upload(status: DeltaGenerator) -> Data | None:
    key = widget_state.key_of(f"cohort-upload-{st.session_state.setdefault('cohort_uploads', 0)}")
    st.file_uploader(
        "A file with one row for each person",
        list(SUFFIXES),
        key=key,
        on_change=_take,
        args=(key,),
        max_upload_size=size_limits.MAX_BYTES // size_limits.MEGABYTE,
    )
    show.note(
        f"Your file stays in the server's memory, for you alone, until you remove it, or about a "
        f"minute after you close this page. At most {size_limits.MAX_ROWS:,} rows and "
        f"{size_limits.MAX_COLUMNS:,} columns."
    )
    if st.session_state.get("cohort_had_no_room"):
        st.warning(no_room())
    if (source := uploads.current()) is None:
        return None
    st.button(f"Remove {show.plain(source.name)}", on_click=_remove, icon=":material/delete:")
    place, keys, sheets = st.container(), _reading_keys(source), tuple[str, ...]()
    reading = {name: one for name, key in keys.items() if (one := widget_state.value(key, None))}
    if reading != source.reading:
        source = uploads.read_as(source, reading)
        st.session_state.pop("cohort_refusal", None)
    try:
        data = Data(source, status)
        sheets = data.overview.sheets
    finally:  # a file that cannot be read needs these controls most
        with place:
            _reading_controls(keys, sheets)
    for note in data.overview.notes:
        alert(note)
    return data


def _reading_keys(source: Source) -> dict[str, str]:
    owner = owners.of_file(source)
    owners.take_unowned(named := f"-{digest(source.name)}", owner)
    return {name: f"cohort-{name}{named}{owner}" for name in options_of(Stage.READING)}


def _reading_controls(keys: dict[str, str], sheets: tuple[str, ...]) -> None:
    """Shows how the file is read. If its sheets are not known, one can be typed."""
    labels = ", ".join(one.label.lower() for one in options_of(Stage.READING).values())
    with st.expander(f"How the file is read: {labels}"), st.container(horizontal=True):
        for name, key in keys.items():
            controls.control(name, key, sheets if name == "sheet" else ())


def preview(data: Data) -> None:
    if widget_state.value(data.key("from-before"), False):
        st.info("This tab kept choices from before the upgrade. Check that they fit this file.")
    if widget_state.value(data.key("from-another-file"), False):
        st.info(
            "Your last file had the same columns, so your choices of time, event, treatment and "
            "covariates were carried over. Check that they fit this file."
        )
    st.html(data.overview.first_rows.html())
    rows, columns = data.overview.rows, len(data.overview.columns)
    show.note(f"The start of {counted(rows, 'row')} and {counted(columns, 'column')}.")
