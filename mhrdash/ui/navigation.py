"""The pages: their scripts, and Streamlit's list of them."""

from pathlib import Path

import streamlit as st

from mhrdash.reporting.pages import PAGES
from mhrdash.settings import SITE


def page_path(name: str) -> Path:
    return SITE / "pages" / f"{name}.py"


def all_pages() -> list[st.Page]:
    return [
        st.Page(page_path(name), title=title, url_path=name, default=name == "explore")
        for name, title in PAGES.items()
    ]
