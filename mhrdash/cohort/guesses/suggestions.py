"""The further choices that a table calls for, given its main columns, each with a guess."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import has_word
from mhrdash.cohort.prepare import times
from mhrdash.cohort.prepare.doubts.row_structure import START_WORDS
from mhrdash.cohort.prepare.landmark import read_origin
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.cohort.prepare.values import dates
from mhrdash.cohort.prepare.values.missing_codes import code_settings, far_codes, is_usual_code
from mhrdash.cohort.prepare.values.yes_no import FEW_LEVELS, means_unknown
from mhrdash.errors import InputError

_MOST_WORDS, _MOST_SUBGROUPS, _SAMPLE_ROWS = 5, 300, 20_000


class Suggestion(NamedTuple):
    """A verdict on whether a further column must be chosen, with a guess at which one."""

    called_for: bool
    guess: str | None = None


def _missing_codes(column: Column, is_amount: bool, is_label: bool) -> dict[str, bool]:
    found = {}
    spellings = {column.value(int(row)) for row in np.flatnonzero(column.is_word)[:1000]}
    for word in sorted(spellings):
        unknown = means_unknown(word)
        stray = is_amount and column.is_word.mean() < 0.5 and len(spellings) <= _MOST_WORDS
        if unknown or stray:
            # Among categories, "unknown" can stay as a level of its own.
            is_likely = unknown and (stray or is_label or dates.is_date_column(column))
            found[f"{column.name}={word}"] = is_likely
    for numbers in list(column.readings.values())[:1]:
        if codes := far_codes(numbers):
            settings = code_settings(column.name, numbers, codes)
            found |= dict.fromkeys(settings, all(map(is_usual_code, codes)))
    return found


class Suggestions:
    """The further choices suggested for one table.

    It remembers what it found in a whole column, but not the column, which takes 16 bytes a row.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        sample = Selection(frame.iloc[:_SAMPLE_ROWS])
        self._column, self._names = sample.column, sample.names

        def whole(name: str) -> Column:
            return Selection(frame).column(name)

        self._whole = whole
        self._codes_in = cache(lambda name, *roles: _missing_codes(whole(name), *roles))
        self._has_gaps = cache(lambda name: bool(whole(name).missing.any()))

    def start(self, time: str) -> Suggestion:
        """Suggests a start of follow-up if the time holds dates or ages.

        The guess is a column of the same kind that hardly ever comes later than the time.
        """
        end = self._times(time)
        known = end[~np.isnan(end)]
        is_date = dates.is_date_column(self._column(time))
        if not (is_date or times.is_far_from_zero(time, known)):
            return Suggestion(False)
        earlier = {}
        for name in self._names:
            if name != time and dates.is_date_column(self._column(name)) == is_date:
                start = self._times(name)
                if (start <= end).sum() > 0.9 * known.size and not np.isnan(start).mean() > 0.1:
                    earlier[name] = has_word(name, START_WORDS), np.nanmean(start)
        guess = max(earlier, key=earlier.__getitem__, default=None)
        return Suggestion(True, guess if guess and (is_date or earlier[guess][0]) else None)

    def time_if_missing(self, time: str) -> Suggestion:
        """Suggests a second time column if the time is often empty.

        The guess is a column of the same kind that is filled nearly wherever the time is not.
        """
        gaps, is_date = self._column(time).missing, dates.is_date_column(self._column(time))
        if gaps.mean() < 0.05:
            return Suggestion(False)
        fitting = [
            name
            for name in self._names
            if name != time
            and has_word(name, r"last|contact|follow\w*|fu|censor\w*|alive|end|death|event")
            and dates.is_date_column(self._column(name)) == is_date
            and np.isnan(self._times(name)[gaps]).mean() < 0.1
            and not np.isin(self._times(name), (0, 1)).all()  # a flag
        ]
        # Or the time to another endpoint, such as death, which never comes sooner.
        own = self._times(time)
        fitting += [
            name
            for name in self._names
            if name != time
            and has_word(name, r"\w*time|days|weeks|months|years|date|os|surv\w*")
            and (self._times(name) >= own).sum() > 0.99 * (~gaps).sum()
            and not np.isnan(self._times(name)).any()
        ]
        return Suggestion(True, next(iter(fitting), None))

    def date_order_is_open(self, ends: tuple[str, ...], start: str | None) -> bool:
        """Returns whether the dates make sense in more than one order of day, month and year."""
        try:
            columns = [self._whole(name) for name in ends if name in self._names]
            name = read_origin(start, self._names).column
            begin = self._whole(name) if name else None
            times.read_follow_up(columns, None, begin, None, False, True, [])
        except InputError as error:
            return isinstance(error, times.DateOrderOpen)
        return False

    def missing_codes(self, amounts: tuple[str, ...], labels: tuple[str, ...]) -> dict[str, bool]:
        """Returns each possible missing code, and whether it very likely means missing.

        The codes are settings such as COLUMN=VALUE.
        """
        found: dict[str, bool] = {}
        for name in (*amounts, *labels):
            found |= self._codes_in(name, name in amounts, name in labels)
        return found

    def has_gaps(self, names: tuple[str, ...]) -> bool:
        return any(self._has_gaps(name) for name in names if name in self._names)

    def subgroups(self) -> list[str]:
        """Returns COLUMN=VALUE for each value of the columns that have few values."""
        found: list[str] = []
        for name in self._names:
            levels = self._column(name).categories
            if levels and 1 < len(levels.labels) <= FEW_LEVELS and len(found) < _MOST_SUBGROUPS:
                found += [f"{name}={label}" for label in levels.labels]
        return found

    def _times(self, name: str) -> np.ndarray:
        column = self._column(name)
        if dates.is_date_column(column):
            return min(dates.readings(column).values(), key=lambda days: np.isnan(days).sum())
        return next(iter(column.readings.values()), np.full(len(column.index), np.nan))
