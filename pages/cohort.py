"""Your cohort: what to report, and whether to trust it."""

from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

import streamlit as st

from mhrdash.cohort.specification import Stage
from mhrdash.errors import InputError
from mhrdash.ui import shell, show
from mhrdash.ui.alerts import alert
from mhrdash.ui.cohort import controls, form, results, source
from mhrdash.ui.cohort.data import Unanswered
from mhrdash.ui.cohort.workspace import Workspace

FORM = "The data, its columns and options"
UNANSWERED = "Each of the three statements first needs a “Yes” or a “Not sure”."

shell.enter()
st.title("What can your cohort tell you?", anchor=False)
with st.container(gap="xsmall"):
    origin = source.choose_source()
status, is_example, session = st.empty(), origin != source.UPLOAD, st.session_state

with suppress(Unanswered):
    # Once the columns are confirmed this folds away, and the answer is on the first screen.
    folded = is_example or "cohort_confirmed" in session or "cohort_just_confirmed" in session
    on_request: dict[str, Any] = {"key": "cohort-form", "on_change": "rerun"} if is_example else {}
    with (fold := st.expander(FORM, expanded=not folded, **on_request)):
        data = source.load(origin, status)
        choices = form.usual_choices(data) if data and not fold.open else None
        if data and not choices:
            source.preview(data)
            choices = form.choose(data)

    if data and choices is None:
        st.info("Choose the time, event and treatment columns, and what their values mean.")
    elif data and choices:
        chosen, keys, refusal, is_ready = choices
        meaning = data.owner, chosen.given(Stage.MEANING)
        apply = partial(controls.apply_remedy, chosen, keys)
        with st.container():
            if session.pop("cohort_just_confirmed", False):
                if is_ready:
                    show.scroll_to_top()
                if not is_example:
                    session.cohort_confirmed = meaning
        if (kept := session.get("cohort_refusal")) and kept[0] == chosen:
            refusal = kept[1]
        # A guessed coding is never used unconfirmed, and a change of columns asks again.
        if is_ready and (is_example or session.get("cohort_confirmed") == meaning):
            try:
                horizons = data.ask(Workspace.horizons, chosen)
            except InputError as error:
                if is_example:
                    alert(error, apply)
                else:  # the way on is among the controls, so unfold them again
                    del session.cohort_confirmed
                    session.cohort_refusal = (chosen, copy(error))  # without its traceback
                    st.rerun()
            else:
                results.show_results(data, chosen, horizons, apply)
        elif session.pop("cohort_confirmed", None):
            st.rerun()
        elif refusal:
            alert(refusal, apply)
        elif is_example:
            st.info(f"{UNANSWERED} They are under “{FORM}”.")
        else:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.button(
                    "Confirm and analyse",
                    type="primary",
                    on_click=source.confirm,
                    disabled=not is_ready,
                )
                if not is_ready:
                    show.note(UNANSWERED)
