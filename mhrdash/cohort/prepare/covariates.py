"""Turn a covariate into model terms: itself if it holds numbers, dummies if categories."""

import re
from dataclasses import dataclass

import numpy as np

from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.size_limits import MAX_CATEGORIES
from mhrdash.cohort.files.text import quote, quote_all, show_number, words
from mhrdash.cohort.prepare.coding import plain_truths
from mhrdash.errors import InputError

FEW_LEVELS = 12
_ID_WORD = re.compile(
    r"(p|pt|pat|patient|sub|u?subj|subject|study|case|record|person|row|e)?id"
    r"|identifier|idn[or]|ptno|patn[or]|mrn|seqn|lopnr|uuid"
)
_ID_PART = re.compile(
    r"patient|pat|pt|subject|participant|person|case|record|row|obs|index|serial|study|sample|"
    r"number|num|no|nr|code|key|unnamed|column|name"
)
_BAND = re.compile(r"[<>≤≥]=? ?[\d.]+|[\d.]+ ?(\+|or more|[-–] ?[\d.]+)|\d[a-d]", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([$€£]?) ?-?\d[\d.,]* ?([^\d\s+][^\d]*)?")
_MISSING_CODES = (-9999, -999, -99, -9, 99, 999, 9999, 99999)


@dataclass(frozen=True)
class Covariate:
    """Each row's number or, if there are `labels`, the position of its level among them."""

    name: str
    values: np.ndarray
    labels: list[str] | None = None

    def terms(self, kept: np.ndarray) -> dict[str, int | None]:
        """Each term's label and level. The reference is "no", or else the commonest level."""
        values = self.values[kept]
        if values.min() == values.max():
            value = show_number(values[0]) if self.labels is None else self.labels[values[0]]
            raise InputError(
                f"The covariate {quote(self.name)} is constant: it is {quote(value)} in every "
                "complete row. Remove it from the covariates."
            )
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


def read_covariate(column: Column, force_categories: bool, doubts: list[Doubt]) -> Covariate:
    if not force_categories:
        if column.holds_dates():
            raise InputError(
                f"The covariate {quote(column.name)} holds dates, such as "
                f"{column.cell(int(column.is_word.argmax()))}. Turn them into a number, such as "
                "the year or an age."
            )
        if not column.is_word.any() or _has_stray_words(column):
            return _numeric(column, doubts)
    return _categorical(column, force_categories, doubts)


def is_named_like_an_id(name: str) -> bool:
    parts = words(name)
    only_id_parts = bool(parts) and all(map(_ID_PART.fullmatch, parts))
    return only_id_parts or any(map(_ID_WORD.fullmatch, parts))


def _identifier(name: str) -> InputError:
    return InputError(
        f"The covariate {quote(name)} looks like an identifier: nearly every row has its own "
        "value. Remove it from the covariates."
    )


def _has_stray_words(column: Column) -> bool:
    """Whether a mix of numbers and words is a numeric column, unlike 0, 1, 2 and "3+"."""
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
    numbers = column.numbers(
        "Correct the cell or leave it empty, or treat the column as categories (--categorical)."
    )
    present = numbers[~column.missing]
    if numbers_the_rows(column.name, present):
        raise _identifier(column.name)
    for code in {present.min(), present.max()}.intersection(_MISSING_CODES):
        others = present[present != code]
        spread = np.ptp(others) if len(others) else 0
        if spread and np.abs(others - code).min() > 2 * spread:
            doubts.append(
                Doubt(
                    "missing_code",
                    f"The covariate {quote(column.name)} has {column.first(numbers == code)}, far "
                    "from its other values. If that code means missing, leave those cells empty.",
                )
            )
    return Covariate(column.name, numbers)


def numbers_the_rows(name: str, present: np.ndarray) -> bool:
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
    count = len(categories.labels) if categories else column.count_spellings()
    example = column.cell(int(column.missing.argmin()))
    if not forced and count > FEW_LEVELS and _all_have_one_unit(column):
        raise InputError(
            f"{subject} has a unit beside its numbers, such as {example}. "
            "Keep only the numbers in the cells."
        )
    if not forced and count > max(2, 0.9 * present):
        raise _identifier(column.name)
    if categories is None or count > MAX_CATEGORIES:
        raise InputError(
            f"{subject} has {count:,} categories, such as {example}, and the limit is "
            f"{MAX_CATEGORIES}. Merge some, or remove it from the covariates."
        )
    if categories.merged:
        spellings = "; ".join(quote_all(group) for group in categories.merged[:3])
        if count == 1:
            raise InputError(
                f"{subject} is constant, because {spellings} count as one category. "
                "If they differ, give them different names."
            )
        doubts.append(
            Doubt(
                "merged_categories",
                f"In {quote(column.name)}, these count as one category: {spellings}.",
            )
        )
    if not forced and (~column.missing & ~column.is_word).any():
        doubts.append(
            Doubt(
                "numbers_and_text",
                f"{subject} mixes numbers and text and was read as categories: "
                f"{quote_all(categories.labels)}.",
            )
        )
    return Covariate(column.name, categories.codes, categories.labels)


def _all_have_one_unit(column: Column) -> bool:
    matches = [_WITH_UNIT.fullmatch(text) for text in column.text.drop_null()[:50].to_pylist()]
    units = {match.groups() if match else None for match in matches}
    return len(units) == 1 and None not in units
