"""What surrounds every page: its navigation, its styles and the URL."""

import threading
from functools import cache
from pathlib import Path

import streamlit as st
from threadpoolctl import threadpool_limits

from mhrdash.reporting.cohort.verdict_layout import VERDICT_CSS
from mhrdash.reporting.panel.view import source_of
from mhrdash.reporting.tables import TABLE_CSS
from mhrdash.ui import downloads
from mhrdash.ui.cohort import uploads
from mhrdash.ui.internals import drop_half_sent_pages, never_look_up_own_address
from mhrdash.ui.navigation import all_pages
from mhrdash.ui.reruns import (
    errors_explained,
    is_outside_shell,
    rerun_of_page,
)
from mhrdash.ui.session import resume, state
from mhrdash.ui.show import plain


def enter() -> None:
    """Makes sure that the page runs inside app.py. It must be every page's first call.

    When a deep link is the server's first request, Streamlit runs that page without app.py.
    Declaring the navigation turns that off, and the rerun then goes through app.py.
    """
    if is_outside_shell():
        st.navigation(all_pages(), position="top")
        st.rerun()


@cache
def _prepare_process() -> str:
    """Returns the styles and script that every page carries."""
    uploads.prepare_server()
    drop_half_sent_pages()
    never_look_up_own_address()  # for `streamlit run`, which `run_server` has no part in
    # The matrices are small, and visitors already run in parallel. threadpoolctl keeps the thread
    # that calls it, and a page's thread holds its visitor's whole session.
    limiting = threading.Thread(target=threadpool_limits, args=(1,))
    limiting.start()
    limiting.join()
    styles = source_of("text.css") + Path(__file__).with_name("page.css").read_text("utf-8")
    script = resume.PAGE_SCRIPT + source_of("held_clicks.js") + source_of("buttons.js")
    return f"<style>{styles}{TABLE_CSS}{VERDICT_CSS}</style><script>{script}</script>"


def run() -> None:
    page = st.navigation(pages := all_pages(), position="top")
    # An emoji is drawn by the browser. An icon's file would be fetched again at each new address.
    st.set_page_config(f"{page.title} · mhrdash", page_icon="📈", layout="wide")
    st.html(_prepare_process(), unsafe_allow_javascript=True)
    state.follow_url(page.url_path)
    resume.keep_choices_in_the_browser(page.url_path)
    with st.container(key="phone-pages", horizontal=True):
        for other in pages:
            st.page_link(other)
    with st.container():  # one element, so that the page keeps its place
        for problem in state.url_problems():
            st.error(plain(problem))
    with rerun_of_page():
        with errors_explained():
            page.run()
        with errors_explained():
            downloads.deliver()
