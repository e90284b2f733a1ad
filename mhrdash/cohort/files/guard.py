"""Run a file's reader in a process of its own, within a limit on memory and time.

No format's header says truly how much memory it will take, and a damaged file can crash or hang
the library that reads it. So the process is watched from outside, and killed at the limit.
"""

import ctypes
import faulthandler
import gc
import io
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO, Any, TypeVar

import psutil

from mhrdash.cohort.files.memory_limit import MemoryLimit
from mhrdash.errors import InputError

Result = TypeVar("Result")
Announce = Callable[[str | None], None]

# A fork starts in milliseconds. Elsewhere it is unsafe, and a new interpreter takes a second.
CAN_FORK = sys.platform == "linux"
_SECONDS_BETWEEN_LOOKS = 0.01
_CLOCK_SECONDS_PER_SECOND = 5  # a busy server is slow, but a stuck reader uses no processor at all
_PR_SET_PDEATHSIG, _PR_SET_DUMPABLE = 1, 4  # prctl(2)
# How C, C++, Rust, the loader and threads say so.
_NO_MEMORY = re.compile(
    r"allocat|bad_alloc|out of memory|limit exceeded|map segment|(start|launch).{1,9}thread",
    re.IGNORECASE,
)


class OverMemory(Exception):
    """Its argument is the part of the file that the reader last announced, or None."""


class OverTime(Exception):
    pass


class Failed(Exception):
    """The reader raised an error or crashed. What it said is dropped, since it can quote cells."""


def no_core_files() -> None:
    """A crash must not put an upload on the disk."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":  # which ignores that limit when a service collects the dumps
        ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, 0)


def guarded(read: Callable[[Announce], Result], limit: MemoryLimit) -> Result:
    """What `read` returns. Raises its InputError, or OverMemory, OverTime or Failed."""
    part, kind, value = None, "part", None
    with ExitStack() as stack:
        reader, answers, messages = (_fork if CAN_FORK else _spawn)(read, stack)
        watch = _Watch(reader, limit)
        try:
            watch.start()
            while kind == "part":
                part = value
                kind, value = pickle.load(answers)
        except (EOFError, pickle.UnpicklingError):
            kind = "crash"
        except MemoryError:
            kind = "memory"
        finally:
            code = watch.finish(has_crashed=kind == "crash")
        if kind == "crash":
            # The kernel's own killer leaves no message.
            was_starved = code == -9 or _NO_MEMORY.search(messages.read().decode(errors="replace"))
            kind = watch.passed or ("memory" if was_starved else "failure")
    if kind == "result":
        return value  # type: ignore[return-value]
    errors = {"memory": OverMemory(part), "time": OverTime(), "failure": Failed()}
    raise errors.get(kind) or value  # type: ignore[misc]


class _Watch(threading.Thread):
    """Counts the reader's growth, and this process's as the table arrives."""

    def __init__(self, reader: psutil.Process, limit: MemoryLimit) -> None:
        super().__init__(daemon=True)
        self._reader, self._limit, self._ended = reader, limit, threading.Event()
        self._own = psutil.Process()
        self._start_size = self._own.memory_info().rss
        self.passed = ""  # the limit that it was killed for

    def _family(self) -> list[psutil.Process]:
        """On Windows, a virtual environment's interpreter is a launcher with a child."""
        return [self._reader, *(self._reader.children() if sys.platform == "win32" else [])]

    def run(self) -> None:
        started, before = time.monotonic(), 0
        with suppress(psutil.Error):
            while not self.passed:
                family = self._family()
                size = sum(member.memory_info().rss for member in family)
                before = before or min(size, self._start_size)
                grown = size - before + self._own.memory_info().rss - self._start_size
                seconds = max(
                    sum(member.cpu_times().user for member in family),
                    (time.monotonic() - started) / _CLOCK_SECONDS_PER_SECOND,
                )
                if grown > self._limit.size:
                    self.passed = "memory"
                elif seconds > self._limit.seconds:
                    self.passed = "time"
                elif self._ended.wait(_SECONDS_BETWEEN_LOOKS):
                    return
            self._kill()

    def _kill(self) -> None:
        with suppress(psutil.Error):
            for member in self._family():
                member.kill()

    def finish(self, has_crashed: bool) -> int | None:
        """Ends the reader, and gives its exit code."""
        if not has_crashed:
            self._kill()
        code = self._reader.wait()
        self._ended.set()
        if self.is_alive():
            self.join()
        return code


Started = tuple[psutil.Process, IO[bytes], IO[bytes]]  # with its answers, and its standard error


def _fork(read: Callable[[Announce], Any], stack: ExitStack) -> Started:
    (answers, answering), (messages, complaining), parent = os.pipe(), os.pipe(), os.getpid()
    # Python warns of other threads. The child takes none of their locks, and the time is limited.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if not child:
        try:
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            gc.freeze()  # or a collection would copy every page of the parent's
            os.set_blocking(complaining, False)
            for stream in (1, 2):
                os.dup2(complaining, stream)
            if os.getppid() == parent:
                _answer(read, os.fdopen(answering, "wb"))
        finally:
            os._exit(0)
    os.close(answering)
    os.close(complaining)
    ours = [stack.enter_context(os.fdopen(end, "rb")) for end in (answers, messages)]
    return psutil.Process(child), ours[0], ours[1]


def _spawn(read: Callable[[Announce], Any], stack: ExitStack) -> Started:
    pipe, script = subprocess.PIPE, f"from {__name__} import _serve; _serve()"
    process = psutil.Popen(
        [sys.executable, "-P", "-c", script], stdin=pipe, stdout=pipe, stderr=pipe
    )
    stack.enter_context(process)
    with suppress(BrokenPipeError), process.stdin:  # the answer that is missing tells why
        pickle.dump(read, process.stdin)
    process.stdout.peek(1)  # its imports are done, and do not count
    return process, process.stdout, process.stderr


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _answer(pickle.load(sys.stdin.buffer), answers)


def _answer(read: Callable[[Announce], Any], answers: IO[bytes]) -> None:
    def send(kind: str, value: object = None) -> None:
        pickle.dump((kind, value), answers, protocol=5)  # which streams arrays without a copy
        answers.flush()

    no_core_files()
    faulthandler.disable()
    sys.stdout = sys.stderr = io.StringIO()
    send("part")
    try:
        result = read(lambda part: send("part", part))
    except InputError as error:
        send("refusal", error)
    except BaseException as error:  # a Rust panic is not an Exception
        send(
            "memory"
            if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))
            else "failure"
        )
    else:
        send("result", result)
