"""Learn: a guided lesson, one prediction at a time."""

import streamlit as st

from mhrdash.ui import learn, shell, show, teachers
from mhrdash.ui.navigation import page_path
from mhrdash.ui.panel import component

shell.enter()
component.show(learn.recipe)
with st.container(key="after-lesson"):
    st.page_link(
        page_path("what_if"),
        label="Now plan a study of your own →",
        query_params={"way": "sample_size"},
    )
show.on_request(
    "For teachers: problems, answers, a plan, and this lesson as one file",
    "teachers",
    teachers.downloads_for_a_class,
)
