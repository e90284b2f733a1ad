"""The controls that pages share."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mhrdash.errors import InputError
from mhrdash.estimation.methods import METHODS
from mhrdash.reporting import phrases
from mhrdash.reporting.panel import form
from mhrdash.reporting.tables import MEASURE_NAMES
from mhrdash.results.grid_design import STUDY_FACTORS
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.scenario import (
    DESIGN_FIELDS,
    DROPOUT_FIELDS,
    RANGES,
    SETTINGS,
    Scenario,
    check_field,
)
from mhrdash.simulation.study_methods import EXTENSIONS, STUDY_METHODS
from mhrdash.ui import show
from mhrdash.ui.session import state, widget_state
from mhrdash.validation import in_full


def choice(name: str, label: str, values: Iterable[Any], format: Any, **options: Any) -> None:
    """Offers a list of numbers, which a value from a link joins."""
    listed = sorted({*values, state.get(name)})
    st.selectbox(label, listed, format_func=format, **state.bound(name, index_in=listed), **options)


def _typed_label(name: str) -> str:
    return phrases.SLIDER_LABELS[name] + (" (%)" if name == "censoring_rate" else "")


def _read_typed(name: str, text: str) -> float:
    return form.read(
        name, text, phrases.SLIDER_LABELS[name], RANGES[name], name == "censoring_rate"
    )


def _typed_text(name: str) -> str:
    """Returns what was typed, good or bad, until a slider or a link changes the value."""
    value = state.get(name)
    text, stands_for = widget_state.value(f"typed-{name}", ("", None))
    if stands_for == value:
        return text
    widget_state.forget([f"typed-{name}"])
    return in_full(100 * value if name == "censoring_rate" else value)


def _store_typed(name: str, text: str) -> None:
    with suppress(InputError):  # `check_typed_values` then stops the page
        _store(name, _read_typed(name, text))
    widget_state.keep(f"typed-{name}", (text, state.get(name)))


def check_typed_values() -> None:
    """Raises InputError while a box holds a value that cannot be used."""
    for name in phrases.SLIDER_LABELS if is_typing() else ():
        _read_typed(name, _typed_text(name))


def sidebar() -> None:
    with st.sidebar, st.container(gap="xsmall"):
        distribution()
        setting()
        exact_values()


def is_typing() -> bool:
    return bool(widget_state.value("typing", False))


def exact_values() -> None:
    if is_typing():
        for name in phrases.SLIDER_LABELS:
            binding = state.bound(f"{name}-typed", _typed_text(name), partial(_store_typed, name))
            st.text_input(_typed_label(name), autocomplete="off", **binding)
    widget_state.toggle("Type exact values", "typing")


def setting() -> None:
    st.radio(
        "Setting",
        SETTINGS,
        format_func=phrases.SETTING_LABELS.__getitem__,
        help="In the counterfactual setting each person appears both treated and untreated.",
        **state.bound("setting", index_in=SETTINGS),
    )


def _notice(text: str) -> DeltaGenerator:
    """Shows a notice, and returns its box, for the button that ends it."""
    box = st.container(horizontal=True, vertical_alignment="center", border=True)
    box.markdown(text)
    return box


def design_notice() -> None:
    with st.container(), suppress(InputError):  # the panel explains it
        if design := phrases.design(state.scenario()):
            with _notice(f"This is not the paper's design: it has {design}."):
                reset_design_button()


def distribution() -> None:
    st.radio(
        "Censoring distribution",
        list(CENSORING),
        format_func=lambda name: (
            CENSORING[name].label + ("" if CENSORING[name].in_paper else " (extension)")
        ),
        help="When people drop out. Administrative: everyone stops on one day.",
        **state.bound("censoring", index_in=list(CENSORING)),
    )
    if CENSORING[state.get("censoring")].is_on_one_day and any(
        state.get(name) != 1 for name in DROPOUT_FIELDS
    ):
        st.info("Everyone stops on one day here, so your dropout by arm and risk is set aside.")


def grid_sidebar() -> dict[str, Any]:
    """Offers the grid's own levels, and returns the choices.

    They follow the other pages' choices where those are on the grid, and say so where they cannot.
    """
    choices = {
        "n": (phrases.SLIDER_LABELS["n"], phrases.SLIDER_WORDS["n"]),
        "censoring": ("Censoring distribution", lambda name: CENSORING[name].label),
        "setting": ("Setting", phrases.SETTING_LABELS.__getitem__),
    }
    chosen = {}
    with st.sidebar:
        for name, (label, format) in choices.items():
            levels = STUDY_FACTORS[name]
            shown = state.get(name) if state.get(name) in levels else getattr(Scenario, name)
            binding = state.bound(f"{name}-grid", shown, partial(_store, name), index_in=levels)
            chosen[name] = st.radio(label, levels, format_func=format, **binding)
        method_pills()
    with st.container(), suppress(InputError):  # one element, so that the page keeps its place
        for name, (label, format) in choices.items():
            if chosen[name] != state.get(name):
                shown = format(chosen[name])
                with _notice(
                    f"The study does not have “{label}: {format(state.get(name))}”, so this page "
                    f"shows {shown}."
                ):
                    st.button(
                        f"Use {shown} on every page", on_click=_store, args=(name, chosen[name])
                    )
        if design := phrases.design(state.scenario()):
            with _notice(f"The study has the paper's design, so this page leaves out {design}."):
                reset_design_button()
    return chosen


def measure(label: str, measures: Sequence[str]) -> str:
    name = MEASURE_NAMES.__getitem__
    return widget_state.one_of(
        st.radio, label, measures, measures[0], label, format_func=name, horizontal=True
    )


def _store(name: str, value: object) -> None:
    state.change(**{name: check_field(name, value)})


def phone_hint() -> None:
    show.note("More settings are in the side panel: tap » at the top left.", phone_only=True)


def reset_design_button() -> None:
    papers = {name: getattr(Scenario, name) for name in DESIGN_FIELDS}
    st.button("Use the paper's design", on_click=lambda: state.change(**papers))


def method_pills() -> None:
    for label, group in (("Methods", PAPER_METHODS), ("Extensions", EXTENSIONS)):

        def store(picked: list[str], group: tuple[str, ...] = group) -> None:
            kept = {*picked, *(name for name in state.get("methods") if name not in group)}
            state.change(methods=tuple(name for name in STUDY_METHODS if name in kept))

        st.pills(
            label,
            group,
            selection_mode="multi",
            help="\n\n".join(f"**{name}**: {METHODS[name].meaning}." for name in group),
            **state.bound(
                group[0], sorted({*group} & {*state.get("methods")}), store, argument="default"
            ),
        )


def chosen_methods() -> tuple[str, ...]:
    """Returns the chosen methods or, if there are none, the one that the headline speaks of."""
    return state.get("methods") or ("IPTW",)
