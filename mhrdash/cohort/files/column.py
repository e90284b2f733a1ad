"""One column of any dtype, read as numbers or as categories."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real
from string import ascii_lowercase

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mhrdash.cohort.files import numerals
from mhrdash.cohort.files.text import fold, quote, show_number, tidy
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy

# "None" and "-" are absent on purpose: they are real levels of a treatment or a test result.
MISSING = frozenset(
    ["", ".", "na", "n/a", "n.a.", "nan", "-nan", "+nan", "nat", "<na>", "null", "\\n"]
    + ["#n/a", "#null!", "#div/0!", "#value!", "#ref!", "#name?", "#num!"]
    + [f".{letter}" for letter in ascii_lowercase]
)
_DATE = re.compile(
    r"(\d{4}[-/.] ?\d\d?[-/.] ?\d\d?\.?|\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4}\.?"
    r"|\d{4} ?[年년] ?\d\d? ?[月월] ?\d\d? ?[日일]"
    r"|\d\d?(st|nd|rd|th|er)?[- ./]*(de )?[^\W\d_]{3,12}[- ./,]*(de )?\d{2,4}"
    r"|[^\W\d_]{3,12}[- ./]+\d\d?(st|nd|rd|th)?[- ./,]+\d{2,4})([ T:].*)?|\d\d?:\d\d:\d\d",
    re.IGNORECASE,
)
ANY_TEXT = "(text)"  # as a missing code: whatever is neither a number nor a date
_MOST_SPELLINGS, _MOST_CODES = 2_000, 8
_MIDNIGHT = " 00:00:00"


@dataclass(frozen=True)
class Categories:
    """A column's levels in natural order, and each row's level (-1 where missing)."""

    labels: list[str]
    codes: np.ndarray
    merged: list[list[str]]  # spellings that were read as one level


class Column:
    """A column as entries, each a stored number, a text or missing, that the rows point to.

    Python objects are reduced to their distinct values first, so no step loops over rows.
    """

    def __init__(self, series: pd.Series, name: str = "") -> None:
        self.name = name
        self.index = series.index
        self.entry_of_row, self.stored, text = _entries(series)
        self.text = _tidy_all(text)

    @cached_property
    def missing(self) -> np.ndarray:
        return self._by_row(np.isnan(self.stored) & ~self._is_text)

    @cached_property
    def readings(self) -> dict[str, np.ndarray]:
        """Returns each row's number, under each decimal mark that fits the whole column."""
        if not self._is_text.any():
            return dict.fromkeys(numerals.MARKS, self._by_row(self.stored))
        return {mark: self._fill(found) for mark, found in numerals.readings(self.text).items()}

    @cached_property
    def is_word(self) -> np.ndarray:
        """Marks the rows whose text is a number under neither decimal mark."""
        if self.readings:
            return np.zeros(len(self.index), dtype=bool)
        return self._fails(".") & self._fails(",")

    def as_text(self) -> pa.Array:
        """Returns each row as tidy text, null where it is missing."""
        stored = pa.array(self.stored, from_pandas=True).cast(self.text.type)
        text = pc.coalesce(self.text, stored)
        return text if self.entry_of_row is None else text.take(self.entry_of_row % len(text))

    def as_strings(self) -> pd.api.extensions.ExtensionArray:
        return pd.arrays.ArrowStringArray(self.as_text())

    @cached_property
    def numbers_or_nan(self) -> np.ndarray:
        """Returns each row's number, with NaN for words as well as for missing values.

        Unlike `numbers`, it refuses nothing, so it suits a look at a column that may hold words.
        """
        if self.readings:
            return next(iter(self.readings.values()))
        readings = (self._fill(numerals.parse(self.text, mark)) for mark in numerals.MARKS)
        return min(readings, key=lambda numbers: np.isnan(numbers).sum())

    def holds_dates(self) -> bool:
        sample = self.text.drop_null()[:50].to_pylist()
        dates = sum(bool(_DATE.fullmatch(text)) for text in sample)
        return dates > len(sample) / 2 and self.is_word.sum() > (~self.missing).sum() / 2

    def matches(self, wanted: object) -> np.ndarray:
        """Marks the rows with this value, in any letter case, or as either part of "2: Dead"."""
        key, text = tidy(str(wanted)).lower(), pc.utf8_lower(self.text)
        if not key:
            return self.missing
        same = pc.is_in(text, pa.array([key, f"{key}.", key + _MIDNIGHT], text.type))
        labelled = pc.or_(pc.starts_with(text, f"{key}: "), pc.ends_with(text, f": {key}"))
        found = pc.or_kleene(same, labelled).fill_null(False).to_numpy(zero_copy_only=False)
        if re.fullmatch(r"[-+]?\d*[.,]?\d+", key):
            number = float(key.replace(",", "."))
            found = found | (self.stored == number)
            for mark in numerals.MARKS if self._is_text.any() else ():
                found |= numerals.parse(self.text, mark) == number
        return self._by_row(found)

    def value(self, position: int) -> str:
        entry = position if self.entry_of_row is None else int(self.entry_of_row[position])
        return (self.text[entry].as_py() or show_number(self.stored[entry])).removesuffix(_MIDNIGHT)

    @cached_property
    def first_values(self) -> list[str]:
        """Returns the first 200 values that are not missing, as text."""
        return [self.value(int(row)) for row in np.flatnonzero(~self.missing)[:200]]

    def cell(self, position: int) -> str:
        """Returns a value and its place, for a message: "abc" in row 12."""
        return f"{quote(self.value(position))} in row {self.index[position]}"

    def codes(self, rows: np.ndarray) -> tuple[str, ...]:
        """Returns the missing codes, as COLUMN=VALUE, that cover the marked rows.

        If those rows have many different values, it returns the one code that stands for any text.
        """
        _, firsts = np.unique(pd.factorize(self.as_strings()[rows])[0], return_index=True)
        if firsts.size > _MOST_CODES:
            return (f"{self.name}={ANY_TEXT}",)
        return tuple(f"{self.name}={self.value(int(at))}" for at in np.flatnonzero(rows)[firsts])

    def remedy_for(self, rows: np.ndarray) -> Remedy:
        return Remedy("Correct the file, or read such cells as missing", missing=self.codes(rows))

    def first(self, rows: np.ndarray) -> str:
        """Names the first of the marked rows for a message, and says how many more there are."""
        others = int(rows.sum()) - 1
        return self.cell(int(rows.argmax())) + (f" (and {others:,} more)" if others else "")

    def check_not_empty(self) -> None:
        if self.missing.all():
            raise InputError(
                f"Column {quote(self.name)} has no values, so no row is complete. Choose another."
            )

    def check_decimal_mark(self) -> None:
        subject = f"Column {quote(self.name)}"
        if len(disputed := numerals.disputed(self.readings)):
            low, high = sorted((found[disputed[0]] for found in self.readings.values()), key=abs)
            raise InputError(
                f"{subject} has {self.cell(int(disputed[0]))}, which could mean "
                f"{show_number(low)} or {show_number(high)}.",
                Remedy("Store the column as plain numbers, or set the decimal mark", decimal=...),
            )

    def numbers(self, *further: Remedy) -> np.ndarray:
        """Returns the column as finite numbers, NaN where missing, or raises InputError.

        The `further` remedies are offered if the error is about a stray word.
        """
        subject = f"Column {quote(self.name)}"
        if self.is_word.any():
            finding = f"{subject} should hold numbers but has {self.first(self.is_word)}."
            if (self.is_word | self.missing).all():  # to read them as missing would leave nothing
                raise InputError(
                    f"{finding} Choose another column, or rewrite it: numbers as 12.5, and dates "
                    f"as 2020-01-31."
                )
            raise InputError(finding, self.remedy_for(self.is_word), *further)
        if not self.readings:
            point, comma = (self.cell(int(self._fails(mark).argmax())) for mark in ",.")
            raise InputError(
                f"{subject} mixes decimal marks: {point} and {comma}. Use one mark throughout."
            )
        self.check_decimal_mark()
        numbers = next(iter(self.readings.values()))
        if (infinite := np.isinf(numbers)).any():
            raise InputError(
                f"{subject} has an infinite value: {self.first(infinite)}.",
                self.remedy_for(infinite),
            )
        return numbers

    @cached_property
    def categories(self) -> Categories | None:
        """Returns the column's levels, or None if it has thousands of different values.

        Values that differ only in letter case, or in how a number is written, are one level.
        """
        if self.spelling_count > _MOST_SPELLINGS:
            return None
        if self.readings and not len(numerals.disputed(self.readings)):
            codes, numbers = pd.factorize(next(iter(self.readings.values())))
            return _merge([*map(show_number, numbers)], codes)
        encoded = self.text.dictionary_encode()
        number_codes, numbers = pd.factorize(self.stored)
        spellings = [*map(show_number, numbers), *map(_respell, encoded.dictionary.to_pylist())]
        text_codes = encoded.indices.fill_null(0).to_numpy() + len(numbers)
        return _merge(spellings, self._by_row(np.where(self._is_text, text_codes, number_codes)))

    @cached_property
    def spelling_count(self) -> int:
        return pc.count_distinct(self.text).as_py() + len(pd.factorize(self.stored)[1])

    @cached_property
    def _is_text(self) -> np.ndarray:
        return self.text.is_valid().to_numpy(zero_copy_only=False)

    def _by_row(self, by_entry: np.ndarray) -> np.ndarray:
        return by_entry if self.entry_of_row is None else by_entry[self.entry_of_row]

    def _fill(self, parsed: np.ndarray) -> np.ndarray:
        return self._by_row(np.where(self._is_text, parsed, self.stored))

    def _fails(self, mark: str) -> np.ndarray:
        return self._by_row(self._is_text & np.isnan(numerals.parse(self.text, mark)))


