import json
import shlex
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest

from mhrdash import Scenario, simulate
from mhrdash.results.grid import run_grid
from mhrdash.results.grid_design import GridDesign
from tests.support import MHRDASH, command, wait_until

pytestmark = pytest.mark.slow

FACTORS = [
    "--setting",
    "observational",
    "--n",
    "1000",
    "--mhr",
    "0.5,1.6",
    "--censoring",
    "weibull",
]
GRID = [
    "grid",
    *FACTORS,
    "--censoring-rate",
    "0.4,0.8",
    "--replicates",
    "2000",
    "--methods",
    "IPTW,PSM_PEW2",
]


def parts(folder):
    return sorted((folder / "parts").glob("*.npz"))


def running(stack, words):
    process = stack.enter_context(subprocess.Popen(words, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    result = command(*GRID, "--out", folder)
    assert (result.returncode, result.stdout) == (0, "")
    return folder


def test_own_factors_give_what_simulate_gives(undisturbed):
    table = pd.read_csv(undisturbed / "summaries.csv", float_precision="round_trip")
    assert len(table) == 4 * 2
    scenario = Scenario(n=1000, mhr=1.6, censoring="weibull", censoring_rate=0.8)
    wanted = simulate(scenario, replicates=2000, methods="IPTW,PSM_PEW2", workers=1)
    assert table.tail(2).reset_index(drop=True).equals(wanted)
    assert sorted(path.name for path in undisturbed.iterdir()) == ["manifest.json", "summaries.csv"]


def test_another_run_is_never_overwritten(run, undisturbed, tmp_path):
    before = (undisturbed / "summaries.csv").read_bytes()
    assert run(f"{shlex.join(map(str, GRID))} --seed 2 --out {undisturbed}")[0] == 2
    assert (undisturbed / "summaries.csv").read_bytes() == before
    (tmp_path / "summaries.csv").write_text("mine")
    assert "would be lost" in run(f"{shlex.join(map(str, GRID))} --out {tmp_path}")[2]


def test_a_finished_run_deletes_only_its_own_parts(tmp_path):
    (tmp_path / "parts").mkdir()
    (hidden := tmp_path / "parts" / ".notes").write_text("mine")
    added = tmp_path / "parts" / "mine.npz"
    factors = {"setting": ("observational",), "censoring": ("uniform",), "n": (200,)}
    design = GridDesign(factors | {"mhr": (2.0,), "censoring_rate": (0.5,)}, ("IPTW",), 5, 1)
    run_grid(design, tmp_path, 1, progress=lambda share: share or added.write_text("mine"))
    assert (tmp_path / "summaries.csv").exists()
    assert set((tmp_path / "parts").iterdir()) == {hidden, added}


def test_resumes_after_a_kill_and_a_torn_write(undisturbed, tmp_path):

    with ExitStack() as stack:
        process = running(stack, [*MHRDASH, *GRID, "--workers", "2", "--out", tmp_path])
        wait_until(lambda: len(parts(tmp_path)) >= 4)
        workers = psutil.Process(process.pid).children()
    assert workers
    wait_until(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    assert not (tmp_path / "manifest.json").exists()
    torn, *whole = parts(tmp_path)
    torn.write_bytes(torn.read_bytes()[:-200])

    factors = {
        "setting": ("observational",),
        "n": (1000,),
        "mhr": (0.5, 1.6),
        "censoring": ("weibull",),
        "censoring_rate": (0.4, 0.8),
    }
    shares = []
    run_grid(GridDesign(factors, ("IPTW", "PSM_PEW2"), 2000), tmp_path, 1, progress=shares.append)
    assert shares[0] == pytest.approx(len(whole) / 20)
    assert (tmp_path / "summaries.csv").read_bytes() == (undisturbed / "summaries.csv").read_bytes()


def test_dask_survives_a_killed_worker(undisturbed, tmp_path, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    (about := tmp_path_factory.mktemp("dask") / "scheduler.json").touch()
    dask, loopback = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as stack:
        # It picks its own port, since a worker could take one that we had found free.
        running(stack, [*dask, "scheduler", "--port", "0", "--scheduler-file", about, *loopback])
        wait_until(lambda: about.read_text().rstrip().endswith("\n}"))
        address = json.loads(about.read_text())["address"]
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *loopback]
        doomed, _ = running(stack, worker), running(stack, worker)
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        grid = running(stack, [*MHRDASH, *GRID, "--scheduler", address, "--out", tmp_path])
        wait_until(lambda: len(parts(tmp_path)) >= 3)
        doomed.kill()
        assert not (tmp_path / "manifest.json").exists()
        assert grid.wait(120) == 0
    assert (tmp_path / "summaries.csv").read_bytes() == (undisturbed / "summaries.csv").read_bytes()
