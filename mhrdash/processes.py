"""What every process that mhrdash starts does first, on any platform."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil

# Python would otherwise import a user's own random.py from the current folder, and so run it.
SAFE_PATH = {"PYTHONSAFEPATH": "1"}
# One thread each. A library reads its own as it loads, so set these before the process starts.
ENVIRONMENT = SAFE_PATH | dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_SECONDS_BETWEEN_LOOKS = 0.5


def work_for(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and exits when it does: a killed parent can stop nobody."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork inherits the parent's handler
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    # Not os.getppid(), which on Windows never changes, and may be a launcher's.
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(0)


def lower_priority(niceness: int) -> None:
    """Lets other processes go first. Windows has one step for any `niceness` above zero."""
    if not niceness:
        return
    with suppress(psutil.AccessDenied):  # it already runs lower than that
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", niceness))


def kill_with_children(pid: int) -> None:
    """Kills a process and all that it started, such as the interpreter behind a launcher."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                member.kill()


def crash_without_a_dump() -> None:
    """Keeps a crash from putting an upload on the disk, or from waiting on a dialogue box."""
    import ctypes

    if sys.platform == "win32":
        ctypes.windll.kernel32.SetErrorMode(0x0001 | 0x0002)  # no critical-error or fault report
        return
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":  # which ignores that limit when a service collects the dumps
        ctypes.CDLL(None).prctl(4, 0)  # PR_SET_DUMPABLE
