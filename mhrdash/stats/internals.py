"""LIBRARY INTERNALS: every use of numba's.

Its public `cache=True` raises on a damaged file or a full disk, and does not notice an edit to a
kernel in another file. pyproject.toml caps numba at the release that was checked, and
tests/test_internals.py fails if these move.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    def __init__(self, function: Any, before_compiling: Callable[[], None]) -> None:
        super().__init__(function)
        self._before_compiling = before_compiling

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if loaded := super().load_overload(signature, context):
                return loaded
        except Exception:
            with suppress(Exception):
                self.flush()
        self._before_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


def cached(
    jit: Callable[[Any], Any], function: Any, fingerprint: str, before_compiling: Callable[[], None]
) -> Any:
    """Returns `jit(function)`, with its machine code kept on disk while `fingerprint` holds."""
    function.__qualname__ += f"_{fingerprint}"  # the cache's files are named after it
    compiled = jit(function)
    del compiled._cache  # raises if it was renamed, which the next line would not
    try:
        compiled._cache = _ForgivingCache(function, before_compiling)
    except RuntimeError:  # no writable folder
        return jit(function)
    return compiled
