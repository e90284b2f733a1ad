"""What the columns that were not chosen say against the analysis. Each doubt is a question."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Doubt, DoubtName, serious, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import has_word, quote, words
from mhrdash.cohort.out_of_scope import CHANGING_TREATMENT, DELAYED_ENTRY
from mhrdash.cohort.prepare.doubts.contradictions import DEATH_WORDS
from mhrdash.cohort.prepare.doubts.identifiers import label_codes
from mhrdash.cohort.prepare.landmark import Origin, suggested, to_a_landmark
from mhrdash.cohort.prepare.names import Uses
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.cohort.prepare.values import dates, yes_no
from mhrdash.remedy import Remedy

_WAIT_WORDS = r"wait\w*|delay|to|until"  # a small cohort's values alone do not show a wait
_END_WORDS = r"stop\w*|end|last|duration|discontinu\w*"
_BASELINE_WORDS = r"age|sex|gender|(fe)?male|race|ethnic\w*|height|birth\w*|education|baseline|bl"
_LATER_WORDS = rf"{_END_WORDS}|{DEATH_WORDS}|exit|event|change|chg"
_WEIGHT_WORDS = r"w|wt|wgt|weights?"
_DESIGN_WORDS = r"(samp\w*|survey|svy|design|p)(wt|wgt|weights?)|wt(mec|int|samp)\w*|ipw|perwt"
_SAMPLING_WORDS = r"sampl\w*|survey|design|prob\w*|inverse|subcohort|cohort"
_COUNT_WORDS = {"n", "count", "counts", "freq", "frequency", "number", "num", "total"}
_PEOPLE_WORDS = {"of", "people", "persons", "patients", "subjects", "cases", "obs"}
_FEW_STRATA, _SAMPLE_ROWS, _LARGEST_HARMLESS_SHARE = 10, 50_000, 0.01
_FEWEST_BEYOND, _LEAST_BEYOND, _CLOSEST_TO_EXIT = 10, 0.05, 0.9
_YEARS, _LATEST_START = (1900, 2100), 0.2
_STATA_EXIT_AND_ENTRY = ("_t", "_t0")  # as its stset command names them


def not_about(name: str) -> Remedy:
    return Remedy(f"If not, ignore {quote(name)}", ignore=name)


def kind_of_weights(column: Column) -> str | None:
    """Returns "weights" or "counts" if a column's name says so and its values agree, or None."""
    numbers, name = column.numbers_or_nan[~column.missing], column.name
    if (
        not numbers.size
        or not (np.isfinite(numbers) & (numbers >= 0)).all()
        or numbers.min() == numbers.max()
    ):
        return None
    parts = set(words(name))
    if parts and parts <= _COUNT_WORDS | _PEOPLE_WORDS and parts & _COUNT_WORDS:
        is_serial = np.unique(numbers).size == numbers.size
        return None if is_serial or (numbers % 1).any() else "counts"
    is_weight = has_word(name, _WEIGHT_WORDS)
    if has_word(name, _DESIGN_WORDS) or (is_weight and has_word(name, _SAMPLING_WORDS)):
        return "weights"
    # Body weights take many values, within a narrow range.
    if not (is_weight and numbers.min() > 0 and numbers.max() < 1e9):
        return None
    has_strata = np.unique(numbers).size <= _FEW_STRATA and (numbers % 1).any()
    is_wide = numbers.std() > 0.7 * numbers.mean() and len(parts) == 1
    return "weights" if has_strata or is_wide else None


def unused_weights(selection: Selection, uses: Uses, event: np.ndarray) -> Iterator[Doubt]:
    """Yields a doubt about the first unused column that looks like weights or counts."""
    sample = selection.sample(_SAMPLE_ROWS)
    event = event[np.searchsorted(selection.rows, sample.rows)]
    is_a_table = _is_a_table_of_counts(sample, [uses.time, uses.event, *uses.attributes])
    for name in uses.unused:
        column = sample.column(name)
        kind, numbers = kind_of_weights(column), column.stored
        if (
            kind is None
            and numbers.size == event.size
            and (np.isfinite(numbers) & (numbers >= 0)).all()
        ):
            values, censored = np.unique(numbers), numbers[~event]
            if is_a_table and not (values % 1).any() and 2 < values.size < numbers.size:
                kind = "counts"
            # In a case-cohort sample, each case stands for one person and the others for more.
            elif censored.size and (numbers[event] == 1).all() and censored.min() > 1:
                kind = "weights" if (values % 1).any() or censored.min() > 4 else None
        if kind:
            what = "the number of people in each row" if kind == "counts" else "a sampling weight"
            finding = f"Is {quote(name)} {what}? It looks like one, but each row counts once."
            yield serious(
                DoubtName.UNUSED_WEIGHTS,
                finding,
                Remedy("If so, use it", **{kind: name}),
                not_about(name),
            )
            return


