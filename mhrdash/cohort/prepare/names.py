"""Match the columns that a user names to those that the table really has."""

import difflib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from mhrdash.cohort.files.text import fold, quote, quote_all, tidy
from mhrdash.cohort.out_of_scope import COMPOSITE, SUBGROUP_TESTS
from mhrdash.cohort.prepare.values.fixed_times import is_fixed_time
from mhrdash.cohort.specification import OPTIONS, Kind, Specification
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy, Without


def split_setting(setting: str, names: list[str]) -> tuple[str | None, str]:
    """Splits COLUMN=VALUE into its column and value, either of which may hold an equals sign.

    The column is None for a bare value.
    """
    known = {fold(name) for name in names}
    places = [at for at, mark in enumerate(setting) if mark == "=" and setting[:at].strip("<>= ")]
    if not places:
        return None, setting
    at = next((at for at in places if fold(setting[:at]) in known), places[0])
    return find_column(setting[:at], names), setting[at + 1 :]


def resolve(given: Specification, names: list[str]) -> Specification:
    """Returns the specification with the table's exact column names.

    Raises InputError if a column is not found, or is given roles that conflict.
    """
    found: dict[str, Any] = {}
    for wanted in (given.event, given.time):
        if not is_column(wanted, names) and all(
            is_column(p, names) for p in str(wanted).split(",")
        ):
            raise InputError(f"{quote(wanted)} names several columns. {COMPOSITE}")
    for role, option in OPTIONS.items():
        wanted = getattr(given, role)
        if option.kind is Kind.COLUMN and wanted != option.default:
            found[role] = (_column_or_time if option.typed else find_column)(wanted, names)
        elif option.kind is Kind.COLUMNS:
            find = _column_or_product if option.typed else find_column
            found[role] = tuple(dict.fromkeys(find(one, names) for one in _rejoined(wanted, names)))
    resolved = replace(given, **found)
    if resolved.event == resolved.time and resolved.time_if_missing is None:
        resolved = replace(resolved, time_if_missing=resolved.censor_at)
    _check_roles(resolved)
    _check_products(resolved, names)
    return resolved


def is_column(wanted: object, names: list[str]) -> bool:
    return fold(str(wanted)) in map(fold, names)


def _column_or_time(wanted: object, names: list[str]) -> str:
    if not is_column(wanted, names) and is_fixed_time(str(wanted)):
        return tidy(str(wanted))
    try:
        return find_column(wanted, names)
    except InputError as error:
        raise InputError(
            f"{error} A length such as 365, or a date such as 2020-12-31, would do too."
        ) from None


def factors_of(covariate: str, names: list[str]) -> tuple[str, str] | None:
    """Returns the two columns of a product such as age:sex, or None for anything else."""
    if is_column(covariate, names):
        return None
    for at in (at for at, mark in enumerate(covariate) if mark == ":"):
        first, second = covariate[:at], covariate[at + 1 :]
        if is_column(first, names) and is_column(second, names):
            return find_column(first, names), find_column(second, names)
    return None


def _column_or_product(wanted: object, names: list[str]) -> str:
    factors = factors_of(str(wanted), names)
    if not (factors or is_column(wanted, names)) and (
        crossed := factors_of(str(wanted).replace("*", ":"), names)
    ):
        both = ",".join([*crossed, ":".join(crossed)])
        raise InputError(f"There is no column {quote(wanted)}. For a product, write {both}.")
    return ":".join(factors) if factors else find_column(wanted, names)


def _outcome_columns(chosen: Specification) -> tuple[str | None, ...]:
    return chosen.time, chosen.event, chosen.time_if_missing, chosen.censor_at


