"""The choices about a table. One appears when the file calls for it, or on request."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.prepare.events import guess_competing
from mhrdash.cohort.prepare.guess import guess_control
from mhrdash.cohort.specification import OPTIONS, Kind, Specification, Stage, options_of
from mhrdash.ui import show, widget_state
from mhrdash.ui.cohort.controls import EVERY_CHOICE, control
from mhrdash.ui.cohort.data import Data
from mhrdash.ui.cohort.workspace import Workspace

_OPTIONS_IN_A_ROW = 3
# Asked only of a column that has such values.
_ABOUT_VALUES = ("event_value", "treated_value", "control_value", "competing_value")


class Form:
    """A choice that is not shown has no effect, and one that has been made stays shown."""

    def __init__(self, data: Data) -> None:
        self.data, self.columns = data, list(data.overview.columns)
        self.everything = widget_state.value("cohort-everything", False)
        self.chosen: dict[str, Any] = {}
        self.keys: dict[str, str] = {}
        self.is_complete = True

    def key(self, name: str, about: object = ()) -> str:
        return self.data.key(f"{name}-{widget_state.digest(about)}")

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
        """It is asked afresh when what it is `about` changes."""
        key = self.keys[name] = self.key(name, about)
        if called_for or self.is_wanted(key):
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
        if not values:
            problem = f"'{column}' needs a few values, and has many or none. Choose another."
            st.error(show.plain(problem))
            self.is_complete = False
            return []
        if data.example and column == getattr(data.guess, role):
            guess = getattr(data.example.specification, name)
        self.need(name, values, guess, (column, *values))
        return values


def _time(form: Form) -> None:
    ask = form.data.ask
    if (time := form.need("time", form.columns, form.data.guess.time)) is None:
        return
    called_for, guess = ask(Workspace.time_if_missing, time)
    otherwise = form.ask("time_if_missing", form.columns, guess, called_for, time)
    called_for, guess = ask(Workspace.start, time)
    start = form.ask("start", form.columns, guess, called_for, time)
    is_open = start and ask(Workspace.date_order_is_open, (time, otherwise or time), start)
    form.ask("date_order", called_for=bool(is_open))


def _event(form: Form) -> None:
    event = form.need("event", form.columns, form.data.guess.event)
    if form.chosen.get("time_if_missing") and event == form.chosen["time"]:
        show.note("Having a value there is the event.")
    elif len(values := form.need_value("event_value", "event")) <= 2:
        form.ask("no_competing_events", called_for=False)
        form.ask("competing_value", values, called_for=False)
    else:
        others = [value for value in values if value not in form.chosen["event_value"]]
        if form.chosen["event_value"] and not form.ask("no_competing_events"):
            guess = guess_competing(others)
            form.ask(
                "competing_value",
                others,
                () if guess == others else tuple(guess),
                about=tuple(others),
            )


def _treatment(form: Form) -> None:
    treatment = form.need("treatment", form.columns, form.data.guess.treatment)
    if len(values := form.need_value("treated_value", "treatment")) > 2:
        form.need("control_value", values, guess_control(values), (treatment, *values))


def _covariates(form: Form) -> None:
    taken = [form.chosen.get(role) for role in ("time", "time_if_missing", "event", "treatment")]
    chosen = form.ask("covariates", form.columns, tuple(form.data.guess.covariates))
    # A guessed covariate may since have been given another role.
    for role in ("weights", "counts", "id", "censor_at", "ignore"):
        kept = widget_state.value(form.key(role), None) or ()
        taken += [kept] if isinstance(kept, str) else kept
    form.chosen["covariates"] = tuple(name for name in chosen if name not in taken)
    unused = [name for name in form.columns if name not in (*taken, *chosen)]
    show.note(
        f"Not adjusted for: {quote_all(unused, 20)}." if unused else "Every column is in use."
    )


def _rows_and_cells(form: Form, so_far: Specification) -> None:
    ask, used, labels = form.data.ask, tuple(so_far.columns), (so_far.event, so_far.treatment)
    codes = ask(Workspace.missing_codes, tuple(one for one in used if one not in labels), labels)
    likely = tuple(code for code, is_likely in codes.items() if is_likely)
    missing = form.ask("missing", list(codes), likely, bool(codes))
    form.ask("keep_missing", called_for=missing or ask(Workspace.has_gaps, so_far.covariates))
    repeated = ask(Workspace.repeated_identifier, so_far)
    endpoint = person = None
    if repeated:
        show.note(
            f"{quote(repeated.name)} repeats: {repeated.rows:,} rows hold {repeated.people:,} "
            f"people. Keep one row for each, or cluster the errors."
        )
        endpoint = (repeated.told_apart_by,) if repeated.told_apart_by else None
        person = None if endpoint else repeated.name
    subgroups = ask(Workspace.subgroups) if repeated or form.everything else []
    form.ask("only", subgroups, endpoint, bool(repeated))
    form.ask("cluster", form.columns, person, bool(repeated))


def _plain_controls(form: Form) -> None:
    """Every field that has no guided control above. The horizon's stands with the results."""
    rest = [name for name in options_of(Stage.MEANING) if name not in (*form.keys, *_ABOUT_VALUES)]
    form.keys |= {name: form.key(name) for name in rest}
    _in_rows(form, [name for name in rest if form.is_wanted(form.keys[name])])
    label = f"{EVERY_CHOICE}: start dates, missing codes, subgroups, clusters, weights"
    widget_state.toggle(label, "cohort-everything")
    _in_rows(form, [name for name in options_of(Stage.ESTIMATION) if name != "horizon"])


def _in_rows(form: Form, names: list[str]) -> None:
    for place, name in enumerate(names):
        if place % _OPTIONS_IN_A_ROW == 0:
            row = st.columns(_OPTIONS_IN_A_ROW, vertical_alignment="bottom")
        option = OPTIONS[name]
        with row[place % _OPTIONS_IN_A_ROW]:
            offered = form.columns if option.kind in (Kind.COLUMN, Kind.COLUMNS) else ()
            form.ask(name, offered, option.page_default)


def choose(data: Data) -> tuple[Specification, dict[str, str]] | None:
    """The choices and their controls' keys, or None until all that are needed are made."""
    form = Form(data)
    for column, part in zip(st.columns(3), (_time, _event, _treatment), strict=True):
        with column:
            part(form)
    with st.container():
        _covariates(form)
    if all(form.chosen[role] for role in ("time", "event", "treatment")):
        with st.container():
            _rows_and_cells(form, Specification(**form.chosen))
        _plain_controls(form)
    form.chosen |= data.reading
    return (Specification(**form.chosen), form.keys) if form.is_complete else None
