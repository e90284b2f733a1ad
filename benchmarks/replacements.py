"""What each hand-written primitive buys: python -m benchmarks.replacements

A copy of the package gets the library's version in its place, and is timed in turn with the
original.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import mhrdash

# By name: a module of `stats`, and the code that is added to its end.
REPLACEMENTS = {
    "as it is": ("sorting", ""),
    "NumPy's sort": (
        "sorting",
        """
def sort_order(values):
    order = np.argsort(values)  # not stable, which is the faster kind
    return order.astype(np.uint32), values[order]""",
    ),
    "the C library's exp": (
        "compiled",
        """
@numba.njit(inline="always", **_OPTIONS)
def exp(x):
    return math.exp(min(max(x, -700.0), 700.0))""",
    ),
    "the NumPy marginal integral, with no standard error": (
        "standardise",
        """
def standardised_estimate(fit, columns):
    from mhrdash.estimation.marginal import marginal_log_hr
    counts, edges = np.histogram(fit.coefficients[:-1] @ columns[:-1], 400)
    clock = np.arange(-15 - edges[-1], 3.2 - edges[0], 0.375)
    hazard = np.exp(clock + [[0], [fit.coefficients[-1]]])
    scores = (edges[1:] + edges[:-1]) / 2
    return marginal_log_hr(scores, counts / counts.sum(), hazard, hazard), 1.0""",
    ),
}
TIMER = """
import sys, time
from mhrdash import Scenario
from mhrdash.simulation.replicates import run_replicates
from mhrdash.simulation.study_methods import STUDY_METHODS
for line in sys.stdin:
    n = int(line)
    start = time.perf_counter()
    run_replicates([Scenario(n=n)], STUDY_METHODS, 1, range(10))
    print(100 * (time.perf_counter() - start), flush=True)"""
SIZES = (500, 6000)
ROUNDS = 200


def start(folder: Path, module: str, code: str) -> subprocess.Popen[str]:
    package = shutil.copytree(mhrdash.__path__[0], folder / "mhrdash")
    with (package / "stats" / f"{module}.py").open("a") as source:
        source.write(code)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen([sys.executable, "-c", TIMER], cwd=folder, env=one_thread, **pipes)


def milliseconds(timer: subprocess.Popen[str], n: int) -> float:
    print(n, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # cores differ more than the cases
    with tempfile.TemporaryDirectory() as folder:
        timers = {
            name: start(Path(folder, str(number)), *replacement)
            for number, (name, replacement) in enumerate(REPLACEMENTS.items())
        }
        for n in SIZES:
            rounds = pd.DataFrame(
                {name: milliseconds(timer, n) for name, timer in timers.items()}
                for _ in range(ROUNDS)
            )
            ratios = rounds.div(rounds["as it is"], axis=0).median()
            for name, cost in rounds.median().items():
                print(f"N = {n}, {name}: {cost:.2f} ms, {ratios[name]:.2f}×")
        for timer in timers.values():
            timer.communicate()


if __name__ == "__main__":
    main()
