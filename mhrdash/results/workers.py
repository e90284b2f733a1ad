"""The dashboard's worker processes.

Processes, not threads: compiling and simulating then never hold the GIL that pages need, and run
at a lower priority than they do.
"""

import os
import threading
import time
from concurrent.futures import BrokenExecutor
from typing import Any

from mhrdash.results.request import Request
from mhrdash.stats.arrays import Floats
from mhrdash.study.methods import METHODS
from mhrdash.study.scenario import Scenario


def warm_up() -> None:
    """Compile every kernel of a simulation, or load it from disk."""
    Request(Scenario(n=500), tuple(METHODS)).compute(range(1))


def _start_worker(server: int) -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    threading.Thread(target=_exit_with, args=(server,), daemon=True).start()


def _exit_with(server: int) -> None:
    """A server that is killed cannot stop its workers, so they watch for it."""
    while os.getppid() == server:
        time.sleep(0.5)
    os._exit(0)


class Workers:
    def __init__(self, count: int) -> None:
        self._count = count
        self._lock = threading.Lock()
        self._pool = self._start()

    def _start(self) -> Any:
        # Unlike multiprocessing, loky does not rerun the main script, which here is a page.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(
            self._count,
            initializer=_start_worker,
            initargs=(os.getpid(),),
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        for _ in range(self._count):
            pool.submit(warm_up)
        return pool

    def compute(self, request: Request, units: range) -> Floats:
        pool = self._pool
        try:
            return pool.submit(request.compute, units).result()
        except BrokenExecutor:
            with self._lock:
                if self._pool is pool:
                    self._pool = self._start()
            raise

    def stop(self) -> None:
        self._pool.shutdown(wait=False, kill_workers=True)
