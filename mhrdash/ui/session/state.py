"""The visitor's choices: one copy for all pages, mirrored in the URL."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from mhrdash.errors import InputError
from mhrdash.results.command_line import as_text
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.scenario import DROPOUT_FIELDS, Scenario, scenario_values
from mhrdash.ui.internals import went_back_or_forward
from mhrdash.ui.session import widget_state
from mhrdash.ui.session.choices import (
    CHOICES,
    PARAMETERS,
    SCENARIO,
    Choice,
    Link,
    completed,
    unused_boxes,
)


def _values() -> dict[str, Any]:
    if "choices" not in st.session_state:
        st.session_state.choices = {name: choice.default for name, choice in CHOICES.items()}
    return st.session_state.choices


def get(name: str) -> Any:
    return _values()[name]


def get_all(names: Iterable[str]) -> dict[str, Any]:
    """Returns several choices with one look into the session's state, since each look is slow."""
    values = _values()
    return {name: values[name] for name in names}


def change(**values: Any) -> None:
    """Changes choices from a callback. A new scenario resets the number of replicates."""
    if values.keys() & SCENARIO.keys():
        values = {"replicates": None} | values
    _values().update(values)
    st.session_state.url_problems = []


def choose(scenario: Scenario) -> None:
    change(**asdict(scenario))


def scenario() -> Scenario:
    fields = get_all(SCENARIO)
    if fields["setting"] == "counterfactual":
        # Their controls are greyed out, and keep their values.
        del fields["confounding_strength"], fields["treated_share"]
    if CENSORING[fields["censoring"]].is_on_one_day:
        fields |= dict.fromkeys(DROPOUT_FIELDS, 1)  # `controls.sidebar` says so
    return Scenario(**fields)


def _choices(page: str, *, linked: bool) -> Iterator[Choice]:
    """Yields the choices that this page's URL holds, or the others, which the tab keeps.

    It goes by the way as that then stands, so a link's own way decides what else is taken from it.
    """
    values = _values()
    return (one for one in CHOICES.values() if one.is_linked_on(page, values["way"]) == linked)


def _query(page: str) -> Link:
    values = _values()
    links = (one.to_link(values[one.name]) for one in _choices(page, linked=True))
    return {name: text for link in links for name, text in link.items()}


def _take_link(page: str, link: Link) -> list[str]:
    """Takes this page's choices from a link, and returns what could not be used."""
    values, problems = _values(), []
    for choice in _choices(page, linked=True):
        values[choice.name], errors = choice.usable_part(link)
        problems += [f"In this link, {one} The page uses the default instead." for one in errors]
    if page == "what_if" and (unused := unused_boxes(link, values["way"])):
        problems.append(
            f"This link's {', '.join(unused)} cannot be used here. A forecast's link has "
            f"way=result, and a plan's has way=sample_size."
        )
    return problems


def follow_url(page: str) -> None:
    """Takes the choices from the URL on arriving at it, and then writes them back.

    Within a page the URL is not read: it lags behind a visitor who moves sliders quickly.
    """
    in_url = st.query_params.to_dict()
    went_back = went_back_or_forward()
    arrived = page != st.session_state.get("url_page") and in_url.keys() & PARAMETERS
    is_first_run = "url_page" not in st.session_state
    st.session_state.url_page = page
    if (arrived or went_back) and in_url != st.session_state.get("url_written"):
        st.session_state.url_problems = _take_link(page, completed(in_url))
    if is_first_run:  # before `history.js` has loaded, a completed link would cost a second Back
        st.session_state.url_written = _query(page)
    else:  # an answer that was on its way during Back may have rewritten the address
        write_url(even_if_same=went_back)


def write_url(even_if_same: bool = False) -> None:
    st.session_state.url_written = wanted = _query(st.session_state.url_page)
    if even_if_same or st.query_params.to_dict() != wanted:
        st.query_params.from_dict(wanted)


def of_other_pages(page: str) -> dict[str, str]:
    """Returns the choices that this page's URL does not hold."""
    values = _values()
    changed = (one for one in _choices(page, linked=False) if values[one.name] != one.default)
    return {one.name: one.to_text(values[one.name]) for one in changed}


def restore_other_pages(page: str, texts: dict[str, str]) -> None:
    for one in _choices(page, linked=False):
        with suppress(InputError):  # an upgrade may have changed what is allowed
            text = texts.get(one.name)
            _values()[one.name] = one.default if text is None else one.from_text(text)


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
