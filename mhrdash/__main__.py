"""The entry point, which makes Ctrl-C and SIGTERM quiet wherever they land."""

import signal
import sys
from types import FrameType


def main() -> None:
    received = 0

    def interrupt(number: int, _frame: FrameType | None) -> None:
        nonlocal received
        received = number
        raise KeyboardInterrupt

    # As a container's first process, we would ignore a SIGTERM that has no handler.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    try:
        from mhrdash.cli import commands

        commands.main()
    except BaseException:
        # Inside an import, a compiled kernel or Typer, an interrupt comes out as some other error.
        if not received:
            raise
        sys.exit(128 + received)


if __name__ == "__main__":
    main()
