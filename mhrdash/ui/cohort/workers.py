"""Cohorts are read and analysed in a few processes of their own, so that none stalls a class.

A worker keeps the last table that it opened. A question that nobody waits for any more is cancelled
by killing its worker. Nothing here touches the disk cache.
"""

import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import psutil

from mhrdash import settings
from mhrdash.cohort.files.memory_limit import MEGABYTE, MemoryLimit
from mhrdash.processes import kill_with_children
from mhrdash.results.pool import own_process
from mhrdash.ui.cohort.workspace import Reply, Stage, serve

Question = tuple[Callable[..., Any], tuple[Hashable, ...]]  # a Workspace method, and its arguments

_LOOK_SECONDS = 0.05
_COMPILING_BYTES = 300 * MEGABYTE  # which a worker may need for the smallest cohort
_MOST_REMEMBERED = 64
_COSTLY_BYTES = 2**20  # a file this large is not closed for another while there is room
KILLED = Reply(fault="The process was killed, perhaps for want of memory.")


@dataclass(eq=False)
class Task:
    stage: Stage = field(default_factory=lambda: Stage("Starting"))
    reply: Reply | None = None  # None while it runs, and if it was cancelled
    ended: threading.Event = field(default_factory=threading.Event)
    wanted_at: float = field(default_factory=time.monotonic)

    def keep_alive(self) -> None:
        self.wanted_at = time.monotonic()


@dataclass(eq=False)
class Source:
    """An example, or an upload and how to read it, with the latest questions about it."""

    name: str
    content: bytes | None = field(default=None, repr=False)  # None for an example
    reading: dict[str, str] = field(default_factory=dict)
    tasks: OrderedDict[Question, Task] = field(default_factory=OrderedDict)
    is_released: bool = False
    fingerprint: str = ""  # of an upload's bytes


class _Worker:
    def __init__(self) -> None:
        self.process, self.pipe = own_process(serve, niceness=10)
        self.source: Source | None = None
        self.has_opened = self.is_busy = False
        self._own_bytes = math.inf  # before it holds a cohort: the first thing that it says

    def ask(
        self, source: Source, question: Question, task: Task, is_unwanted: Callable[[], bool]
    ) -> Reply | None:
        content = source.content
        opening = None if self.has_opened else (source.name, content is None, source.reading)
        self.pipe.send((opening, *question))
        if opening and content is not None:
            self.pipe.send_bytes(content)
        del content
        while not is_unwanted():
            if self.pipe.poll(_LOOK_SECONDS):
                if isinstance(message := self.pipe.recv(), Reply):
                    self.has_opened |= not message.refusal
                    return message
                if isinstance(message, Stage):
                    task.stage = message
                else:
                    self._own_bytes = message
            if refusal := self._outgrown():
                self.kill()
                self.process.join()
                return refusal
        return None

    def _outgrown(self) -> Reply | None:
        """Returns a refusal if the process holds too much memory.

        This catches what the reader's guard and the forecast of the analysis's memory let through.
        """
        limit = MemoryLimit(settings.dashboard_cohort_megabytes() * MEGABYTE)
        most = self._own_bytes + max(limit.size, _COMPILING_BYTES)
        with suppress(psutil.Error):
            if psutil.Process(self.process.pid).memory_info().rss > most:
                finding = f"This cohort takes more memory than {limit}. Use fewer rows or columns."
                return Reply(refusal=limit.refusal(finding))
        return None

    def kill(self) -> None:
        """Kills the worker, and any process that it started to read a file."""
        if self.process.is_alive():
            kill_with_children(self.process.pid)

    def close(self) -> None:
        self.kill()
        self.process.join()
        self.pipe.close()


class CohortWorkers:
    def __init__(self, most: int, patience: float = 3.0) -> None:
        """Allows `most` workers, and cancels any question left unwatched for `patience` seconds."""
        self._most, self._patience = most, patience
        self._workers: list[_Worker] = []  # the least recently used first
        self._waiting: list[Task] = []
        self._changed = threading.Condition()

    def watch(self, source: Source, question: Question) -> Task:
        """Starts the work on a question, or joins it if it is under way."""
        with self._changed:
            task = source.tasks.get(question)
            if task is None:
                task = source.tasks[question] = Task()
                self._waiting.append(task)
                arguments = (source, question, task)
                threading.Thread(target=self._run, args=arguments, daemon=True).start()
            task.keep_alive()
            source.tasks.move_to_end(question)
            if len(source.tasks) > _MOST_REMEMBERED:
                source.tasks.popitem(last=False)
            return task

    def release(self, source: Source) -> None:
        """Drops a source's bytes and answers, and ends every process that holds its table."""
        with self._changed:
            source.is_released, source.content = True, b""
            source.tasks.clear()
            for worker in [one for one in self._workers if one.source is source]:
                if worker.is_busy:
                    worker.kill()  # its thread does the rest
                else:
                    self._dismiss(worker)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            for worker in list(self._workers):
                if worker.source:
                    self.release(worker.source)

    def _dismiss(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.kill()
        threading.Thread(target=worker.close, daemon=True).start()  # a large process dies slowly

    def _run(self, source: Source, question: Question, task: Task) -> None:
        def is_unwanted() -> bool:
            return source.is_released or time.monotonic() - task.wanted_at > self._patience

        worker = reply = None
        try:
            if worker := self._take_turn(source, task, is_unwanted):
                reply = worker.ask(source, question, task, is_unwanted)
        except (EOFError, OSError):
            reply = None if source.is_released else KILLED
        finally:
            with self._changed:
                is_answered = reply is not None and not reply.fault
                if worker and is_answered and not source.is_released:
                    worker.is_busy = False
                elif worker:
                    self._dismiss(worker)
                if not is_answered and source.tasks.get(question) is task:
                    del source.tasks[question]
                task.reply = reply
                task.ended.set()
                self._changed.notify_all()

    def _take_turn(
        self, source: Source, task: Task, is_unwanted: Callable[[], bool]
    ) -> _Worker | None:
        with self._changed:
            try:
                while not is_unwanted():
                    if self._waiting[0] is task and (worker := self._free_worker(source)):
                        worker.has_opened &= worker.source is source
                        worker.source, worker.is_busy = source, True
                        self._workers.remove(worker)
                        self._workers.append(worker)
                        task.stage = Stage("Starting")
                        return worker
                    ahead = self._waiting.index(task)
                    task.stage = Stage(
                        f"Waiting for a turn, with {ahead} ahead: this server analyses "
                        f"{self._most} at once"
                    )
                    self._changed.wait(self._patience / 3)
                return None
            finally:
                self._waiting.remove(task)
                self._changed.notify_all()

    def _free_worker(self, source: Source) -> _Worker | None:
        for worker in list(self._workers):
            if not (worker.is_busy or worker.process.is_alive()):
                self._dismiss(worker)
        idle = [worker for worker in self._workers if not worker.is_busy]
        holding = [worker for worker in idle if worker.source is source]
        cheap = [
            one for one in idle if one.source and len(one.source.content or b"") < _COSTLY_BYTES
        ]
        if not (holding or cheap) and len(self._workers) < self._most:
            self._workers.append(_Worker())
            return self._workers[-1]
        return next(iter(holding or cheap or idle), None)


_starting = threading.Lock()


def cohort_workers() -> CohortWorkers:
    with _starting:
        return _start()


@cache
def _start() -> CohortWorkers:
    return CohortWorkers(settings.cohort_workers())
