"""What differs between Linux, macOS and Windows: shells, encodings and processes."""

import errno
import json
import os
import shutil
import subprocess
import sys
from unittest.mock import Mock

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

import mhrdash
from mhrdash.reporting import terminal
from mhrdash.results import pool
from mhrdash.results.command_line import command_line
from mhrdash.results.quoting import quoted
from mhrdash.settings import SITE
from tests.support import MHRDASH, has_ended, wait_until
from tests.test_docs import commands

USUAL = [
    *("relapsed or died", "age>=50", "size=(text)", "patient's age", "a&b|c^d", "*", "~", ""),
    *("Ålder", "stage!=4", "fat %", "cost $", "#1", "@risk", r"C:\data\my cohort.csv", '"a, b",c'),
]
RARE = ["cost$usd", "%PATH%", "`id`", '"a, b>1",c', '5" tall', "no!go", "a\\", r"\\server\a"]
ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"


def as_read_by(shell, words, for_cmd):
    """`shell` is a function that runs a line, and returns its output."""
    return json.loads(shell(" ".join(quoted(word, for_cmd) for word in words)))


def own_shell(line):
    return subprocess.check_output(f'"{sys.executable}" -c "{ECHO}" {line}', shell=True)


def test_usual_words_have_one_spelling_for_all_shells():
    assert [quoted(word, True) for word in USUAL] == [quoted(word, False) for word in USUAL]
    line = command_line("effects", "a.csv", flags={"event": USUAL[0], "only": [USUAL[1]]})
    assert line == 'mhrdash effects a.csv --event "relapsed or died" --only "age>=50"'


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.text("ab \"'\\$%!`&<>|^*(),;=~#", max_size=8), min_size=20, max_size=20))
def test_this_machines_shell_reads_each_word_as_it_stands(words):
    words = [*USUAL, *RARE, *words]
    assert as_read_by(own_shell, words, sys.platform == "win32") == words


def test_spellings_that_only_cmd_needs():
    assert quoted("%PATH%", True) == '^"^%PATH^%^"'
    assert quoted('"a>1"', True) == r'^"\^"a^>1\^"^"'
    assert quoted("a\\", True) == '"a\\\\"' and quoted("$a", True) == '"$a"'


def test_the_manuals_commands_use_only_what_all_shells_read():
    for name in ("../README.md", "guide.md", "using.md"):
        assert not [line for line in commands(name) if set(line) & set("'\\$`")]


def test_a_star_stays_a_star_on_windows(run, monkeypatch):
    asked = {}
    monkeypatch.setattr(
        "typer.core.TyperGroup.main", lambda _, **given: sys.exit(asked.update(given))
    )
    run("results")
    assert asked["windows_expand_args"] is False


def test_a_path_may_start_at_the_home_folder(run, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert run("example simulated --out ~/a.csv")[0] == 0 and (tmp_path / "a.csv").exists()


@pytest.mark.slow
def test_output_that_is_redirected_is_utf8_and_a_closed_pipe_loses_no_report(tmp_path):
    shutil.copy(SITE / "tests" / "cases" / "clean.csv", path := tmp_path / "Åke 数据.csv")
    words = [*MHRDASH, "effects", path, "--time", "days", "--event", "died", "--treatment", "drug"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "−" in subprocess.check_output(words, env=environment).decode("utf-8")

    words += ["--report", report := tmp_path / "report.html"]
    pipe = subprocess.PIPE
    with subprocess.Popen(words, env=environment, stdout=pipe, stderr=pipe) as command:
        command.stdout.close()
        assert b"Traceback" not in command.stderr.read()
    assert "Åke 数据.csv" in report.read_text("utf-8")


def threads_and_priority():
    import scipy.linalg  # noqa: F401

    return {library["num_threads"] for library in threadpool_info()}, psutil.Process().nice()


@pytest.mark.slow
def test_a_worker_has_one_thread_and_a_low_priority(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with pool.fresh_processes(1, niceness=19) as workers:
        threads, priority = workers.submit(threads_and_priority).result()
    assert threads <= {1} and priority == getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 19)


@pytest.mark.slow
def test_workers_end_after_their_parent():
    script = (
        "import os, time\n"
        "from mhrdash.results.pool import fresh_processes\n"
        "workers = fresh_processes(1)\n"
        "print(os.getpid(), workers.submit(os.getpid).result(), flush=True)\n"
        "workers.submit(time.sleep, 600).result()"
    )
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-c", script], stdout=pipe, stderr=nowhere) as started:
        parent, worker = map(int, started.stdout.readline().split())
        psutil.Process(parent).kill()
        wait_until(lambda: has_ended(worker))


@pytest.mark.slow
@pytest.mark.parametrize("start", ["a script", "python -m"])
def test_no_process_runs_a_module_in_the_current_folder(start, tmp_path):
    (folder := tmp_path / "work").mkdir()
    for name in ("random", "tempfile", "loky", "numpy"):
        (folder / f"{name}.py").write_text("open('it ran', 'w'); raise SystemExit(1)")
    (script := tmp_path / "script.py").write_text(
        "import os\n"
        "from operator import methodcaller\n"
        "from mhrdash.results.pool import fresh_processes, own_process\n"
        "process, pipe = own_process(methodcaller('send', 1), 0)\n"
        "with fresh_processes(1) as workers:\n"
        "    print(pipe.recv(), workers.submit(abs, -2).result(), os.getenv('PYTHONSAFEPATH'))"
    )
    words, printed = [sys.executable, script], "1 2 None"
    if start == "python -m":
        words, printed = [*MHRDASH, "--version"], f"mhrdash {mhrdash.__version__}"
    ended = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert (ended.stdout.strip(), ended.stderr) == (printed, "")
    assert not (folder / "it ran").exists()


@pytest.mark.parametrize(
    ("platform", "is_closed", "is_silent"),
    [("linux", False, False), ("win32", False, False), ("win32", True, True)],
)
def test_an_invalid_argument_is_silent_only_as_windows_closed_pipe(
    platform, is_closed, is_silent, monkeypatch
):
    error = OSError(errno.EINVAL, "Invalid argument")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "stdout", Mock(flush=Mock(side_effect=error if is_closed else None)))
        assert terminal.is_closed_output(error) == is_silent


def test_any_other_invalid_argument_is_an_error(run, monkeypatch):
    failing = Mock(side_effect=OSError(errno.EINVAL, "Invalid argument"))
    monkeypatch.setattr("mhrdash.results.precomputed.summaries", failing)
    code, _, said = run("results")
    assert code == 2 and "Invalid argument" in said
