"""The three questions about the study, which are answered with the columns."""

from collections.abc import Callable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mhrdash.cohort.statements import REMEDIES, Statement
from mhrdash.ui import show
from mhrdash.ui.session import widget_state
from mhrdash.ui.session.widget_state import digest

YES, NO, NOT_SURE = "Yes", "No", "Not sure"


class Questions:
    """The three questions about a study, with their answers.

    They take their place on the page at once, so that a "No" can gather its controls beneath it.
    """

    def __init__(self, key_of: Callable[[str], str], default: str | None) -> None:
        self._keys, self._default = {name: key_of(name) for name in REMEDIES}, default
        self._heading, self._places = st.container(), {}
        self._closings: dict[str, DeltaGenerator] = {}
        self.control_places: dict[str, DeltaGenerator] = {}  # by option
        for name, remedies in REMEDIES.items():
            self._places[name] = st.container(key=f"cohort-statement-{name}", gap="xsmall")
            if self.answer(name) != NO:
                continue
            with st.container(border=True):
                for remedy in remedies:
                    (option, _), *others = remedy.changes
                    if option not in self.control_places:
                        self.control_places[option] = st.container(gap="xsmall")
                    place = self.control_places[option]
                    place.markdown(f"{remedy.action}:")
                    self.control_places |= {other: place for other, _ in others}
                self._closings[name] = st.container()
        self.place_for_randomised = st.container()

    def answer(self, name: str) -> str | None:
        return widget_state.value(self._keys[name], self._default)

    @property
    def unsure(self) -> tuple[str, ...]:
        return tuple(name for name in REMEDIES if self.answer(name) == NOT_SURE)

    @property
    def are_answered(self) -> bool:
        return all(self.answer(name) in (YES, NOT_SURE) for name in REMEDIES)

    def _forget_an_answer_to_another(self, statement: Statement) -> bool:
        """Forgets a "Yes" or "Not sure" to other words, and says if one has yet to be replaced."""
        key, claim = self._keys[statement.name], digest(statement.claim)
        read = key.replace("answer-", "read-", 1)
        if widget_state.value(read, claim) != claim and self.answer(statement.name) not in (
            None,
            NO,
        ):
            widget_state.keep(key, "")
        widget_state.keep(read, claim)
        return self.answer(statement.name) == ""

    def ask(self, statements: tuple[Statement, ...]) -> None:
        self._heading.markdown("**Are these three true of your study?** No file can show that.")
        for one in statements:
            with self._places[one.name]:
                label = show.plain(one.text)
                if one.sign:
                    label += f" **{show.plain(one.sign)}**"
                has_changed, key = self._forget_an_answer_to_another(one), self._keys[one.name]
                options, shown = (YES, NO, NOT_SURE), self.answer(one.name)
                tie = widget_state.tie(key, shown, f"{key}-{digest(one.claim)}")
                place = options.index(shown) if shown in options else None
                answer = st.radio(label, options, place, horizontal=True, **tie)
                if has_changed:
                    st.warning("This statement has changed since you answered. Answer it again.")
                if answer == NOT_SURE:
                    st.warning(f"{one.risk} The verdict will carry that caution.")
            if one.name in self._closings:
                self._closings[one.name].markdown(
                    f"{show.plain(one.beyond_options)}\n\n"
                    f"Once the statement above is true, answer “{YES}”."
                )
