"""All that a user says of a cohort: how to read it, what it means and what to estimate.

Each field is declared here alone. Its name is its flag and its argument, and the commands, the
page's plain controls, the Reproduce command and the report's Choices are made from this list.
"""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any

from mhrdash.cohort.files.text import fold
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy, Without
from mhrdash.validation import Range, check_choice, check_switch

DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


class Stage(Enum):
    READING = auto()  # bytes to a table, which a Python caller has done already
    MEANING = auto()
    ESTIMATION = auto()
    WORDING = auto()  # which changes no number


class Kind(Enum):
    COLUMN = auto()
    COLUMNS = auto()  # comma-separated
    VALUE = auto()
    VALUES = auto()  # the flag is repeated
    CHOICE = auto()
    NUMBER = auto()
    SWITCH = auto()


@dataclass(frozen=True)
class Option:
    """The declaration of one field of `Specification`: its kind, label, help and default."""

    stage: Stage
    kind: Kind
    label: str
    help: str
    default: Any = None  # MISSING if it must be given
    remark: str = ""  # completes "The values ..." when its flag is repeated
    page_default: Any = None  # if the page starts with another
    metavar: str = ""  # in a flag's help, if not the kind's name
    typed: str = ""  # what may be given besides the columns or values that the page lists
    choices: Mapping[Any, str] = field(default_factory=dict)  # that the page offers, with labels
    allowed: Range | None = None
    former_name: str = ""  # which still works

    @property
    def holds_several(self) -> bool:
        return self.kind in (Kind.COLUMNS, Kind.VALUES)

    @property
    def full_help(self) -> str:
        if self.choices and self.kind in (Kind.CHOICE, Kind.VALUES):
            return f"{self.help} One of {', '.join(self.choices)}."
        return f"{self.help} It is {self.allowed}." if self.allowed else self.help

    def checked(self, name: str, value: object) -> object:
        if self.kind is Kind.COLUMNS:
            return _as_names(value)
        if not self.holds_several and _is_data(value):
            wanted = "a column's name" if self.kind is Kind.COLUMN else "one value"
            raise InputError(f"{name} must be {wanted}, not a {type(value).__name__}.")
        if name == "label" and isinstance(value, Mapping):
            return tuple(as_label(*pair) for pair in value.items())
        if self.kind is Kind.VALUES and self.choices:
            return tuple(check_choice(name, one, self.choices) for one in _as_values(value))
        if self.kind is Kind.VALUES:
            return _as_values(value)
        if self.kind is Kind.SWITCH:
            return check_switch(name, value)
        if self.kind is Kind.CHOICE and (value, self.default) != (None, None):
            return check_choice(name, value, self.choices)
        return self.allowed.check(name, value) if self.allowed else value


def as_label(name: object, text: object) -> str:
    """Returns NAME=TEXT, with a backslash before any equals sign that belongs to the text."""
    return "{}={}".format(name, str(text).replace("=", r"\="))


def _is_data(value: object) -> bool:
    """Returns whether a value holds many, as a Series does. A tuple may be a column's name."""
    return isinstance(value, Iterable) and not isinstance(value, str | tuple)


def _as_names(columns: object) -> tuple[str, ...]:
    if isinstance(columns, str):
        row = next(csv.reader([" ".join(columns.splitlines())]), [])  # quotes protect a comma
        return tuple(name for name in row if name.strip())
    if not isinstance(columns, Iterable):
        raise InputError(f"Give columns as a list of names, not {columns!r}.")
    if any(map(_is_data, names := tuple(columns))):
        raise InputError("Give columns as a list of their names, and not of their values.")
    return names


def _as_values(given: object) -> tuple[str, ...]:
    """Returns the given values as texts, each of the form COLUMN=VALUE or a bare value."""
    if isinstance(given, Mapping):
        return tuple(f"{key}={one}" for key, values in given.items() for one in _as_values(values))
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return () if given is None else (str(given),)


def _option(stage: Stage, kind: Kind, label: str, help: str, **more: Any) -> Any:
    more.setdefault("default", {Kind.COLUMNS: (), Kind.VALUES: (), Kind.SWITCH: False}.get(kind))
    option = Option(stage, kind, label, help, **more)
    return field(default=option.default, metadata={"option": option})


READING, MEANING, ESTIMATION, WORDING = Stage
COLUMN, COLUMNS, VALUE, VALUES, CHOICE, NUMBER, SWITCH = Kind


