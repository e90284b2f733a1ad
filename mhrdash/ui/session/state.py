"""The visitor's choices: one copy for all pages, mirrored in the URL.

Streamlit's own URL binding drops a bad value in silence, and a link that shows other numbers than
it names is a wrong result. So the URL is read here, with the checks that flags and calls meet.
"""

import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.reporting.panel import forecast_form, form, lesson, planner_form
from mhrdash.results.command_line import as_text
from mhrdash.results.grid_design import SLIDER_STOPS
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.risk_spread import C_INDEX
from mhrdash.simulation.scenario import (
    DROPOUT_FIELDS,
    PAPER_FIELDS,
    Scenario,
    check_field,
    scenario_values,
)
from mhrdash.simulation.study_methods import STUDY_METHODS, check_methods
from mhrdash.theory.forecast import COUNT
from mhrdash.ui.internals import went_back_or_forward
from mhrdash.ui.session import widget_state
from mhrdash.validation import REPLICATES, SEED, Range, check_choice, check_switch

TOLERANCE, YEARS = Range(0.01, 0.25), Range(0.05, 100)
WAYS = ("sample_size", "result", "bias")
# Each is a way of What if, and the choice that holds the texts of its boxes.
FORMS: dict[str, Any] = {"sample_size": planner_form, "result": forecast_form}
_SCENARIO = asdict(Scenario())


def _read_pin(text: str) -> Scenario:
    pairs: dict[str, Any] = dict(pair.partition(":")[::2] for pair in text.split(","))
    return Scenario(**{check_choice("a pin's field", k, _SCENARIO): v for k, v in pairs.items()})


def _read_step(text: str) -> int | str:
    if text.strip().lower() in lesson.LINKS:
        return text.strip().lower()
    return Range(1, lesson.SUMMARY, whole=True).check("step", text)


def _read_way(text: str) -> str:
    return "bias" if text.strip().lower() == "plan" else check_choice("way", text, WAYS)


def _checked_texts(name: str, texts: dict[str, Any]) -> form.Texts:
    """Returns a text for each of a form's boxes. A bad number stays, for the page to explain."""
    own = {
        box: " ".join(str(texts.get(box, start)).splitlines())[: form.LONGEST_TEXT]
        for box, start in FORMS[name].STARTS.items()
    }
    return own | {box: check_choice(box, own[box], one) for box, one in FORMS[name].CHOICES.items()}


def _read_form(name: str, query: str) -> form.Texts:
    link = dict(parse_qsl(query, keep_blank_values=True))
    return _checked_texts(name, FORMS[name].from_link(link))


_DEFAULTS: dict[str, Any] = (
    _SCENARIO
    | {
        "methods": PAPER_METHODS,
        "replicates": None,  # the stored count on the grid, and a small run off it
        "tolerance": 0.05,
        "years": 5,
        "pin_a": None,
        "pin_b": None,
        "step": 1,
        "sample": None,  # its seed
        "event_weights": False,
        "against": "censoring_rate",
        "highlight": "IPTW",
        "way": WAYS[0],
    }
    | forecast_form.SLIDERS
    | {name: one.STARTS for name, one in FORMS.items()}
)
_READERS: dict[str, Callable[[str], Any]] = {
    name: partial(check_field, name) for name in _SCENARIO
} | {
    "methods": check_methods,
    "replicates": partial(REPLICATES.check, "replicates"),
    "tolerance": partial(TOLERANCE.check, "tolerance"),
    "years": partial(YEARS.check, "years"),
    "pin_a": _read_pin,
    "pin_b": _read_pin,
    "step": _read_step,
    "sample": partial(SEED.check, "sample"),
    "against": partial(check_choice, "against", choices=SLIDER_STOPS),
    "highlight": partial(check_choice, "highlight", choices=STUDY_METHODS),
    "way": _read_way,
    **{name: partial(_read_form, name) for name in FORMS},
    "c_index": partial(C_INDEX.check, "c_index"),
    "later_events": partial(COUNT.check, "later_events"),
    "event_weights": partial(check_switch, "event_weights"),
}
_ON_WHAT_IF = ("tolerance", "years", "pin_a", "pin_b", "way", *forecast_form.SLIDERS, *FORMS)
_ONE_PAGE = dict.fromkeys(_ON_WHAT_IF, "what_if") | {
    "event_weights": "running_hr",
    "step": "learn",
    "sample": "running_hr",
    "against": "",
    "highlight": "",
}
_PARAMETERS = {*_READERS, "ci", *(box for one in FORMS.values() for box in one.STARTS)}