def _is_a_table_of_counts(selection: Selection, names: list[str]) -> bool:
    """Returns whether the rows look like the cells of a frequency table, not like people.

    In such a table most combinations of the values occur, each once. Among people, many would
    recur.
    """
    codes = pd.DataFrame({name: label_codes(selection.column(name)) for name in names})
    combinations = codes.nunique().astype(float).prod()
    return bool(
        len(codes) >= max(20, 0.4 * combinations, 2 * codes.nunique().max())
        and not codes.duplicated().any()
    )


def late_treatment(
    selection: Selection, uses: Uses, origin: Origin, treated: np.ndarray, time: np.ndarray
) -> Iterator[Doubt]:
    """Yields a doubt for each unused column that looks like a wait for treatment.

    A wait that only the treated have means that they had to survive it: immortal time. A landmark
    mends that if every wait has ended by then.
    """
    sample, (start, landmark) = selection.sample(_SAMPLE_ROWS), origin
    treated, time = (one[np.searchsorted(selection.rows, sample.rows)] for one in (treated, time))
    for name in uses.unused:
        column, is_named = sample.column(name), has_word(name, _WAIT_WORDS)
        if column.missing[treated].mean() > 0.5 or not _is_blank(column)[~treated].mean() > 0.95:
            continue
        waits = [column.numbers_or_nan]
        if is_date := start is not None and dates.is_date_column(column):
            days, begins = dates.readings(column), dates.readings(sample.column(start))
            waits = [days[order] - begins[order] for order in days]
        waits = [one[treated] for one in waits]
        waits = [one for one in waits if _is_a_wait(one, time[treated], is_named or is_date)]
        if any((one > landmark).any() for one in waits):
            when = (
                "for some it falls after the landmark"
                if landmark
                else "it mostly falls during follow-up"
            )
            finding = (
                f"Did treatment start at {quote(name)}? Only the treated have one, and {when}. "
                f"If so, they had to survive until then, which makes "
                f"treatment look protective (immortal time). {CHANGING_TREATMENT} "
                f"{suggested(np.nanmax(waits[0]))}"
            )
            doubt = warning if has_word(name, _END_WORDS) else serious
            yield doubt(DoubtName.LATE_TREATMENT, finding, to_a_landmark(), not_about(name))


def start_of_the_treated_alone(start: Column, treated: np.ndarray) -> Iterator[Doubt]:
    """Yields a doubt if only the treated have a start of follow-up above zero.

    Starting the clock later for one arm hides its wait, but does not mend it.
    """
    is_blank = _is_blank(start)
    if (
        treated.any()
        and not treated.all()
        and is_blank[~treated].mean() > 0.95 > is_blank[treated].mean()
    ):
        finding = (
            f"Only the treated have a {quote(start.name)} above zero. They had to survive until "
            f"then and the controls did not, so the arms cannot be compared. {CHANGING_TREATMENT}"
        )
        yield serious(DoubtName.LATE_TREATMENT, finding)


def baseline_traits(selection: Selection, uses: Uses) -> Iterator[tuple[str, np.ndarray]]:
    """Yields the unused columns whose names say that they were known at the start, as numbers."""
    for name in uses.unused:
        if not (has_word(name, _BASELINE_WORDS) and not has_word(name, _LATER_WORDS)):
            continue
        column = selection.column(name)
        if not column.is_word.any():
            yield name, column.numbers_or_nan
        elif (levels := column.categories) and len(levels.labels) <= yes_no.FEW_LEVELS:
            for level in range(len(levels.labels)):
                yield name, np.where(column.missing, np.nan, levels.codes == level)


class Start(NamedTuple):
    """The start of each row's follow-up. A date is given as a fractional calendar year."""

    column: str
    values: np.ndarray
    is_calendar: bool


def likely_start(
    selection: Selection, uses: Uses, rows: np.ndarray, time: np.ndarray, treated: np.ndarray
) -> Start | None:
    """Returns the unused column that most likely holds the start of follow-up, or None.

    Of the dates and years that all `rows` have, it is the one in which the arms differ most. One
    that comes later with longer follow-up is an end, and is passed over.
    """
    sample, found = selection.sample(_SAMPLE_ROWS), {}
    for name in uses.unused:
        if _as_years(sample.column(name)) is None:
            continue
        years = _as_years(selection.column(name))
        if (
            years is None
            or np.isnan(years := years[rows]).any()
            or not np.ptp(years)
            or not np.ptp(time)
        ):
            continue
        if np.corrcoef(years, time)[0, 1] < _LATEST_START:
            gap = abs(years[treated].mean() - years[~treated].mean()) / years.std()
            found[gap] = Start(name, years, is_calendar=True)
    return found[max(found)] if found else None


