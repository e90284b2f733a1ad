"""Your cohort: how much of a real hazard ratio is censoring."""

import streamlit as st

from mhrdash.ui import cohort_input, cohort_output, shell

shell.enter()
st.title("How much of your hazard ratio is censoring?", anchor=False)
with st.container():
    data = cohort_input.choose_data()

if data is not None:
    with st.expander("The data, its columns and options", expanded=data.example is None):
        cohort_input.preview(data)
        roles = cohort_input.choose_roles(data)
        options = cohort_input.choose_options()
    # A guessed coding is never used unconfirmed, and a change of columns asks again.
    confirmed = data.example is not None or st.session_state.get("cohort_confirmed") == roles
    if roles is None:
        st.info("Choose the time, event and treatment columns, and what their values mean.")
    elif not confirmed:
        st.button(
            "Confirm and analyse",
            type="primary",
            on_click=lambda: st.session_state.update(cohort_confirmed=roles),
        )
    else:
        with st.container():
            findings = cohort_output.findings_for(data, roles, options)
        cohort_output.show_findings(data, findings)
