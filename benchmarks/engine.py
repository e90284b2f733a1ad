"""The cost of a replicate, beside the floor and the usual routes: python -m benchmarks.engine"""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mhrdash import Scenario, simulate
from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import data_set, draw_people, observe
from mhrdash.simulation.paper_design import COVARIATES, PAPER_METHODS
from mhrdash.simulation.population import population_of
from mhrdash.simulation.replicates import run_replicates
from mhrdash.simulation.study_methods import STUDY_METHODS

N = 6000
ROUNDS = 9


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def floor(count: int = 200) -> float:
    random = np.random.default_rng(1)

    def draw_and_sort() -> None:
        for _ in range(count):
            random.standard_normal(4 * N)
            uniforms, exponentials = random.random(2 * N), random.standard_exponential(N)
            random.bytes(N)
            uniforms[:N].argsort()
            exponentials.argsort()

    return seconds(draw_and_sort) / count


def replicate(methods: tuple[str, ...] = PAPER_METHODS, **fields: float) -> float:
    scenario = Scenario(**{"n": N, **fields})
    count = 1_200_000 // scenario.n
    return seconds(lambda: run_replicates([scenario], methods, 1, range(count))) / count


def whole_run(replicates: int, workers: int) -> float:
    options = {"replicates": replicates, "workers": workers, "cache": False}
    return seconds(lambda: simulate(Scenario(n=N), **options))


def rows_and_weights() -> pd.DataFrame:
    """One replicate with its six weights ready, so that the other routes skip matching."""
    scenario = Scenario(n=N)
    sample = observe(draw_people(population_of(scenario), N, 1, 0), calibrate(scenario))
    weights = {name: METHODS[name].estimator.row_weights(sample) for name in PAPER_METHODS}
    return data_set(scenario, 1).assign(**weights)


def python_route(rows: pd.DataFrame) -> float:
    from lifelines import CoxPHFitter
    from sklearn.linear_model import LogisticRegression

    def fit() -> None:
        LogisticRegression(C=np.inf).fit(rows[list(COVARIATES)], rows.treatment)
        LogisticRegression(C=np.inf).fit(rows[[*COVARIATES, "treatment"]], rows.event)
        for name in PAPER_METHODS:
            columns = rows[["time", "event", "treatment", name]]
            CoxPHFitter().fit(columns, "time", "event", weights_col=name, robust=True)

    with warnings.catch_warnings(action="ignore"):
        return float(np.median([seconds(fit) for _ in range(3)]))


def r_route(rows: pd.DataFrame) -> float:
    terms = "+".join(COVARIATES)
    script = f"""
        library(survival); d <- read.csv(commandArgs(TRUE)[1])
        cat(median(replicate(7, system.time({{
          glm(treatment ~ {terms}, binomial, d); glm(event ~ treatment + {terms}, binomial, d)
          for (m in c{PAPER_METHODS})
            coxph(Surv(time, event) ~ treatment, d, weights = d[[m]], robust = TRUE)
        }})[["elapsed"]])))"""
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder) / "rows.csv")
        return float(subprocess.check_output(["Rscript", "-e", script, path]))


def peak_megabytes(replicates: int) -> float:
    code = f"""
import mhrdash
mhrdash.simulate(mhrdash.Scenario(), replicates={replicates}, cache=False)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""
    return int(subprocess.check_output([sys.executable, "-c", code])) / 1024


def main() -> None:
    cases: dict[str, Callable[[], float]] = {
        "floor": floor,
        "six": replicate,
        "eight": lambda: replicate(STUDY_METHODS),
        "six, 30% censored": lambda: replicate(censoring_rate=0.3),
        "eight, 30% censored": lambda: replicate(STUDY_METHODS, censoring_rate=0.3),
        "six, N = 60000": lambda: replicate(n=10 * N),
        "poor overlap": lambda: replicate(confounding_strength=3),
        "poor overlap, N = 60000": lambda: replicate(confounding_strength=3, n=10 * N),
        "1000 replicates, one worker": lambda: whole_run(1000, 1),
        "1000 replicates, two workers": lambda: whole_run(1000, 2),
        "5000 replicates, one worker": lambda: whole_run(5000, 1),
        "5000 replicates, two workers": lambda: whole_run(5000, 2),
    }
    replicate(STUDY_METHODS)  # compiles
    memory = {count: peak_megabytes(count) for count in (1000, 10_000)}
    with threadpool_limits(1):
        # Taking turns spreads any drift in the machine's speed over all cases.
        rounds = [{name: case() for name, case in cases.items()} for _ in range(ROUNDS)]
        cost = pd.DataFrame(rounds).median().to_dict()
        rows = rows_and_weights()
        cost["Python route"] = python_route(rows)
        if shutil.which("Rscript"):
            cost["R route"] = r_route(rows)
    for name, value in cost.items():
        print(f"{name:32}{value * 1000:10.2f} ms")
    for top, bottom in [
        ("six", "floor"),
        ("six, 30% censored", "floor"),
        ("eight", "six"),
        ("eight, 30% censored", "six, 30% censored"),
        ("Python route", "six"),
        ("R route", "six"),
        ("six, N = 60000", "six"),
        ("poor overlap, N = 60000", "poor overlap"),
        ("1000 replicates, one worker", "1000 replicates, two workers"),
        ("5000 replicates, one worker", "5000 replicates, two workers"),
    ]:
        if top in cost:
            print(f"{top} / {bottom}: {cost[top] / cost[bottom]:.2f}")
    for count, megabytes in memory.items():
        print(f"peak memory, {count} replicates: {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
