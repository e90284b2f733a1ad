"""Turn a covariate into model terms: itself if it holds numbers, dummies if categories."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.files.column import Categories, Column
from mhrdash.cohort.files.size_limits import MAX_CATEGORIES
from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.out_of_scope import IMPUTATION
from mhrdash.cohort.prepare.values.id_names import is_named_like_an_id
from mhrdash.cohort.prepare.values.missing_codes import warn_of_codes
from mhrdash.cohort.prepare.values.numbers import read_numbers
from mhrdash.cohort.prepare.values.units import without_unit
from mhrdash.cohort.prepare.values.yes_no import (
    FEW_LEVELS,
    check_empty_is_not_no,
    means_unknown,
    plain_truths,
)
from mhrdash.errors import InputError, errors_together
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy, Without

_MOST_KEPT_QUIETLY = 0.1
_BAND = re.compile(r"[<>≤≥]=? ?[\d.]+|[\d.]+ ?(\+|or more|[-–] ?[\d.]+)|\d[a-d]", re.IGNORECASE)
MISSING_LEVEL = "missing"


@dataclass(frozen=True)
class Covariate:
    """One covariate as it was read, before it becomes model terms.

    `values` holds each row's number or, if there are `labels`, the position of its level among
    them.
    """

    name: str
    values: np.ndarray
    labels: list[str] | None = None
    marks_missing: bool = False  # 1 where the column is empty, which other terms may already say
    filled: np.ndarray | None = None  # the rows that were empty, if they are kept

    def reading(self, row: int) -> str:
        """Returns the row's value as text that shows how it was read."""
        if self.filled is not None and self.filled[row]:
            return MISSING_LEVEL
        value = self.values[row]
        if self.labels is None:
            return f"{value:.15g}"
        label = self.labels[value]
        return f"category {label}" if label[0].isdigit() else label

    def terms(self, kept: np.ndarray) -> dict[str, int | None]:
        """Returns each model term's label and level, which is None for a numeric term.

        The reference level has no term. It is "no", or else the commonest level.
        """
        values = self.values[kept]
        if self.marks_missing:
            return {f"{self.name} {MISSING_LEVEL}": None} if np.ptp(values) else {}
        if self.labels is None:
            return {self.name: None}
        counts = np.bincount(values)
        truths = plain_truths(self.labels)
        reference = truths.index(False) if truths else counts.argmax()
        return {
            f"{self.name} = {self.labels[level]}": level
            for level in np.flatnonzero(counts).tolist()
            if level != reference
        }


def read_covariates(
    columns: list[Column],
    categorical: tuple[str, ...],
    keep_missing: bool,
    read_years: Callable[[Column], np.ndarray],
    doubts: list[Doubt],
) -> list[Covariate]:
    covariates = []
    with errors_together() as attempt:
        for column in columns:
            column.check_not_empty()  # in the arms that are compared
            if not keep_missing and column.missing.any() and column.categories:
                attempt(check_empty_is_not_no, column, column.categories, "covariate")
            if column.holds_dates() and column.name not in categorical:
                years = attempt(read_years, column)
                covariate = None if years is None else Covariate(column.name, years)
                finding = f"As a covariate, {quote(column.name)} was read as a calendar year."
                doubts.append(note(DoubtName.DATE_COVARIATE, finding))
            else:
                covariate = attempt(read_covariate, column, column.name in categorical, doubts)
            if covariate and keep_missing and column.missing.any():
                covariates += _with_missing_kept(covariate, column.missing)
            elif covariate:
                covariates.append(covariate)
    return covariates


def read_covariate(column: Column, force_categories: bool, doubts: list[Doubt]) -> Covariate:
    if not force_categories:
        if column.spelling_count > FEW_LEVELS:  # fewer, such as doses, are categories
            column = without_unit(column, doubts)
        if not column.is_word.any() or _has_stray_words(column):
            return _numeric(column, doubts)
    return _categorical(column, force_categories, doubts)


def _with_missing_kept(covariate: Covariate, missing: np.ndarray) -> list[Covariate]:
    """Returns the covariate with its empty cells filled, and an indicator of being empty.

    Empty cells get the commonest or mean value. The indicator's own term undoes that choice.
    """
    present = covariate.values[~missing]
    marker = Covariate(covariate.name, missing.astype(float), marks_missing=True)
    if present.min() == present.max():  # as where the only value is "yes"
        return [marker]
    usual = present.mean() if covariate.labels is None else np.bincount(present).argmax()
    return [
        replace(covariate, values=np.where(missing, usual, covariate.values), filled=missing),
        marker,
    ]


