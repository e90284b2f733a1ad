"""Your cohort: what to report, and whether to trust it."""

from contextlib import suppress

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.ui import cohort_input, cohort_output, cohort_roles, shell, show
from mhrdash.ui.cohort_data import Unanswered

shell.enter()
st.title("What can your cohort tell you?", anchor=False)
with st.container(gap="xsmall"):
    source = cohort_input.choose_source()
status, is_example = st.empty(), source != cohort_input.UPLOAD

with suppress(Unanswered):
    # Once the columns are confirmed this folds away, and the answer is on the first screen.
    folded = is_example or "cohort_confirmed" in st.session_state
    with st.expander("The data, its columns and options", expanded=not folded):
        roles = None
        if data := cohort_input.load(source, status):
            cohort_input.preview(data)
            roles = cohort_roles.choose_roles(data)
            options = cohort_roles.choose_options()

    if data and roles is None:
        st.info("Choose the time, event and treatment columns, and what their values mean.")
    elif data and roles:
        # A guessed coding is never used unconfirmed, and a change of columns asks again.
        if is_example or st.session_state.get("cohort_confirmed") == roles:
            with st.container():
                if st.session_state.pop("cohort_just_confirmed", False):
                    show.scroll_to_top()
                try:
                    horizon, results = cohort_output.analyse(data, roles, options)
                except InputError as error:
                    if is_example:
                        raise
                    # The way on is among the controls, so unfold them again.
                    del st.session_state.cohort_confirmed
                    st.session_state.cohort_refusal = (roles, options, str(error))
                    st.rerun()
            cohort_output.show_results(data, horizon, results)
        elif st.session_state.pop("cohort_confirmed", None):
            st.rerun()
        elif (refusal := st.session_state.get("cohort_refusal", ()))[:2] == (roles, options):
            raise InputError(refusal[2])
        else:
            st.button(
                "Confirm and analyse", type="primary", on_click=cohort_input.confirm, args=(roles,)
            )
