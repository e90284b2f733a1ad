"""A stable argsort, several times faster than NumPy's for a few thousand doubles."""

import numpy as np
from numpy.typing import NDArray

from mhrdash.stats.arrays import Floats, Indices
from mhrdash.stats.compiled import kernel


def sort_order(values: Floats) -> tuple[Indices, Floats]:
    """The ascending order of finite `values`, and the values in that order.

    Each row number rides in the low bits of its value, so a plain sort, which NumPy
    vectorises, does the work.
    """
    mask = (1 << values.size.bit_length()) - 1
    keys = _pack(values.view(np.int64), mask)
    keys.sort()
    order, ordered, exact = _unpack(keys, mask, values)
    if not exact:  # some values differ only in the bits that the row number replaced
        mend = np.argsort(ordered, kind="stable")
        return order[mend], ordered[mend]
    return order, ordered


@kernel
def _pack(bits: NDArray[np.int64], mask: int) -> NDArray[np.int64]:
    keys = np.empty(bits.size, np.int64)
    for i in range(bits.size):
        magnitude = bits[i] & 0x7FFFFFFFFFFFFFFF
        keys[i] = ((-magnitude if bits[i] < 0 else magnitude) & ~mask) | i
    return keys


@kernel
def _unpack(keys: NDArray[np.int64], mask: int, values: Floats) -> tuple[Indices, Floats, bool]:
    order, ordered = np.empty(keys.size, np.uint32), np.empty(keys.size)
    for i in range(keys.size):
        order[i] = keys[i] & mask
        ordered[i] = values[order[i]]
    inversions = 0
    for i in range(keys.size - 1):
        inversions += ordered[i + 1] < ordered[i]
    return order, ordered, inversions == 0
