"""LIBRARY INTERNALS: every use of diskcache's and loky's.

pyproject.toml caps each at the release that was checked, and each name here is imported, so that
a move fails loudly. tests/test_internals.py and tests/test_platforms.py check what they do.
"""

from typing import Any

import diskcache
from diskcache.core import DBNAME, MODE_BINARY, MODE_RAW

DATABASE_FILE = DBNAME


class BytesOnly(diskcache.Disk):
    """A diskcache backend that never unpickles, whatever the database claims that an entry is."""

    def fetch(self, mode: int, filename: str, value: Any, read: bool) -> bytes | None:
        if mode in (MODE_RAW, MODE_BINARY):
            return super().fetch(mode, filename, value, read)
        return None

    def get(self, key: Any, raw: bool) -> Any:
        return key


def loky_context() -> Any:
    """Returns loky's counterpart of a multiprocessing context, whose `Process` takes an `env`."""
    from loky.backend import get_context

    return get_context("loky")


def start_resource_trackers() -> None:
    """Starts the helper processes that loky would start with its first worker."""
    from loky.backend.spawn import get_preparation_data

    get_preparation_data("mhrdash", init_main_module=False)