def kept_missing(covariates: list[Covariate], kept: np.ndarray, is_a_trial: bool) -> list[Doubt]:
    """Returns a doubt if any rows were kept with a term for an empty covariate."""
    gaps = {one.name: one.values[kept] > 0 for one in covariates if one.marks_missing}
    gaps = {name: rows for name, rows in gaps.items() if rows.any()}
    if not gaps:
        return []
    rows = np.any(list(gaps.values()), axis=0)
    count = int(rows.sum())
    lack, were = ("lacks", "was") if count == 1 else ("lack", "were")
    said = f"{counted(count, 'row')} that {lack} {quote_all(list(gaps))} {were} kept"
    if is_a_trial:  # where nothing confounds
        finding = f"{said}, with a term for being empty, since a trial keeps everyone."
        return [note(DoubtName.KEPT_MISSING, finding)]
    message = (
        f"{said}, with a term for being empty. "
        f"That is right if empty means “none”. If it means unknown, those "
        f"rows are not adjusted for that covariate, and some confounding remains. {IMPUTATION}"
    )
    doubt = warning if rows.mean() > _MOST_KEPT_QUIETLY else note
    return [doubt(DoubtName.KEPT_MISSING, message)]


def leave_out(*names: str) -> Remedy:
    return Remedy(f"Leave {quote_all(names)} out of the covariates", covariates=Without(*names))


def _identifier(name: str) -> InputError:
    return InputError(
        f"The covariate {quote(name)} looks like an identifier: nearly every row has its own "
        "value.",
        leave_out(name),
    )


def _has_stray_words(column: Column) -> bool:
    """Returns whether a mix of numbers and words is a numeric column, unlike 0, 1, 2 and "3+"."""
    numeric = ~column.missing & ~column.is_word
    if not numeric.any():
        return False
    mostly_numbers = numeric.sum() >= column.is_word.sum()
    categories = column.categories
    if categories is None:
        return bool(mostly_numbers)
    if len(np.unique(categories.codes[numeric])) > FEW_LEVELS:
        return True
    texts = [categories.labels[level] for level in np.unique(categories.codes[column.is_word])]
    return bool(mostly_numbers) and not all(map(_BAND.fullmatch, texts))


def _numeric(column: Column, doubts: list[Doubt]) -> Covariate:
    levels = column.categories if column.is_word.any() else None
    fits = levels is not None and len(levels.labels) <= FEW_LEVELS + 1
    further = [Remedy("Or treat it as categories", categorical=column.name)] if fits else []
    numbers = read_numbers(column, doubts, *further)
    if numbers_the_rows(column.name, numbers[~column.missing]):
        raise _identifier(column.name)
    warn_of_codes(column, numbers, doubts)
    return Covariate(column.name, numbers)


def numbers_the_rows(name: str, present: np.ndarray) -> bool:
    """Returns whether a column's numbers look like row numbers or ids, not measurements."""
    count = len(present)
    if count < 3 or (present != np.rint(present)).any():
        return False
    if is_named_like_an_id(name):
        return len(np.unique(present)) > 0.9 * count
    # A measurement would repeat itself long before it filled its range.
    fills_its_range = present.max() < present.min() + 1.2 * count
    is_telling = count >= 50 or (count >= 10 and present.min() in (0, 1))
    return bool(fills_its_range and is_telling and len(np.unique(present)) == count)


def _categorical(column: Column, forced: bool, doubts: list[Doubt]) -> Covariate:
    subject = f"The covariate {quote(column.name)}"
    categories = column.categories
    present = int((~column.missing).sum())
    count = len(categories.labels) if categories else column.spelling_count
    example = column.cell(int(column.missing.argmin()))
    if not forced and count > max(2, 0.9 * present):
        raise _identifier(column.name)
    if categories is None or count > MAX_CATEGORIES:
        raise InputError(
            f"{subject} has {count:,} categories, such as {example}, and the limit is "
            f"{MAX_CATEGORIES}. Merge some if you need it.",
            leave_out(column.name),
        )
    if categories.merged:
        spellings = "; ".join(quote_all(group) for group in categories.merged[:3])
        if count == 1:
            raise InputError(
                f"{subject} is constant, because {spellings} count as one category. "
                "If they differ, give them different names."
            )
        doubts.append(
            warning(
                DoubtName.MERGED_CATEGORIES,
                f"In {quote(column.name)}, these count as one category: {spellings}.",
            )
        )
    if not forced and (~column.missing & ~column.is_word).any():
        doubts.append(
            warning(
                DoubtName.NUMBERS_AND_TEXT,
                f"{subject} mixes numbers and text and was read as categories: "
                f"{quote_all(categories.labels)}.",
            )
        )
    doubts += _unknown_levels(column, categories)
    return Covariate(column.name, categories.codes, categories.labels)


def _unknown_levels(column: Column, categories: Categories) -> Iterator[Doubt]:
    unknown = [level for level, label in enumerate(categories.labels) if means_unknown(label)]
    if not (rows := np.isin(categories.codes, unknown)).any():
        return
    finding = (
        f"In {quote(column.name)}, {quote_all([categories.labels[one] for one in unknown])} "
        f"{'seem' if len(unknown) > 1 else 'seems'} to mean unknown, in {rows.mean():.0%} of the "
        f"rows. As a level of its own, that leaves those rows unadjusted for this covariate, so "
        f"some confounding remains. Dropping them can bias the result too."
    )
    doubt, codes = warning if rows.mean() > _MOST_KEPT_QUIETLY else note, column.codes(rows)
    yield doubt(
        DoubtName.UNKNOWN_LEVELS,
        finding,
        Remedy("Read them as missing", missing=codes),
        Remedy("Or keep those rows, marked as missing", missing=codes, keep_missing=True),
    )
