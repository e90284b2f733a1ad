"""Numbers that stand apart from a column's others, as codes for a missing value do."""

import re

import numpy as np

from mhrdash.cohort.doubts import Doubt, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, show_number
from mhrdash.remedy import Remedy

# 9, 99, 998, 997, 888, 777, 999.9 and the like, and their negatives.
_USUAL_CODE = re.compile(r"-?(9+[6-9]|88+|77+|9+\.9+|[89])|-[1-7]")
_MOST_CODES = 3
_FEWEST_OTHERS, _FEWEST_REPEATS, _LARGEST_SHARE = 8, 3, 0.2


def is_usual_code(number: float) -> bool:
    return bool(_USUAL_CODE.fullmatch(show_number(number)))


def far_codes(numbers: np.ndarray, usual_only: bool = False) -> list[float]:
    """At either end of the values, after a gap wider than the range of all the others."""
    values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    found: list[float] = []
    for sign in (1, -1):
        ordered, repeats = sign * values[::sign], counts[::sign]
        for size in range(min(_MOST_CODES, values.size - 2), 0, -1):
            ends, others = sign * ordered[-size:], ordered[:-size]
            gap, spread = ordered[-size] - others[-1], others[-1] - others[0]
            if all(map(is_usual_code, ends)):
                # A long code that recurs needs less of a gap, and so does the only negative value.
                recurs = repeats[-size:].sum() > 1 and np.abs(ends).min() > 100
                only_negative = (ends < 0).all() and others.max() <= 0
                # Among three values, −1 may be a contrast's, unless it is rare.
                only_negative &= others.size > 2 or repeats[-1] < repeats[:-1].min() / 2
                is_code = ends.tolist() != [8] and (
                    gap > spread / (4 if recurs else 1) or only_negative
                )
            else:
                is_code = (
                    not usual_only
                    and gap > spread
                    and others.size >= _FEWEST_OTHERS
                    and repeats[-size:].min() >= _FEWEST_REPEATS
                    and repeats[-size:].sum() <= _LARGEST_SHARE * counts.sum()
                )
            if is_code:
                found += ends.tolist()
                kept = ~np.isin(values, ends)
                values, counts = values[kept], counts[kept]
                break
    return found


def warn_of_codes(
    column: Column, numbers: np.ndarray, doubts: list[Doubt], is_time: bool = False
) -> None:
    """Many times can truly share a far value: the end of the study."""
    for code in far_codes(numbers, usual_only=is_time):
        finding = (
            f"Column {quote(column.name)} has {column.first(numbers == code)}, far from its other "
            f"values."
        )
        setting = f"{column.name}={show_number(code)}"
        remedy = Remedy("If that code means missing, declare it", missing=setting)
        doubts.append(warning("missing_code", finding, remedy))
