"""No file can take more than the limit on memory or time, crash the caller or leave a dump."""

import gzip
import io
import re
import shutil
import subprocess
import sys
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mhrdash import version
from mhrdash.cohort.files import guard, memory_limit
from mhrdash.cohort.files.memory_limit import MEGABYTE, MemoryLimit
from mhrdash.cohort.files.read import read_file, read_table
from mhrdash.errors import InputError
from mhrdash.settings import SITE
from tests.cohort import readers
from tests.cohort.support import analysis_of
from tests.cohort.test_cases import CASES
from tests.cohort.test_read_formats import ROWS, assert_is_the_cohort, workbook
from tests.cohort.test_read_r import FILES
from tests.cohort.test_read_workbooks import zipped
from tests.support import has_ended, wait_until

pytestmark = pytest.mark.usefixtures("fresh_reader")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it is so on Linux only")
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


@pytest.mark.parametrize(
    ("read", "error"),
    [
        (readers.crash, guard.Failed),
        (readers.panic, guard.Failed),
        (readers.abort_for_memory, guard.OverMemory),
        pytest.param(readers.killed_by_the_kernel, guard.OverMemory, marks=linux_only),
        (readers.greedy, guard.OverMemory),
        (partial(readers.raising, RuntimeError("can't start new thread")), guard.OverMemory),
    ],
)
def test_a_crash_is_told_from_a_want_of_memory(read, error, capfd):
    before = psutil.Process().children()
    with pytest.raises(error) as raised:
        guard.guarded(read, ROOMY)
    assert "Lund" not in repr(raised.value) and capfd.readouterr() == ("", "")
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize(
    "name", ["Allocation", "Limit exceeded", "out of memory", "Unable to allocate memory"]
)
def test_a_files_own_words_are_not_taken_for_a_want_of_memory(name):
    with zipfile.ZipFile(io.BytesIO(workbook(**{name: ROWS}))) as archive:
        parts = {part: archive.read(part) for part in archive.namelist() if "sheet1" not in part}
    with pytest.raises(InputError, match="may be damaged"):
        read_table(zipped(parts), "a.xlsx")


def test_a_reader_may_write_more_than_a_pipe_holds(capfd):
    assert guard.guarded(readers.noisy, ROOMY) == "done" and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("read", [readers.busy, readers.stuck])
def test_a_busy_or_stuck_reader_is_stopped_and_the_limit_named(read, monkeypatch):
    monkeypatch.setattr("mhrdash.cohort.files.read._read", read)
    monkeypatch.setattr(MemoryLimit, "seconds", 0.05)
    with pytest.raises(InputError, match="longer than the limit of 0 seconds"):
        read_table(b"a,b", "a")


@linux_only
def test_a_reader_cannot_dump_core():
    assert guard.guarded(readers.dump_settings, ROOMY) == ((0, 0), 0)


@linux_only  # elsewhere the library may read past its memory without crashing
def test_a_file_that_crashes_its_library():
    with pytest.raises(InputError, match=r"damaged\.sav.* could not be read as an SPSS file"):
        read_file(CASES / "damaged.sav")


def test_a_reader_that_cannot_start_does_not_blame_the_file(monkeypatch):
    monkeypatch.setattr(guard, "_SCRIPT", "import no_such_library")
    with pytest.raises(InputError, match=r"could not start .*no_such_library.* not at fault"):
        read_table(b"a,b", "a")


def test_the_reader_imports_the_checkout_that_its_parent_did(tmp_path, monkeypatch):
    shutil.copytree(SITE / "mhrdash", tmp_path / "mhrdash", ignore=shutil.ignore_patterns("*.nb?"))
    with open(tmp_path / "mhrdash" / "version.py", "a") as copy:
        copy.write("def where(_announce): return 'the copy'")
    monkeypatch.setattr(version, "where", where := lambda _: "here", raising=False)
    where.__module__, where.__qualname__ = version.__name__, "where"
    monkeypatch.syspath_prepend(tmp_path)
    assert guard.guarded(where, ROOMY) == "the copy"


@pytest.mark.slow
@pytest.mark.parametrize(("read", "seconds"), [("stuck", 600), ("busy", 1)])
def test_a_reader_ends_after_its_parent(read, seconds, tmp_path):
    """One that holds the GIL cannot notice, and ends at its time limit."""
    script = (
        "import functools, sys\n"
        "from mhrdash.cohort.files import guard, memory_limit\n"
        "from tests.cohort import readers\n"
        f"guard._GRACE_SECONDS, memory_limit.MemoryLimit.seconds = 0, {seconds}\n"
        "guard._Watch.run = lambda _: None\n"
        f"read = functools.partial(readers.say_then, sys.argv[1], readers.{read})\n"
        "guard.guarded(read, memory_limit.for_reading(0))"
    )
    (said := tmp_path / "pid").touch()
    with subprocess.Popen([sys.executable, "-c", script, said], cwd=SITE) as parent:
        wait_until(lambda: said.read_text().endswith("\n"))
        parent.kill()
    wait_until(lambda: has_ended(int(said.read_text())))


def test_a_machine_that_cannot_count_its_swap(monkeypatch):
    monkeypatch.setattr(psutil, "swap_memory", partial(readers.raising, RuntimeError("Pdh"), None))
    assert_is_the_cohort(read_table(workbook(Data=ROWS), "a").frame)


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
