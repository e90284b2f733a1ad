"""Lengths of time, which may carry their own unit: 3y, 18m, 90d or "18 months"."""

import re
from typing import NamedTuple

DAYS_IN = {"years": 365.25, "months": 365.25 / 12, "weeks": 7.0, "days": 1.0}
_SPELLINGS = {
    spelling: unit
    for unit, short in {"years": "yr", "months": "mo", "weeks": "wk", "days": "d"}.items()
    for spelling in (unit, unit[:-1], unit[0], short, f"{short}s")
}
_WITH_UNIT = re.compile(rf"(.*[\d.])\s*({'|'.join(_SPELLINGS)})", re.IGNORECASE)


class Time(NamedTuple):
    amount: float
    unit: str

    def to(self, unit: str) -> float:
        """Returns the amount in another unit."""
        return self.amount * (DAYS_IN[self.unit] / DAYS_IN[unit])


def split_unit(text: str) -> tuple[str, str | None]:
    """Returns the text of a time's number, and its own unit if it has one."""
    found = _WITH_UNIT.fullmatch(text.strip())
    return (found[1], _SPELLINGS[found[2].casefold()]) if found else (text, None)
