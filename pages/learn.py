"""Learn: a guided lesson, one prediction at a time."""

import streamlit as st

from mhrdash.ui import shell, show, state, widget_state
from mhrdash.ui.lesson.steps import STEPS

shell.enter()
number = state.get("step")
step = STEPS[number - 1]
with st.container(horizontal=True, vertical_alignment="bottom"):
    st.title(f"{number}. {step.title}", anchor=False)
    st.segmented_control(
        "Step of the 15-minute lesson",
        range(1, len(STEPS) + 1),
        required=True,
        **state.bound("step", argument="default"),
    )

words, picture = st.columns([2, 3], gap="medium")
with words:
    st.markdown(step.setup)
    question = f"**Predict first.** {step.question}"
    guess = widget_state.one_of(st.radio, question, step.options, None, f"guess-{number}")
with picture:
    if guess is None:
        step.picture()
        explanation = ""
    else:
        explanation = step.reveal()

if explanation:
    with words:
        answer = step.options[step.correct]
        show.lead("**Right.**" if guess == answer else f"Not quite. The answer: **{answer}.**")
        st.markdown(explanation)
    if number < len(STEPS):
        st.button("Next step", type="primary", on_click=lambda: state.change(step=number + 1))
    else:
        st.page_link(
            shell.page_path("what_if"),
            label="That is the whole lesson. Now size the bias for a study of your own →",
        )
