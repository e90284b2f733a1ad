"""A range such as ">=5", which may stand wherever a value is asked for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, quote_all, show_number, tidy
from mhrdash.cohort.prepare.values import yes_no
from mhrdash.cohort.prepare.values.missing_codes import warn_of_codes
from mhrdash.cohort.prepare.values.numbers import read_numbers
from mhrdash.cohort.prepare.values.units import without_unit
from mhrdash.errors import InputError

RANGE = r"([<>]=?)\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*"
_TESTS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class ValueRange(NamedTuple):
    sign: str
    limit: float

    def holds(self, numbers: np.ndarray) -> np.ndarray:
        return _TESTS[self.sign](numbers, self.limit)

    @property
    def opposite(self) -> str:
        return f"{_OPPOSITES[self.sign]}{show_number(self.limit)}"


def with_plain_signs(text: str) -> str:
    return text.replace("≥", ">=").replace("≤", "<=")


def as_range(value: object) -> ValueRange | None:
    match = re.fullmatch(RANGE, with_plain_signs(tidy(str(value))))
    return ValueRange(match[1], float(match[2])) if match else None


def is_named_by(level: str, values: Sequence[object]) -> bool:
    """Returns whether a column's level is one of the `values`, or lies in one of their ranges."""
    number = pd.to_numeric(level, errors="coerce")
    return level in values or any(one.holds(number) for one in map(as_range, values) if one)


def rows_within(column: Column, wanted: ValueRange) -> np.ndarray:
    """Raises InputError if the column does not hold numbers, or has none in the range."""
    numbers = read_numbers(without_unit(column, []), [])
    if not (rows := wanted.holds(numbers)).any():
        raise InputError(
            f"No row has {quote(column.name)} {wanted.sign} {show_number(wanted.limit)}: it runs "
            f"from {np.nanmin(numbers):g} to {np.nanmax(numbers):g}."
        )
    return rows


def doubts_about_codes(column: Column, rows: np.ndarray | None = None) -> list[Doubt]:
    """Returns a warning if a range would take codes for missing as numbers, in these `rows`."""
    numbers, doubts = without_unit(column, []).numbers_or_nan, list[Doubt]()
    warn_of_codes(column, numbers, doubts, among=rows)
    return doubts


def with_ranges_as_levels(
    column: Column, doubts: list[Doubt], *roles: Sequence[object], merge_rest: bool = False
) -> tuple[Column, list[tuple[object, ...]]]:
    """Gives each range among the values of the `roles` a level of its own in the column.

    The cells that no value names become one further level, if they are many or `merge_rest` is
    set. Also returns each role's values, less those that one of its ranges has taken in.
    """
    labels = column.categories.labels if column.categories else []
    ranges = {
        value: found
        for values in roles
        for value in values
        if (found := as_range(value)) and yes_no.find_level(labels, value) is None
    }
    if not ranges:
        return column, [tuple(values) for values in roles]
    cells = pd.Series(column.as_strings(), index=column.index)
    named, kept = np.zeros(len(cells), bool), list[tuple[object, ...]]()
    for values in roles:
        own, needed = np.zeros_like(named), []
        for value in sorted(values, key=lambda one: one not in ranges):
            rows = rows_within(column, ranges[value]) if value in ranges else column.matches(value)
            if (rows & named).any():
                given = quote_all([one for values in roles for one in values])
                raise InputError(
                    f"In {quote(column.name)}, {column.first(rows & named)} has two meanings. "
                    f"Change {given} so that they do not overlap."
                )
            if value in ranges:
                cells[rows & ~own] = tidy(str(value))
            if (rows & ~own).any() or not rows.any():
                needed.append(value)
            own |= rows
        named |= own
        kept.append(tuple(needed))
    doubts += doubts_about_codes(column)
    rest, count = ~named & ~column.missing, sum(map(len, kept))
    if merge_rest or cells[rest].nunique() + count > yes_no.FEW_LEVELS:
        cells[rest] = next(iter(ranges.values())).opposite if count == 1 else "other"
    return Column(cells, column.name), kept
