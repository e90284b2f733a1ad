"""The choices about a table. One appears when the file calls for it, or on request."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.guesses.roles import guess_control
from mhrdash.cohort.prepare.events import ANY_COUNT, could_be_counts, guess_competing
from mhrdash.cohort.prepare.landmark import read_origin
from mhrdash.cohort.prepare.values.ranges import as_range, is_named_by
from mhrdash.cohort.specification import OPTIONS, Kind, Specification, Stage, options_of
from mhrdash.errors import InputError
from mhrdash.results.command_line import as_text
from mhrdash.ui import show
from mhrdash.ui.alerts import ESTIMATION_OPTIONS, EVERY_CHOICE
from mhrdash.ui.cohort.controls import control
from mhrdash.ui.cohort.data import Data
from mhrdash.ui.cohort.questions import YES, Questions
from mhrdash.ui.cohort.workspace import Workspace
from mhrdash.ui.session import widget_state

_OPTIONS_IN_A_ROW = 3
_ROLES = ("time", "event", "treatment")
# Asked only of a column that has such values, or through the questions.
_NEVER_PLAIN = ("event_value", "treated_value", "control_value", "competing_value", "unsure")


class Choices(NamedTuple):
    specification: Specification
    keys: dict[str, str]  # of each field's control
    refusal: InputError | None  # then the questions could not be asked
    is_ready: bool  # to be analysed


_USUAL: dict[str, Choices] = {}  # by example


class Form:
    """The controls that describe one table, and what has been chosen in them.

    A choice that is not shown has no effect, and one that has been made stays shown.
    """

    def __init__(self, data: Data) -> None:
        self.data, self.columns = data, list(data.overview.columns)
        self.everything = widget_state.value("cohort-everything", False)
        self.chosen: dict[str, Any] = {}
        self.keys: dict[str, str] = {}
        self.is_complete = True
        self.places: dict[str, DeltaGenerator] = {}  # of controls that stand under a question
        self.guessed = {role: getattr(data.guess, role) for role in _ROLES}
        event = widget_state.value(self.key("event"), None)
        if not data.example and event in self.columns and event != data.guess.event:
            self.guessed["time"] = data.ask(Workspace.time_for, event) or data.guess.time

    def key(self, name: str, about: object = ()) -> str:
        stored_as = name in OPTIONS and OPTIONS[name].former_name  # in tabs of earlier releases
        return self.data.key(f"{stored_as or name}-{widget_state.digest(about)}")

    def is_wanted(self, key: str) -> bool:
        return bool(self.everything or widget_state.value(key, None))

    def ask(
        self,
        name: str,
        offered: Sequence[str] = (),
        guess: Any = None,
        called_for: bool = True,
        about: object = (),
        only_one: bool = False,
    ) -> Any:
        """Shows a field's control if it is needed, and returns its value.

        The field is asked afresh when what it is `about` changes.
        """
        key = self.keys[name] = self.key(name, about)
        if called_for or name in self.places or self.is_wanted(key):
            with self.places.get(name, nullcontext()):
                self.chosen[name] = control(name, key, offered, guess, only_one)
        return self.chosen.get(name, OPTIONS[name].default)

    def need(self, name: str, offered: Sequence[str], guess: Any, about: object = ()) -> Any:
        only_one = not OPTIONS[name].holds_several or len(offered) <= 2
        if not only_one and isinstance(guess, str):
            guess = (guess,)
        answer = self.ask(name, offered, guess, about=about, only_one=only_one)
        self.is_complete &= bool(answer)
        return answer

    def need_value(self, name: str, role: str) -> list[str]:
        """Asks which of a column's values means yes, and returns them all."""
        data, column = self.data, self.chosen[role]
        if column is None:
            return []
        values, guess = data.ask(Workspace.levels, column)
        if data.example and column == getattr(data.guess, role):
            guess = getattr(data.example.specification, name)
        offered = [*values, ANY_COUNT] if role == "event" and could_be_counts(values) else values
        self.need(name, offered, guess, (column, *values))
        if not values:
            show.note(f"{quote(column)} has many values. Type a range, or choose another column.")
        return values

    def subgroups(self, *names: str) -> list[str]:
        """Lists each COLUMN=VALUE, which takes a while, if one of these controls may need it."""
        is_needed = self.everything or self.places.keys() & names
        return self.data.ask(Workspace.subgroups) if is_needed else []