def _values() -> dict[str, Any]:
    if "choices" not in st.session_state:
        st.session_state.choices = dict(_DEFAULTS)
    return st.session_state.choices


def get(name: str) -> Any:
    return _values()[name]


def get_all(names: Iterable[str]) -> dict[str, Any]:
    """Returns several choices with one look into the session's state, since each look is slow."""
    values = _values()
    return {name: values[name] for name in names}


def checked(name: str, value: object) -> Any:
    """Holds a value that the browser sent to the rules of a link, and returns it."""
    if name in FORMS and isinstance(value, dict):
        return _checked_texts(name, value)
    if value is None and _DEFAULTS[name] is None:
        return None
    return _READERS[name](as_text(tuple(value) if isinstance(value, list) else value))


def change(**values: Any) -> None:
    """Changes choices from a callback. A new scenario resets the number of replicates."""
    if values.keys() & _SCENARIO.keys():
        values = {"replicates": None} | values
    _values().update(values)
    st.session_state.url_problems = []


def choose(scenario: Scenario) -> None:
    change(**asdict(scenario))


def scenario() -> Scenario:
    fields = get_all(_SCENARIO)
    if fields["setting"] == "counterfactual":
        # Their controls are greyed out, and keep their values.
        del fields["confounding_strength"], fields["treated_share"]
    if CENSORING[fields["censoring"]].is_on_one_day:
        fields |= dict.fromkeys(DROPOUT_FIELDS, 1)  # `controls.sidebar` says so
    return Scenario(**fields)


def _text(name: str, value: Any) -> str:
    if name in FORMS:
        return urlencode(FORMS[name].to_link(value))
    if isinstance(value, Scenario):
        return ",".join(f"{field}:{as_text(own)}" for field, own in scenario_values(value).items())
    return as_text(value)


def _held_by(page: str) -> list[str]:
    """Returns the choices that this page's URL holds. The browser's tab keeps the others."""
    way = get("way")
    if (
        page == "what_if" and way == "sample_size"
    ):  # it has no scenario, and a treated_share of its own
        return ["way", way]
    own = (name for name in _DEFAULTS if _ONE_PAGE.get(name, page) == page)
    return [name for name in own if name not in FORMS or name == way]


def _query(page: str) -> dict[str, str]:
    always = (*PAPER_FIELDS, "step", *(["c_index"] if get("way") == "result" else []))
    query: dict[str, str] = {}
    for name, value in get_all(_held_by(page)).items():
        if name in FORMS:
            query |= FORMS[name].to_link(value)
        elif name == "way":
            query |= {} if value == "bias" else {name: value}
        elif value not in ((), None) and (name in always or value != _DEFAULTS[name]):
            query[name] = _text(name, value)
    return query


def _way_of(link: dict[str, str]) -> str:
    """Returns the way that a link means if it names none. A scenario alone means "bias"."""
    is_plan = link.keys() & {"control_risk", "control_median", "accrual", "follow_up"}
    return "bias" if link.keys() & _PARAMETERS and not is_plan else "sample_size"


