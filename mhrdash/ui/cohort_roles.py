"""Which column is what. A further choice appears when the file calls for it, or on request."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from mhrdash.cohort.files.text import quote_all
from mhrdash.cohort.options import PROPENSITY_MODELS, Options
from mhrdash.cohort.prepare.dates import DATE_ORDERS
from mhrdash.cohort.prepare.guess import guess_control
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.cohort.prepare.suggestions import Suggestion
from mhrdash.ui import show, widget_state
from mhrdash.ui.cohort_controls import EVERY_CHOICE, LABELS
from mhrdash.ui.cohort_data import Data
from mhrdash.ui.cohort_input import choice
from mhrdash.ui.cohort_workspace import Workspace


class _Form:
    """A choice that is not shown has no effect, and one that has been made stays shown."""

    def __init__(self, data: Data) -> None:
        self.data, self.columns = data, list(data.overview.columns)
        self.everything = widget_state.value("cohort-everything", False)

    def _key(self, control: str, about: object) -> str:
        return self.data.key(f"{control}-{hash(about)}")

    def _shown(self, key: str, called_for: bool) -> bool:
        return called_for or self.everything or bool(widget_state.value(key, None))

    def one(
        self,
        control: str,
        options: Sequence[str],
        guess: str | None,
        about: object = (),
        label: str = "",
        **more: Any,
    ) -> str | None:
        """A choice that is needed. It is asked afresh when what it is `about` changes."""
        key = self._key(control, about)
        return widget_state.one_of(
            st.selectbox,
            label or LABELS[control],
            options,
            guess,
            key,
            placeholder="Choose",
            **more,
        )

    def optional(
        self, control: str, suggestion: Suggestion, about: object = (), **more: Any
    ) -> str | None:
        if not self._shown(self._key(control, about), suggestion.called_for):
            return None
        options = ["", *self.columns]
        return (
            self.one(
                control,
                options,
                suggestion.guess or "",
                about,
                format_func=lambda name: name or "None",
                **more,
            )
            or None
        )

    def many(
        self,
        control: str,
        options: Sequence[str],
        guess: Sequence[str],
        called_for: bool,
        label: str = "",
        **more: Any,
    ) -> tuple[str, ...]:
        key = self._key(control, ())
        if not self._shown(key, called_for):
            return ()
        chosen = list(widget_state.value(key, guess))
        # A guess that changes with the other choices needs a new widget to show it.
        tied = widget_state.tie(key, f"{key}-{hash(tuple(guess))}")
        offered = list(dict.fromkeys([*options, *chosen]))
        more = {"placeholder": "None"} | more
        return tuple(st.multiselect(label or LABELS[control], offered, chosen, **tied, **more))

    def tick(self, control: str, called_for: bool, help: str) -> bool:
        key = self._key(control, ())
        if not self._shown(key, called_for):
            return False
        return st.checkbox(
            LABELS[control],
            widget_state.value(key, False),
            help=help,
            wrap=True,
            **widget_state.tie(key),
        )

    def value(self, role: str, column: str | None, control: str) -> tuple[list[str], str | None]:
        """A column's values, and the one that means yes."""
        if column is None:
            return [], None
        data = self.data
        values, guess = data.ask(Workspace.levels, column)
        if not values:
            st.error(
                show.plain(f"'{column}' needs a few values, and has many or none. Choose another.")
            )
            return [], None
        if data.example and column == getattr(data.guess, role):
            guess = str(getattr(data.example.roles, control.replace("-", "_")))
        return values, self.one(control, values, guess, (column, *values))


def _time(form: _Form) -> dict[str, Any]:
    data, ask = form.data, form.data.ask
    time = form.one("time", form.columns, data.guess.time)
    if time is None:
        return {"time": None}
    otherwise = form.optional("time-if-missing", ask(Workspace.time_if_missing, time), time)
    start = form.optional(
        "start", ask(Workspace.start, time), time, help="Follow-up is the time minus this."
    )
    chosen = {"time": time, "time_if_missing": otherwise, "start": start}
    if start and (
        ask(Workspace.date_order_is_open, (time, otherwise or time), start) or form.everything
    ):
        names = DATE_ORDERS.__getitem__
        chosen["date_order"] = form.one("date-order", list(DATE_ORDERS), None, format_func=names)
    return chosen


