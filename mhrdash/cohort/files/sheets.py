"""Choose one of a file's tables: a workbook's sheet, or a data frame among R's objects."""

from collections.abc import Sequence

from mhrdash.cohort.files.text import fold, quote, quote_all
from mhrdash.errors import InputError

ROWS_OF_A_COHORT = 30


def named(titles: Sequence[str], wanted: str, owner: str, noun: str) -> str:
    for title in titles:
        if title == wanted or (wanted not in titles and fold(title) == fold(wanted)):
            return title
    raise InputError(
        f"The {owner} has no {noun} {quote(wanted)}. "
        f"Set the sheet (--sheet) to one of {quote_all(titles)}."
    )


def note_choice(titles: Sequence[str], title: str, owner: str, noun: str, notes: list[str]) -> None:
    if len(titles) > 1:
        notes.append(
            f"The {owner} has {len(titles)} {noun}s, and {quote(title)} was read. "
            "For another, set the sheet (--sheet)."
        )