def _take_link(page: str, link: dict[str, str]) -> list[str]:
    """Takes this page's choices from a link, and returns what could not be used."""
    texts, problems = {"way": _way_of(link)} | link | dict.fromkeys(FORMS, urlencode(link)), []

    def take(name: str) -> None:
        try:
            _values()[name] = _READERS[name](texts[name]) if name in texts else _DEFAULTS[name]
        except InputError as error:
            _values()[name] = _DEFAULTS[name]
            problems.append(f"In this link, {error} The page uses the default instead.")

    if page == "what_if":
        take("way")  # first, since it decides what else the link holds
    for name in _held_by(page):
        if name != "way":
            take(name)
    if "result" in _held_by(page) and any(get("result").values()) and "c_index" not in link:
        _values()["c_index"] = forecast_form.LINKED_C_INDEX
    return problems


def follow_url(page: str) -> None:
    """Takes the choices from the URL on arriving at it, and then writes them back.

    Within a page the URL is not read: it lags behind a visitor who moves sliders quickly.
    """
    in_url = st.query_params.to_dict()
    went_back = went_back_or_forward()
    arrived = page != st.session_state.get("url_page") and in_url.keys() & _PARAMETERS
    is_first_run = "url_page" not in st.session_state
    st.session_state.url_page = page
    if (arrived or went_back) and in_url != st.session_state.get("url_written"):
        st.session_state.url_problems = _take_link(page, in_url)
    if is_first_run:  # before `history.js` has loaded, a completed link would cost a second Back
        st.session_state.url_written = _query(page)
    else:
        write_url()


def write_url() -> None:
    st.session_state.url_written = wanted = _query(st.session_state.url_page)
    if st.query_params.to_dict() != wanted:
        st.query_params.from_dict(wanted)


def of_other_pages(page: str) -> dict[str, str]:
    """Returns the choices that this page's URL does not hold."""
    others = get_all(_DEFAULTS.keys() - _held_by(page))
    return {
        name: _text(name, one) for name, one in sorted(others.items()) if one != _DEFAULTS[name]
    }


def restore_other_pages(page: str, texts: dict[str, str]) -> None:
    texts = {"result": urlencode(texts)} | texts  # until 0.4.0, each number had its own entry
    for name in _DEFAULTS.keys() - _held_by(page):
        with suppress(InputError):  # an upgrade may have changed what is allowed
            _values()[name] = _READERS[name](texts[name]) if name in texts else _DEFAULTS[name]


def url_problems() -> list[str]:
    return st.session_state.get("url_problems", [])


def link_parameters(scenario: Scenario) -> dict[str, str]:
    return {name: as_text(value) for name, value in scenario_values(scenario).items()}


def share_link(replicates: int | None = None, without: Sequence[str] = ()) -> str:
    query = st.session_state.url_written | ({"replicates": replicates} if replicates else {})
    query = {name: value for name, value in query.items() if name not in without}
    return f"{st.context.url or ''}?{urlencode(query, safe=',:')}"


def bound(
    name: str,
    shown: Any = None,
    store: Callable[[Any], None] | None = None,
    *,
    argument: str = "value",
    index_in: Sequence[Any] = (),
) -> dict[str, Any]:
    """Returns the arguments that tie a widget to a choice, or to `shown` and `store`.

    The value goes in as the widget's default, under `argument` or as an index. A choice changed
    from elsewhere gives the widget a new key. Setting it through session state would not do: if the
    browser skips that rerun, the widget shows its first option and sends that back.
    """
    value = get(name) if store is None else shown
    widgets = st.session_state.setdefault("widgets", {})
    generation, held = widgets.get(name, (0, value))
    generation += held != value
    widgets[name] = (generation, value)
    key = widget_state.key_of(f"{generation}-control-{name}")

    def take(new: Any) -> None:
        widgets[name] = (generation, sorted(new) if isinstance(new, list) else new)
        if store:
            store(new)
        else:
            change(**{name: new})

    default = {"index": index_in.index(value)} if index_in else {argument: value}
    return widget_state.on_change(key, value, take) | default


def visitor() -> str:
    if "visitor" not in st.session_state:
        st.session_state.visitor = uuid.uuid4().hex
    return st.session_state.visitor
