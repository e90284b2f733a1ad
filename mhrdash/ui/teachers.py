"""For teachers: the two sheets of the problem set, and the lesson as one file."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from urllib.parse import urlsplit

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting.panel import export
from mhrdash.reporting.teaching import sheets
from mhrdash.reporting.teaching.problems import Problem, send_problems
from mhrdash.reporting.teaching.sheets import Site
from mhrdash.results.pool import own_process
from mhrdash.ui import downloads, show
from mhrdash.ui.alerts import alert
from mhrdash.ui.session import widget_state

_SERVER, _FILE = "A server", "The lesson's file, with no server"
_LONGEST_ADDRESS = 300
_THIS_COMPUTER = ("localhost", "127.0.0.1", "::1", "0.0.0.0")
_making = {export.send_file: threading.Lock(), send_problems: threading.Lock()}


def downloads_for_a_class() -> None:
    show.note(
        "Problems to follow the lesson, on two pages. Your sheet has a plan for 45 minutes, "
        "the answers, and the mistakes to expect."
    )
    way = widget_state.one_of(
        st.radio, "Students will use", (_SERVER, _FILE), _SERVER, "teachers-way", horizontal=True
    )
    try:
        site = _site(way == _FILE)
    except InputError as error:
        site = None
        alert(error)
    with st.container(horizontal=True):
        if site:
            for label, name, write in (
                ("The students' sheet", "problems", sheets.for_students),
                ("Your plan and answers", "plan and answers", sheets.for_the_lecturer),
            ):
                downloads.button(label, name, "html", partial(_sheet, write, site))
        downloads.button("The lesson as one file", "lesson", "html", _exported_file)


def _site(is_file: bool) -> Site:
    """Shows the box for the address that the sheets link to. Raises InputError."""
    usual = "lesson.html" if is_file else (st.context.url or "").removesuffix("/learn")
    key = f"teachers-address-{'file' if is_file else 'server'}"
    typed = st.text_input(
        "Its address, for the sheets' links",
        shown := widget_state.value(key, ""),
        _LONGEST_ADDRESS,
        placeholder=usual,
        width=480,
        **widget_state.tie(key, shown),
    )
    site = Site.checked(typed.strip() or usual, is_file, this_server=usual)
    if is_file:
        show.note(
            "Give the file's address on your course site. With its name alone, students must keep "
            "the sheet and the file in one folder. The last two problems need a server."
        )
    elif _is_this_computer(site.address):
        st.info("That address works only on this computer. Type the one that students will open.")
    return site


def _is_this_computer(address: str) -> bool:
    try:
        return urlsplit(address).hostname in _THIS_COMPUTER
    except ValueError:  # a stray bracket
        return False


def _sheet(write: Callable[[tuple[Problem, ...], Site], str], site: Site) -> str:
    with st.spinner("Working out the problems."), _making[send_problems]:
        return write(_made_elsewhere(send_problems), site)


def _exported_file() -> str:
    with (
        st.spinner("Writing the file. The first time, that takes about half a minute."),
        _making[export.send_file],
    ):
        return _made_elsewhere(export.send_file)


@cache
def _made_elsewhere(send: Callable[[Any], None]) -> Any:
    """Returns what `send` makes in another process, since here it would stall a class."""
    process, pipe = own_process(send, niceness=10)
    with pipe:
        content = pipe.recv()
    process.join()
    return content
