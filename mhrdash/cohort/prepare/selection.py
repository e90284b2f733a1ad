"""The rows and cells that the user wants analysed."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, note
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, quote_all, show_number
from mhrdash.cohort.prepare.covariates import read_numbers
from mhrdash.cohort.prepare.names import find_column, split_setting
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy, Without

_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


class LeftOut(NamedTuple):
    reason: str
    rows: int


class Selection:
    """The rows of a table that are still in, and its columns with the missing codes emptied."""

    def __init__(self, frame: pd.DataFrame, missing: Sequence[str] = ()) -> None:
        self.names = [str(label) for label in frame.columns]
        self.rows, self.left_out = np.arange(len(frame)), list[LeftOut]()
        self._frame, self._read = frame, dict[str, Column]()
        self._codes = {setting: split_setting(setting, self.names) for setting in missing}
        self.notes: list[Doubt] = []

    @property
    def index(self) -> pd.Index:
        return self._frame.index[self.rows]

    def keep_only(self, settings: Sequence[str]) -> set[str]:
        """Returns the columns that this holds to one value."""
        wanted = defaultdict(list)
        for setting in settings:
            if limit := self._as_limit(setting):
                self._keep_within(setting, *limit)
                continue
            name, value = split_setting(setting, self.names)
            if name is None:
                raise _cannot_keep(
                    f"Give the rows to keep as COLUMN=VALUE or COLUMN>=NUMBER, not "
                    f"{quote(setting)}.",
                    setting,
                )
            wanted[name].append((setting, value))
        for name, pairs in wanted.items():
            column = Column(self._series(name), name)
            found = [self._rows_with(column, *pair) for pair in pairs]
            values = " or ".join(quote(value) for _, value in pairs)
            self.keep(np.any(found, axis=0), f"{quote(name)} is {values}")
        return {name for name, pairs in wanted.items() if len(pairs) == 1}

    def unused_codes(self, columns: list[str]) -> Iterator[Doubt]:
        for setting, (name, code) in self._codes.items():
            places = columns if name is None else [name]
            if not any(Column(self._series(one)).matches(code).any() for one in places):
                place = "any chosen column" if name is None else quote(name)
                remedy = Remedy("Check its spelling, or drop it", missing=Without(setting))
                yield note(
                    "unused_code", f"The missing code {quote(code)} is not in {place}.", remedy
                )

    def keep(self, rows: np.ndarray, condition: str) -> None:
        if not rows.all():
            finding = f"Kept the {rows.sum():,} of {rows.size:,} rows where {condition}."
            self.notes.append(note("selected_rows", finding))
            self.left_out.append(
                LeftOut(f"that fail the condition {condition}", int((~rows).sum()))
            )
            self.rows, self._read = self.rows[rows], {}

    def column(self, name: str) -> Column:
        if name not in self._read:
            series = self._series(name)
            column = Column(series, name)
            if codes := [code for own, code in self._codes.values() if own in (None, name)]:
                column = Column(
                    series.mask(np.any([column.matches(one) for one in codes], axis=0)), name
                )
            self._read[name] = column
        return self._read[name]

    def is_empty(self, name: str) -> np.ndarray:
        """Without reading the column, which is quicker."""
        return self._series(name).isna().to_numpy()

    def holds_durations(self, name: str) -> bool:
        return bool(self._frame.dtypes.iloc[self.names.index(name)].kind == "m")

    def _as_limit(self, setting: str) -> tuple[str, str, float] | None:
        """COLUMN>=NUMBER and the like, as against a level such as size=<20."""
        match = re.fullmatch(
            r"(.*[^=<>\s])\s*([<>]=?)\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*", setting
        )
        if match is None or ("=" in match[1] and match[1] not in self.names):
            return None
        return find_column(match[1], self.names), match[2], float(match[3])

    def _keep_within(self, setting: str, name: str, sign: str, limit: float) -> None:
        column = self.column(name)
        if column.missing.all():
            raise _cannot_keep(f"Column {quote(name)} has no values.", setting)
        numbers = read_numbers(column, [])
        within = _COMPARISONS[sign](numbers, limit)
        condition = f"{quote(name)} {sign} {show_number(limit)}"
        if not within.any():
            raise _cannot_keep(
                f"No row has {condition}: it runs from {np.nanmin(numbers):g} to "
                f"{np.nanmax(numbers):g}.",
                setting,
            )
        self.keep(within, condition)

    def _series(self, name: str) -> pd.Series:
        series = self._frame.iloc[:, self.names.index(name)]
        return series if self.rows.size == series.size else series.iloc[self.rows]

    def _rows_with(self, column: Column, setting: str, value: str) -> np.ndarray:
        rows = column.matches(value)
        if not rows.any():
            has = f" It has {quote_all(column.categories.labels, 12)}." if column.categories else ""
            kept = "rows kept so far" if self.left_out else "rows"
            finding = f"Column {quote(column.name)} is {quote(value)} in none of the {kept}.{has}"
            raise _cannot_keep(finding, setting)
        return rows


def _cannot_keep(finding: str, setting: str) -> InputError:
    return InputError(finding, Remedy("Correct that condition, or drop it", only=Without(setting)))
