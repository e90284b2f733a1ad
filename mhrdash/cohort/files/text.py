"""Tidy, compare and quote the names and values that people type."""

import re
import unicodedata
from collections.abc import Sequence

_LOOKALIKES: dict[int, int | None] = {
    # Not NFKC, which would also turn 10² into 102.
    **{full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)},
    ord("\N{MINUS SIGN}"): ord("-"),
}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufeff]")
_TIME = re.compile(r"\b(up to|at least|at) time ([\d,.]*\d)")
_LONGEST_QUOTE = 60


def tidy(text: str) -> str:
    """Returns the text with composed accents, ordinary digits and single spaces."""
    visible = _INVISIBLE.sub("", text)
    return " ".join(unicodedata.normalize("NFC", visible).translate(_LOOKALIKES).split())


def fold(text: str) -> str:
    """Returns a key for comparing texts that ignores case, stray spaces and a final full stop."""
    return tidy(text).casefold().removesuffix(".")


def words(name: str) -> list[str]:
    """Returns the lower-case words of a column name, however joined: PatientID, os_time."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def show_number(number: float) -> str:
    """Returns the shortest text that reads back as the same number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def time_text(time: float) -> str:
    """Writes a length of follow-up for a finding, after "up to", "at least" or "at".

    `with_the_unit` then gives it its unit, which the user may name only later.
    """
    return f"time {float(f'{time:.6g}'):,.10g}"


def with_the_unit(finding: str, unit: str) -> str:
    def amount(time: re.Match[str]) -> str:
        return f"{time[1]} {time[2]} {unit.removesuffix('s') if time[2] == '1' else unit}"

    return _TIME.sub(amount, finding) if unit else finding


def quote(value: object) -> str:
    text = tidy(str(value))
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}…"'


def quote_all(values: Sequence[object], most: int = 8) -> str:
    """Returns the values as a list for a sentence: "a", "b" and "c"."""
    quoted = [quote(value) for value in values[:most]]
    if len(values) > most:
        quoted.append(f"{len(values) - most:,} more")
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))