def as_number(value: object) -> float | None:
    """Returns a Python or NumPy number as a float, and None for anything else."""
    return float(value) if isinstance(value, Real | Decimal | np.bool_) else None


def _entries(series: pd.Series) -> tuple[np.ndarray | None, np.ndarray, pa.Array]:
    """Returns each row's entry, and the entries' stored numbers and texts.

    The first result is None if every row is an entry of its own.
    """
    if series.dtype.kind == "m":
        series = series / np.timedelta64(1, "D")
    if series.dtype.kind in "iuf":
        stored = series.to_numpy(dtype=np.float64, na_value=np.nan)
        return None, stored, pa.nulls(len(series), pa.large_string())
    if isinstance(series.dtype, pd.StringDtype):
        text = pa.array(series, type=pa.large_string())
        if isinstance(text, pa.ChunkedArray):
            text = text.combine_chunks()
        return None, np.full(len(series), np.nan), text
    try:
        codes, distinct = pd.factorize(series)
    except (TypeError, NotImplementedError):  # cells that hold lists
        codes, distinct = pd.factorize(series.map(str, na_action="ignore"))
    # A last, empty entry is where the code -1 points.
    return codes, *_split([*distinct.tolist(), None])


def _split(values: list[object]) -> tuple[np.ndarray, pa.Array]:
    stored = np.full(len(values), np.nan)
    texts: list[str | None] = [None] * len(values)
    truths = []
    for entry, value in enumerate(values):
        if isinstance(value, str):
            texts[entry] = value if value.isascii() else value.encode(errors="replace").decode()
        elif isinstance(value, timedelta):
            stored[entry] = value / timedelta(days=1)
        elif isinstance(value, bool | np.bool_):
            truths.append(entry)
        elif (number := as_number(value)) is not None:
            stored[entry] = number
        elif isinstance(value, bytes):
            texts[entry] = value.decode(errors="backslashreplace")
        elif value is not None:
            texts[entry] = str(value)
    among_numbers = bool(truths) and not np.isnan(stored).all()
    for entry in truths:
        if among_numbers:
            stored[entry] = bool(values[entry])
        else:
            texts[entry] = "TRUE" if values[entry] else "FALSE"
    return stored, pa.array(texts, type=pa.large_string())


