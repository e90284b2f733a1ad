"""Put a panel on a page.

The browser gets a *view*, which holds what to show at every stop, and after each choice an
*answer*, which holds what only the server knows, such as a simulated result and its progress.
"""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import orjson
import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting.panel.view import View, packed, source_of
from mhrdash.results.slider_stops import SLIDERS, off_the_stops
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui import controls, reruns
from mhrdash.ui.internals import UnvalidatedFigure
from mhrdash.ui.panel.rerun_lock import rerun_lock
from mhrdash.ui.session import state
from mhrdash.ui.session.choices import CHOICES, FORMS

_KEY, _KEY_LENGTH = "panel-answer", 16
_CHOICES = (
    *(*SLIDERS, "prognostic_strength"),
    *("against", "highlight", "replicates", "step", "c_index", "later_events"),
    *(form.name for form in FORMS),
)

_VIEW = st.components.v2.component(
    "panel_view",
    html='<div class="mhr-panel" data-busy></div>',
    css=source_of("panel.css"),
    js="".join(map(source_of, ("form.js", "panel.js", "forecast.js")))
    + Path(__file__).with_name("host.js").read_text(encoding="utf-8"),
    isolate_styles=False,
)
_ANSWER = st.components.v2.component(
    "panel_answer",
    js="""
    export default (component) => {
      window.mhrdashAnswer = component;
      window.dispatchEvent(new Event("mhrdash-answer"));
      return () => window.mhrdashAnswer === component && delete window.mhrdashAnswer;
    };
    """,
)


class Recipe(NamedTuple):
    """A view's builder and its arguments. Visitors with equal recipes share one view."""

    build: Callable[..., View]
    arguments: tuple[Any, ...] = ()


def scenario_in_reach() -> Scenario:
    controls.check_typed_values()
    scenario = state.scenario()
    if scenario.waning:  # no other design can be out of reach
        calibrate(scenario)
    return scenario


def scenario_or_none() -> Scenario | None:
    """Returns the chosen scenario. If there is none, the panel shows its sliders and says why."""
    with suppress(InputError):
        return scenario_in_reach()
    return None


def slider_values() -> tuple[Any, ...]:
    return off_the_stops(map(state.get, SLIDERS))


@lru_cache(maxsize=128)
def _packed(recipe: Recipe) -> bytes:
    content = packed([recipe.build(*recipe.arguments)])
    return hashlib.sha256(content).hexdigest()[:_KEY_LENGTH].encode() + content


@lru_cache(maxsize=128)
def _building(_: Recipe) -> threading.Lock:
    return threading.Lock()


def prepare(recipe: Recipe) -> bytes:
    """Returns the packed view. It is built once, even if a whole class asks at the same time."""
    with _building(recipe):
        return _packed(recipe)


def show(
    recipe_of: Callable[[], Recipe],
    answer_of: Callable[[], dict[str, Any]] = dict,
    page_follows: bool = False,
) -> None:
    """Puts a panel on the page.

    `answer_of` may give "chosen", "content" and "poll", or raise InputError. A release reruns only
    the answer, unless the view changes or the `page_follows` the sliders.
    """
    recipe = recipe_of()
    _VIEW(key="panel-view", data=prepare(recipe))
    page_follows = page_follows or controls.is_typing() or bool(state.url_problems())
    _answer(recipe, recipe_of, answer_of, page_follows)
    # LIBRARY INTERNALS: the panel draws with Streamlit's Plotly, which comes with a first chart.
    with st.container(key="panel-plotly"):
        st.plotly_chart(UnvalidatedFigure({"data": [], "layout": {}}))


@st.fragment
def _answer(
    recipe: Recipe,
    recipe_of: Callable[[], Recipe],
    answer_of: Callable[[], dict[str, Any]],
    page_follows: bool,
) -> None:
    """Sends the panel its answer, as one element, since each further one slows a class."""
    is_new = st.session_state.get("choice_received") != st.session_state.get("choice_answered")
    if reruns.is_outside_shell() and ((page_follows and is_new) or recipe != recipe_of()):
        st.rerun()
    with rerun_lock(), reruns.fragment():
        try:
            answer = answer_of()
        except InputError:
            _send(recipe, {})
            raise
        _send(recipe, answer)


def _send(recipe: Recipe, answer: dict[str, Any]) -> None:
    st.session_state.choice_answered = seen = st.session_state.get("choice_received")
    whole = answer | {
        "view": _packed(recipe)[:_KEY_LENGTH].decode(),
        "visitor": state.visitor(),
        "seen": seen,
        "run": st.session_state.get("run"),
        "chosen": state.get_all(_CHOICES) | answer.get("chosen", {}),
    }
    # As bytes, since Streamlit would search a dictionary for tables and then encode it twice.
    _ANSWER(
        key=_KEY, data=orjson.dumps(whole), on_choice_change=_receive, on_poll_change=lambda: None
    )


def _receive() -> None:
    if not (choice := st.session_state.get(_KEY, {}).get("choice")):
        return  # the visitor has left the page
    values = choice["values"]
    sent = [name for name in _CHOICES if name in values]
    state.change(**{name: CHOICES[name].from_browser(values[name]) for name in sent})
    st.session_state.choice_received = choice["id"]
