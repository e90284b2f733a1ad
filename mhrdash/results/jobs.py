"""Live runs as shared background jobs.

Visitors *watch* requests. All who watch one request share one job, and a job that nobody watches
stops. Jobs take turns of at most a second's work, in small parts. A turn falls due the later the
longer it is, and the earliest due goes first. So a small run overtakes a large one, none waits for
ever, and on a full server runs finish one by one, where equal shares would finish none.
"""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Collection
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mhrdash.errors import InputError
from mhrdash.results.cache import ResultCache
from mhrdash.results.request import Request, Source
from mhrdash.stats.arrays import Floats

_log = logging.getLogger("mhrdash")
_SAVE_EVERY_SECONDS = 2
_FAILURES_ALLOWED = 2
_ROWS_PER_TURN = 4_000_000
_LONGEST_TURN_DUE_SECONDS = 4
_REMEMBERED_BYTES = 64 * 2**20


class TooLarge(InputError):
    """The error for a request that is past the server's limit."""


class Progress(NamedTuple):
    estimates: Floats  # the finished start of the series, at most `wanted` long
    wanted: int
    source: Source
    queue_full: bool = False
    failed: bool = False
    jobs: int = 0  # under way on the whole server
    compiled: bool = True  # whether the workers have finished any part yet

    @property
    def done(self) -> bool:
        return len(self.estimates) == self.wanted


@dataclass(eq=False)
class _Job:
    request: Request
    estimates: Floats
    started: int  # units handed to workers
    saved: int
    saved_at: float = field(default_factory=time.monotonic)
    early: dict[int, Floats] = field(default_factory=dict)  # parts that overtook an earlier one
    watchers: dict[str, tuple[int, float]] = field(default_factory=dict)  # units wanted, last seen
    due: float = 0.0
    turn_left: int = 0  # rows
    in_flight: int = 0
    retry: list[range] = field(default_factory=list)
    failures: int = 0
    merging: threading.Lock = field(default_factory=threading.Lock)

    @property
    def wanted(self) -> int:
        return max((units for units, _ in self.watchers.values()), default=0)

    @property
    def has_work(self) -> bool:
        waiting = self.started < self.wanted or bool(self.retry and self.watchers)
        return waiting and self.failures <= _FAILURES_ALLOWED

    def queue_next_turn(self) -> None:
        self.turn_left = min((self.wanted - self.started) * self.request.work, _ROWS_PER_TURN)
        self.due = time.monotonic() + _LONGEST_TURN_DUE_SECONDS * self.turn_left / _ROWS_PER_TURN


