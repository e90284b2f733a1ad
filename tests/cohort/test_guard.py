"""No file can take more than the limit on memory or time, crash the caller or leave a dump."""

import ctypes
import gzip
import io
import os
import re
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mhrdash.cohort.files import guard, memory_limit
from mhrdash.cohort.files.memory_limit import MEGABYTE, MemoryLimit
from mhrdash.cohort.files.read import read_file, read_table
from mhrdash.errors import InputError
from tests.cohort.support import analysis_of
from tests.cohort.test_cases import CASES
from tests.cohort.test_read_formats import ROWS, assert_is_the_cohort, workbook
from tests.cohort.test_read_r import FILES
from tests.support import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the readers here are forked")
ROOMY = MemoryLimit(2000 * MEGABYTE)


def shared_long_text():
    output = io.BytesIO()
    frame = pd.DataFrame({"time": range(3000), "note": ["x" * 50_000] * 3000})
    frame.to_stata(output, version=117, convert_strl=["note"])
    return output.getvalue()


def fixed_width_binary():
    output, cells = io.BytesIO(), pa.array([b"x" * 2000] * 1000, pa.binary(2000))
    pq.write_table(pa.table({"note": pa.chunked_array([cells] * 100)}), output)
    return output.getvalue()


def packed_zeros():
    return gzip.compress((FILES / "plain.rds").read_bytes()) + gzip.compress(bytes(MEGABYTE)) * 300


@pytest.mark.parametrize("make", [shared_long_text, fixed_width_binary, packed_zeros])
def test_a_small_file_that_unpacks_to_much_is_refused(make, monkeypatch):
    data = make()
    assert len(data) < MEGABYTE
    monkeypatch.setenv("MHRDASH_COHORT_MB", "80")
    with pytest.raises(InputError, match=r"more memory than the limit of 80 MB.*MHRDASH_COHORT_MB"):
        read_table(data, "a")


def crash(_announce):
    os.write(2, b"panicked at Lund")
    ctypes.string_at(0)


def panic(_announce):
    raise BaseException("Lund")


def abort_for_memory(_announce):
    os.write(2, b"memory allocation of 549755813888 bytes failed")
    os.abort()


def killed_by_the_kernel(_announce):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize(
    ("read", "error"),
    [
        (crash, guard.Failed),
        (panic, guard.Failed),
        (abort_for_memory, guard.OverMemory),
        (killed_by_the_kernel, guard.OverMemory),
        (lambda _: np.empty(2**50), guard.OverMemory),
    ],
)
def test_a_crash_is_told_from_a_want_of_memory(read, error, capfd):
    before = psutil.Process().children()
    with pytest.raises(error) as raised:
        guard.guarded(read, ROOMY)
    assert "Lund" not in repr(raised.value) and capfd.readouterr() == ("", "")
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize("read", [lambda _: sum(range(10**15)), lambda _: time.sleep(600)])
def test_a_busy_or_stuck_reader_is_stopped(read, monkeypatch):
    monkeypatch.setattr(MemoryLimit, "seconds", 0.05)
    with pytest.raises(guard.OverTime):
        guard.guarded(read, ROOMY)


def test_the_time_limit_is_named(monkeypatch):
    monkeypatch.setattr("mhrdash.cohort.files.read._read", lambda *_: time.sleep(600))
    monkeypatch.setattr(MemoryLimit, "seconds", 0.05)
    with pytest.raises(InputError, match="longer than the limit of 0 seconds"):
        read_table(b"a,b", "a")


def test_a_reader_cannot_dump_core():
    def settings(_announce):
        return resource.getrlimit(resource.RLIMIT_CORE), ctypes.CDLL(None).prctl(3)

    assert guard.guarded(settings, ROOMY) == ((0, 0), 0)


def test_a_file_that_crashes_its_library():
    with pytest.raises(InputError, match=r"damaged\.sav.* could not be read as an SPSS file"):
        read_file(CASES / "damaged.sav")


@pytest.mark.slow
def test_without_fork_a_new_interpreter_reads(monkeypatch):
    monkeypatch.setattr(guard, "CAN_FORK", False)
    monkeypatch.setenv("MHRDASH_COHORT_MB", "80")
    assert_is_the_cohort(read_table(workbook(Data=ROWS), "a").frame)
    with pytest.raises(InputError, match="limit of 80 MB"):
        read_table(packed_zeros(), "a")


@pytest.mark.slow
def test_a_reader_dies_with_its_parent():
    script = (
        "import time\n"
        "from mhrdash.cohort.files import guard, memory_limit\n"
        "guard.guarded(lambda _: time.sleep(600), memory_limit.for_reading(0))"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        (reader,) = wait_until(psutil.Process(parent.pid).children)
        parent.kill()

    def has_ended():
        try:
            return reader.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended)


def many_levels(rows):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({name: random.integers(50, size=rows) for name in ("clinic", "town")})
    binary = {name: random.integers(2, size=rows) for name in ("event", "treatment")}
    return frame.assign(time=random.exponential(size=rows), **binary)


@pytest.mark.slow
def test_too_large_an_analysis_is_refused_and_the_cut_that_it_names_fits(monkeypatch):
    frame, both = many_levels(20_000), ("clinic", "town")
    roles = {"time": "time", "event": "event", "treatment": "treatment"}
    monkeypatch.setenv("MHRDASH_COHORT_MB", "200")
    with pytest.raises(InputError, match=r"98 model terms \(49 from .*limit of 200 MB") as raised:
        analysis_of(frame, **roles, covariates=both, categorical=both)
    terms, rows = re.search(r"terms to (\d+).* sample of ([\d,]+)", str(raised.value)).groups()
    sample = frame.head(int(rows.replace(",", "")))
    assert len(analysis_of(sample, **roles, covariates=both, categorical=both).cohort.terms) == 98
    merged = frame.assign(town=frame.town % (int(terms) - 48))
    cohort = analysis_of(merged, **roles, covariates=both, categorical=both).cohort
    assert len(cohort.terms) == int(terms)


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/pod/one", "pod/memory.max"), ("4:memory:/docker/1", "memory/memory.limit_in_bytes")],
)
def test_a_containers_cap_is_found(line, file, tmp_path):
    files = {"proc/self/cgroup": f"3:cpu:/\n{line}\n", f"sys/fs/cgroup/{file}": "4096\n"}
    for name, text in (files | {"sys/fs/cgroup/pod/one/memory.max": "max\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory_limit._container_caps(tmp_path) == [4096]


def test_a_cap_below_the_setting_is_named_instead(monkeypatch):
    cap = psutil.Process().memory_info().rss + 100 * MEGABYTE
    monkeypatch.setattr(memory_limit, "_container_caps", lambda: [cap])
    with pytest.raises(InputError, match=r"MB that this machine allows[^_]*$"):
        read_table(packed_zeros(), "a")


@pytest.mark.slow
def test_running_out_of_memory_gives_no_traceback():
    script = (
        "import numpy, mhrdash.__main__, mhrdash.cli.commands as commands\n"
        "commands.main = lambda: numpy.empty(2**50)\n"
        "mhrdash.__main__.main()"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.returncode == 2 and ended.stderr.startswith("Error: The work needs more memory")
