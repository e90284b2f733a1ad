"""Readers that misbehave. A reader's process imports them from here, so this file stays light."""

import ctypes
import os
import signal
import time
from pathlib import Path

import numpy as np


def crash(_announce):
    os.write(2, b"panicked at Lund: no memory allocation of 5 bytes failed")
    ctypes.string_at(0)


def panic(_announce):
    raise BaseException("Lund")


def raising(error, _announce):
    raise error


def abort_for_memory(_announce):
    os.write(2, b"noise\n" * 100_000 + b"memory allocation of 549755813888 bytes failed\n")
    os.abort()


def killed_by_the_kernel(_announce):
    os.kill(os.getpid(), signal.SIGKILL)


def greedy(_announce):
    return np.empty(2**50)


def noisy(_announce):
    for stream in (1, 2):
        os.write(stream, b"Lund" * 500_000)
    return "done"


def busy(*_):
    return sum(range(10**15))  # which holds the GIL throughout


def stuck(*_):
    time.sleep(600)


def say_then(path, read, announce):
    Path(path).write_text(f"{os.getpid()}\n")
    read(announce)


def dump_settings(_announce):
    import resource

    return resource.getrlimit(resource.RLIMIT_CORE), ctypes.CDLL(None).prctl(3)
