"""The server, with a short grace after closing, which on SIGUSR1 counts what holds an upload.

While its folder has a file named `pause`, cohorts wait to be opened.
"""

import gc
import io
import signal
import sys
import threading
import time
from pathlib import Path

import pandas as pd
from streamlit.runtime.uploaded_file_manager import UploadedFile

from mhrdash.cli.commands import main
from mhrdash.ui.cohort import uploads, workers

KINDS = {str, bytes, bytearray, io.BytesIO, UploadedFile, pd.DataFrame}


def holds_the_upload(thing):
    """The test's file has this word in every row."""
    word = "PRIVATE-WORD".lower()  # or this script's own source would count
    if isinstance(thing, io.BytesIO) and not thing.closed:
        thing = thing.getvalue()
    if isinstance(thing, bytes | bytearray):
        return word.encode() in thing
    if isinstance(thing, pd.DataFrame):
        return len(thing) == 20_000
    return thing == f"{word}-1"


def count():
    gc.unfreeze()
    # Bytes, text and some containers are not tracked, so they are found through their holders.
    layer, found = gc.get_objects(), 0
    while layer:
        found += sum(holds_the_upload(one) for one in layer if type(one) in KINDS)
        layer = [one for one in gc.get_referents(*layer) if not gc.is_tracked(one)]
    print("holders:", found, flush=True)


def pausing(ask):
    def paused(worker, source, question, task, is_unwanted):
        if not worker.has_opened:
            task.stage = workers.Stage("Reading the file")
            while Path("pause").exists() and not is_unwanted():
                time.sleep(0.02)
        return ask(worker, source, question, task, is_unwanted)

    return paused


if __name__ == "__main__":
    uploads.SECONDS_AFTER_CLOSING = 1
    workers._Worker.ask = pausing(workers._Worker.ask)
    # On a thread, or counting would keep the server from noticing a closed page.
    signal.signal(signal.SIGUSR1, lambda *_: threading.Thread(target=count).start())
    # A temporary file may have no name to find, so each one that is opened is reported.
    sys.addaudithook(
        lambda event, arguments: (
            event == "open" and "spool" in str(arguments[0]) and print("spooled", flush=True)
        )
    )
    gc.disable()  # a release must not depend on a collection that happens to come
    main()
