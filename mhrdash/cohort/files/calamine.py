"""Run calamine in a process of its own, under a limit on memory.

It lays a sheet out in full before anything can be checked, so one far-away cell or one repeated
row can ask for gigabytes. If they are refused it aborts its process, and its panics print
cells to the log.
"""

import io
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from mhrdash.cohort.files import layout, size_limits
from mhrdash.errors import InputError

Rows = dict[int, list[Any]]  # by position from zero, without the empty ones; an empty cell is ""

_WORKER = Path(__file__).with_name("calamine_worker.py")
_SECONDS_BETWEEN_LOOKS = 0.01
_INTERPRETER_BYTES = 64 * size_limits.MEGABYTE


def too_large() -> InputError:
    return InputError(
        "Unpacked, the sheet takes more than the limit of "
        f"{size_limits.MAX_UNPACKED_BYTES // size_limits.MEGABYTE:,} MB. Keep only the columns "
        "that you need, and delete any cells far from the table."
    )


class Book:
    """An open workbook. `unpacked` is its size without compression."""

    def __init__(self, data: bytes, unpacked: int) -> None:
        self._data = data
        self._spare = _INTERPRETER_BYTES + len(data) + unpacked
        self._process: subprocess.Popen[bytes] | None = None
        self.is_visible: dict[str, bool] = self._start()

    def rows(self, title: str, most: int | None = None) -> Rows:
        """A sheet's cells, down to row `most`. InputError if the sheet is too large."""
        rows: Rows = {}
        try:
            if self._process is None:
                self._start()
            self._received = 0
            self._send((title, most))
            while batch := self._receive():
                rows.update(batch)
                size_limits.check_shape(len(rows) - layout.HEAD_ROWS, len(batch[0][1]))
                size_limits.check_unpacked(self._received)
        except BaseException:
            self.close()
            raise
        return rows

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(BrokenPipeError), process:
                process.kill()

    def _start(self) -> dict[str, bool]:
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", str(_WORKER)]
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
        self._outgrew = threading.Event()
        self._received = 0
        try:
            threading.Thread(target=self._watch, args=(self._process,), daemon=True).start()
            self._send(self._data)
            return self._receive()
        except BaseException:
            self.close()
            raise

    def _watch(self, process: subprocess.Popen[bytes]) -> None:
        import psutil  # Only Linux enforces a limit set with setrlimit.

        with suppress(psutil.Error):
            worker = psutil.Process(process.pid)
            while process.poll() is None:
                # On Windows, a virtual environment's interpreter is a launcher with a child.
                family = [worker, *(worker.children() if sys.platform == "win32" else [])]
                used = sum(member.memory_info().rss for member in family)
                if used > size_limits.MAX_UNPACKED_BYTES + self._spare:
                    self._outgrew.set()
                    process.kill()
                time.sleep(_SECONDS_BETWEEN_LOOKS)

    def _send(self, request: object) -> None:
        assert self._process and self._process.stdin
        with suppress(BrokenPipeError):  # The answer that is missing tells why.
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self) -> Any:
        assert self._process and self._process.stdout and self._process.stderr
        size = int.from_bytes(self._process.stdout.read(8))
        message = self._process.stdout.read(size)
        if not size or len(message) < size:
            last_words = self._process.stderr.read(io.DEFAULT_BUFFER_SIZE)
            if self._outgrew.is_set() or b"memory allocation" in last_words:
                raise too_large()
            raise EOFError
        self._received += size
        answer = pickle.loads(message)
        if answer == "MemoryError":
            raise too_large()
        if answer in ("OverflowError", "PanicException"):  # both are how huge times fail
            raise OverflowError
        if isinstance(answer, str):
            raise ValueError(answer)
        return answer
