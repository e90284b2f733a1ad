"""Put sentences, charts and tables on a page, each with its ways to take it away."""

import re
from collections.abc import Callable, Iterable
from html import escape
from urllib.parse import quote

import streamlit as st

from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.panel.parts import heading
from mhrdash.reporting.phrases import with_cautions
from mhrdash.reporting.tables import Table, latex_of
from mhrdash.ui import downloads
from mhrdash.ui.internals import UnvalidatedFigure
from mhrdash.ui.session.widget_state import digest

OUR_FAULT = "Something went wrong on our side. The server's log has the details."
_PLOTLY_CONFIG = {"displayModeBar": False}
_WORD_JOINER = "\u2060"


def plain(text: str) -> str:
    """Escapes text, so that Streamlit's Markdown makes no markup, links, emoji or arrows of it."""
    apart = re.sub(
        r"(:(?=\S)|@|www|[<>-](?=[-=>]\s)|<(?=->))", rf"\1{_WORD_JOINER}", text, flags=re.I
    )
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(apart.split()))


def lead(text: str) -> None:
    """Shows the page's answer. `**` marks its key figures, so no user's text belongs here."""
    st.html(f'<p class="mhr-lead" role="status">{as_html(text)}</p>')


def note(text: str, phone_only: bool = False) -> None:
    classes = "mhr-note mhr-phone" if phone_only else "mhr-note"
    st.html(f'<p class="{classes}">{escape(text)}</p>')


def chart(drawn: Chart, about: str = "", cautions: Iterable[str] = ()) -> None:
    """Shows a chart under its title. Saved images add its scenario, `about`, and the `cautions`."""
    # Encoded, for the reason that `as_label` gives.
    caption = quote(with_cautions(drawn.caption(about), cautions), errors="replace")
    with st.container(gap="xxsmall"):
        st.html(f'<div class="mhr-head" data-about="{caption}">{heading(drawn.title)}</div>')
        st.plotly_chart(
            UnvalidatedFigure(drawn.figure),
            height=drawn.figure["layout"]["height"],
            config=_PLOTLY_CONFIG,
            alt=drawn.alt,
            key=f"chart-{digest((drawn.title, drawn.alt))}",
        )
        if drawn.note:
            note(drawn.note)


def table(shown: Table, latex_caption: str = "", analysis: str = "") -> None:
    """Shows a table with its downloads. A cohort's CSV names its `analysis`."""
    with st.container(gap="xxsmall"):
        st.html(shown.titled())
        with st.container(horizontal=True):
            downloads.csv_button("CSV", shown.title, lambda: shown.saved(analysis))
            if latex_caption:
                downloads.button(
                    "LaTeX", shown.title, "tex", lambda: latex_of(shown, latex_caption)
                )


def on_request(title: str, key: str, draw: Callable[[], None], is_open: bool = False) -> None:
    """Shows an expander whose content is computed only while it is open."""
    box = st.expander(title, is_open, key=key, on_change="rerun")
    if box.open:
        with box:
            draw()


def scroll_to_top() -> None:
    # LIBRARY INTERNALS: the test id of Streamlit's main area.
    script = "document.querySelector('[data-testid=stMain]').scrollTo(0, 0)"
    st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)
