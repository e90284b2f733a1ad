"""Real processes. Questions are functions of this file, which a worker imports."""

import os
import time
from contextlib import closing

import psutil
import pytest

from mhrdash.ui.cohort.workers import KILLED, CohortWorkers, Source
from mhrdash.ui.cohort.workspace import Stage, Workspace
from tests.support import wait_until


def process(_workspace, _attempt):
    return os.getpid()


def endless(workspace):
    workspace._tell(Stage(str(os.getpid())))
    time.sleep(600)


def faulty(workspace):
    raise KeyError(workspace.overview().columns[0])


def greedy(_workspace):
    held = b"x" * 700 * 2**20
    time.sleep(600)
    return held


def reply(workers, source, method, *arguments):
    task = workers.watch(source, (method, arguments))
    wait_until(task.ended.is_set)
    return task.reply


def start_endless(workers, source):
    task = workers.watch(source, (endless, ()))
    return task, psutil.Process(
        int(wait_until(lambda: task.stage.text.isdigit() and task.stage.text))
    )


@pytest.mark.slow
def test_one_worker_serves_two_files_in_turn_and_survives_their_ends(monkeypatch):
    monkeypatch.setenv("MHRDASH_COHORT_MB", "100")
    first, second = (
        Source("f.csv", f"{name},b\n1,2\n3,4\n".encode()) for name in ("secret", "other")
    )
    with closing(CohortWorkers(most=1, patience=600)) as workers:
        for source, name in ((first, "secret"), (second, "other")):
            assert reply(workers, source, Workspace.overview).value.columns == (name, "b")
        assert reply(workers, first, Workspace.levels, "secret").value[0] == ["1", "3"]
        assert "empty" in reply(workers, Source("f.csv", b""), Workspace.overview).refusal.finding
        fault = reply(workers, first, faulty).fault
        assert "KeyError" in fault and "secret" not in fault
        assert "than the limit of 100 MB" in reply(workers, first, greedy).refusal.finding

        running, worker = start_endless(workers, first)
        waiting = workers.watch(second, (process, (1,)))
        wait_until(lambda: "analyses 1 at once" in waiting.stage.text)
        running.wanted_at -= 601  # nobody has asked since
        assert reply(workers, second, process, 1).value != worker.pid
        assert running.reply is None and (endless, ()) not in first.tasks
        wait_until(lambda: not worker.is_running())

        running, worker = start_endless(workers, first)
        worker.kill()
        wait_until(running.ended.is_set)
        assert running.reply is KILLED and (endless, ()) not in first.tasks
