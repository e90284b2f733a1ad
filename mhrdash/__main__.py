"""The entry point, which makes Ctrl-C and SIGTERM quiet wherever they land."""

import io
import os
import signal
import sys
from types import FrameType

from mhrdash.errors import out_of_memory
from mhrdash.init_process import supervise


def _write_any_character() -> None:
    """Sets up the output streams so that no character can make printing fail.

    A file or a pipe gets UTF-8. A terminal keeps its encoding, and escapes what that lacks.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    if os.getpid() == 1:
        supervise()
    # Arrow's own allocator reserves a gigabyte at once, which `ulimit -v` counts, and keeps it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    _write_any_character()
    received = 0

    def interrupt(number: int, _frame: FrameType | None) -> None:
        nonlocal received
        received = number
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    try:
        from mhrdash.cli import commands

        commands.main()
    except MemoryError:
        print(f"Error: {out_of_memory()}", file=sys.stderr)
        sys.exit(2)
    except BaseException:
        # Inside an import, a compiled kernel or Typer, an interrupt comes out as some other error.
        if not received:
            raise
        sys.exit(128 + received)


if __name__ == "__main__":
    # `python -m` searches the current folder first, where a random.py may be the user's own.
    if sys.path[0] == os.getcwd() != os.path.dirname(os.path.dirname(__file__)):
        del sys.path[0]
    main()
