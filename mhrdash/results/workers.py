"""The dashboard's worker processes.

Compiling and simulating there never hold the GIL that pages need, and run at a lower priority.
"""

import threading
from concurrent.futures import BrokenExecutor
from functools import cache

from mhrdash import settings
from mhrdash.results.cache import user_cache
from mhrdash.results.jobs import Jobs
from mhrdash.results.pool import fresh_processes
from mhrdash.results.request import Request
from mhrdash.stats.arrays import Floats
from mhrdash.study.methods import METHODS
from mhrdash.study.scenario import Scenario

# Each worker holds about 250 MB, busy or not.
_MOST_BY_DEFAULT = 8


def warm_up() -> None:
    """Compile every kernel of a simulation, or load it from disk."""
    Request(Scenario(n=500), tuple(METHODS)).compute(range(1))


class Workers:
    def __init__(self, count: int) -> None:
        self._count = count
        self._lock = threading.Lock()
        self._start()

    def _start(self) -> None:
        self._pool = fresh_processes(self._count, niceness=10)
        self._compiled = self._pool.submit(warm_up)

    def compute(self, request: Request, units: range) -> Floats:
        pool = self._pool
        try:
            self._compiled.result()  # one worker compiles, and the others load its work
            return pool.submit(request.compute, units).result()
        except BrokenExecutor:
            with self._lock:
                if self._pool is pool:
                    self._start()
            raise

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


_starting = threading.Lock()


def live_jobs() -> Jobs:
    """This process's jobs. The first call starts the workers."""
    with _starting:
        return _start_jobs()


@cache
def _start_jobs() -> Jobs:
    count = settings.workers(most=_MOST_BY_DEFAULT)
    workers = Workers(count)
    jobs = Jobs(workers.compute, user_cache(), count, settings.work_limit())
    # Run last to first, and before loky's own hook, which would wait for a compilation to end.
    threading._register_atexit(workers.stop)  # type: ignore[attr-defined]
    threading._register_atexit(jobs.close)  # type: ignore[attr-defined]
    return jobs
