"""The entry point, which makes Ctrl-C quiet wherever it lands."""

import signal
import sys
from types import FrameType


def main() -> None:
    interrupted = False

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        from mhrdash import cli

        cli.main()
    except (KeyboardInterrupt, Exception):
        # Inside an import or a compiled kernel, an interrupt comes out as some other error.
        if not interrupted:
            raise
        sys.exit(130)


if __name__ == "__main__":
    main()
