"""Which rows have every value that the analysis needs, and the order in which they are kept."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.covariates import Covariate
from mhrdash.cohort.prepare.identifiers import Identifier
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy

# Added before each round of hashing, which would otherwise leave zero unchanged.
_HASH_OFFSET = np.uint64(0x9E3779B97F4A7C15)


def lacking_rows(ends: list[Column], others: list[Column]) -> dict[str, np.ndarray]:
    """By column, the rows that are dropped for want of it. One of the `ends` is enough."""
    lacking = {ends[0].name: np.all([end.missing for end in ends], axis=0)}
    for column in others:
        lacking.setdefault(column.name, column.missing)
    return {name: rows for name, rows in lacking.items() if rows.any()}


@dataclass(frozen=True)
class Incomplete:
    rows: np.ndarray  # marked among the selected rows
    by_column: dict[str, int]
    # These three include the rows that could not be selected for want of a value.
    count: int
    out_of: int
    share: float  # of people, where rows stand for several


def describe(
    lacking: dict[str, np.ndarray], undecided: dict[str, int], counts: np.ndarray | None, size: int
) -> Incomplete:
    rows, lost = np.any([np.zeros(size, bool), *lacking.values()], axis=0), sum(undecided.values())
    by_column = Counter({name: int(own.sum()) for name, own in lacking.items()}) + Counter(
        undecided
    )
    share = np.average(rows, weights=None if counts is None else np.nan_to_num(counts, nan=1))
    overall = float(share * size + lost) / (size + lost)
    return Incomplete(rows, dict(by_column), int(rows.sum()) + lost, size + lost, overall)


def none_complete(
    rows: int, incomplete: Incomplete, identifier: Identifier | None, covariates: tuple[str, ...]
) -> InputError:
    if not incomplete.rows.all():
        return InputError("Every complete row ends before it starts. Check the start and the end.")
    dropped = incomplete.by_column
    worst = sorted(dropped, key=dropped.__getitem__, reverse=True)[:5]
    counts = ", ".join(f"{quote(name)} lacks {dropped[name]:,}" for name in worst)
    finding = f"None of the {rows:,} rows is complete: {counts}."
    if identifier and identifier.repeats:
        return InputError(
            f"{finding} {quote(identifier.name)} repeats, so each person's values are spread over "
            f"several rows. Merge them into one row for each person."
        )
    if dropped.keys() & set(covariates):
        action = "Leave out the covariates that lack most, or keep such rows"
        return InputError(finding, Remedy(action, keep_missing=True))
    return InputError(f"{finding} Choose other columns.")


def canonical_order(
    index: pd.Index, complete: np.ndarray, outcomes: list[np.ndarray], covariates: list[Covariate]
) -> np.ndarray:
    """The positions of the complete rows, sorted by a hash of their values.

    Matching breaks ties by position. Sorting by time or outcome would bias those choices.
    """
    kept = np.flatnonzero(complete)
    if index.dtype.kind in "iu":  # Identical rows then keep one order of labels too.
        kept = kept[np.argsort(index.to_numpy()[kept], kind="stable")]
    digest = np.zeros(len(kept), dtype=np.uint64)
    for values in (*outcomes, *(covariate.values for covariate in covariates)):
        bits = (values[kept].astype(np.float64) + 0.0).view(np.uint64)  # Adding 0 unsigns -0.
        digest = pd.util.hash_array((digest ^ bits) + _HASH_OFFSET)
    return kept[np.argsort(digest, kind="stable")]
