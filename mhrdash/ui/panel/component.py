"""Explore's sliders, sentence and charts: a component that redraws while a thumb is dragged.

The browser gets a *view*, which holds what to show at every stop, and after each choice an
*answer*, which holds what only the server knows: a simulated result, and its progress.
"""

import gzip
import hashlib
import threading
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any

import orjson
import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting import explore_text, lookups, phrases
from mhrdash.reporting.charts import explore as charts
from mhrdash.reporting.charts.explore import Picture
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.tables import measures_table
from mhrdash.results.curves import limits_at
from mhrdash.results.stops import SLIDERS, slider_stops, stops_around
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui import controls, live, show, state
from mhrdash.ui.internals import UnvalidatedFigure
from mhrdash.ui.live import Answer

_KEY = "explore-answer"
_KEY_LENGTH = 16
_CHOICES = (*SLIDERS, "against", "highlight", "replicates")
_UNKNOWN = {"source": "Let go to see this value: its theory has to be computed first."}


def _read(suffix: str) -> str:
    return Path(__file__).with_suffix(suffix).read_text(encoding="utf-8")


def _markup() -> str:
    sliders = "".join(
        f'<div class="mhr-slider"><label for="mhr-{name}">{label}</label><b aria-hidden="true"></b>'
        f'<input type="range" id="mhr-{name}" name="{name}"></div>'
        for name, label in controls.LABELS.items()
    )
    cards = "".join(
        f'<div class="mhr-card" data-chart="{measure}">'
        f'<div class="mhr-head"><b>{title}</b>{show.save_buttons(title)}</div>'
        f'<div class="mhr-frame"><div class="mhr-marks" data-slot="{measure}"></div>'
        f'<div class="mhr-plot" role="img" aria-label="{title}, for each method. The sentence '
        f'above and the table below give the values."></div></div></div>'
        for measure, title in explore_text.TITLES.items()
    )
    return _read(".html").format(sliders=sliders, cards=cards)


_VIEW = st.components.v2.component(
    "explore_view", html=_markup(), css=_read(".css"), js=_read(".js"), isolate_styles=False
)
_ANSWER = st.components.v2.component("explore_answer", js=_read(".js"), isolate_styles=False)


def load_plotly() -> None:
    """The panel draws with Streamlit's own copy, which comes with a page's first chart."""
    with st.container(key="explore-plotly"):
        st.plotly_chart(UnvalidatedFigure({"data": [], "layout": {}}))


def _view(picture: Picture | None) -> dict[str, Any]:
    if picture is None:
        return {"stops": {name: [] for name in SLIDERS}, "unknown": {}}
    stops, measures = picture.stops, explore_text.TITLES
    about = phrases.description_template(stops.design)
    return {
        "stops": {name: stops[name] for name in SLIDERS},
        "slots": explore_text.at_every_stop(picture)
        | {name: charts.marks(picture, name) for name in measures},
        "about": lookups.text(about, **explore_text.slider_words(stops)),
        "charts": {name: charts.figure(picture, name) for name in measures},
        "saved": {name: charts.when_saved(picture, name) for name in measures},
        "unknown": _UNKNOWN,
    }


@lru_cache(maxsize=128)
def _packed(picture: Picture | None) -> bytes:
    packed = gzip.compress(orjson.dumps(_view(picture)), compresslevel=3, mtime=0)
    return hashlib.sha256(packed).hexdigest()[:_KEY_LENGTH].encode() + packed


@lru_cache(maxsize=128)
def _building(_: Picture | None) -> threading.Lock:
    """A class arrives all at once, and one visitor's work serves the rest."""
    return threading.Lock()


def scenario_in_reach() -> Scenario:
    scenario = state.scenario()
    if scenario.waning:  # no other design can be out of reach
        calibrate(scenario)
    return scenario


def current_view() -> Picture | None:
    """None if the choices make no scenario. There are then only the sliders."""
    try:
        scenario = scenario_in_reach()
    except InputError:
        return None
    methods, against = controls.chosen_methods(), state.get("against")
    return Picture(stops_around(scenario, against), methods, against, highlighted(methods))


def highlighted(methods: tuple[str, ...]) -> str:
    return state.get("highlight") if state.get("highlight") in methods else methods[0]


def prepare_first_view() -> None:
    against = "censoring_rate"
    _packed(Picture(stops_around(Scenario(), against), PAPER_METHODS, against, PAPER_METHODS[0]))


def draw_view(picture: Picture | None) -> None:
    with _building(picture):
        packed = _packed(picture)
    _VIEW(key="explore-view", data=packed)


def _receive() -> None:
    if not (choice := st.session_state.get(_KEY, {}).get("choice")):
        return  # the visitor has left the page
    values = choice["values"]
    state.change(**{name: state.checked(name, values[name]) for name in _CHOICES if name in values})
    st.session_state.choice_received = choice["id"]


