"""The dashboard's worker processes.

Compiling and simulating there never hold the GIL that pages need, and run at a lower priority.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mhrdash import settings
from mhrdash.estimation.doubly_robust import DoublyRobustCurves
from mhrdash.estimation.horizon_effects import default_horizon
from mhrdash.estimation.methods import METHODS
from mhrdash.results.cache import user_cache
from mhrdash.results.jobs import Jobs
from mhrdash.results.pool import fresh_processes
from mhrdash.results.request import Request, horizon_request
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import draw_people, observe
from mhrdash.simulation.population import population_of
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats

# Each worker holds about 250 MB, busy or not.
_MOST_BY_DEFAULT = 8


def warm_up() -> None:
    """Compiles every kernel, or loads it from disk."""
    small = Scenario(n=500)
    Request(small, tuple(METHODS)).compute(range(1))
    horizon_request(small).compute(range(1))
    # No simulation has competing events, so every other event of one is made into one.
    sample = observe(draw_people(population_of(small), small.n, 1, 0), calibrate(small))
    status = sample.status * (1 + np.arange(small.n) % 2).astype(np.int8)
    DoublyRobustCurves(replace(sample, status=status), default_horizon(sample))


def _submit(pool: Any, request: Request, units: range) -> Future[Floats]:
    try:
        return pool.submit(request.compute, units)
    except BrokenExecutor:
        raise
    except RuntimeError:  # the pool has shut down, since Python is exiting
        raise CancelledError from None


class Workers:
    def __init__(self, count: int) -> None:
        self._count = count
        self._lock = threading.Lock()
        self._start()

    def _start(self) -> None:
        self._pool = fresh_processes(self._count, niceness=19)
        self._compiled = self._pool.submit(warm_up)

    def compute(self, request: Request, units: range) -> Floats:
        """Computes a request's units in a worker process, and returns their estimates.

        One killed worker breaks the pool for every part in it, so each part gets a second try.
        """
        try:
            return self._try(request, units)
        except BrokenExecutor:
            return self._try(request, units)

    def _try(self, request: Request, units: range) -> Floats:
        with self._lock:
            pool, compiled = self._pool, self._compiled
        try:
            compiled.result()  # one worker compiles, and the others load its work
            return _submit(pool, request, units).result()
        except BrokenExecutor:
            with self._lock:
                if self._pool is pool:
                    self._start()
            raise

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


_starting = threading.Lock()


def live_jobs() -> Jobs:
    """Returns this process's jobs. The first call starts the workers."""
    with _starting:
        return _start()[0]


@cache
def _start() -> tuple[Jobs, Workers]:
    count = settings.workers(most=_MOST_BY_DEFAULT)
    workers = Workers(count)
    return Jobs(workers.compute, user_cache(), count, settings.work_limit()), workers


@contextmanager
def running_workers() -> Iterator[None]:
    """Starts the workers now, and kills them when the block ends.

    Otherwise Python's exit would wait for a compilation.
    """
    with _starting:
        jobs, workers = _start()
    try:
        yield
    finally:
        jobs.close()
        workers.stop()
