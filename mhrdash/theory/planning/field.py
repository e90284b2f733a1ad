"""How a field of a planned study is declared, and how its value is checked."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from mhrdash.errors import InputError
from mhrdash.remedy import Spelling, as_argument
from mhrdash.theory.planning.allocation import share_in
from mhrdash.theory.planning.times import split_unit
from mhrdash.validation import Range, check_choice

_NAMED = re.compile(r"`(\w+)`")
_MOST_DAYS = 40_000


class FieldError(InputError):
    """An error that names fields between backticks, for each front end to spell in its own way."""

    @property
    def names(self) -> list[str]:
        return _NAMED.findall(self.finding)

    def spelled(self, name_of: Callable[[str], str]) -> str:
        return _NAMED.sub(lambda named: name_of(named[1]), self.finding)

    def message(self, spell: Spelling = as_argument) -> str:
        return self.spelled(lambda name: spell(name, ...).removesuffix("=..."))


class Kind(Enum):
    """What a field holds, which decides how it is typed."""

    NUMBER = auto()
    SHARE = auto()  # a percentage on the page
    TIME = auto()  # in the study's unit, or in its own
    RATIO = auto()  # treated to controls. Its range is that of the share treated.
    CHOICE = auto()


@dataclass(frozen=True)
class Field:
    """The declaration of one field of `PlannedStudy`."""

    kind: Kind
    label: str  # on the page
    help: str
    allowed: Range | Mapping[Any, str]  # or its choices, with their labels
    default: Any = None
    hint: str = ""  # under its box
    example: float | None = None  # what stands in while its box is empty. A time's is in years.

    @property
    def choices(self) -> dict[str, str]:
        """Returns the label of each choice, by its text. A field of another kind has none."""
        if isinstance(self.allowed, Range):
            return {}
        return {str(value): label for value, label in self.allowed.items()}

    @property
    def full_help(self) -> str:
        if self.kind is Kind.CHOICE:
            return f"{self.help} One of {', '.join(self.choices)}."
        if self.kind is Kind.TIME:
            return f"{self.help} It may have its own unit: 3y, 18m or 90d."
        return self.help if self.kind is Kind.RATIO else f"{self.help} It is {self.allowed}."

    def range_in(self, unit: str) -> Range:
        """Returns the numbers that are allowed, when a time is in this unit."""
        assert isinstance(self.allowed, Range)
        if self.kind is Kind.TIME and unit == "days":
            return replace(self.allowed, high=_MOST_DAYS)
        return self.allowed

    def checked(self, name: str, value: object, unit: str = "years") -> Any:
        """Returns the value in its one spelling. `unit` is that of a time that has none."""
        if value is None:
            return self.default
        if not isinstance(self.allowed, Range):
            by_text = {str(one): one for one in self.allowed}
            return by_text[check_choice(name, str(value).removesuffix(".0"), by_text)]
        if self.kind is Kind.RATIO:
            return _checked_allocation(name, str(value), self.allowed)
        if self.kind is Kind.TIME and isinstance(value, str):
            return self._checked_time(name, value, unit)
        return self.range_in(unit).check(name, value)

    def _checked_time(self, name: str, text: str, unit: str) -> float | str:
        number, own_unit = split_unit(text)
        try:
            amount = self.range_in(own_unit or unit).check(name, number)
        except InputError as error:
            if own_unit or not re.search("[a-z]", text, re.IGNORECASE):
                raise
            raise InputError(f"{error} With its own unit, write it as 3y, 18m or 90d.") from None
        return f"{amount:.15g}{own_unit[0]}" if own_unit else amount


def _checked_allocation(name: str, text: str, allowed: Range) -> str:
    share = share_in(text)
    if share is None:
        raise FieldError(f"`{name}` must be treated to controls, such as 1:1 or 2:1.")
    if not allowed.low <= share <= allowed.high:
        most = f"{allowed.high / allowed.low:g}"
        raise FieldError(f"`{name}` is out of range: it must be from 1:{most} to {most}:1.")
    return "".join(text.replace("·", ".").split())