def _part_start_and_landmark(form: Form, time: str) -> None:
    """Moves a landmark that a tab stored with its start, as until 0.5.0, to its own box."""
    key = form.key("start", time)
    with suppress(InputError):
        if (origin := read_origin(widget_state.value(key, None) or None, form.columns)).landmark:
            widget_state.keep(key, origin.column or "")
            widget_state.keep(form.key("landmark"), as_text(origin.landmark))


def _time(form: Form) -> None:
    ask = form.data.ask
    if (time := form.need("time", form.columns, form.guessed["time"])) is None:
        return
    called_for, guess = ask(Workspace.time_if_missing, time)
    otherwise = form.ask("time_if_missing", form.columns, guess, called_for, time)
    _part_start_and_landmark(form, time)
    called_for, guess = ask(Workspace.start, time)
    start = form.ask("start", form.columns, guess, called_for, time)
    is_open = start and ask(Workspace.date_order_is_open, (time, otherwise or time), start)
    form.ask("date_order", called_for=bool(is_open))


def _event(form: Form) -> None:
    event, values = form.need("event", form.columns, form.data.guess.event), list[str]()
    if form.chosen.get("time_if_missing") and event == form.chosen["time"]:
        show.note("Having a value there is the event.")
    else:
        values = form.need_value("event_value", "event")
    wanted = form.chosen.get("event_value") or ()
    wanted = (wanted,) if isinstance(wanted, str) else wanted
    others = [value for value in values if not is_named_by(value, wanted)]
    elsewhere = [
        one for one in form.subgroups("competing_value") if not one.startswith(f"{event}=")
    ]
    if not wanted or len(others) < 2:
        form.ask("no_competing_events", called_for=False)
        form.ask("competing_value", [*others, *elsewhere], called_for=False)
    elif not form.ask("no_competing_events") or "competing_value" in form.places:
        guess = guess_competing(others)
        likely = () if guess == others else tuple(guess)
        form.ask("competing_value", [*others, *elsewhere], likely, about=tuple(others))


def _treatment(form: Form) -> None:
    treatment = form.need("treatment", form.columns, form.data.guess.treatment)
    values = form.need_value("treated_value", "treatment")
    treated, about = form.chosen.get("treated_value"), (treatment, *values)
    if as_range(treated) and treated not in values:  # everyone else is a control, unless chosen
        form.ask("control_value", values, called_for=False, about=about)
    elif len(values) > 2:
        form.need("control_value", values, guess_control(values), about)


def _covariates(form: Form) -> None:
    taken = [form.chosen.get(role) for role in ("time", "time_if_missing", "event", "treatment")]
    for role in ("weights", "counts", "id", "censor_at", "ignore"):
        kept = widget_state.value(form.key(role), None) or ()
        taken += [kept] if isinstance(kept, str) else kept
    guess = tuple(name for name in form.data.guess.covariates if name not in taken)
    chosen = form.ask("covariates", form.columns, guess)
    form.chosen["covariates"] = tuple(name for name in chosen if name not in taken)
    if twice := [name for name in chosen if name in taken]:
        show.note(f"Left out of the covariates, for having another role: {quote_all(twice)}.")
    unused = [name for name in form.columns if name not in (*taken, *chosen)]
    show.note(
        f"Not adjusted for: {quote_all(unused, 20)}." if unused else "Every column is in use."
    )