def _tidy_all(text: pa.Array) -> pa.Array:
    """Returns the texts trimmed, and null where one spells a missing value."""
    if text.null_count == len(text):
        return text
    if pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.ascii_trim(text, " \t\r\n\v\f\0")
    else:
        encoded = text.dictionary_encode()
        tidied = [tidy(value) for value in encoded.dictionary.to_pylist()]
        text = pa.array(tidied, type=text.type).take(encoded.indices)
    missing = pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING), type=text.type))
    return pc.if_else(missing, None, text) if pc.any(missing).as_py() else text


def _respell(text: str) -> str:
    """Returns the text in a standard spelling, which is the same for 1, 1.0 and 1,0.

    Other fractions keep their digits, because they may be codes: 250.1 is not 250.10.
    """
    whole = re.fullmatch(r"([-+]?\d{1,15})([.,]0{1,2})?", text)
    return str(int(whole[1])) if whole else tidy(text)


def _natural_order(key: str) -> tuple[int, float, str]:
    number = re.match(r"-?\d+(\.\d+)?", key)
    return (0, float(number[0]), key) if number else (1, 0.0, key)


def _merge(spellings: list[str], codes: np.ndarray) -> Categories:
    """Merges the spellings that `fold` to one key, and labels each level by its commonest."""
    counts = np.bincount(codes[codes >= 0], minlength=len(spellings))
    groups: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for spelling, count in zip(spellings, counts, strict=True):
        groups[fold(spelling)][spelling] += int(count)
    keys = sorted(groups, key=_natural_order)
    level_of = {key: level for level, key in enumerate(keys)}
    levels = np.array([*(level_of[fold(spelling)] for spelling in spellings), -1], dtype=np.int16)
    return Categories(
        labels=[max(sorted(groups[key]), key=groups[key].__getitem__) for key in keys],
        codes=levels[codes],
        merged=[sorted(groups[key]) for key in keys if len(groups[key]) > 1],
    )
