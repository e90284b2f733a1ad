"""How hot loops are compiled, and the few primitives that they share."""

import hashlib
import logging
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mhrdash.stats.arrays import Floats, Whole
from mhrdash.stats.internals import cached

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:8]

# Rows handled at a time, so that every column's share stays in the first-level cache.
BLOCK = 512
WAIT = "Compiling the statistical routines. That takes about half a minute, once after installing"


@cache
def _log_the_wait() -> None:
    logging.getLogger("mhrdash").warning("%s.", WAIT)


_tell: Callable[[], None] = _log_the_wait


def before_compiling(tell: Callable[[], None]) -> None:
    """Has `tell` called whenever a kernel must be compiled, in place of one line in the log."""
    global _tell
    _tell = tell


def kernel(function: Function) -> Function:
    """Compiles a function on first use, to run without the GIL.

    The machine code is kept on disk if possible.
    """
    return cast(Function, cached(numba.njit(**_OPTIONS), function, _FINGERPRINT, lambda: _tell()))


_LOG_2 = math.log(2)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(11, -1, -1))


@numba.njit(inline="always", **_OPTIONS)
def exp(x: float) -> float:
    """Returns e^x to 13 digits, with x held within ±700. Unlike the C library's, it vectorises.

    e^x = 2^k·e^r, where k is x/log 2 rounded, and e^r is its Taylor series to the power 11.
    """
    x = min(max(x, -700.0), 700.0)
    twos = np.floor(x * (1 / _LOG_2) + 0.5)
    rest = x - twos * _LOG_2
    c = _TAYLOR
    high = ((((c[0] * rest + c[1]) * rest + c[2]) * rest + c[3]) * rest + c[4]) * rest + c[5]
    low = ((((high * rest + c[6]) * rest + c[7]) * rest + c[8]) * rest + c[9]) * rest + c[10]
    scale = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(
        np.float64
    )  # 2^twos, by its bits
    return (low * rest + c[11]) * scale


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@kernel
def combine(columns: Floats, coefficients: Floats, start: Whole, out: Floats) -> None:
    """Writes the linear predictor of the rows from `start` on, as many as `out` holds."""
    stop = start + out.size
    for i in range(out.size):
        out[i] = 0.0
    whole = coefficients.size // 4 * 4
    for j in range(0, whole, 4):  # four terms for each load and store of `out`
        p, q = columns[j, start:stop], columns[j + 1, start:stop]
        r, s = columns[j + 2, start:stop], columns[j + 3, start:stop]
        a, b, c, d = coefficients[j], coefficients[j + 1], coefficients[j + 2], coefficients[j + 3]
        for i in range(out.size):
            out[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i]
    for j in range(whole, coefficients.size):
        p, a = columns[j, start:stop], coefficients[j]
        for i in range(out.size):
            out[i] += a * p[i]


@kernel
def weighted_gram(columns: Floats, weights: Floats) -> Floats:
    """Returns the weighted Gram matrix Σ_i w_i x_i x_iᵀ, for `columns` of shape (terms, rows)."""
    terms, rows = columns.shape
    last = terms - 1
    gram = np.zeros((terms + 1, terms + 3))
    for start in range(0, rows, BLOCK):
        stop = min(start + BLOCK, rows)
        weight = weights[start:stop]
        # Two terms against four at a time: loads, not arithmetic, limit this loop.
        for j in range(0, terms, 2):
            a, b = columns[j, start:stop], columns[min(j + 1, last), start:stop]
            for k in range(j, terms, 4):
                p, q = columns[k, start:stop], columns[min(k + 1, last), start:stop]
                r, s = columns[min(k + 2, last), start:stop], columns[min(k + 3, last), start:stop]
                ap = aq = ar = as_ = bp = bq = br = bs = 0.0
                for i in range(weight.size):
                    wa, wb = weight[i] * a[i], weight[i] * b[i]
                    ap += wa * p[i]
                    aq += wa * q[i]
                    ar += wa * r[i]
                    as_ += wa * s[i]
                    bp += wb * p[i]
                    bq += wb * q[i]
                    br += wb * r[i]
                    bs += wb * s[i]
                for offset, (with_a, with_b) in enumerate(
                    ((ap, bp), (aq, bq), (ar, br), (as_, bs))
                ):
                    gram[j, k + offset] += with_a
                    gram[j + 1, k + offset] += with_b
    symmetric = np.empty((terms, terms))
    for j in range(terms):
        for k in range(terms):
            symmetric[j, k] = gram[min(j, k), max(j, k)]
    return symmetric
