"""Find the table among the titles, units, totals and empty rows of a sheet or a text file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mhrdash.cohort.files import numerals
from mhrdash.cohort.files.column import MISSING
from mhrdash.cohort.files.text import quote, tidy
from mhrdash.errors import InputError

HEAD_ROWS = 200
_NUMBER = re.compile("|".join(map(numerals.pattern, numerals.MARKS)), re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_MOST_FOOTER_ROWS = 10


@dataclass(frozen=True)
class Header:
    """Positions count from zero, so `body` is also the number of rows above the data."""

    position: int
    body: int
    above_numbers: bool


def is_number(cell: str) -> bool:
    return len(cell) < 40 and bool(_NUMBER.match(cell))


def cell_text(cell: object) -> str:
    return "" if cell is None or cell is pd.NA else tidy(str(cell))


def find_header(head: Sequence[Sequence[object]], notes: list[str]) -> Header:
    """The row with the most names above the first row of data."""
    texts = ({at: text for at, cell in enumerate(row) if (text := cell_text(cell))} for row in head)
    rows = {position: row for position, row in enumerate(texts) if row}
    if len(rows) < 2:
        raise InputError("The file has no rows of data below its column names.")
    usual_width, numeric = _profile(list(rows.values()))
    wide = [position for position, row in rows.items() if len(row) > usual_width / 2]
    first_data = next((at for at in wide if _is_data(rows[at], numeric)), None)
    candidates = wide[:1] if first_data is None else [at for at in wide if at < first_data]
    if not candidates:
        raise InputError(
            f"Row {wide[0] + 1} holds data, with no column names above it. "
            "Add a row that names every column."
        )
    position = max(candidates, key=lambda at: _count_names(rows[at]))
    if position != min(rows):
        notes.append(f"The column names are in row {position + 1}. Text above it was skipped.")
    body = position + 1
    if _is_units(rows.get(body, {}), [rows[at] for at in rows if at > body], numeric):
        body += 1
        notes.append(f"Row {body} holds units or labels, not data, and was skipped.")
    return Header(position, body, above_numbers=first_data is not None)


def trim(grid: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The grid without its empty rows, and without totals and footnotes at the end."""
    empty = np.arange(len(grid))
    for _, cells in grid.items():
        empty = empty[_is_blank(cells.iloc[empty])]
    if len(empty):
        grid = grid.drop(index=grid.index[empty])
    for _ in range(min(_MOST_FOOTER_ROWS, len(grid) - 1)):
        label = _footer_label(grid)
        if label is None:
            break
        notes.append(f"Row {grid.index[-1]} ({quote(label)}) is not data and was skipped.")
        grid = grid.iloc[:-1]
    return grid


def _is_blank(cells: pd.Series) -> np.ndarray:
    return (cells.astype("string[pyarrow]").str.strip() == "").fillna(True).to_numpy(dtype=bool)


def _is_word(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in MISSING


def _profile(rows: list[dict[int, str]]) -> tuple[int, set[int]]:
    """How many cells a row usually fills, and which columns hold numbers."""
    later = rows[len(rows) // 2 :]
    numbers = Counter(at for row in later for at, cell in row.items() if is_number(cell))
    words = Counter(at for row in later for at, cell in row.items() if _is_word(cell))
    widths = sorted(map(len, later))
    return widths[len(widths) // 2], {at for at in numbers if numbers[at] > words[at]}


def _is_data(row: dict[int, str], numeric: set[int]) -> bool:
    cells = [row[at] for at in numeric if at in row]
    return any(map(is_number, cells)) and not any(map(_is_word, cells))


def _is_units(row: dict[int, str], below: list[dict[int, str]], numeric: set[int]) -> bool:
    has_words = any(_is_word(row[at]) for at in numeric if at in row)
    # A level that recurs below marks a person with a stray word, who must not vanish.
    levels = [(at, cell) for at, cell in row.items() if at not in numeric and cell[0].isalpha()]
    recurs = any(other.get(at) == cell for at, cell in levels for other in below)
    return has_words and not recurs and not any(map(is_number, row.values()))


def _count_names(row: dict[int, str]) -> int:
    return len({cell for cell in row.values() if _is_word(cell)})


def _footer_label(grid: pd.DataFrame) -> str | None:
    """The text that marks the last row as a total or a footnote, if it is one."""
    filled = {at: text for at, cell in enumerate(grid.iloc[-1]) if (text := cell_text(cell))}
    if not filled:
        return None
    at, label = next(iter(filled.items()))
    is_footnote = len(filled) == 1 and _is_word(label) and (" " in label or label[0] in "`#*")
    if not (is_footnote or _TOTAL.fullmatch(label)):
        return None
    # "Total" can also be a level, as in total against partial resection.
    cells = grid.iloc[:, at]
    return label if (cells == cells.iloc[-1]).sum() == 1 else None
