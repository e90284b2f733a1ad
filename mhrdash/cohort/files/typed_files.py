"""Read the formats that store their own column types: Parquet, Stata, SPSS and SAS."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from mhrdash.cohort.doubts import Notes
from mhrdash.cohort.files import size_limits, stored_dates
from mhrdash.cohort.files.encoding import decode_leniently, note_guess, undecodable
from mhrdash.cohort.files.text import quote, quote_all, show_number

COLUMN_LABELS = "mhrdash column labels"  # in a frame's attrs: what the file calls each column
_XPT_RECORD_BYTES = 80
_READSTAT = {"dta": "read_dta", "sav": "read_sav", "sas7bdat": "read_sas7bdat", "xpt": "read_xport"}
_ARROW_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# Display formats, the seconds in their unit, and their day zero (None for a duration).
_SAS_FORMATS = (
    (r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(E|B|IS)8601TM", 1, None),
    (r"DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|(E|B|IS)8601D[TNZ]", 1, "1960-01-01"),
    (
        r"DATE|NLDATE|(WEEK|WORD)DAT[EX]|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|MONYY|YYMON|JULIAN"
        r"|(E|B|IS)8601DA",
        stored_dates.DAY,
        "1960-01-01",
    ),
)
_TIME_FORMATS = {
    "sav": (
        (r"[DM]?TIME", 1, None),
        (r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", 1, "1582-10-14"),
    ),
    "dta": (
        (r"%-?tcHH:MM(:SS(\.s+)?)?", 1e-3, None),
        (r"%-?tc.*", 1e-3, "1960-01-01"),
        (r"%-?t?d.*", stored_dates.DAY, "1960-01-01"),
    ),
    "sas7bdat": _SAS_FORMATS,
    "xpt": _SAS_FORMATS,
}


def read_parquet(data: bytes, notes: Notes) -> pd.DataFrame:
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(data))
    size_limits.check_shape(metadata.num_rows, metadata.num_columns)
    schema = metadata.schema.to_arrow_schema()
    nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    if nested:
        notes.add(f"Columns of lists or records were skipped: {quote_all(nested)}.")
    names = [name for name in schema.names if name not in [*nested, "__index_level_0__"]]
    # As dictionaries, texts that repeat stay small. Arrow cannot read delta-encoded ones so.
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    deltas = {one.path_in_schema for one in chunks if "DELTA" in "".join(one.encodings)}
    source = pq.ParquetFile(
        pa.BufferReader(data),
        read_dictionary=[name for name in names if name not in deltas],
        coerce_int96_timestamp_unit="us",
    )
    table = source.read(list(dict.fromkeys(names)))
    index = pd.RangeIndex(1, table.num_rows + 1)
    columns = {}
    for at, (name, cells) in enumerate(zip(table.column_names, table.columns, strict=True)):
        try:
            columns[at] = _from_arrow(cells, name, index, notes)
        except MemoryError:  # Arrow's own is an ArrowException too
            raise
        except (pa.ArrowException, ValueError, OverflowError):
            notes.add(f"Column {quote(name)} has values that cannot be read and was skipped.")
    frame = pd.DataFrame(columns, index, copy=False)
    frame.columns = [table.column_names[at] for at in columns]
    return frame


def _from_arrow(cells: pa.ChunkedArray, name: str, index: pd.Index, notes: Notes) -> pd.Series:
    kind = cells.type
    if pa.types.is_date(kind):
        days = cells.cast(pa.date32()).cast(pa.int32()).to_numpy()
        return stored_dates.to_dates(
            pd.Series(days, index, name=name), stored_dates.DAY, "1970-01-01", notes
        )
    if pa.types.is_timestamp(kind):
        counts = pd.Series(cells.cast(pa.int64()).to_numpy(), index, name=name)
        moments = stored_dates.to_dates(counts, _ARROW_SECONDS[kind.unit], "1970-01-01", notes)
        return (
            stored_dates.on_the_clock(moments.rename(name), kind.tz, notes) if kind.tz else moments
        )
    if pa.types.is_duration(kind):
        counts = pd.Series(cells.cast(pa.int64()).to_numpy(), index)
        return stored_dates.to_durations(counts, _ARROW_SECONDS[kind.unit])
    cells.validate(full=True)
    return cells.to_pandas().set_axis(index)


def read_statistical(data: bytes, kind: str, encoding: str | None, notes: Notes) -> pd.DataFrame:
    """Reads a Stata, SPSS or SAS file. Declared missing values become NaN."""
    from pyreadstat import ReadstatError

    if kind == "xpt" and len(data) % _XPT_RECORD_BYTES:
        raise EOFError  # The format has no row count, so the library would read what is left.
    mend: Callable[[str], str] = str
    try:
        frame, header = _readstat(data, kind, encoding)
    except (UnicodeError, ReadstatError):
        # Latin-1 keeps every byte, so that each text can be decoded on its own. A file that fails
        # again is damaged.
        frame, header = _readstat(data, kind, "ISO-8859-1")
        if encoding:
            raise undecodable() from None
        mend = _decode_again
        note_guess("Some text is not in the file's own encoding", notes)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    formats = header.original_variable_types
    columns = {}
    for name, cells in frame.items():
        cells = cells.rename(mend(name))
        if header.readstat_variable_types[name] == "string":
            columns[name] = cells if mend is str else cells.map(mend, na_action="ignore")
        elif (times := _as_time(cells, kind, formats.get(name), notes)) is not None:
            columns[name] = times
        elif labels := header.variable_value_labels.get(name):
            columns[name] = labelled(cells, {k: mend(v) for k, v in labels.items()}, notes)
        else:
            columns[name] = cells
    grid = pd.DataFrame(columns, frame.index, copy=False).rename(columns=mend)
    described = header.column_names_to_labels.items()
    grid.attrs[COLUMN_LABELS] = {mend(name): mend(text) for name, text in described if text}
    return grid


def _decode_again(text: str) -> str:
    return decode_leniently(text.encode("latin-1", "replace"))


def _as_time(cells: pd.Series, kind: str, form: str | None, notes: Notes) -> pd.Series | None:
    """Returns the column as dates or durations if its display format says so, or else None."""
    for pattern, unit, origin in _TIME_FORMATS[kind]:
        if re.fullmatch(rf"({pattern})[\d.]*", form or "", re.IGNORECASE):
            if origin is None:
                return stored_dates.to_durations(cells, unit)
            return stored_dates.to_dates(cells, unit, origin, notes)
    return None


def _readstat(data: bytes, kind: str, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    warnings.filterwarnings("ignore", module="pyreadstat")  # They quote column names.
    # Its own conversion fails on one impossible date, and drops the days of a duration.
    read = partial(getattr(pyreadstat, _READSTAT[kind]), disable_datetime_conversion=True)
    _, header = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
    size_limits.check_shape(header.number_rows or 0, header.number_columns)
    # Some files do not declare their rows: read just enough to know that there are too many.
    return read(io.BytesIO(data), encoding=encoding, row_limit=size_limits.MAX_ROWS + 1)


def labelled(codes: pd.Series, labels: dict[Any, str], notes: Notes) -> pd.Series:
    """Returns categories such as "2: Dead" if every code has a label, or else the codes.

    Each category keeps both the code and the label, so that the user can choose it by either.
    """
    present = codes.dropna().unique()
    shown = {
        code: f"{show_number(code)}: {labels[code]}"
        for code in present
        if code in labels and not isinstance(code, str)
    }
    if len(shown) == len(present):
        return codes.map(shown).astype("category")
    if shown:
        notes.add(
            f"Column {quote(codes.name)} was read as numbers, including its labelled values "
            f"{quote_all(sorted(shown.values()))}. Declare any that mean missing as missing."
        )
    return codes
