"""A landmark: a time after the start, by which treatment is known, and from which time counts."""

import math
import re
from typing import NamedTuple

from mhrdash.cohort.files.text import quote, show_number, tidy, time_text
from mhrdash.cohort.prepare.names import find_column, is_column
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy, Without
from mhrdash.validation import Range

_WITH_A_LENGTH = re.compile(r"(?:(.+?) ?\+ ?)?(\d*\.?\d+)")
_LENGTH = Range(0, 1e12)


class Origin(NamedTuple):
    """Where follow-up starts: at a column's value, or else at zero, plus any landmark."""

    column: str | None
    landmark: float = 0.0

    @property
    def setting(self) -> str | None:
        """Returns the text that `read_origin` reads as this."""
        length = show_number(self.landmark) if self.landmark else None
        return "+".join(filter(None, [self.column, length])) or None


def read_origin(start: object, names: list[str], landmark: object = None) -> Origin:
    """Reads the start's column and any landmark, or raises InputError.

    The `start` may hold the landmark too, as in 180 or entry+180.
    """
    origin = Origin(None)
    if start is not None:
        both = not is_column(start, names) and _WITH_A_LENGTH.fullmatch(tidy(str(start)))
        origin = Origin(find_column(start, names)) if not both else _with_its_length(both, names)
    if landmark is None:
        return origin
    try:
        length = _LENGTH.check("landmark", landmark)
    except InputError:
        raise InputError(
            f"The landmark must be a number, in the unit of follow-up, and not {quote(landmark)}.",
            Remedy("Give another", landmark=...),
        ) from None
    if origin.landmark not in (0, length):
        finding = f"The start {quote(start)} holds another landmark than {show_number(length)}."
        raise InputError(finding, Remedy("Give only one", landmark=Without()))
    return origin._replace(landmark=length)


def _with_its_length(both: re.Match[str], names: list[str]) -> Origin:
    return Origin(both[1] and find_column(both[1], names), float(both[2]))


def to_a_landmark() -> Remedy:
    """Returns the remedy for immortal time."""
    action = (
        "If people had to survive some time to count as treated, start follow-up at a landmark by "
        "which everyone's treatment was known"
    )
    return Remedy(action, landmark=...)


def suggested(time: float) -> str:
    """Offers a time from the data for a landmark, rounded up to two digits."""
    step = 10.0 ** (math.floor(math.log10(time)) - 1) if time > 0 else 1
    rounded = time_text(step * math.ceil(time / step - 1e-9))
    return (
        f"For a landmark, these data suggest at least {rounded}, but you must choose it from how "
        f"treatment was given."
    )
