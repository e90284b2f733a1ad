"""Checks of single values, with messages that name the value and what is allowed."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mhrdash.errors import InputError


def _shown(value: object) -> str:
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 40 else text[:40] + "…"


def in_full(number: float) -> str:
    """Writes a number with up to ten decimals, and never with an exponent."""
    return f"{number:,.10f}".rstrip("0").rstrip(".")


def _about_a_comma(value: object) -> str:
    text = value.strip() if isinstance(value, str) else ""
    ways = []
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        ways.append(f"{text.replace(',', '')}, with no comma between the thousands")
    if re.fullmatch(r"-?\d*,\d+", text) and not (ways and text.endswith("0")):
        ways.append(f"{text.replace(',', '.')}, with a point in place of the decimal comma")
    return f" Write {', or '.join(ways)}." if ways else ""


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    whole: bool = False

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {in_full(self.low)} to {in_full(self.high)}"

    def check(self, name: str, value: Any) -> Any:
        """Returns `value` as an int or a float, and raises InputError if it is not in range.

        Text is read as a number, whose decimal point may be raised, as in The Lancet's 0·72.
        """
        plain = value.replace("·", ".") if isinstance(value, str) else value
        try:
            number = math.nan if isinstance(value, bool | np.bool_) else float(plain)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        # Rounding makes 0.1 + 0.2 the grid's 0.3, and adding zero removes a minus from −0.
        number = round(number, 10) + 0.0
        if not self.low <= number <= self.high or (self.whole and not number.is_integer()):
            hint = _about_a_comma(value) or self._about_percent(number)
            raise InputError(f"{name} must be {self}, not {_shown(value)}.{hint}")
        return int(number) if self.whole else number

    def _about_percent(self, number: float) -> str:
        is_percent = self.high <= 1 <= number and self.low <= number / 100 <= self.high
        return f" Did you mean {number:g}%? Then write {number / 100:g}." if is_percent else ""


def check_each(check: Callable[[Any], Any], given: object) -> list[Any]:
    """Returns what `check` makes of one value, of several, or of text with commas between them."""
    values = given.split(",") if isinstance(given, str) else given
    try:
        return [check(one) for one in (values if isinstance(values, Iterable) else [values])]
    except InputError as error:
        if not (isinstance(given, str) and re.search(r"(^|,)\d+,\d+(,|$)", given)):
            raise
        raise InputError(
            f"{error} A comma separates the values here, so a number can have no decimal comma, "
            f"and none between its thousands."
        ) from None


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Returns the choice that `value` spells in any letter case, or raises InputError."""
    for choice in choices:
        if isinstance(value, str) and value.strip().lower() == choice.lower():
            return choice
    raise InputError(f"{name} must be one of {', '.join(choices)}, not {_shown(value)}.")


def check_output(path: Path) -> None:
    """Raises InputError if `path` is a folder, or lies in a folder that does not exist.

    Call it before the work, so that none is lost.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it first, or give another path.")


def check_switch(name: str, value: object) -> bool:
    text = str(value).strip().lower()
    if text not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {_shown(value)}.")
    return text in ("true", "1")


REPLICATES = Range(2, 1_000_000, whole=True)
SEED = Range(0, 2**32 - 1, whole=True)
WORKERS = Range(1, 1024, whole=True)
