"""Run a file's reader in a process of its own, within a limit on memory and time.

No format's header says truly how much memory it will take, and a damaged file can crash or hang
the library that reads it. So the process is watched from outside, and killed at the limit.
`reader_process.py` is the other end of the pipes.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import IO, Any, TypeVar, cast

import psutil

from mhrdash.cohort.files import reader_process
from mhrdash.cohort.files.memory_limit import MemoryLimit
from mhrdash.cohort.files.reader_process import Announce, Kind, says_no_memory
from mhrdash.errors import InputError, out_of_memory
from mhrdash.processes import ENVIRONMENT, kill_with_children

Returned = TypeVar("Returned")

_SECONDS_BETWEEN_LOOKS = 0.01
_CLOCK_SECONDS_PER_SECOND = 5  # a busy server is slow, but a stuck reader uses no processor at all
_SECONDS_TO_EXIT = 5
_GRACE_SECONDS = 30  # after which a reader that nobody has stopped ends itself
_LAST_BYTES = 2**16  # of the reader's standard error
_KILLED = -9  # by the kernel, for want of memory, which leaves no message
# It imports from where this process does, which may be a checkout that was never installed.
_SCRIPT = (
    f"import sys; sys.path[:] = sys.argv[3:]; import {reader_process.__name__} as reader; "
    f"reader.serve(int(sys.argv[1]), sys.argv[2])"
)


class OverMemory(Exception):
    """The error raised when the reader runs out of memory or passes its limit.

    Its argument is the part of the file that the reader last announced, or None.
    """


class OverTime(Exception):
    pass


class Failed(Exception):
    """The error raised when the reader crashes, or fails in a way that was not foreseen.

    What the reader said is dropped, since it can quote cells.
    """


def guarded(read: Callable[[Announce], Returned], limit: MemoryLimit) -> Returned:
    """Runs `read` in a new process, within the `limit`, and returns its result.

    Raises the InputError that `read` raised, or else OverMemory, OverTime or Failed.
    """
    with closing(Reader(read)) as reader:
        return reader.run(read, limit)


class Reader:
    """A new Python process that reads files. Its start and imports count towards no limit."""

    def __init__(self, read: Callable[[Announce], object]) -> None:
        """Starts the process, which imports the module of `read` before it is watched."""
        module = (read.func if isinstance(read, partial) else read).__module__
        words = [sys.executable, "-c", _SCRIPT, str(os.getpid()), module, *map(str, sys.path)]
        pipe = subprocess.PIPE
        self._launched: Any = subprocess.Popen(
            words, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | ENVIRONMENT
        )
        self._messages = _Drain(cast(IO[bytes], self._launched.stderr))
        self._messages.start()
        self._process: psutil.Process | None = None

    def run(self, read: Callable[[Announce], Returned], limit: MemoryLimit) -> Returned:
        watch = _Watch(self._process or self._wait_for_start(), limit)
        part, kind, value = None, Kind.PART, None
        try:
            watch.start()
            at_the_latest = watch.clock_seconds + _GRACE_SECONDS
            pickle.dump((read, at_the_latest), self._launched.stdin, protocol=5)
            self._launched.stdin.flush()
            while kind is Kind.PART:
                part = value
                kind, value = pickle.load(self._launched.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            is_starved = self._was_starved()
            kind = watch.passed or (Kind.OVER_MEMORY if is_starved else Kind.FAILED)
        except MemoryError:
            kind = Kind.OVER_MEMORY
        finally:
            watch.finish()
        if kind is Kind.RESULT:
            return cast(Returned, value)
        errors = {
            Kind.OVER_MEMORY: OverMemory(part),
            Kind.OVER_TIME: OverTime(),
            Kind.FAILED: Failed(),
        }
        raise errors.get(kind) or cast(InputError, value)

    def _wait_for_start(self) -> psutil.Process:
        """Waits until the reader is ready, and returns its process.

        The reader sends its own process id, since on Windows a launcher may stand between.
        """
        try:
            self._process = psutil.Process(pickle.load(self._launched.stdout))
        except (EOFError, pickle.UnpicklingError, psutil.Error):
            if self._was_starved():
                raise out_of_memory() from None
            said = self._messages.text().strip().rpartition("\n")[2]  # it has seen no file yet
            raise InputError(
                f"The process that reads files could not start ({said or 'it gave no reason'}). "
                f"Your file is not at fault: install mhrdash again."
            ) from None
        return self._process

    def _was_starved(self) -> bool:
        """Closes a reader that has stopped answering, and returns whether it ran out of memory."""
        with suppress(subprocess.TimeoutExpired):
            self._launched.wait(_SECONDS_TO_EXIT)
        code = self._launched.returncode
        self.close()
        return code == _KILLED or any(map(says_no_memory, self._messages.text().splitlines()))

    def close(self) -> None:
        if self._launched.poll() is None:
            kill_with_children(self._launched.pid)
        self._launched.wait()
        self._messages.join()
        for stream in (self._launched.stdin, self._launched.stdout, self._launched.stderr):
            with suppress(OSError):  # what was never sent
                stream.close()


class _Drain(threading.Thread):
    """A thread that empties a stream and keeps its last bytes.

    A reader would stall on a pipe that nobody empties.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        super().__init__(daemon=True)
        self._stream, self._last = stream, b""

    def run(self) -> None:
        while more := self._stream.read(_LAST_BYTES):
            self._last = (self._last + more)[-_LAST_BYTES:]

    def text(self) -> str:
        return self._last.decode(errors="replace")


class _Watch(threading.Thread):
    """A thread that kills the reader when it passes the limit on memory or time.

    It counts the reader's growth, and this process's as the table arrives.
    """

    def __init__(self, reader: psutil.Process, limit: MemoryLimit) -> None:
        super().__init__(daemon=True)
        self._reader, self._own, self._limit = reader, psutil.Process(), limit
        self._ended = threading.Event()
        self._start_size, self._start_seconds = self._size(), reader.cpu_times().user
        self.clock_seconds = _CLOCK_SECONDS_PER_SECOND * limit.seconds
        self.passed: Kind | None = None  # the limit that it was killed for

    def _size(self) -> int:
        return self._reader.memory_info().rss + self._own.memory_info().rss

    def run(self) -> None:
        deadline = time.monotonic() + self.clock_seconds
        with suppress(psutil.Error):
            while not self.passed:
                seconds = self._reader.cpu_times().user - self._start_seconds
                if self._size() - self._start_size > self._limit.size:
                    self.passed = Kind.OVER_MEMORY
                elif seconds > self._limit.seconds or time.monotonic() > deadline:
                    self.passed = Kind.OVER_TIME
                elif self._ended.wait(_SECONDS_BETWEEN_LOOKS):
                    return
            self._reader.kill()

    def finish(self) -> None:
        self._ended.set()
        if self.is_alive():
            self.join()