class Jobs:
    def __init__(
        self,
        compute: Callable[[Request, range], Floats],
        cache: ResultCache,
        workers: int,
        work_limit: int,
        most_jobs: int = 128,
        patience: float = 5.0,
    ) -> None:
        """Starts the threads that run the jobs.

        A watcher who has not asked again for `patience` seconds is taken to have left.
        """
        self._compute, self._cache = compute, cache
        self._work_limit, self._most_jobs, self._patience = work_limit, most_jobs, patience
        self._jobs: dict[Request, _Job] = {}
        # Recent results, which keep pages working when the disk cache does not.
        self._recent: OrderedDict[Request, Floats] = OrderedDict()
        self._changed = threading.Condition()
        self._closed = self._compiled = False
        for _ in range(workers):
            threading.Thread(target=self._work, name="mhrdash-job", daemon=True).start()

    def watch(self, visitor: str, request: Request, wanted: int) -> Progress:
        """Returns the estimates that are known now, and starts or joins a job for the rest.

        The visitor must ask again to keep the job alive.
        """
        with self._changed:
            known = self._known(request)
            running = request in self._jobs
        if len(known) < wanted and not running:
            known = max(known, self._cache.load(request), key=len)
        with self._changed:
            known = max(known, self._known(request), key=len)
            if len(known) >= wanted:
                self._remember(request, known)
                return Progress(known[:wanted], wanted, Source.CACHE)
            if request.scenario.n * wanted > self._work_limit:
                raise TooLarge(
                    f"This server runs at most N × replicates = {self._work_limit:,}, and this "
                    f"needs {request.scenario.n:,} × {wanted:,}."
                )
            job = self._jobs.get(request)
            if job is None:
                if len(self._jobs) >= self._most_jobs:
                    return Progress(
                        known, wanted, Source.LIVE, queue_full=True, jobs=len(self._jobs)
                    )
                job = self._jobs[request] = _Job(request, known, len(known), len(known))
            job.watchers[visitor] = (wanted, time.monotonic())
            if job.turn_left <= 0:
                job.queue_next_turn()
            self._changed.notify_all()
            failed = job.failures > _FAILURES_ALLOWED
            return Progress(
                known, wanted, Source.LIVE, False, failed, len(self._jobs), self._compiled
            )

    def leave(self, visitor: str, keep: Collection[Request] = ()) -> None:
        """Stops the visitor watching every request but those in `keep`."""
        with self._changed:
            for request, job in self._jobs.items():
                if request not in keep and job.watchers.pop(visitor, None) is not None:
                    self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _known(self, request: Request) -> Floats:
        job = self._jobs.get(request)
        return job.estimates if job else self._recent.get(request, request.nothing())

    def _remember(self, request: Request, estimates: Floats) -> None:
        self._recent[request] = estimates
        self._recent.move_to_end(request)
        while len(self._recent) > 500 or (
            sum(kept.nbytes for kept in self._recent.values()) > _REMEMBERED_BYTES
        ):
            self._recent.popitem(last=False)

    def _work(self) -> None:
        while True:
            with self._changed:
                if self._closed:
                    return
                unsaved = self._retire()
                job = min(
                    (job for job in self._jobs.values() if job.has_work),
                    key=lambda job: job.due,
                    default=None,
                )
                if job:
                    part = self._take_part(job)
                elif not unsaved:
                    self._changed.wait(self._patience if self._jobs else None)
            for retired in unsaved:
                self._cache.save(retired.request, retired.estimates)
            if job:
                self._run(job, part)

    def _retire(self) -> list[_Job]:
        """Drops satisfied or absent watchers, then idle jobs. Returns those with work to save."""
        unsaved = []
        for job in list(self._jobs.values()):
            job.watchers = {
                visitor: (units, seen)
                for visitor, (units, seen) in job.watchers.items()
                if units > len(job.estimates) and time.monotonic() - seen < self._patience
            }
            if not job.watchers and not job.in_flight:
                del self._jobs[job.request]
                self._remember(job.request, job.estimates)
                if len(job.estimates) > job.saved:
                    unsaved.append(job)
        return unsaved

    def _take_part(self, job: _Job) -> range:
        part = job.retry.pop() if job.retry else job.request.next_part(job.started, job.wanted)
        job.started = max(job.started, part.stop)
        job.turn_left -= len(part) * job.request.work
        if job.turn_left <= 0:
            job.queue_next_turn()
        job.in_flight += 1
        return part

    def _run(self, job: _Job, part: range) -> None:
        try:
            finished = self._compute(job.request, part)
        except CancelledError:
            self.close()
            return
        except Exception:
            if not self._closed:
                _log.exception("A part of %s failed", job.request)
            with self._changed:
                job.in_flight -= 1
                job.failures += 1
                job.retry.append(part)
            return
        with job.merging:  # not the shared lock, which every page needs: saving can be slow
            job.early[part.start] = finished
            estimates = job.estimates
            while len(estimates) in job.early:
                estimates = np.concatenate([estimates, job.early.pop(len(estimates))])
            with self._changed:
                complete = any(units <= len(estimates) for units, _ in job.watchers.values())
            if complete or time.monotonic() - job.saved_at > _SAVE_EVERY_SECONDS:
                # Saved before anyone sees it, so that a kill cannot lose a finished result.
                self._cache.save(job.request, estimates)
                job.saved, job.saved_at = len(estimates), time.monotonic()
            with self._changed:
                job.estimates, self._compiled = estimates, True
                job.in_flight -= 1