def _event(form: _Form, time: dict[str, Any]) -> dict[str, Any]:
    by_presence = time["time"] if time.get("time_if_missing") else None
    event = form.one("event", form.columns, form.data.guess.event, label="Event")
    if event is not None and event == by_presence:
        show.note("Having a value there is the event.")
        return {"event": event, "event_value": "present"}
    values, value = form.value("event", event, "event-value")
    chosen: dict[str, Any] = {"event": event, "event_value": value}
    if len(values) > 2:
        why = (
            "The other values count as censored. If one is a competing event, risks would be wrong."
        )
        chosen["no_competing_events"] = form.tick("no-competing-events", True, why)
    return chosen


def _treatment(form: _Form) -> dict[str, Any]:
    treatment = form.one("treatment", form.columns, form.data.guess.treatment, label="Treatment")
    values, value = form.value("treatment", treatment, "treated-value")
    chosen = {"treatment": treatment, "treated_value": value}
    if len(values) > 2:
        chosen["control_value"] = form.one(
            "control-value", values, guess_control(values), (treatment, *values)
        )
    return chosen


def _covariates(form: _Form, taken: Sequence[str | None]) -> dict[str, Any]:
    label = "Covariates, measured before treatment"
    chosen = form.many("covariates", form.columns, tuple(form.data.guess.covariates), True, label)
    # A guessed covariate may since have been given another role.
    covariates = tuple(name for name in chosen if name not in taken)
    unused = [name for name in form.columns if name not in (*taken, *covariates)]
    show.note(
        f"Not adjusted for: {quote_all(unused, 20)}." if unused else "Every column is in use."
    )
    codes = form.many("categorical", form.columns, (), False)
    return {"covariates": covariates, "categorical": codes}


def _rows_and_cells(form: _Form, roles: Roles) -> Roles:
    ask = form.data.ask
    labels = (roles.event, roles.treatment)
    codes = ask(
        Workspace.missing_codes, tuple(name for name in roles.columns if name not in labels), labels
    )
    likely = [code for code, is_likely in codes.items() if is_likely]
    typed: dict[str, Any] = {
        "accept_new_options": True,
        "placeholder": "Choose, or type COLUMN=VALUE",
    }
    missing = form.many("missing", list(codes), likely, bool(codes), **typed)
    why = "They get a term of their own. If empty means unknown, some confounding remains."
    keep = form.tick(
        "keep-missing", bool(missing) or ask(Workspace.has_gaps, tuple(roles.covariates)), why
    )
    repeated = ask(Workspace.repeated_identifier, roles)
    if repeated:
        show.note(
            f"{quote_all([repeated.name])} repeats: {repeated.rows:,} rows hold "
            f"{repeated.people:,} people. Keep one row for each, or cluster the errors."
        )
    subgroups = ask(Workspace.subgroups) if repeated or form.everything else []
    endpoint = [repeated.told_apart_by] if repeated and repeated.told_apart_by else []
    only = form.many("only", subgroups, endpoint, bool(repeated), **typed)
    cluster = form.optional(
        "cluster", Suggestion(bool(repeated), repeated.name if repeated and not endpoint else None)
    )
    return replace(roles, missing=missing, keep_missing=keep, only=only, cluster=cluster)


def choose_roles(data: Data) -> Roles | None:
    """None until every choice that is needed is made."""
    form = _Form(data)
    first, second, third = st.columns(3)
    with first:
        time = _time(form)
    with second:
        event = _event(form, time)
    with third:
        treatment = _treatment(form)
    taken = (time["time"], time.get("time_if_missing"), event["event"], treatment["treatment"])
    with st.container():
        covariates = _covariates(form, taken)
    roles = None
    with st.container():
        if None not in (time["time"], event["event"], treatment["treatment"]):
            roles = _rows_and_cells(form, Roles(**time, **event, **treatment, **covariates))
    st.toggle(
        f"{EVERY_CHOICE}: start dates, missing codes, subgroups, clusters",
        form.everything,
        **widget_state.tie("cohort-everything"),
    )
    return None if None in (*event.values(), *treatment.values()) else roles


def choose_options() -> Options:
    models = {name: what.capitalize() for name, what in PROPENSITY_MODELS.items()}
    models["flexible"] += " (flexible)"
    trims = {0.0: "No"} | {share: f"{100 * share:g}% at each end" for share in (0.005, 0.01, 0.05)}
    kinds = {"robust": "Robust", "clustered": "Clustered by matched set", "bootstrap": "Bootstrap"}
    trimming = "Each arm's weights are held within these percentiles: steadier, but less balanced."
    first, second, third = st.columns(3)
    with first:
        propensity = choice(LABELS["propensity"], models, "propensity")
    with second:
        trim = choice(LABELS["trim"], trims, "trim", help=trimming)
    with third:
        return Options(propensity, trim, choice("Intervals", kinds, "intervals"))
