"""The roles of a table's columns, matched to the names that the table really has."""

import csv
import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from mhrdash.cohort.files.text import flag, fold, quote, quote_all
from mhrdash.cohort.prepare.dates import DATE_ORDERS
from mhrdash.errors import InputError
from mhrdash.validation import check_choice, check_switch


def _as_names(columns: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(columns, str):
        row = next(csv.reader([" ".join(columns.splitlines())]), [])  # quotes protect a comma
        return tuple(name for name in row if name.strip())
    if not isinstance(columns, Iterable):
        raise InputError(f"Give columns as a list of names, not {columns!r}.")
    return tuple(columns)


def _as_settings(settings: object) -> tuple[str, ...]:
    """Each as COLUMN=VALUE, or as a bare value."""

    def several(values: object) -> list[object]:
        return (
            list(values)
            if isinstance(values, Iterable) and not isinstance(values, str)
            else [values]
        )

    if isinstance(settings, Mapping):
        return tuple(
            f"{key}={value}" for key, values in settings.items() for value in several(values)
        )
    return () if settings is None else tuple(map(str, several(settings)))


@dataclass(frozen=True)
class Roles:
    """What a table means. `mhrdash.analyse` describes the fields."""

    time: str
    event: str
    treatment: str
    covariates: Iterable[str] = ()
    event_value: object | None = None
    treated_value: object | None = None
    categorical: Iterable[str] = ()
    control_value: object | None = None
    start: str | None = None
    time_if_missing: str | None = None
    date_order: str | None = None
    only: Iterable[str] = ()
    missing: Iterable[str] = ()
    cluster: str | None = None
    keep_missing: bool = False
    no_competing_events: bool = False

    def __post_init__(self) -> None:
        checked: dict[str, object] = {}
        for name in ("covariates", "categorical"):
            checked[name] = _as_names(getattr(self, name))
        for name in ("only", "missing"):
            checked[name] = _as_settings(getattr(self, name))
        for name in ("keep_missing", "no_competing_events"):
            checked[name] = check_switch(name, getattr(self, name))
        if self.date_order is not None:
            checked["date_order"] = check_choice("date_order", self.date_order, DATE_ORDERS)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def columns(self) -> list[str]:
        """All that the analysis reads."""
        named = (
            self.time,
            self.start,
            self.time_if_missing,
            self.event,
            self.treatment,
            self.cluster,
        )
        return list(dict.fromkeys(name for name in (*named, *self.covariates) if name is not None))


def split_setting(setting: str, names: list[str]) -> tuple[str | None, str]:
    """The column and the value of COLUMN=VALUE, where either may hold an equals sign."""
    known = {fold(name) for name in names}
    places = [at for at, mark in enumerate(setting) if mark == "=" and setting[:at].strip("<>= ")]
    if not places:
        return None, setting
    at = next((at for at in places if fold(setting[:at]) in known), places[0])
    return find_column(setting[:at], names), setting[at + 1 :]


def resolve(roles: Roles, names: list[str]) -> Roles:
    """The same roles under the exact names of the columns, each column in one role."""
    found: dict[str, Any] = {
        role: find_column(getattr(roles, role), names)
        for role in ("time", "event", "treatment", "start", "time_if_missing", "cluster")
        if getattr(roles, role) is not None or role in ("time", "event", "treatment")
    }
    found |= {
        role: _find_all(getattr(roles, role), names) for role in ("covariates", "categorical")
    }
    roles = replace(roles, **found)
    # With a second column for the rest, having a time in the first can itself be the event.
    by_presence = roles.event == roles.time and roles.time_if_missing is not None
    taken: dict[str, str] = {}
    for name, role in [
        (roles.time, "the time"),
        (None if by_presence else roles.event, "the event"),
        (roles.time_if_missing, "the time where that is empty"),
        (roles.treatment, "the treatment"),
        *((name, "a covariate") for name in roles.covariates),
    ]:
        if name is not None and taken.setdefault(name, role) != role:
            raise InputError(
                f"Column {quote(name)} is chosen as both {taken[name]} and {role}. "
                "Give it one role."
            )
    for role in ("start", "cluster"):  # either may be a covariate too, as age at entry or centre
        if taken.get(name := getattr(roles, role), "a covariate") != "a covariate":
            raise InputError(
                f"Column {quote(name)} is chosen as both {taken[name]} and the {role} "
                f"{flag(role)}. Give it one role."
            )
    for name in roles.categorical:
        if name not in roles.covariates:
            raise InputError(
                f"Column {quote(name)} is marked as categories (--categorical) but is not a "
                "covariate. Add it to the covariates, or remove the mark."
            )
    return roles


def _find_all(wanted: Iterable[str], names: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(find_column(name, names) for name in wanted))


def find_column(wanted: object, names: list[str]) -> str:
    key = fold(str(wanted))
    matches = [name for name in names if name == str(wanted)]
    matches = matches or [name for name in names if fold(name) == key]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"{quote(wanted)} could be any of the columns {quote_all(matches)}. "
            "Give the exact name, or rename one of them."
        )
    by_key = {fold(name): name for name in names}
    near = [by_key[match] for match in difflib.get_close_matches(key, by_key)]
    hint = (
        f"Similar names: {quote_all(near)}" if near else f"The columns are {quote_all(names, 20)}"
    )
    raise InputError(f"There is no column {quote(wanted)}. {hint}.")
