"""The roles of a table's columns, matched to the names that the table really has."""

import csv
import difflib
from collections.abc import Iterable
from dataclasses import dataclass, replace

from mhrdash.cohort.files.text import fold, quote, quote_all
from mhrdash.errors import InputError


def _as_names(columns: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(columns, str):
        row = next(csv.reader([" ".join(columns.splitlines())]), [])  # quotes protect a comma
        return tuple(name for name in row if name.strip())
    if not isinstance(columns, Iterable):
        raise InputError(f"Give columns as a list of names, not {columns!r}.")
    return tuple(columns)


@dataclass(frozen=True)
class Roles:
    """Which column is what. `categorical` lists covariates whose numbers are only codes."""

    time: str
    event: str
    treatment: str
    covariates: Iterable[str] = ()
    event_value: object | None = None
    treated_value: object | None = None
    categorical: Iterable[str] = ()

    def __post_init__(self) -> None:
        for name in ("covariates", "categorical"):
            object.__setattr__(self, name, _as_names(getattr(self, name)))


def resolve(roles: Roles, names: list[str]) -> Roles:
    """The same roles under the exact names of the columns, each column in one role."""
    roles = replace(
        roles,
        time=_find(roles.time, names),
        event=_find(roles.event, names),
        treatment=_find(roles.treatment, names),
        covariates=_find_all(roles.covariates, names),
        categorical=_find_all(roles.categorical, names),
    )
    taken: dict[str, str] = {}
    for name, role in [
        (roles.time, "the time"),
        (roles.event, "the event"),
        (roles.treatment, "the treatment"),
        *((name, "a covariate") for name in roles.covariates),
    ]:
        if taken.setdefault(name, role) != role:
            raise InputError(
                f"Column {quote(name)} is chosen as both {taken[name]} and {role}. "
                "Give it one role."
            )
    for name in roles.categorical:
        if name not in roles.covariates:
            raise InputError(
                f"Column {quote(name)} is marked as categories (--categorical) but is not a "
                "covariate. Add it to the covariates, or remove the mark."
            )
    return roles


def _find_all(wanted: Iterable[str], names: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_find(name, names) for name in wanted))


def _find(wanted: object, names: list[str]) -> str:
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