def _as_years(column: Column) -> np.ndarray | None:
    if column.holds_dates():
        return dates.as_years(min(dates.readings(column).values(), key=lambda d: np.isnan(d).sum()))
    numbers = column.numbers_or_nan
    is_year = (numbers >= _YEARS[0]) & (numbers <= _YEARS[1])
    return numbers if is_year.any() and (is_year | column.missing).all() else None


def _is_blank(column: Column) -> np.ndarray:
    """Marks the cells that are empty, zero, or a word such as "Not applicable"."""
    if not column.is_word.any():
        return ~(np.abs(column.numbers_or_nan) > 0)
    has_digit = pd.Series(column.as_strings()).str.contains("[1-9]").fillna(False)
    return ~has_digit.to_numpy(dtype=bool)


def _is_a_wait(wait: np.ndarray, time: np.ndarray, is_a_time: bool) -> bool:
    """Returns whether the values look like waiting times that end during follow-up.

    Unlike a dose, a wait stays within its own row's follow-up more often than another's.
    """
    if np.unique(wait).size < 5 or not ((wait > 0) & (wait <= time)).mean() > 0.5:
        return False
    by_chance = _expected_beyond(wait, time)
    return bool(is_a_time or (by_chance > 8 and (wait > time).sum() < by_chance / 10))


def _expected_beyond(values: np.ndarray, time: np.ndarray) -> float:
    """Returns how many `values` would be above their row's time if the two were unrelated."""
    known = ~np.isnan(values + time)
    return float(np.searchsorted(np.sort(time[known]), values[known]).sum() / known.sum())


def delayed_entry(selection: Selection, uses: Uses, time: np.ndarray) -> Iterator[Doubt]:
    """Yields a doubt for each unused column that looks like a time of delayed entry.

    Everyone has such a time, and it always comes before their exit.
    """
    sample = selection.sample(_SAMPLE_ROWS)
    time = time[np.searchsorted(selection.rows, sample.rows)]
    known = ~np.isnan(time)
    for name in uses.unused:
        entry, exit = sample.column(name).numbers_or_nan[known], time[known]
        if not ((entry >= 0) & (entry < exit)).all() or not entry.any():
            continue
        # A time in another unit, or another outcome's time, follows this one too closely.
        is_told_by_values = (
            _expected_beyond(entry, exit) > max(_FEWEST_BEYOND, _LEAST_BEYOND * exit.size)
            and np.corrcoef(entry, exit)[0, 1] < _CLOSEST_TO_EXIT
        )
        if is_told_by_values or (uses.time, name) == _STATA_EXIT_AND_ENTRY:
            finding = (
                f"Did people come under observation only at {quote(name)}? It is above zero in "
                f"{np.mean(entry > 0):.0%} of rows, and always before {quote(uses.time)}. If so, "
                f"they are counted as at risk before they joined, and every estimate is wrong. "
                f"{DELAYED_ENTRY}"
            )
            yield serious(DoubtName.DELAYED_ENTRY, finding, not_about(name))


def deaths_among_the_censored(
    selection: Selection, uses: Uses, left_early: np.ndarray
) -> Iterator[Doubt]:
    """Yields a warning if an unused column says that some of the censored people died.

    The event's own column then has no value for death, which may be a competing event.
    """
    for name in uses.unused:
        column = selection.column(name) if has_word(name, DEATH_WORDS) else None
        if column is None or column.categories is None or len(column.categories.labels) != 2:
            continue
        meanings = [yes_no.meaning(label) for label in column.categories.labels]
        dead = (
            left_early
            & np.append([one is True for one in meanings], False)[column.categories.codes]
        )
        if dead.sum() > _LARGEST_HARMLESS_SHARE * left_early.size:
            finding = (
                f"Did follow-up end with a death for the {dead.sum():,} censored people who have "
                f"{quote(name)}? Then death competes with the event, and the risks are too high."
            )
            setting = f"{name}={column.categories.labels[meanings.index(True)]}"
            remedy = Remedy("If so, count it as a competing event", competing_value=setting)
            yield warning(DoubtName.HIDDEN_DEATHS, finding, remedy, not_about(name))
