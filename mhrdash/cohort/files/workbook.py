"""Read one sheet of an Excel workbook as a grid of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

import pandas as pd

from mhrdash.cohort.files import layout, size_limits
from mhrdash.cohort.files.text import fold, quote, quote_all
from mhrdash.errors import InputError

_EXCEL_ROWS = 1_048_576
_ROWS_OF_A_COHORT = 30


def read_workbook(
    data: bytes, sheet: str | None, notes: list[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The cells below the header, and the names of all sheets."""
    import openpyxl

    _check_archive(data)
    # Its warnings quote cells. A standing filter is safe across threads; catch_warnings is not.
    warnings.filterwarnings("ignore", module="openpyxl")
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    with closing(book):
        sheets = {worksheet.title: worksheet for worksheet in book.worksheets}
        title = _choose(sheets, sheet)
        if len(sheets) > 1 and sheet is None:
            notes.append(
                f"The workbook has {len(sheets)} sheets, and {quote(title)} was read. "
                "For another, set the sheet (--sheet)."
            )
        rows = list(_rows(sheets[title]))
    if not any(rows):
        raise InputError(f"The sheet {quote(title)} is empty.")
    # One stored text can be shared by any number of cells.
    size_limits.check_unpacked(
        sum(len(cell) for row in rows for cell in row if isinstance(cell, str))
    )
    header = layout.find_header(rows[: layout.HEAD_ROWS], notes)
    cells = pd.DataFrame(rows, dtype=object)
    grid = cells.iloc[header.body :]
    grid.columns = [layout.cell_text(cell) for cell in cells.iloc[header.position]]
    grid.index += 1
    return layout.trim(grid, notes), tuple(sheets)


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than the size that a member declares.
        size_limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
        if not any(re.fullmatch(r"xl/workbook.*\.xml", name) for name in archive.namelist()):
            raise InputError(
                "The file is a zip archive or a document, not an .xlsx workbook. "
                "Unpack it, or save the table as .xlsx or CSV."
            )


def _choose(sheets: dict[str, Any], wanted: str | None) -> str:
    if wanted is None:
        return max(sheets, key=lambda title: _likeness_to_a_cohort(sheets[title]))
    for title in sheets:
        if title == wanted or (wanted not in sheets and fold(title) == fold(wanted)):
            return title
    raise InputError(
        f"The workbook has no sheet {quote(wanted)}. "
        f"Set the sheet (--sheet) to one of {quote_all(list(sheets))}."
    )


def _likeness_to_a_cohort(worksheet: Any) -> tuple[bool, bool, int]:
    """Ranks a visible table of numbers above notes and code books. Ties go to the first."""
    head = list(islice(_rows(worksheet), layout.HEAD_ROWS))
    rows = sum(len(row) >= 3 for row in head)
    try:
        is_table = rows > 0 and layout.find_header(head, []).above_numbers
    except InputError:
        is_table = False
    return is_table, worksheet.sheet_state == "visible", min(rows, _ROWS_OF_A_COHORT)


def _rows(worksheet: Any) -> Iterator[tuple[object, ...]]:
    """Every row from the first, without empty cells at its end."""
    worksheet.reset_dimensions()  # Many programs declare the wrong size.
    filled_rows = cells = widest = 0
    for number, row in enumerate(worksheet.iter_rows(values_only=True), start=1):
        if number > _EXCEL_ROWS:
            size_limits.check_shape(number, 0)
            return
        length = len(row)
        cells += length
        while length and row[length - 1] is None:
            length -= 1
        filled_rows += length > 0
        widest = max(widest, length)
        size_limits.check_shape(filled_rows - layout.HEAD_ROWS, widest)
        size_limits.check_unpacked(max(cells, number * widest) * size_limits.BYTES_PER_CELL)
        yield tuple(row[:length])
