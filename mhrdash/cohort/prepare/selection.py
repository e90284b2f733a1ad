"""The rows and cells that the user wants analysed."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import flag, quote, quote_all, show_number
from mhrdash.cohort.prepare.covariates import read_numbers
from mhrdash.cohort.prepare.roles import Roles, find_column, split_setting
from mhrdash.errors import InputError

_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


class Selection:
    """A table's rows that pass `only`, whose columns are read with the missing codes emptied."""

    def __init__(self, frame: pd.DataFrame, roles: Roles, doubts: list[Doubt]) -> None:
        self.names = [str(label) for label in frame.columns]
        self._frame, self._doubts, self.rows = frame, doubts, np.arange(len(frame))
        self._codes = [split_setting(setting, self.names) for setting in roles.missing]
        self._read: dict[str, Column] = {}
        wanted = defaultdict(list)
        for setting in roles.only:
            if limit := self._as_limit(setting):
                self._keep_within(*limit)
                continue
            name, value = split_setting(setting, self.names)
            if name is None:
                raise InputError(
                    f"Give the rows to keep {flag('only')} as COLUMN=VALUE or COLUMN>=NUMBER, not "
                    f"{quote(setting)}."
                )
            wanted[name].append(value)
        self.held_fixed = {name for name, values in wanted.items() if len(values) == 1}
        for name, values in wanted.items():
            column = Column(self._series(name), name)
            found = [self._rows_with(column, value) for value in values]
            self.keep(np.any(found, axis=0), f"{quote(name)} is {' or '.join(map(quote, values))}")
        for name, code in self._codes:
            used = roles.columns if name is None else [name]
            if not any(Column(self._series(one)).matches(code).any() for one in used):
                place = "any chosen column" if name is None else quote(name)
                message = f"The missing code {quote(code)} {flag('missing')} is not in {place}."
                doubts.append(Doubt("unused_code", message, Severity.NOTE))

    @property
    def index(self) -> pd.Index:
        return self._frame.index[self.rows]

    def keep(self, rows: np.ndarray, condition: str) -> None:
        if not rows.all():
            message = f"Kept the {rows.sum():,} of {rows.size:,} rows where {condition}."
            self._doubts.append(Doubt("selected_rows", message, Severity.NOTE))
            self.rows, self._read = self.rows[rows], {}

    def column(self, name: str) -> Column:
        if name not in self._read:
            series = self._series(name)
            column = Column(series, name)
            if codes := [code for own, code in self._codes if own in (None, name)]:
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

    def _keep_within(self, name: str, sign: str, limit: float) -> None:
        column = self.column(name)
        if column.missing.all():
            raise InputError(
                f"Column {quote(name)} has no values. Keep a range {flag('only')} of another."
            )
        numbers = read_numbers(column, [])
        within = _COMPARISONS[sign](numbers, limit)
        condition = f"{quote(name)} {sign} {show_number(limit)}"
        if not within.any():
            raise InputError(
                f"No row has {condition}: it runs from {np.nanmin(numbers):g} to "
                f"{np.nanmax(numbers):g}. Keep another range {flag('only')}."
            )
        self.keep(within, condition)

    def _series(self, name: str) -> pd.Series:
        series = self._frame.iloc[:, self.names.index(name)]
        return series if self.rows.size == series.size else series.iloc[self.rows]

    def _rows_with(self, column: Column, value: str) -> np.ndarray:
        rows = column.matches(value)
        if not rows.any():
            has = f" It has {quote_all(column.categories.labels, 12)}." if column.categories else ""
            raise InputError(
                f"Column {quote(column.name)} is {quote(value)} in none of the rows"
                f"{' kept so far' * (self.rows.size < len(self._frame))}.{has} Keep only one of "
                f"its values {flag('only')}."
            )
        return rows
