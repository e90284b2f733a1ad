"""A landmark: a time after the start, by which treatment is known, and from which time counts."""

import re
from typing import NamedTuple

from mhrdash.cohort.files.text import show_number, tidy
from mhrdash.cohort.prepare.names import find_column, is_column
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy

_WITH_A_LENGTH = re.compile(r"(?:(.+?) ?\+ ?)?(\d*\.?\d+)")


class Origin(NamedTuple):
    """Where follow-up starts: at a column's value, or else at zero, plus any landmark."""

    column: str | None
    landmark: float = 0.0

    @property
    def setting(self) -> str | None:
        """Returns the text that `read_origin` reads as this."""
        length = show_number(self.landmark) if self.landmark else None
        return "+".join(filter(None, [self.column, length])) or None


def read_origin(start: object, names: list[str]) -> Origin:
    """Reads a column, a length such as 180, or both, as in entry+180. Raises InputError."""
    if start is None:
        return Origin(None)
    if not is_column(start, names) and (both := _WITH_A_LENGTH.fullmatch(tidy(str(start)))):
        return Origin(both[1] and find_column(both[1], names), float(both[2]))
    try:
        return Origin(find_column(start, names))
    except InputError as error:
        raise InputError(f"{error} A landmark such as 180, or COLUMN+180, would do too.") from None


def to_a_landmark() -> Remedy:
    action = (
        "If people had to survive some time to count as treated, start follow-up at a landmark by "
        "which everyone's treatment was known, such as 180, or COLUMN+180 after a start"
    )
    return Remedy(action, start=..., drop_before_start=True)
