"""A doubt or a refusal on a page, with each remedy as a button or as the name of a control."""

import re
from collections.abc import Callable
from functools import partial

import streamlit as st

from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.specification import OPTIONS, Kind, Stage
from mhrdash.errors import InputError, SeveralErrors
from mhrdash.remedy import Remedy, Without, with_remedies
from mhrdash.reporting.panel.form import number_in
from mhrdash.results.command_line import as_text
from mhrdash.ui import show
from mhrdash.ui.session.widget_state import digest

Apply = Callable[[Remedy], None]
EVERY_CHOICE, ESTIMATION_OPTIONS = "Show every choice", "Estimation options"
_ALERTS = {Severity.NOTE: st.info, Severity.WARNING: st.warning, Severity.SERIOUS: st.error}


def as_control(option: str, value: object) -> str:
    """Words a remedy's change as the page's control that makes it."""
    label = f"“{OPTIONS[option].label}”"
    if isinstance(value, Without):
        return f"take {value.value} out of {label}" if value.value else f"clear {label}"
    if value is ... and OPTIONS[option].kind is Kind.COLUMN and OPTIONS[option].default is None:
        return f"{label}, under “{EVERY_CHOICE}”"
    if value is ... and OPTIONS[option].stage is Stage.ESTIMATION and option != "horizon":
        return f"{label}, under “{ESTIMATION_OPTIONS}”"
    return label if value is ... or value is True else f"{label}: {as_text(value)}"


def alert(said: Doubt | InputError, apply: Apply | None = None, unit: str = "") -> None:
    """Shows a doubt or a refusal. With `apply`, a remedy that leaves no choice is a button.

    A landmark has a box for its length, in the `unit` of follow-up.
    """
    if isinstance(said, SeveralErrors):
        for part in said.parts:
            alert(part, apply, unit)
        return
    buttons = [one for one in said.remedies if apply and not one.needs_a_choice]
    landmarks = [one for one in said.remedies if apply and one.changes == (("landmark", ...),)]
    worded = [one for one in said.remedies if one not in (*buttons, *landmarks)]
    show_it = st.error if isinstance(said, InputError) else _ALERTS[said.severity]
    show_it(show.plain(with_remedies(said.finding, worded, as_control)))
    if apply and landmarks:
        _landmark_box(landmarks[0], f"landmark-{digest(said.finding)}", apply, unit)
    if buttons:
        with st.container(horizontal=True):
            for remedy in buttons:
                key = f"remedy-{hash((said.finding, remedy))}"
                st.button(
                    show.plain(_button_label(remedy)),
                    key,
                    on_click=apply,
                    args=(remedy,),
                    wrap=True,
                )


def _landmark_box(remedy: Remedy, key: str, apply: Apply, unit: str) -> None:
    with st.form(f"{key}-form"):
        label = f"{remedy.action} ({unit or 'in the unit of follow-up'})"
        typed = st.text_input(
            show.plain(label), key=key, autocomplete="off", placeholder="Landmark"
        )
        submit = partial(_apply_landmark, key, apply)
        if st.form_submit_button("Start at this landmark", on_click=submit) and not _length(typed):
            st.error("Type the landmark as a number above zero.")


def _length(text: str) -> float | None:
    return number_in(text, is_whole=bool(re.fullmatch(r"[1-9]\d*,\d{3}", text.strip())))


def _apply_landmark(key: str, apply: Apply) -> None:
    if length := _length(st.session_state.get(key, "")):
        apply(Remedy("", landmark=as_text(length)))


def _button_label(remedy: Remedy) -> str:
    values = [value for name, value in remedy.changes if OPTIONS[name].kind is Kind.VALUES]
    named = [one.value if isinstance(one, Without) else as_text(one) for one in values]
    return ": ".join([remedy.action, *named])