def _rows_and_cells(form: Form, so_far: Specification) -> None:
    ask, labels = form.data.ask, (so_far.event, so_far.treatment)
    used = so_far.columns_among(form.columns)
    codes = ask(Workspace.missing_codes, tuple(one for one in used if one not in labels), labels)
    likely = tuple(code for code, is_likely in codes.items() if is_likely)
    missing = form.ask("missing", list(codes), likely, bool(codes))
    is_a_trial = widget_state.value(form.key("randomised"), False)  # which keeps everyone
    has_gaps = missing or ask(Workspace.has_gaps, so_far.covariates)
    form.ask("keep_missing", called_for=has_gaps and not is_a_trial)
    form.ask("only", form.subgroups("only"), called_for=False)
    form.ask("cluster", form.columns, called_for=False)
    form.ask("randomised")


def _plain_controls(form: Form) -> None:
    """Shows every field that has no guided control, but the horizon, which is with the results."""
    rest = [name for name in options_of(Stage.MEANING) if name not in (*form.keys, *_NEVER_PLAIN)]
    form.keys |= {name: form.key(name) for name in rest}
    _in_rows(form, [one for one in rest if one in form.places or form.is_wanted(form.keys[one])])
    label = f"{EVERY_CHOICE}: start dates, a landmark, missing codes, subgroups, clusters, weights"
    widget_state.toggle(label, "cohort-everything")
    with st.expander(f"{ESTIMATION_OPTIONS}: for whom, splines, weights and intervals"):
        _in_rows(form, [name for name in options_of(Stage.ESTIMATION) if name != "horizon"])


def _in_rows(form: Form, names: list[str]) -> None:
    for place, name in enumerate(names):
        if place % _OPTIONS_IN_A_ROW == 0:
            row = st.columns(_OPTIONS_IN_A_ROW, vertical_alignment="bottom")
        option = OPTIONS[name]
        with row[place % _OPTIONS_IN_A_ROW]:
            offered = form.columns if option.kind in (Kind.COLUMN, Kind.COLUMNS) else ()
            form.ask(name, offered, option.page_default)


def _questions(form: Form) -> Questions:
    """Places the three questions. They are asked afresh when the main columns change."""
    guessed = list(form.guessed.values())
    roles = [widget_state.value(form.key(r), one) for r, one in zip(_ROLES, guessed, strict=True)]
    default = YES if form.data.example and roles == guessed else None
    return Questions(lambda name: form.key(f"answer-{name}", roles), default)


def choose(data: Data) -> Choices | None:
    """Returns None until every choice that is needed has been made."""
    form, controls = Form(data), st.container()
    questions = _questions(form)
    form.places = questions.control_places | {"randomised": questions.place_for_randomised}
    with controls:
        for column, part in zip(st.columns(3), (_time, _event, _treatment), strict=True):
            with column:
                part(form)
        with st.container():
            _covariates(form)
        if all(form.chosen[role] for role in _ROLES):
            with st.container():
                _rows_and_cells(form, Specification(**form.chosen))
            _plain_controls(form)
    if not form.is_complete:
        return None
    form.chosen |= data.reading
    chosen = Specification(**form.chosen)
    try:
        *_, period = statements = data.ask(Workspace.statements, chosen)
    except InputError as error:
        return Choices(chosen, form.keys, copy(error), is_ready=False)  # without its traceback
    questions.ask(statements)
    has_confirmed_period = bool(period.sign) and questions.answer(period.name) == YES
    chosen = replace(
        chosen, unsure=questions.unsure, same_period=chosen.same_period or has_confirmed_period
    )
    choices = Choices(chosen, form.keys, None, questions.are_answered)
    if _is_untouched(data):
        _USUAL[data.name] = choices
    return choices


def usual_choices(data: Data) -> Choices | None:
    """Returns what an example's form gives to a visitor who has chosen nothing, once it is known.

    A whole class gets the same, and drawing the folded form would cost a third of each visit.
    """
    return _USUAL.get(data.name) if _is_untouched(data) else None


def _is_untouched(data: Data) -> bool:
    """Returns whether nothing is kept of this example but which statements were shown."""
    own = (key for key in widget_state.everything() if key.endswith(data.owner))
    return bool(data.example) and all(key.startswith("cohort-read-") for key in own)