# fmt: off
@dataclass(frozen=True)
class Specification:
    """All of a user's choices about how to read and analyse one cohort."""

    time: str = _option(
        MEANING, COLUMN, "Follow-up time, or its end", "The follow-up time.", default=MISSING)
    event: str = _option(
        MEANING, COLUMN, "Event", "Whether follow-up ended with the event.", default=MISSING)
    treatment: str = _option(MEANING, COLUMN, "Treatment", "The arm.", default=MISSING)
    covariates: tuple[str, ...] = _option(
        MEANING, COLUMNS, "Covariates, measured before treatment",
        "What to adjust for. age:sex adds the product of two covariates, as in R.",
        remark="add up", typed="a product such as age:sex")
    event_value: tuple[str, ...] = _option(
        MEANING, VALUES, "Which value means “event”?",
        "The value, or a range such as >0, that means the event. Needed unless the column is 0/1 "
        "or yes/no. Several make a composite.",
        metavar="VALUE", remark="make a composite event", typed="a range such as >0")
    treated_value: object = _option(
        MEANING, VALUE, "Which value means “treated”?",
        "The value, or a range such as >5, that means treated. Needed unless the column is 0/1 or "
        "yes/no.", typed="a range such as >5")
    control_value: object = _option(
        MEANING, VALUE, "Which value means “control”?",
        "Of three arms or more, the value or range to compare with.", typed="a range such as <2")
    competing_value: tuple[str, ...] = _option(
        MEANING, VALUES, "Which values mean a competing event?",
        "A value that rules the event out, such as death from another cause. If another column "
        "holds it, write death=1. The rest are censoring.",
        metavar="[COLUMN=]VALUE", typed="COLUMN=VALUE")
    no_competing_events: bool = _option(
        MEANING, SWITCH, "There are no competing events",
        "The event column's other values are all censoring.")
    categorical: tuple[str, ...] = _option(
        MEANING, COLUMNS, "Covariates whose numbers are only codes",
        "Covariates whose numbers stand for categories, not amounts.", remark="add up")
    start: str | None = _option(
        MEANING, COLUMN, "Follow-up starts at",
        "Follow-up is the time minus this column.")
    landmark: float | str | None = _option(
        MEANING, NUMBER, "Landmark",
        "A length of follow-up by which everyone's treatment was known. Time counts from then, and "
        "anyone whose follow-up has ended by then is left out.", metavar="TIME",
        typed="a length of follow-up")
    time_if_missing: str | None = _option(
        MEANING, COLUMN, "Where the time is empty, use",
        "A column, a length of follow-up or a date that stands in for an empty time. If the time "
        "is the event too, having one is the event.",
        metavar="COLUMN|TIME", typed="a length or a date")
    censor_at: str | None = _option(
        MEANING, COLUMN, "Censor everyone at",
        "A column, a length of follow-up or a date at which follow-up stops. Later events do not "
        "count.", metavar="COLUMN|TIME", typed="a length or a date")
    drop_before_start: bool = _option(
        MEANING, SWITCH, "Leave out rows that end before they start",
        "Such as people who had the event before they joined.")
    date_order: str | None = _option(
        MEANING, CHOICE, "Order of dates", "Needed only if the dates leave it open.",
        choices=DATE_ORDERS)
    only: tuple[str, ...] = _option(
        MEANING, VALUES, "Keep only rows with",
        "The rows to keep, such as endpoint=death or age>=50.",
        metavar="COLUMN=VALUE", typed="COLUMN=VALUE")
    missing: tuple[str, ...] = _option(
        MEANING, VALUES, "Codes that mean missing",
        "A code for a missing value, such as stage=9, size>=990 or Unknown.",
        metavar="[COLUMN=]VALUE", typed="COLUMN=VALUE")
    fill: tuple[str, ...] = _option(
        MEANING, VALUES, "Read empty cells as",
        "What an empty cell means, such as died=N.", metavar="COLUMN=VALUE", typed="COLUMN=VALUE")
    keep_missing: bool = _option(
        MEANING, SWITCH, "Keep rows that lack a covariate",
        "Such rows get a term of their own. If empty means unknown, some confounding remains.")
    cluster: str | None = _option(
        MEANING, COLUMN, "Cluster errors by", "A person or centre whose rows are not independent.")
    id: str | None = _option(
        MEANING, COLUMN, "People are identified by", "It is checked for repeats.")
    ignore: tuple[str, ...] = _option(
        MEANING, COLUMNS, "Columns to ignore", "Columns that should raise no doubt.")
    weights: str | None = _option(
        MEANING, COLUMN, "Weights",
        "How much each row counts: the sampling weights of a case-cohort study or a survey, or "
        "propensity weights of your own.")
    counts: str | None = _option(
        MEANING, COLUMN, "People in each row", "For rows that stand for several identical people.")
    same_period: bool = _option(
        MEANING, SWITCH, "Both arms come from the same years",
        "Shorter follow-up in one arm is then taken as dropout. Start dates are still checked.")
    randomised: bool = _option(
        MEANING, SWITCH, "Treatment was randomised",
        "The arms are those that chance assigned. No covariates are needed, and lacking one drops "
        "nobody.")
    unsure: tuple[str, ...] = _option(
        MEANING, VALUES, "Statements that may not be true",
        "A statement about the study that you cannot confirm, which then brings a caution.",
        metavar="NAME", choices={name: name for name in ("rows", "censoring", "period")})

    population: str = _option(
        ESTIMATION, CHOICE, "For whom", "The people for whom the effect is estimated.",
        default="all",
        choices={
            "all": "Everyone (ATE)", "treated": "The treated (ATT)",
            "overlap": "Those who could have had either treatment (overlap)"})
    terms: str = _option(
        ESTIMATION, CHOICE, "Numeric covariates enter as",
        "Splines let every model follow a curved effect, and limit the pull of outliers.",
        default="linear", page_default="splines",
        choices={"linear": "Straight lines", "splines": "Curves (splines)"})
    propensity: str = _option(
        ESTIMATION, CHOICE, "Propensity model", "How the chance of treatment is modelled.",
        default="logistic",
        choices={"logistic": "Logistic regression", "flexible": "Boosted trees (flexible)"})
    truncate: float = _option(
        ESTIMATION, NUMBER, "Truncate the weights",
        "0.01 truncates each arm's weights at their 1st and 99th percentiles: steadier, but less "
        "balanced.",
        default=0.0, allowed=Range(0, 0.1), former_name="trim",
        choices={0.0: "No"} | {one: f"{100 * one:g}% at each end" for one in (0.005, 0.01, 0.05)})
    intervals: str = _option(
        ESTIMATION, CHOICE, "Intervals", "How the 95% CIs are found.", default="robust",
        choices={
            "robust": "Robust", "clustered": "Clustered by matched set", "bootstrap": "Bootstrap"})
    horizon: float | None = _option(
        ESTIMATION, NUMBER, "Horizon",
        "The time that the effects reach to. By default, when 80% of one arm have left follow-up.")

    time_unit: str | None = _option(
        WORDING, VALUE, "Unit of time", "The unit that follow-up is in. It converts nothing.",
        metavar="TEXT", typed="a unit, such as days")
    outcome_label: str | None = _option(
        WORDING, VALUE, "Name of the event", "Words that complete \"the risk of\", such as death.",
        metavar="TEXT", typed="a name, such as death")
    treated_label: str | None = _option(
        WORDING, VALUE, "Name of the treatment", "Words that complete \"with\", such as a statin.",
        metavar="TEXT", typed="a name, such as surgery")
    control_label: str | None = _option(
        WORDING, VALUE, "Name of the control", "The same for the other arm, such as usual care.",
        metavar="TEXT", typed="a name, such as usual care")
    label: tuple[str, ...] = _option(
        WORDING, VALUES, "Names in the text",
        "Words for a column, a value or a condition, as in pnodes=positive nodes or "
        "status=1=transplantation.", metavar="NAME=TEXT")

    decimal: str | None = _option(
        READING, VALUE, "Decimal mark", "A point or a comma.", metavar="MARK",
        choices={None: "Detect", ".": "Point: 1.5", ",": "Comma: 1,5"})
    encoding: str | None = _option(
        READING, VALUE, "Encoding", "The file's text encoding, such as cp1251.", metavar="NAME")
    sheet: str | None = _option(
        READING, VALUE, "Sheet", "A workbook's sheet, or an R data frame.", metavar="NAME")
    # fmt: on

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))

    def given(self, *stages: Stage) -> dict[str, Any]:
        """Returns the fields that are not at their defaults, from these stages or else from all."""
        chosen = {name: getattr(self, name) for name in options_of(*stages or Stage)}
        return {name: value for name, value in chosen.items() if value != OPTIONS[name].default}

    def columns_among(self, names: Sequence[str]) -> list[str]:
        """Returns the columns that have a role. A product or a fixed time is no column."""
        single = [getattr(self, name) for name, one in OPTIONS.items() if one.kind is COLUMN]
        return list(dict.fromkeys(name for name in (*single, *self.covariates) if name in names))

    def remedied(self, remedy: Remedy) -> "Specification":
        """Returns a copy with the remedy's changes made."""
        changed: dict[str, Any] = {}
        for name, value in remedy.changes:
            option, now = OPTIONS[name], getattr(self, name)
            if not isinstance(value, Without):
                added = value if isinstance(value, tuple) else (value,)
                changed[name] = tuple(dict.fromkeys(now + added)) if option.holds_several else value
            elif option.holds_several:
                taken = set(map(fold, value.values))
                changed[name] = tuple(one for one in now if fold(str(one)) not in taken)
            else:
                changed[name] = option.default
        return replace(self, **changed)


OPTIONS: dict[str, Option] = {one.name: one.metadata["option"] for one in fields(Specification)}


# A Python caller has read the file already.
PYTHON_STAGES = (MEANING, ESTIMATION, WORDING)


def options_of(*stages: Stage) -> dict[str, Option]:
    return {name: option for name, option in OPTIONS.items() if option.stage in stages}
