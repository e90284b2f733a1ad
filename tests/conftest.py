import shlex
import sys
from unittest.mock import patch

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from mhrdash.cli import commands
from mhrdash.cohort.files import guard
from mhrdash.errors import InputError
from mhrdash.results import pool
from mhrdash.results.cache import user_cache
from mhrdash.results.jobs import Jobs
from mhrdash.results.request import Request

_GUARDED = guard.guarded


def pytest_collection_modifyitems(items):
    """The files that take longest go first, so that neither process ends alone."""
    items.sort(key=lambda item: item.path.parent.name not in ("browser", "ui"))


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Tests already run side by side, and idle linear-algebra threads would spin."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def no_packaged_components():
    """Ours are inline, and every AppTest would read each installed package's metadata for more."""
    with patch("streamlit.components.v2.manifest_scanner.scan_component_manifests", list):
        yield


@pytest.fixture(autouse=True)
def numpy_warnings():
    """lifelines turns them off for good, which would hide them from whichever tests come after."""
    with np.errstate():
        yield


@pytest.fixture(autouse=True)
def cache_dir(tmp_path, monkeypatch):
    """No test sees the user's cache, or another test's."""
    monkeypatch.setenv("MHRDASH_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def no_fork(monkeypatch):
    """Workers start as on macOS and Windows. Tests that run a whole command cover Linux's fork."""
    monkeypatch.setattr(pool, "_can_fork", lambda: False)


@pytest.fixture(scope="session")
def readers():
    yield (idle := [])
    for reader in idle:
        reader.close()


@pytest.fixture(autouse=True)
def shared_reader(readers, monkeypatch):
    """A reader takes a second to start, so one serves file after file until it crashes."""

    def guarded(read, limit):
        reader = readers.pop() if readers else guard.Reader(read)
        try:
            result = reader.run(read, limit)
        except (InputError, guard.Failed):
            if reader._launched.poll() is None:
                readers.append(reader)
            raise
        except BaseException:
            reader.close()
            raise
        readers.append(reader)
        return result

    monkeypatch.setattr(guard, "guarded", guarded)


@pytest.fixture
def fresh_reader(shared_reader, monkeypatch):
    """As in the product. A used reader may hold freed memory, and so grow by less."""
    monkeypatch.setattr(guard, "guarded", _GUARDED)


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs a command in this process, and gives its exit code, output and messages."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["mhrdash", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            commands.main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def jobs(monkeypatch):
    """Pages' jobs run on a thread of this process."""
    jobs = Jobs(Request.compute, user_cache(), workers=1, work_limit=20_000_000)
    monkeypatch.setattr("mhrdash.ui.live.live_jobs", lambda: jobs)
    yield jobs
    jobs.close()
