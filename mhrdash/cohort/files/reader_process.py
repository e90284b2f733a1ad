"""The process that `guard.py` starts and watches. It runs what it is sent, and sends the answer."""

import errno
import faulthandler
import io
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from importlib import import_module
from typing import IO, Any

from mhrdash.errors import InputError
from mhrdash.processes import crash_without_a_dump, work_for

Announce = Callable[[str | None], None]

# Matched from the start of a line or of "ErrorType: message", since the rest may quote the file.
_NO_MEMORY = re.compile(
    "|".join(
        (
            r"MemoryError\b",
            r"RuntimeError: can't start new thread",
            r"(ImportError|OSError): .*(failed to map segment|[Cc]annot allocate memory)",
            r"ReadstatError: Unable to allocate memory",
            r"CalamineError: Cell limit exceeded \(",
            r"(Arrow\w+|OSError): (Unknown error: )?Failed to launch worker thread",
            r"OSError: (ZSTD[^:]*: Allocation error|[^:]*: std::bad_alloc|std::bad_alloc)",
            r"memory allocation of \d+ bytes failed",  # Rust
            r"(\s*what\(\):\s+|libc\+\+abi: .*)std::bad_alloc",  # C++
            r"cannot allocate memory for thread-local data",  # the C library
            r"OpenBLAS.*(allocation|pthread_create).* failed",
        )
    )
)


class Kind(Enum):
    """The kind of a message from the reader, or what became of the reader."""

    PART = auto()  # of the file, which it is about to read
    RESULT = auto()
    REFUSAL = auto()
    OVER_MEMORY = auto()
    OVER_TIME = auto()
    FAILED = auto()


def says_no_memory(message: str) -> bool:
    """Returns whether an error message says that memory ran out.

    Some libraries raise no MemoryError, and say so only in words of their own.
    """
    return bool(_NO_MEMORY.match(message))


def serve(parent: int, module: str) -> None:
    """Runs each reader that arrives on standard input, and sends back its outcome.

    The readers' `module` is imported first, so that its libraries count towards no limit. It goes
    on until the parent closes the pipe, or ends.
    """
    work_for(parent)
    crash_without_a_dump()
    faulthandler.disable()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a library's output cannot spoil an answer
    import_module(module)
    sys.stdout = sys.stderr = io.StringIO()
    _send(os.getpid(), answers)
    with suppress(EOFError), open(os.devnull, "wb") as nowhere:
        while True:
            try:
                read, seconds = pickle.load(sys.stdin.buffer)
            except MemoryError:
                return _send((Kind.OVER_MEMORY, None), answers)
            # A library that hangs can keep every Python thread from noticing that the parent has
            # gone. This timer's thread is not Python's.
            faulthandler.dump_traceback_later(seconds, exit=True, file=nowhere)
            _send(_outcome(read, answers), answers)
            faulthandler.cancel_dump_traceback_later()


def _send(message: object, answers: IO[bytes]) -> None:
    pickle.dump(message, answers, protocol=5)  # which streams arrays without a copy
    answers.flush()


def _outcome(read: Callable[[Announce], Any], answers: IO[bytes]) -> tuple[Kind, object]:
    try:
        return Kind.RESULT, read(lambda part: _send((Kind.PART, part), answers))
    except InputError as error:
        return Kind.REFUSAL, error
    except BaseException as error:  # a Rust panic is not an Exception
        is_starved = (
            isinstance(error, MemoryError)
            or getattr(error, "errno", None) == errno.ENOMEM
            or says_no_memory(f"{type(error).__name__}: {error}")
        )
        return Kind.OVER_MEMORY if is_starved else Kind.FAILED, None
