"""Worker processes. Threads scale poorly here: a replicate retakes the GIL some thirty times."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from mhrdash.errors import InputError
from mhrdash.processes import ENVIRONMENT, SAFE_PATH, lower_priority, work_for
from mhrdash.results.internals import loky_context, start_resource_trackers

Task = TypeVar("Task")
Returned = TypeVar("Returned")

_FEWEST_TASKS_FOR_A_POOL = 4
_MOST_ON_WINDOWS = 60  # it cannot wait for more processes at once


def _start_worker(parent: int, niceness: int) -> None:
    work_for(parent)
    lower_priority(niceness)


@cache
def _start_trackers() -> None:
    """Starts loky's helpers with a safe path. They take this process's environment and no other."""
    added = {name: value for name, value in SAFE_PATH.items() if name not in os.environ}
    os.environ.update(added)
    try:
        start_resource_trackers()
    finally:
        for name in added:
            os.environ.pop(name, None)


def fresh_processes(count: int, niceness: int = 0) -> Any:
    """Returns a pool that is safe to start anywhere, but takes a second or two.

    Unlike multiprocessing, loky does not rerun the main script, which may be a page or a user's.
    """
    import loky

    _start_trackers()
    count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
    return loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(os.getpid(), niceness), env=ENVIRONMENT
    )


def _serve(target: Callable[[Any], None], pipe: Any, parent: int, niceness: int) -> None:
    _start_worker(parent, niceness)
    target(pipe)


def own_process(target: Callable[[Any], None], niceness: int) -> tuple[Any, Any]:
    """Returns a fresh process that runs `target` on one end of a pipe, and the other end."""
    _start_trackers()
    context = loky_context()
    ours, theirs = context.Pipe()
    with theirs:
        arguments = (target, theirs, os.getpid(), niceness)
        process = context.Process(target=_serve, args=arguments, daemon=True, env=ENVIRONMENT)
        process.start()
    return process, ours


def _start_fork(parent: int) -> None:
    work_for(parent)
    threadpool_limits(1)  # its libraries are loaded already


def _can_fork() -> bool:
    """Returns whether it is safe to fork, which it is on Linux with no other thread running.

    A fork starts at once, with the kernels loaded.
    """
    return sys.platform == "linux" and threading.active_count() == 1


def _pool(count: int) -> Any:
    if not _can_fork():
        return fresh_processes(count)
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, _start_fork, (os.getpid(),))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pool.submit(int)  # forks now; Python would warn of native libraries' idle threads
    return pool


def in_order(
    function: Callable[[Task], Returned], tasks: Sequence[Task], workers: int
) -> Generator[Returned, None, None]:
    """Yields each task's result in order, like `map`, using up to `workers` processes.

    The first task runs in this process, so that kernels are compiled once, not by every worker.
    """
    yield from map(function, tasks[:1])
    rest = tasks[1:]
    if workers == 1 or len(rest) < _FEWEST_TASKS_FOR_A_POOL:
        yield from map(function, rest)
        return
    pool = _pool(min(workers, len(rest)))
    running: deque[Future[Returned]] = deque()
    try:
        for task in rest:
            running.append(pool.submit(function, task))
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except BrokenExecutor:
        raise InputError(
            "a worker process was killed, perhaps for want of memory. Run again with fewer workers."
        ) from None
    finally:
        for future in running:
            future.cancel()
        pool.shutdown()
