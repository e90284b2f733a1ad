"""Helpers that several test files share."""

import socket
import subprocess
import sys
import time

import numpy as np
import psutil

from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import draw_people, observe
from mhrdash.simulation.population import population_of

MHRDASH = [sys.executable, "-m", "mhrdash"]


def command(*words):
    return subprocess.run([*MHRDASH, *map(str, words)], capture_output=True, encoding="utf-8")


def sample_of(scenario, index=0, seed=1):
    draw = draw_people(population_of(scenario), scenario.n, seed, index)
    return observe(draw, calibrate(scenario))


def flags(*values):
    return np.array(values, dtype=bool)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
