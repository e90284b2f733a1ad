"""Read the formats that store their own column types: Parquet, Stata, SPSS and SAS."""

import io
import warnings
from typing import Any

import pandas as pd
import pyarrow as pa

from mhrdash.cohort.files import size_limits
from mhrdash.cohort.files.text import quote, quote_all, show_number
from mhrdash.errors import InputError

_XPT_RECORD_BYTES = 80
_READSTAT = {"dta": "read_dta", "sav": "read_sav", "sas7bdat": "read_sas7bdat", "xpt": "read_xport"}


def read_parquet(data: bytes, notes: list[str]) -> pd.DataFrame:
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(data))
    size_limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    size_limits.check_unpacked(sum(group.total_byte_size for group in groups))
    schema = metadata.schema.to_arrow_schema()
    nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    if nested:
        notes.append(f"Columns of lists or records were skipped: {quote_all(nested)}.")
    names = [name for name in schema.names if name not in [*nested, "__index_level_0__"]]
    # As dictionaries, texts that repeat stay as small as they are in the file.
    source = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names)
    frame = source.read(names).replace_schema_metadata().to_pandas(date_as_object=False)
    frame.index += 1
    return frame


def read_statistical(
    data: bytes, kind: str, encoding: str | None, notes: list[str]
) -> pd.DataFrame:
    """A Stata, SPSS or SAS file. Declared missing values become NaN."""
    import pyreadstat

    if kind == "xpt" and len(data) % _XPT_RECORD_BYTES:
        raise EOFError  # The format has no row count, so the library would read what is left.
    warnings.filterwarnings("ignore", module="pyreadstat")  # They quote column names.
    read = getattr(pyreadstat, _READSTAT[kind])
    try:
        _, header = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
        size_limits.check_shape(header.number_rows or 0, header.number_columns)
        widths = header.variable_storage_width.values()
        row_bytes = max(1, sum(max(width, size_limits.BYTES_PER_CELL) for width in widths))
        size_limits.check_unpacked((header.number_rows or 0) * row_bytes)
        # Some files do not declare their rows: read just enough to know that there are too many.
        most = min(size_limits.MAX_ROWS, size_limits.MAX_UNPACKED_BYTES // row_bytes) + 1
        frame, header = read(io.BytesIO(data), encoding=encoding, row_limit=most)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if isinstance(error, UnicodeError) or "encoding" in str(error) or "charact" in str(error):
            raise InputError(
                "The text in the file could not be decoded. "
                "Set the encoding (--encoding) to a name such as windows-1252 or utf-8."
            ) from None
        raise
    size_limits.check_unpacked(len(frame) * row_bytes)
    for name, labels in header.variable_value_labels.items():
        frame[name] = _labelled(frame[name], labels, notes)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def _labelled(codes: pd.Series, labels: dict[Any, str], notes: list[str]) -> pd.Series:
    """Categories such as "2: Dead" if every code has a label, so that either can be chosen."""
    present = codes.dropna().unique()
    shown = {
        code: f"{show_number(code)}: {labels[code]}"
        for code in present
        if code in labels and not isinstance(code, str)
    }
    if len(shown) == len(present):
        return codes.map(shown).astype("category")
    if shown:
        notes.append(
            f"Column {quote(codes.name)} was read as numbers, including its labelled values "
            f"{quote_all(sorted(shown.values()))}. Declare any that mean missing as missing."
        )
    return codes
