"""A length of follow-up or a date that is the same for everyone, given in place of a column."""

import re

import numpy as np
import pandas as pd

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, tidy
from mhrdash.cohort.prepare.values.dates import is_date_column
from mhrdash.errors import InputError

_NUMBER, _YEAR = r"\d*\.?\d+", r"(19[5-9]|20\d)\d"


class FixedDate(Column):
    """A column in which every row has the same date."""


class FixedLength(Column):
    """A column in which every row has the same length of follow-up, from its own start."""


def _is_number(given: str) -> bool:
    return bool(re.fullmatch(_NUMBER, tidy(given)))


def _is_date(given: str) -> bool:
    return is_date_column(Column(pd.Series([given])))


def is_fixed_time(given: str) -> bool:
    return _is_number(given) or _is_date(given)


def is_length(given: str) -> bool:
    """Says whether this is a number that cannot be a date, as 20201231 can."""
    return _is_number(given) and not _is_date(given)


def fixed_time(given: str, time: Column, start: Column | None) -> Column:
    """Returns a column that has the `given` length or date in every row.

    A number is a length, unless it spells a date such as 20201231 beside other dates.
    """
    cells = pd.Series(
        pd.Categorical.from_codes(np.zeros(len(time.index), int), [given]), time.index
    )
    is_dated = any(map(is_date_column, filter(None, [time, start])))
    if is_dated and is_date_column(date := FixedDate(cells, given)):
        return date
    if is_dated and re.fullmatch(_YEAR, given):
        raise InputError(
            f"{quote(given)} could be a year or a number of days. For a date, write {given}-12-31, "
            f"and for days, {given}.0."
        )
    if _is_number(given):
        return FixedLength(cells, given)
    raise InputError(
        f"{quote(given)} is a date, but the time {quote(time.name)} is not. Give a length of "
        f"follow-up in its place, in the unit of {quote(time.name)}."
    )


def is_fixed(column: Column) -> bool:
    return isinstance(column, FixedDate | FixedLength)
