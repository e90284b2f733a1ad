"""How large a cohort may be, and the refusals past that. `memory_limit.py` bounds the rest."""

from mhrdash.cohort.files.memory_limit import MEGABYTE
from mhrdash.errors import InputError

MAX_BYTES = 200 * MEGABYTE
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CATEGORIES = 50
MAX_TERMS = 200


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MAX_BYTES // MEGABYTE} MB. "
            "Keep only the columns that you need, or save it as Parquet."
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"The file has more than the limit of {MAX_ROWS:,} rows. Use a random sample of them."
        )
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The file has more than the limit of {MAX_COLUMNS:,} columns. "
            "Keep only those that you need."
        )
