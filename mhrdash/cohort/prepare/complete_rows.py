"""Which rows have every value that the analysis needs, and the order in which they are kept."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.covariates import Covariate, leave_out
from mhrdash.cohort.prepare.doubts.identifiers import Identifier
from mhrdash.cohort.prepare.values.yes_no import fill_with_no, plain_truths
from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy
from mhrdash.stats.contingency import g_statistic

_LINK_LEVEL, _SMALLEST_GROUP = 0.01, 10
# Added before each round of hashing, which would otherwise leave zero unchanged.
_HASH_OFFSET = np.uint64(0x9E3779B97F4A7C15)


def lacking_rows(ends: list[Column], others: list[Column]) -> dict[str, np.ndarray]:
    """Marks, for each column, the rows that are dropped for want of it.

    A value in any one of the `ends` is enough.
    """
    lacking = {ends[0].name: np.all([end.missing for end in ends], axis=0)}
    for column in others:
        lacking.setdefault(column.name, column.missing)
    return {name: rows for name, rows in lacking.items() if rows.any()}


class Loss(NamedTuple):
    """The column whose repair would bring back most rows, and how many."""

    column: str
    rows: int
    remedies: tuple[Remedy, ...]


@dataclass(frozen=True)
class Incomplete:
    """The rows that are dropped because they lack a value, with their counts."""

    rows: np.ndarray  # marked among the selected rows
    by_column: dict[str, int]
    # These three include the rows that could not be selected for want of a value.
    count: int
    out_of: int
    share: float  # of people, where rows stand for several
    largest_loss: Loss | None


def describe(
    lacking: dict[str, np.ndarray],
    undecided: dict[str, int],
    counts: np.ndarray | None,
    size: int,
    covariates: list[Covariate],
) -> Incomplete:
    rows, lost = np.any([np.zeros(size, bool), *lacking.values()], axis=0), sum(undecided.values())
    by_column = Counter({name: int(own.sum()) for name, own in lacking.items()}) + Counter(
        undecided
    )
    share = np.average(rows, weights=None if counts is None else np.nan_to_num(counts, nan=1))
    overall = float(share * size + lost) / (size + lost)
    loss = _largest_loss(lacking, undecided, covariates) if by_column else None
    return Incomplete(rows, dict(by_column), int(rows.sum()) + lost, size + lost, overall, loss)


def _largest_loss(
    lacking: dict[str, np.ndarray], undecided: dict[str, int], covariates: list[Covariate]
) -> Loss:
    """Returns the column whose repair would bring back the most rows.

    A covariate counts only the rows in which it is the only gap. No covariate can bring back a row
    with no time, event or arm, so those columns count every row that lacks them.
    """
    by_name = {one.name: one for one in covariates if not one.marks_missing}
    gaps = np.sum(list(lacking.values()), axis=0)
    counts = Counter(undecided)
    for name, rows in lacking.items():
        counts[name] += int((rows & (gaps == 1) if name in by_name else rows).sum())
    name = max(counts, key=lambda one: (counts[one], np.sum(lacking.get(one, 0))))
    can_be_kept = name in by_name and name in lacking
    return Loss(name, counts[name], _ways_to_keep(by_name[name]) if can_be_kept else ())


def _ways_to_keep(covariate: Covariate) -> tuple[Remedy, ...]:
    keep = Remedy("Or keep such rows, with a term for being empty", keep_missing=True)
    labels = covariate.labels
    if labels is None and np.isin(covariate.values[~np.isnan(covariate.values)], (0, 1)).all():
        labels = ["0", "1"]
    if labels and False in (truths := plain_truths(labels) or []):
        return fill_with_no(covariate.name, labels[truths.index(False)]), keep
    return Remedy("If empty has a meaning, such as none, say which", fill=...), keep


def refuse_if_a_group_is_lost(
    covariates: list[Covariate], lacking: dict[str, np.ndarray], usable: np.ndarray
) -> None:
    """Raises InputError if dropping the incomplete rows makes a covariate constant.

    A question that only smokers are asked leaves only smokers. The gaps are then at fault, and not
    the covariate.
    """
    for covariate in covariates if lacking else ():
        kept = covariate.values[usable]
        if covariate.marks_missing or kept.min() != kept.max():
            continue
        others = (covariate.values != kept[0]) & ~lacking.get(covariate.name, np.False_)
        if others.sum() >= _SMALLEST_GROUP and any(one[others].any() for one in lacking.values()):
            among = {name: rows[others] for name, rows in lacking.items() if rows[others].any()}
            loss = _largest_loss(among, {}, covariates)
            value = covariate.reading(int(usable.argmax()))
            raise InputError(
                f"{quote(loss.column)} is empty for {among[loss.column].sum():,} of the "
                f"{counted(others.sum(), 'row')} in which {quote(covariate.name)} is not "
                f"{quote(value)}, and that whole group would be dropped.",
                *loss.remedies or [leave_out(covariate.name)],
            )


class OutcomeLink(NamedTuple):
    """The shares of rows that lack a value, with and without the event, where those differ.

    They are given for the `group` in which the difference is clearest.
    """

    group: str
    with_event: float
    without_event: float


def link_to_outcome(
    lacks_a_value: np.ndarray,
    event: np.ndarray,
    treated: np.ndarray,
    has_event: np.ndarray,
    has_arm: np.ndarray,
    counts: np.ndarray | None,
) -> OutcomeLink | None:
    """Tests by likelihood ratio whether, within each arm, lacking a value depends on the event.

    Lacking the arm itself is tested over both arms together. `has_event` marks the rows whose
    outcome is known. Returns None unless the link is beyond chance.
    """
    people = np.ones(event.size) if counts is None else np.nan_to_num(counts, nan=1)
    groups = {
        "the treated": (has_arm & treated, lacks_a_value),
        "controls": (has_arm & ~treated, lacks_a_value),
        "people": (np.True_, ~has_arm),
    }
    tables = {
        name: np.bincount(2 * event + lacks, people * (members & has_event), 4).reshape(2, 2)
        for name, (members, lacks) in groups.items()
    }
    statistics = {name: g_statistic(one) for name, one in tables.items() if one[:, 1].any()}
    p = float(chdtrc(len(statistics), sum(statistics.values()))) if statistics else 1.0
    if not p < _LINK_LEVEL:
        return None
    table = tables[name := max(statistics, key=statistics.__getitem__)]
    without_event, with_event = table[:, 1] / table.sum(axis=1)
    return OutcomeLink(name, with_event, without_event)


def none_complete(
    rows: int, incomplete: Incomplete, identifier: Identifier | None, covariates: tuple[str, ...]
) -> InputError:
    """Returns the error that explains why no row is left to analyse."""
    if not incomplete.rows.all():
        return InputError("Every complete row ends before it starts. Check the start and the end.")
    dropped = incomplete.by_column
    worst = sorted(dropped, key=dropped.__getitem__, reverse=True)[:5]
    counts = ", ".join(f"{quote(name)} lacks {dropped[name]:,}" for name in worst)
    finding = f"Of {counted(rows, 'row')}, none is complete: {counts}."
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
    """Returns the positions of the complete rows, sorted by a hash of their values.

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