def _check_products(chosen: Specification, names: list[str]) -> None:
    for product in chosen.covariates:
        if not (factors := factors_of(product, names)):
            continue
        drop = Remedy(f"Leave {quote(product)} out", covariates=Without(product))
        if chosen.treatment in factors:
            raise InputError(f"{quote(product)} holds the treatment. {SUBGROUP_TESTS}", drop)
        if factors[0] == factors[1]:
            finding = f"{quote(product)} needs two different columns. For a curve, use splines."
            raise InputError(finding, drop)
        if outcome := [name for name in factors if name in _outcome_columns(chosen)]:
            finding = f"{quote(product)} holds {quote_all(outcome)}, which describes the outcome."
            raise InputError(f"{finding} Adjusting for it would bias every estimate.", drop)
        if absent := tuple(name for name in factors if name not in chosen.covariates):
            raise InputError(
                f"The product {quote(product)} needs {quote_all(absent)} among the covariates too.",
                Remedy("If both were known before treatment, adjust for both", covariates=absent),
                drop,
            )


def _rejoined(pieces: tuple[str, ...], names: list[str]) -> Iterator[str]:
    """Yields the names in `pieces`, joining again those that together name one column.

    A name that holds commas has been split at them, unless it was quoted.
    """
    known, start = {fold(name) for name in names}, 0
    while start < len(pieces):
        runs = {
            end: ",".join(map(str, pieces[start:end])) for end in range(start + 1, len(pieces) + 1)
        }
        end = next((end for end, run in runs.items() if fold(run) in known), start + 1)
        yield runs[end]
        start = end


class Uses(NamedTuple):
    """The roles of a table's columns, for the steps that look at the unused ones."""

    time: str
    event: str
    attributes: list[str]  # of a person: the arm and the covariates
    unused: list[str]  # and not ignored
    id: str | None
    cluster: str | None
    competing: tuple[str, ...]  # the columns besides the event's that hold a competing event


def uses_of(chosen: Specification, names: list[str], also_used: tuple[str, ...] = ()) -> Uses:
    taken = (*chosen.columns_among(names), *chosen.ignore, *also_used)
    unused = [name for name in names if name not in taken]
    attributes = [name for name in (chosen.treatment, *chosen.covariates) if name in names]
    return Uses(chosen.time, chosen.event, attributes, unused, chosen.id, chosen.cluster, also_used)


def _check_roles(chosen: Specification) -> None:
    roles = [(getattr(chosen, role), role) for role in OPTIONS if OPTIONS[role].kind is Kind.COLUMN]
    # With a second column for the rest, having a time in the first can itself be the event.
    if chosen.event == chosen.time and chosen.time_if_missing is not None:
        roles.remove((chosen.event, "event"))
    if chosen.censor_at == chosen.time_if_missing:
        roles.remove((chosen.censor_at, "censor_at"))
    if chosen.id == chosen.cluster:
        roles.remove((chosen.id, "id"))
    taken: dict[str, str] = {}
    for name, role in roles:
        if name is not None and taken.setdefault(name, role) != role:
            raise InputError(
                f"Column {quote(name)} is chosen twice: for “{OPTIONS[taken[name]].label}” and for "
                f"“{OPTIONS[role].label}”.",
                Remedy("Choose another column for the second", **{role: ...}),
            )
    for name in chosen.covariates:
        if taken.get(name) not in (None, "start", "cluster"):  # as age at entry, or a centre
            raise InputError(
                f"Column {quote(name)} is chosen as both “{OPTIONS[taken[name]].label}” and a "
                f"covariate.",
                Remedy("Do not adjust for it", covariates=Without(name)),
            )
        if name in chosen.ignore:
            raise InputError(
                f"Column {quote(name)} is both ignored and a covariate.",
                Remedy("Do not adjust for it", covariates=Without(name)),
            )
    for name in chosen.categorical:
        if name not in chosen.covariates:
            adjust = Remedy("If it was known before treatment, adjust for it", covariates=name)
            raise InputError(
                f"Column {quote(name)} is marked as categories but is not a covariate.",
                Remedy("Remove the mark", categorical=Without(name)),
                *([] if name in taken else [adjust]),
            )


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
