"""Read a cohort file, as someone saved it, into a table. Everything happens in memory."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath

import pandas as pd
import pyarrow as pa

from mhrdash.cohort.doubts import Doubt, Notes
from mhrdash.cohort.files import guard, memory_limit, size_limits
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.convert import convert_columns
from mhrdash.cohort.files.delimited import read_delimited
from mhrdash.cohort.files.encoding import to_utf8
from mhrdash.cohort.files.layout import cell_text
from mhrdash.cohort.files.reader_process import Announce
from mhrdash.cohort.files.stored_dates import FROM_1904
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.files.typed_files import COLUMN_LABELS, read_parquet, read_statistical
from mhrdash.cohort.files.workbook import read_workbook
from mhrdash.cohort.files.workbook_parts import counts_from_1904
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy

SUFFIXES = (
    *("csv", "tsv", "tab", "txt", "dat", "xlsx", "xlsm", "xlsb", "xls", "ods"),
    *("dta", "sav", "zsav", "sas7bdat", "xpt", "parquet", "rds", "rda", "rdata"),
)
_FORMATS = {
    "workbook": ("a workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
    "r": (
        "R data",
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}",
    ),
    "parquet": ("a Parquet file", rb"PAR1\x15"),
    "dta": ("a Stata file", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    "sav": ("an SPSS file", rb"\$FL[23]"),
    "sas7bdat": ("a SAS data set", rb"\0{12}\xc2\xea\x81\x60"),
    "xpt": ("a SAS transport file", rb"HEADER RECORD\*{7}LIB"),
}
_UNSUPPORTED = {
    rb"7z\xbc\xaf|\x28\xb5\x2f\xfd": "a compressed file (7z or zstd)",
    rb"%PDF": "a PDF document",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}
_START_ROWS, _MOST_SHEETS_PASSED_OVER = 100, 3
_DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class Table:
    """A file's cells, indexed by the row numbers that its owner sees."""

    frame: pd.DataFrame
    start: pd.DataFrame  # the first rows as they stand in the file, before numbers were read
    notes: tuple[Doubt, ...]  # what was detected or assumed
    sheets: tuple[str, ...]  # empty unless the file is a workbook, or R data with named data frames


def read_table(
    data: bytes,
    name: str,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Reads a file of any accepted format, or raises InputError.

    The content decides the format, since extensions often lie. A column with a stray word or an
    ambiguous number stays text, so it stops an analysis only if that column is used.
    """
    size_limits.check_bytes(len(data))
    if decimal and decimal not in _DECIMAL_MARKS:
        raise InputError(
            f"{quote(decimal)} is no decimal mark.", Remedy('Set it to "." or ","', decimal=...)
        )
    kind, limit = _format(data), memory_limit.for_reading(len(data))
    options = encoding or None, _DECIMAL_MARKS.get(decimal or ""), sheet or None
    file = quote(PurePath(name).name)
    too_large: list[str] = []
    while True:
        try:
            return guard.guarded(partial(_read, data, kind, *options, too_large), limit)
        except guard.OverMemory as stop:
            if (part := stop.args[0]) and len(too_large) < _MOST_SHEETS_PASSED_OVER:
                too_large.append(part)
                continue
            far = ", and delete any cells far from the table" if kind == "workbook" else ""
            finding = (
                f"Reading {file} takes more memory than {limit}. Keep only the columns that you "
                f"need, without long texts{far}."
            )
            raise limit.refusal(finding) from None
        except guard.OverTime:
            finding = (
                f"Reading {file} takes longer than the limit of {limit.seconds:.0f} seconds. Save "
                f"it again with only the columns that you need, or export it as CSV."
            )
            raise limit.refusal(finding) from None
        except guard.Failed:
            form = _FORMATS[kind][0] if kind in _FORMATS else "a table"
            raise InputError(
                f"{file} could not be read as {form}. It may be damaged or incomplete: save it "
                f"again, or export it as CSV."
            ) from None


def read_file(path: Path, **options: str) -> Table:
    size_limits.check_bytes(path.stat().st_size)  # before it is in memory
    return read_table(path.read_bytes(), path.name, **options)


def _format(data: bytes) -> str:
    start = data[:256]
    for signature, form in _UNSUPPORTED.items():
        if re.match(signature, start):
            raise InputError(
                f"The file is {form}, which cannot be read. Save the table as .xlsx or CSV."
            )
    return next((kind for kind, (_, mark) in _FORMATS.items() if re.match(mark, start)), "text")


def _read(
    data: bytes,
    kind: str,
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
    too_large: list[str],
    announce: Announce,
) -> Table:
    notes = Notes()
    sheets: tuple[str, ...] = ()
    separator = None
    if kind == "text":
        grid, separator = read_delimited(to_utf8(data, encoding, notes), notes)
    elif kind == "workbook":
        grid, sheets = read_workbook(data, sheet, notes, announce, too_large)
    elif kind == "r":
        from mhrdash.cohort.files.r_data import read_r_data  # rdata is slow to import

        grid, sheets = read_r_data(data, sheet, encoding, notes)
    elif kind == "parquet":
        grid = read_parquet(data, notes)
    else:
        grid = read_statistical(data, kind, encoding, notes)
    size_limits.check_shape(*grid.shape)
    if grid.empty:
        raise InputError("The file has no rows of data below its column names.")
    labels = grid.attrs.pop(COLUMN_LABELS, None)  # or pandas would copy them with each column
    columns = _name_columns(grid, notes)
    index = grid.index
    start = pd.DataFrame({name: cells.iloc[:_START_ROWS].copy() for name, cells in columns.items()})
    del grid  # so that each column's text is freed as it is converted
    # A factor stays categories even if its labels are numbers.
    factors = {name for name in columns if kind == "r" and columns[name].dtype == "category"}
    convert_columns(columns, decimal, separator == ",", notes, keep=factors)
    frame = pd.DataFrame(columns, index=index, copy=False)
    if labels:
        frame.attrs[COLUMN_LABELS] = labels
    if kind == "workbook" and counts_from_1904(data):
        frame.attrs[FROM_1904] = True
    pa.default_memory_pool().release_unused()  # room for the copy that the caller gets
    return Table(frame, start, tuple(notes), sheets)


def _name_columns(grid: pd.DataFrame, notes: Notes) -> dict[str, pd.Series]:
    """Returns the columns under unique names, less those with neither a name nor a value."""
    given = [cell_text(label) for label in grid.columns]
    columns: dict[str, pd.Series] = {}
    for position, (label, (_, cells)) in enumerate(zip(given, grid.items(), strict=True), start=1):
        if not label and Column(cells).missing.all():
            continue
        name = base = label or f"column {position}"
        copy = 1
        while name in columns or (name != label and name in given):
            copy += 1
            name = f"{base} ({copy})"
        if label and name != label:
            notes.add(f"Column {position} repeats the name {quote(label)}: it is {quote(name)}.")
        columns[name] = cells
    return columns
