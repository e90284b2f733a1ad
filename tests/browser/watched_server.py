"""The server, with a short grace after closing, which on SIGUSR1 counts what holds an upload."""

import gc
import io
import signal
import sys

import pandas as pd

from mhrdash.cli import main
from mhrdash.ui import uploads


def holds_the_upload(thing):
    """The test's file has this word in its first row, and is large."""
    word = "private" + "-word"
    if isinstance(thing, io.BytesIO) and not thing.closed:
        thing = thing.getvalue()
    if isinstance(thing, bytes | bytearray):
        return word.encode() in thing
    if isinstance(thing, pd.DataFrame):
        return len(thing) == 5001
    return isinstance(thing, str) and thing == f"{word}-1"


def count(*_):
    gc.unfreeze()
    seen, waiting, found = set(), gc.get_objects(), 0
    while waiting:  # bytes and text are not tracked, so they are found through their holders
        if id(thing := waiting.pop()) not in seen:
            seen.add(id(thing))
            found += holds_the_upload(thing)
            waiting += gc.get_referents(thing)
    print("holders:", found, flush=True)


if __name__ == "__main__":
    uploads.SECONDS_AFTER_CLOSING = float(sys.argv.pop(1))
    signal.signal(signal.SIGUSR1, count)
    gc.disable()  # a release must not depend on a collection that happens to come
    main()
