"""Worker processes. Threads scale poorly here: a replicate retakes the GIL some thirty times."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from mhrdash.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_FEWEST_TASKS_FOR_A_POOL = 4


def _start_worker(parent: int, niceness: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork inherits the parent's handler
    threadpool_limits(1)
    if hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch for it."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


def fresh_processes(count: int, niceness: int = 0) -> Any:
    """Safe anywhere, but a second or two to start.

    Unlike multiprocessing, loky does not rerun the main script, which may be a page or a user's.
    """
    import loky

    start = _start_worker if sys.platform != "win32" else None
    return loky.ProcessPoolExecutor(count, initializer=start, initargs=(os.getpid(), niceness))


def _serve(target: Callable[[Any], None], pipe: Any, parent: int, niceness: int) -> None:
    if sys.platform != "win32":
        _start_worker(parent, niceness)
    target(pipe)


def own_process(target: Callable[[Any], None], niceness: int) -> tuple[Any, Any]:
    """A fresh process that runs `target` on one end of a pipe, and the other end."""
    from loky.backend import get_context

    context = get_context("loky")
    ours, theirs = context.Pipe()
    with theirs:
        arguments = (target, theirs, os.getpid(), niceness)
        process = context.Process(target=_serve, args=arguments, daemon=True)
        process.start()
    return process, ours


def _pool(count: int) -> Any:
    if sys.platform != "linux" or threading.active_count() > 1:
        return fresh_processes(count)
    # A fork starts at once, with the kernels loaded. With no other Python thread, it is safe.
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, _start_worker, (os.getpid(), 0))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pool.submit(int)  # forks now; Python would warn of native libraries' idle threads
    return pool


def in_order(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[Result, None, None]:
    """Like `map`. The first task runs here, so that kernels are compiled once, not by everyone."""
    yield from map(function, tasks[:1])
    rest = tasks[1:]
    if workers == 1 or len(rest) < _FEWEST_TASKS_FOR_A_POOL:
        yield from map(function, rest)
        return
    pool = _pool(min(workers, len(rest)))
    running: deque[Future[Result]] = deque()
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
