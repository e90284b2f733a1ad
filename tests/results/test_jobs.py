import threading
import time
from concurrent.futures import BrokenExecutor, Future
from types import SimpleNamespace

import numpy as np
import pytest

from mhrdash import Scenario
from mhrdash.results.cache import ResultCache
from mhrdash.results.jobs import Jobs, TooLarge
from mhrdash.results.request import Request
from mhrdash.results.workers import Workers
from tests.support import wait_until

FIRST, SECOND = (Request(Scenario(n=15_000, mhr=mhr), ("IPTW",)) for mhr in (1.5, 3))
PART = 10  # replicates, at that n


class Engine:
    """Runs a part only when allowed to. An estimate is its replicate's index."""

    def __init__(self):
        self.calls, self.allowed, self.fail = [], threading.Semaphore(0), 0

    def __call__(self, request, units):
        self.calls.append((request, units))
        self.allowed.acquire()
        if self.fail:
            self.fail -= 1
            raise RuntimeError("a worker died")
        return np.repeat(np.array(units, float), 2).reshape(-1, 1, 2)

    def units(self, request):
        return sorted(unit for asked, units in self.calls if asked == request for unit in units)


@pytest.fixture
def start(tmp_path):
    started = []

    def start(workers=1, folder=tmp_path, work_limit=10**9, **options):
        engine = Engine()
        jobs = Jobs(
            engine, ResultCache(folder, 10), workers, work_limit, **{"patience": 600} | options
        )
        started.append((jobs, engine))
        return jobs, engine

    yield start
    for jobs, engine in started:
        jobs.close()
        engine.allowed.release(10)


@pytest.fixture
def clock(monkeypatch):
    """Stands still until it is moved."""
    clock = SimpleNamespace(now=time.monotonic(), monotonic=lambda: clock.now)
    monkeypatch.setattr("mhrdash.results.jobs.time", clock)
    return clock


def finish(jobs, visitor, request, wanted):
    wait_until(lambda: jobs.watch(visitor, request, wanted).done)
    return jobs.watch(visitor, request, wanted).estimates[:, 0, 0].tolist()


def test_thirty_visitors_share_one_job_and_refining_reuses_it(start):
    jobs, engine = start(workers=3)
    for visitor in range(30):
        assert jobs.watch(str(visitor), FIRST, 55).source == "live"
    engine.allowed.release(100)
    assert finish(jobs, "0", FIRST, 55) == list(range(55))
    assert finish(jobs, "1", FIRST, 120) == engine.units(FIRST) == list(range(120))


def test_partial_results_grow(start):
    jobs, engine = start()
    jobs.watch("a", FIRST, 100)
    for parts in (1, 2):
        engine.allowed.release()
        wait_until(lambda parts=parts: len(jobs.watch("a", FIRST, 100).estimates) == parts * PART)
    assert not jobs.watch("a", FIRST, 100).done


def test_small_run_overtakes_a_large_one(start, clock):
    jobs, engine = start()
    jobs.watch("a", FIRST, 10_000)
    engine.allowed.release(5)
    wait_until(lambda: len(engine.calls) == 6)
    jobs.watch("b", SECOND, 3 * PART)
    engine.allowed.release(4)  # the large run's part in flight, and three more
    assert len(finish(jobs, "b", SECOND, 3 * PART)) == 3 * PART


def test_runs_of_one_size_finish_one_by_one(start):
    jobs, engine = start()
    jobs.watch("a", FIRST, 3 * PART)
    wait_until(lambda: engine.calls)
    jobs.watch("b", SECOND, 3 * PART)
    engine.allowed.release(100)
    finish(jobs, "b", SECOND, 3 * PART)
    assert [request for request, _ in engine.calls] == [FIRST] * 3 + [SECOND] * 3


def test_a_large_run_that_has_waited_gets_its_turn(start, clock):
    jobs, engine = start()
    jobs.watch("a", FIRST, 10_000)
    wait_until(lambda: engine.calls)
    clock.now += 10
    jobs.watch("b", SECOND, PART)
    engine.allowed.release(100)
    finish(jobs, "b", SECOND, PART)
    assert 2 < [request for request, _ in engine.calls].index(SECOND) < 40


@pytest.mark.parametrize("someone_stays", [False, True])
def test_leaving_cancels_only_what_nobody_waits_for(start, someone_stays):
    jobs, engine = start()
    for visitor in ["a", "b"][: 1 + someone_stays]:
        jobs.watch(visitor, FIRST, 3 * PART)
    wait_until(lambda: engine.calls)
    jobs.watch("a", SECOND, 20 * PART)
    jobs.leave("a", keep=[SECOND])
    engine.allowed.release(100)
    finish(jobs, "a", SECOND, 20 * PART)
    assert len(engine.units(FIRST)) == (3 if someone_stays else 1) * PART


def test_silent_visitor_is_dropped_and_their_work_kept(start, tmp_path):
    jobs, engine = start(patience=0.5)
    wait_until(lambda: jobs.watch("a", FIRST, 1000) and engine.calls)
    threading.Event().wait(0.6)
    engine.allowed.release(100)
    wait_until(lambda: len(ResultCache(tmp_path, 10).load(FIRST)))
    assert len(engine.units(FIRST)) == PART


def test_finished_result_is_on_disk_before_it_is_shown(start):
    jobs, engine = start()
    engine.allowed.release(100)
    finish(jobs, "a", FIRST, 30)
    restarted = start()[0].watch("a", FIRST, 30)
    assert restarted.done and restarted.source == "cache"


def test_results_arrive_without_a_usable_cache(start, tmp_path):
    (tmp_path / "file").write_text("")
    jobs, engine = start(folder=tmp_path / "file")
    engine.allowed.release(100)
    assert finish(jobs, "a", FIRST, 30) == list(range(30))


def test_limits(start):
    jobs, engine = start(work_limit=1_500_000, most_jobs=1)
    with pytest.raises(TooLarge, match="1,500,000"):
        jobs.watch("a", FIRST, 101)
    assert not jobs.watch("a", FIRST, 100).queue_full
    assert jobs.watch("b", SECOND, 10).queue_full
    engine.allowed.release(100)
    assert len(finish(jobs, "b", SECOND, 10)) == 10


def test_lost_part_is_retried_but_not_for_ever(start):
    jobs, engine = start()
    engine.fail = 1
    engine.allowed.release(100)
    assert finish(jobs, "a", FIRST, 30) == list(range(30))
    engine.fail = 50
    wait_until(lambda: jobs.watch("a", SECOND, 30).failed)
    assert engine.fail == 47


def test_one_broken_pool_is_no_failure_of_the_parts_in_it(tmp_path, monkeypatch):
    all_waiting = threading.Barrier(4)

    class Pool:
        """The first breaks once four parts wait in it, as when one of four workers is killed."""

        def __init__(self, count, niceness):
            pools.append(self)

        def submit(self, function, *units):
            future = Future()
            if units and self is pools[0]:
                all_waiting.wait(120)
                future.set_exception(BrokenExecutor())
            else:
                future.set_result(units and np.repeat(np.array(*units, float), 2).reshape(-1, 1, 2))
            return future

    pools = []
    monkeypatch.setattr("mhrdash.results.workers.fresh_processes", Pool)
    jobs = Jobs(Workers(4).compute, ResultCache(tmp_path, 10), 4, 10**9, patience=600)
    wait_until(lambda: (progress := jobs.watch("a", FIRST, 80)).done or progress.failed)
    assert jobs.watch("a", FIRST, 80).done and len(pools) == 2
    jobs.close()
