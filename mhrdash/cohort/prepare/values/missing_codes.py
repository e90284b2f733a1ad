"""Numbers that stand apart from a column's others, as codes for a missing value do."""

import re

import numpy as np

from mhrdash.cohort.doubts import Doubt, DoubtName, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, show_number
from mhrdash.remedy import Remedy

# 9, 99, 990 to 999, 888, 777, 999.9 and the like, and their negatives.
_USUAL_CODE = re.compile(r"-?(9+[6-9]|99+\d|88+|77+|9+\.9+|[89])|-[1-7]")
_MOST_CODES = 12
_FEWEST_OTHERS, _FEWEST_REPEATS, _LARGEST_SHARE = 8, 3, 0.2


def is_usual_code(number: float) -> bool:
    return bool(_USUAL_CODE.fullmatch(show_number(number)))


def far_codes(numbers: np.ndarray, usual_only: bool = False) -> list[float]:
    """Returns the values at either end of the `numbers` that look like missing codes.

    They lie beyond a gap that is wide beside the range of all the others. With `usual_only`, only
    the usual codes count, such as 99 and -1.
    """
    values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    found: list[float] = []
    for sign in (1, -1):
        ordered, repeats = sign * values[::sign], counts[::sign]
        sizes = list(range(min(_MOST_CODES, values.size - 2), 0, -1))
        if values.size > 3:  # and all that lie beyond the widest gap, however many
            sizes.insert(0, min(int(np.diff(ordered)[::-1].argmax()) + 1, values.size - 2))
        for size in sizes:
            ends = sign * ordered[-size:]
            if ends.size <= _MOST_CODES and all(map(is_usual_code, ends)):
                is_code = _usual_codes_stand_apart(ordered, repeats, size, ends)
            else:
                is_code = not usual_only and _bunch_stands_apart(ordered, repeats, size)
            if is_code:
                found += ends.tolist()
                kept = ~np.isin(values, ends)
                values, counts = values[kept], counts[kept]
                break
    return found


def _usual_codes_stand_apart(
    ordered: np.ndarray, repeats: np.ndarray, size: int, codes: np.ndarray
) -> bool:
    """Returns whether usual codes, such as 999, lie far enough from the other values.

    A long code that recurs needs less of a gap, and so does the only negative value.
    """
    others = ordered[:-size]
    gap, spread = ordered[-size] - others[-1], np.ptp(others)
    recurs = repeats[-size:].max() > 1 and np.abs(codes).min() > 100
    only_negative = (codes < 0).all() and others.max() <= 0
    # Among three values, −1 may be a contrast's, unless it is rare.
    only_negative &= others.size > 2 or repeats[-1] < repeats[:-1].min() / 2
    return codes.tolist() != [8] and bool(gap > spread / (4 if recurs else 1) or only_negative)


def _bunch_stands_apart(ordered: np.ndarray, repeats: np.ndarray, size: int) -> bool:
    """Returns whether the last `size` values form a tight bunch far from the others.

    Unlike a skewed column's tail, codes lie close together. Zero needs less of a gap than other
    values, but where it is common it is taken as real, like a dose of none.
    """
    others, bunch, rows = ordered[:-size], ordered[-size:], repeats[-size:].sum()
    gap, spread = bunch[0] - others[-1], np.ptp(others)
    is_tight = repeats[-size:].min() >= _FEWEST_REPEATS or np.ptp(bunch) < gap / 20
    return bool(
        others.size >= _FEWEST_OTHERS
        and rows >= _FEWEST_REPEATS
        and (rows <= _LARGEST_SHARE * repeats.sum() or (size == 1 and bunch[0] != 0))
        and is_tight
        and gap > spread / (3 if not bunch.any() else 1)
    )


def code_settings(name: str, numbers: np.ndarray, codes: list[float]) -> tuple[str, ...]:
    """Returns the settings that read the `codes` as missing.

    The codes at each end of the `numbers` get one setting: a value, or a range.
    """
    usual, settings = numbers[~np.isnan(numbers) & ~np.isin(numbers, codes)][0], []
    for sign, nearest, own in (
        (">=", min, [code for code in codes if code > usual]),
        ("<=", max, [code for code in codes if code < usual]),
    ):
        if own:
            settings.append(f"{name}{sign if len(own) > 1 else '='}{show_number(nearest(own))}")
    return tuple(settings)


def warn_of_codes(
    column: Column,
    numbers: np.ndarray,
    doubts: list[Doubt],
    is_time: bool = False,
    among: np.ndarray | None = None,
) -> None:
    """Adds a warning to `doubts` if the column has values that look like missing codes.

    In a time, only the usual codes count, because many times can truly share a far value: the end
    of the study. With `among`, only codes in those rows count.
    """
    codes = far_codes(numbers, usual_only=is_time)
    if codes := [one for one in codes if among is None or one in numbers[among]]:
        far = column.first(np.isin(numbers, codes))
        finding = f"Column {quote(column.name)} has {far}, far from its other values."
        settings = code_settings(column.name, numbers, codes)
        remedy = Remedy("If such codes mean missing, say so", missing=settings)
        doubts.append(warning(DoubtName.MISSING_CODE, finding, remedy))
