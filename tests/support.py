"""Helpers that several test files share."""

import os
import random
import socket
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil

from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import draw_people, observe
from mhrdash.simulation.population import population_of

MHRDASH = [sys.executable, "-m", "mhrdash"]
# Each test process has its own ports, below those that the system hands to any socket that asks.
# They are shuffled, so that two runs at once do not want the same one.
_FIRST_PORT = 12_000 + 300 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_OWN_PORTS = iter(random.SystemRandom().sample(range(_FIRST_PORT, _FIRST_PORT + 300), 300))


def command(*words):
    return subprocess.run([*MHRDASH, *map(str, words)], capture_output=True, encoding="utf-8")


def sample_of(scenario, index=0, seed=1):
    draw = draw_people(population_of(scenario), scenario.n, seed, index)
    return observe(draw, calibrate(scenario))


def flags(*values):
    return np.array(values, dtype=bool)


def free_port():
    """Returns a port that nothing will take before the caller's server does."""
    for port in _OWN_PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("This test process has used up its ports.")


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