def has_new_choice() -> bool:
    return st.session_state.get("choice_received") != st.session_state.get("choice_answered")


def draw_answer(picture: Picture | None, result: Answer | None) -> None:
    values = {name: state.get(name) for name in SLIDERS}
    st.session_state.choice_answered = seen = st.session_state.get("choice_received")
    answer = {
        "view": _packed(picture)[:_KEY_LENGTH].decode(),
        "visitor": live.visitor(),
        "seen": seen,
        "chosen": values,
        "sliders": {name: _slider(name, value) for name, value in values.items()},
    }
    if picture and result:
        answer |= _answer(result, picture)
        answer["chosen"] = values | {"against": picture.against, "highlight": picture.highlight}
    # As bytes, since Streamlit would search a dictionary for tables and then encode it twice.
    _ANSWER(
        key=_KEY, data=orjson.dumps(answer), on_choice_change=_receive, on_poll_change=lambda: None
    )


@lru_cache(maxsize=256)
def _slider(name: str, value: Any) -> dict[str, Any]:
    values = slider_stops(name, value)
    return {"values": values, "words": list(map(phrases.SLIDER_WORDS[name], values))}


def _answer(result: Answer, picture: Picture) -> dict[str, Any]:
    place, progress = picture.stops.place(result.request.scenario), result.progress
    is_in_view = not progress and place in picture.stops.stored(result.methods)
    current = [] if is_in_view else result.rows
    slots = {
        "source": _source(result, picture),
        "caption": explore_text.caption(picture, current),
        "details": _details(result, picture),
    }
    if (row := result.row(picture.highlight)) and explore_text.has_measures(row):
        slots["lead"] = explore_text.simulated_sentence(row)
    is_running = progress and not (progress.done or progress.failed)
    return {
        "slots": slots,
        "charts": {
            measure: {
                "range": charts.y_range(picture, measure, picture.chosen_by(place), current),
                "points": charts.points(picture, measure, current, larger=3),
            }
            for measure in explore_text.TITLES
        },
        # The fuller the server, the less it is asked.
        "poll": min(0.4 + 0.05 * progress.jobs, 2) if progress and is_running else 0,
    }


def _details(result: Answer, picture: Picture) -> str:
    scenario = result.request.scenario
    parts = [f'<p class="mhr-caution">{escape(text)}</p>' for text in live.cautions(result)]
    if result.refusal:
        refusal = escape(f"{result.refusal} {live.RUN_IT_YOURSELF}")
        parts.append(f'<p class="mhr-caution">{refusal}</p><pre>{escape(result.command)}</pre>')
    if picture.against == "n":
        limits = limits_at(scenario, result.methods).items()
        sizes = {method: limit.size_where_coverage_falls(scenario.mhr) for method, limit in limits}
        parts.append(f"<p>{as_html(phrases.coverage_thresholds(sizes))}</p>")
    if result.rows:
        parts.append(show.table_html(measures_table(result.rows)))
    return "".join(parts)


def _source(result: Answer, picture: Picture) -> str:
    """Where the sentence's numbers come from, and how far to trust them."""
    scenario, row = result.request.scenario, result.row(picture.highlight)
    doubt = explore_text.DOUBT * live.theory_is_doubtful(scenario, result.methods)
    if row and explore_text.has_measures(row):
        failing = "<mark>Some fits failed: see below.</mark>" * (row in result.failing)
        errors = explore_text.monte_carlo_errors(row)
        return f"{_run(result)} {errors} {failing or doubt} {_refine_button(result)}"
    # Until then the sentence is the view's.
    if stored := picture.stops.stored((picture.highlight,)).get(picture.stops.place(scenario)):
        return f"{explore_text.stored_source(stored[0])} {_run(result)}"
    return f"{explore_text.IN_THEORY} {doubt} {_run(result)}"


def _run(result: Answer) -> str:
    progress = result.progress
    if result.refusal:
        return "Too large to simulate here: see below."
    if progress and progress.failed:
        return f"<mark>{escape(live.FAILED)}</mark>"
    if progress and not progress.done:
        share = len(progress.estimates) / progress.wanted
        bar = f'<progress aria-label="Simulation" value="{share:.2f}"></progress>'
        return f"{bar} {escape(live.progress_text(result.request, progress))}"
    return f"<strong>{live.SOURCE_WORDS[result.source]}</strong>: {result.wanted:,} replicates."


def _refine_button(result: Answer) -> str:
    more = live.next_count(result.wanted)
    if not more or (result.progress and not result.progress.done):
        return ""
    return f'<button name="replicates" value="{more}">Refine to {more:,}</button>'
