"""The keyword arguments that `analyse`, `effects`, `shorten` and `report` share."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING
from datetime import date
from typing import Any, Required, TypedDict, TypeVar, get_type_hints

import pandas as pd

from mhrdash.cohort.specification import OPTIONS

Call = TypeVar("Call", bound=Callable[..., Any])


class Choices(TypedDict, total=False):
    """The types that a caller may give for the fields of `Specification`.

    Each field's default and help are declared there.
    """

    time: Required[str]
    event: Required[str]
    treatment: Required[str]
    covariates: str | Iterable[str]
    event_value: object
    treated_value: object
    categorical: str | Iterable[str]
    propensity: str
    truncate: float
    intervals: str
    control_value: object
    start: str | None
    time_if_missing: str | float | date | None
    date_order: str | None
    only: Mapping[str, object] | Iterable[str]
    missing: object
    cluster: str | None
    keep_missing: bool
    no_competing_events: bool
    horizon: float | None
    competing_value: object
    weights: str | None
    counts: str | None
    population: str
    terms: str
    censor_at: str | float | date | None
    drop_before_start: bool
    fill: Mapping[str, object] | Iterable[str]
    id: str | None
    ignore: str | Iterable[str]
    same_period: bool
    unsure: str | Iterable[str]
    time_unit: str | None
    outcome_label: str | None
    treated_label: str | None
    control_label: str | None
    label: Mapping[str, str] | Iterable[str]
    randomised: bool
    trim: float
    landmark: float | None


# By each name that a caller may use, former ones too.
FIELD_OF = {name: name for name in OPTIONS} | {
    option.former_name: name for name, option in OPTIONS.items() if option.former_name
}


def _keyword(name: str, annotation: object) -> inspect.Parameter:
    # Released signatures show no event value as None, which means the same as ().
    default = None if name == "event_value" else OPTIONS[FIELD_OF[name]].default
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if default is MISSING else default,
        annotation=annotation,
    )


SIGNATURE = inspect.Signature(
    [
        inspect.Parameter(
            "frame", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=pd.DataFrame
        ),
        *(_keyword(name, annotation) for name, annotation in get_type_hints(Choices).items()),
    ],
    return_annotation=pd.DataFrame,
)

_SHARED_HELP = """
`attrs["verdict"]` says whether the doubly robust effects can be reported: "report", "caution" or
"do_not_report". Every doubt is raised as a warning, and kept in `attrs["warnings"]`.
`attrs["checks"]` maps each check to True, False, or None if it could not be run.
`attrs["assumptions"]` has three statements that must be true and that no file can show, and
`attrs["intervals"]` names each interval's kind.
"""


def with_choices_listed(call: Call) -> Call:
    """Spells out `**choices` for `help` and notebooks. Editors read them from `Choices`."""
    lines = [
        f"{name}: {OPTIONS[name].full_help}" if name in OPTIONS else f"{name}: as {FIELD_OF[name]}."
        for name in Choices.__annotations__
    ]
    call.__doc__ = "\n".join([inspect.cleandoc(call.__doc__ or ""), _SHARED_HELP, *lines])
    call.__signature__ = SIGNATURE  # type: ignore[attr-defined]
    return call
