"""The rows and cells that the user wants analysed."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.files.column import ANY_TEXT, Column
from mhrdash.cohort.files.text import quote, quote_all, show_number
from mhrdash.cohort.prepare.landmark import Origin
from mhrdash.cohort.prepare.names import find_column, split_setting
from mhrdash.cohort.prepare.values.dates import unreadable
from mhrdash.cohort.prepare.values.numbers import BEYOND_LIMIT
from mhrdash.cohort.prepare.values.ranges import (
    RANGE,
    ValueRange,
    doubts_about_codes,
    rows_within,
    with_plain_signs,
)
from mhrdash.cohort.prepare.values.units import without_unit
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy, Without

_OR_EMPTY, _LARGEST_HARMLESS_SHARE = ", or is empty", 0.02
LACKING = "with no value for {}"
_RANGE = re.compile(rf"(.*[^=<>\s])\s*{RANGE}")


class LeftOut(NamedTuple):
    """The rows that one step left out."""

    reason: str  # in the file's own terms
    rows: int
    words: str  # for a paper. They follow a count, and `names` fill any gap, joined by "or".
    names: tuple[str, ...] = ()


class Condition(NamedTuple):
    """A condition on cells: COLUMN=VALUE, a bare VALUE, or a range such as COLUMN>=NUMBER."""

    setting: str
    column: str | None
    sign: str
    value: str

    @property
    def range(self) -> ValueRange:
        return ValueRange(self.sign, float(self.value))

    def matches(self, column: Column) -> np.ndarray:
        if self.sign != "=":
            return self.range.holds(without_unit(column, []).numbers_or_nan)
        if self.value == ANY_TEXT:
            bare = column if column.holds_dates() else without_unit(column, [])
            is_limit = pd.Series(bare.as_strings()).str.match(BEYOND_LIMIT).fillna(False)
            return unreadable(bare) & ~is_limit.to_numpy(dtype=bool)  # "<10" is a measurement
        return column.matches(self.value)


def parse_condition(setting: str, names: list[str]) -> Condition:
    match = _RANGE.fullmatch(setting) or _RANGE.fullmatch(with_plain_signs(setting))
    if match and ("=" not in match[1] or match[1] in names):  # size=<20 names a level
        return Condition(setting, find_column(match[1], names), match[2], match[3])
    name, value = split_setting(setting, names)
    return Condition(setting, name, "=", value)


class Selection:
    """The rows of a table that are still in, and its columns with codes emptied and gaps filled."""

    def __init__(
        self, frame: pd.DataFrame, missing: Sequence[str] = (), fill: Sequence[str] = ()
    ) -> None:
        self.names = [str(label) for label in frame.columns]
        self.rows, self.left_out = np.arange(len(frame)), list[LeftOut]()
        self.notes: list[Doubt] = []
        self.held_fixed: set[str] = set()  # the columns that `keep_only` holds to one value
        self.undecided: dict[str, int] = {}  # by column: rows that `keep_only` lost for want of it
        self.codes_in_ranges: dict[str, list[Doubt]] = {}  # by column that `keep_only` bounds
        self._only: list[Condition] = []
        self._excluded: dict[str, float] = defaultdict(float)  # by column: the share ruled out
        self._frame, self._read = frame, dict[str, Column]()
        self._codes = [parse_condition(setting, self.names) for setting in missing]
        self._fills: dict[str, str] = {}
        for setting in fill:
            name, value = split_setting(setting, self.names)
            if name is None or self._fills.setdefault(name, value) != value:
                raise InputError(
                    f"Give one COLUMN=VALUE for a column's empty cells, not {quote(setting)}.",
                    Remedy("Correct it, or drop it", fill=Without(setting)),
                )

    @property
    def index(self) -> pd.Index:
        return self._frame.index[self.rows]

    def column(self, name: str) -> Column:
        if name not in self._read:
            series = self._series(name)
            column = as_stored = Column(series, name)
            if codes := [code for code in self._codes if code.column in (None, name)]:
                series = series.mask(np.any([code.matches(as_stored) for code in codes], axis=0))
            if name in self._fills:
                series = series.astype(object).mask(as_stored.missing, self._fills[name])
            self._read[name] = Column(series, name) if codes or name in self._fills else column
        return self._read[name]

    def sample(self, most: int) -> "Selection":
        """Returns a random selection of at most `most` rows, for a quick look at many columns."""
        if self.rows.size <= most:
            return self
        fewer = copy(self)
        fewer.rows, fewer._read = (
            np.sort(np.random.default_rng(0).choice(self.rows, most, False)),
            {},
        )
        return fewer

    def keep(self, rows: np.ndarray, condition: str, words: str, *names: str) -> None:
        """Keeps the `rows` that meet a `condition`. The rest are described as in `LeftOut`."""
        if not rows.all():
            finding = f"Kept the {rows.sum():,} of {rows.size:,} rows where {condition}."
            self.notes.append(note(DoubtName.SELECTED_ROWS, finding))
            reason = f"keeping only those where {condition.removesuffix(_OR_EMPTY)}"
            self._leave_out(~rows, reason, words, *names)

    def keep_only(self, settings: Sequence[str]) -> None:
        """Keeps only the rows that meet the conditions in `settings`.

        A row must lie in every range, and have one of the values that are given for a column.
        """
        by_column: dict[str, list[Condition]] = defaultdict(list)
        self._only = [parse_condition(setting, self.names) for setting in settings]
        for condition in self._only:
            if condition.column is None:
                finding = (
                    f"Give rows as COLUMN=VALUE or COLUMN>=NUMBER, not {quote(condition.setting)}."
                )
                raise _cannot_keep(finding, condition)
            by_column[condition.column].append(condition)
        # A row without the value stays in until no other condition can rule it out.
        undecided = {}
        for name, conditions in by_column.items():
            for condition in conditions:
                if condition.sign != "=":
                    undecided[name] = self._keep_within(name, condition)
        for name, conditions in by_column.items():
            if values := [one for one in conditions if one.sign == "="]:
                found = np.any([self._rows_with(name, one) for one in values], axis=0)
                listed = " or ".join(quote(one.value) for one in values)
                words = f"{quote(name)} is {listed}"
                undecided[name] = self._keep_unless_known(name, found, words, *values)
                self.held_fixed |= {name} if len(values) == 1 else set()
        for name, rows in undecided.items():
            if (lost := np.isin(self.rows, rows)).any():
                self.undecided[name] = int(lost.sum())
                self._leave_out(lost, f"incomplete: no {quote(name)} to select by", LACKING, name)

    def unused_codes(self, columns: list[str]) -> Iterator[Doubt]:
        """Yields a note for each missing code that no cell has."""
        for code in self._codes:
            places = columns if code.column is None else [code.column]
            whole = (Column(self._frame.iloc[:, self.names.index(one)], one) for one in places)
            if not any(code.matches(column).any() for column in whole):
                finding = f"No cell has the missing code {quote(code.setting)}."
                if code.column is None and code.value[:1] in "<>":
                    finding += " A range needs its column's name before it."
                remedy = Remedy("Check its spelling, or drop it", missing=Without(code.setting))
                yield note(DoubtName.UNUSED_CODE, finding, remedy)

    def selected_by_outcome(self, time: str, event: str, origin: Origin) -> Iterator[Doubt]:
        """Yields a warning if rows were selected by their time or their event.

        Leaving out a few rows, such as those with no follow-up, does no harm and gets no warning.
        Nor does leaving out those that a landmark leaves out anyway.
        """
        for name in dict.fromkeys((time, event)):
            own = [one for one in self._only if one.column == name]
            is_a_length = name == time and origin.column is None
            floors = [one for one in own if is_a_length and one.sign[0] == ">"]
            own = [one for one in own if one not in floors or float(one.value) > origin.landmark]
            if not (own and self._excluded[name] > _LARGEST_HARMLESS_SHARE):
                continue
            finding = (
                f"Rows are kept by {quote(name)}, which is known only after treatment starts. "
                f"Choosing people by their outcome biases the estimates."
            )
            if floors:
                finding += " Those who are kept still count as at risk before that time."
            remedies = (_in_place_of(one, is_a_length) for one in own)
            yield warning(DoubtName.SELECTED_BY_OUTCOME, finding, *remedies)

    def holds_durations(self, name: str) -> bool:
        return bool(self._frame.dtypes.iloc[self.names.index(name)].kind == "m")

    def _leave_out(self, rows: np.ndarray, reason: str, words: str, *names: str) -> None:
        self.left_out.append(LeftOut(reason, int(rows.sum()), words, names))
        self.rows, self._read = self.rows[~rows], {}

    def _keep_unless_known(
        self, name: str, passing: np.ndarray, words: str, *conditions: Condition
    ) -> np.ndarray:
        """Keeps the rows that are `passing` or lack the value, and returns those that lack it."""
        unknown = self.column(name).missing & ~passing
        rows = self.rows[unknown]
        self._excluded[name] += float((~passing & ~unknown).mean())
        words += _OR_EMPTY if rows.size else ""
        self.keep(passing | unknown, words, "without {}", *(one.setting for one in conditions))
        return rows

    def _keep_within(self, name: str, condition: Condition) -> np.ndarray:
        column = self.column(name)
        if column.missing.all():
            raise _cannot_keep(f"Column {quote(name)} has no values.", condition)
        words = f"{quote(name)} {condition.sign} {show_number(float(condition.value))}"
        try:
            within = rows_within(column, condition.range)
        except InputError as error:
            raise error if error.remedies else _cannot_keep(error.finding, condition) from None
        self.codes_in_ranges[name] = doubts_about_codes(column, within)
        return self._keep_unless_known(name, within, words, condition)

    def _series(self, name: str) -> pd.Series:
        series = self._frame.iloc[:, self.names.index(name)]
        return series if self.rows.size == series.size else series.iloc[self.rows]

    def _rows_with(self, name: str, condition: Condition) -> np.ndarray:
        column = self.column(name) if name in self._fills else Column(self._series(name), name)
        if not (rows := column.matches(condition.value)).any():
            has = f" It has {quote_all(column.categories.labels, 12)}." if column.categories else ""
            kept = "rows kept so far" if self.left_out else "rows"
            finding = f"Column {quote(name)} is {quote(condition.value)} in none of the {kept}."
            raise _cannot_keep(finding + has, condition)
        return rows


def _in_place_of(condition: Condition, is_a_length: bool) -> Remedy:
    """Returns the sound way to do what a condition on the outcome was probably meant to do."""
    without, limit = Without(condition.setting), condition.value
    if is_a_length and condition.sign[0] == ">":
        action = f"If everyone's treatment was known by {limit}, make that a landmark instead"
        return Remedy(action, only=without, landmark=limit)
    if is_a_length and condition.sign[0] == "<":
        action = f"To study the time up to {limit}, make that the horizon instead"
        return Remedy(action, only=without, horizon=...)
    return Remedy("Drop that condition", only=without)


def _cannot_keep(finding: str, condition: Condition) -> InputError:
    remedy = Remedy("Correct that condition, or drop it", only=Without(condition.setting))
    return InputError(finding, remedy)
