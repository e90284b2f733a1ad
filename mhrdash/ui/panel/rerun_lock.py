"""Let visitors' reruns take turns.

Reruns are threads that share one GIL. When several run at once, each waits for it again at every
message and database call, and all finish late. One at a time, each is done in milliseconds.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_LONGEST_WAIT_SECONDS = 0.25  # past this, someone's rerun is a slow one: go ahead beside it


@contextmanager
def rerun_lock() -> Iterator[None]:
    has_it = _lock.acquire(timeout=_LONGEST_WAIT_SECONDS)
    try:
        yield
    finally:
        if has_it:
            _lock.release()
