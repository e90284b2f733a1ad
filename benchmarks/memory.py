"""Files at each limit and past it, under the dashboard's bound: python -m benchmarks.memory"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from mhrdash import Scenario
from mhrdash.cohort.files.memory_limit import MEGABYTE
from mhrdash.cohort.files.size_limits import MAX_CATEGORIES, MAX_COLUMNS, MAX_ROWS, MAX_TERMS
from mhrdash.settings import DEFAULT_COHORT_MEGABYTES
from mhrdash.simulation.generate import data_set
from mhrdash.simulation.paper_design import COVARIATES

ROLES = ("--time", "time", "--event", "event", "--treatment", "treatment")


def megabytes_of_family(process: psutil.Process) -> float:
    """As a container counts them: a page that processes share counts once."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            try:
                total += member.memory_full_info().pss
            except psutil.AccessDenied:  # only root may look into a process that cannot be dumped
                total += member.memory_info().rss
    return total / MEGABYTE


def write_cohort(path: Path, rows: int, numbers: int = 0, categories: int = 0) -> Path:
    """The paper's cohort, with that many further columns of each kind."""
    random, frame = np.random.default_rng(1), data_set(Scenario(n=rows), 1).round(6)
    levels = np.array([f"site {k}" for k in range(MAX_CATEGORIES)])
    more = {f"N{k}": random.normal(size=rows).round(6) for k in range(numbers)}
    more |= {f"C{k}": random.choice(levels, rows) for k in range(categories)}
    table = pa.Table.from_pandas(pd.concat([frame, pd.DataFrame(more)], axis=1))
    pyarrow.csv.write_csv(table, path)
    return path


def cases(folder: Path) -> Iterator[tuple[str, Path, list[str]]]:
    path, ten = folder / "cohort.csv", list(COVARIATES)
    yield "a small cohort", write_cohort(path, 1000), ten
    yield "the most rows", write_cohort(path, MAX_ROWS), ten
    yield "the largest file", write_cohort(path, MAX_ROWS, numbers=14), ten[:8]
    further = MAX_COLUMNS - data_set(Scenario(n=100), 1).shape[1]
    yield "the most columns", write_cohort(path, 20_000, further), ten
    terms = [f"N{k}" for k in range(MAX_TERMS - 3 * (MAX_CATEGORIES - 1))] + ["C0", "C1", "C2"]
    yield "the most terms and categories", write_cohort(path, 75_000, len(terms) - 3, 3), terms
    yield "the most rows, with 98 terms", write_cohort(path, MAX_ROWS, 0, 2), ["C0", "C1"]

    frame = data_set(Scenario(n=20_100), 1).assign(note="x" * 250_000)
    frame.to_stata(path := folder / "a.dta", version=117, convert_strl=["note"])
    yield "Stata, with one long text in every row", path, ten
    cells = pa.array([b"x" * 2000] * 1000, pa.binary(2000))
    table = pa.table({"note": pa.chunked_array([cells] * 1000)})
    pyarrow.parquet.write_table(table, path := folder / "a.parquet")
    yield "Parquet, with one long value in every row", path, ten


def measure(path: Path, covariates: list[str]) -> str:
    words = ["analyse", str(path), *ROLES, "--covariates", ",".join(covariates)]
    words += ["--terms", "splines", "--report", str(path.with_suffix(".html"))]
    environment = os.environ | {"MHRDASH_COHORT_MB": str(DEFAULT_COHORT_MEGABYTES)}
    start, peak = time.perf_counter(), 0.0
    with tempfile.TemporaryFile("w+") as said:
        process = psutil.Popen(
            [sys.executable, "-m", "mhrdash", *words], env=environment, stdout=said, stderr=said
        )
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, megabytes_of_family(process))
            time.sleep(0.02)
        said.seek(0)
        outcome = said.readlines()[-1].strip() if process.returncode else "analysed"
    seconds, size = time.perf_counter() - start, path.stat().st_size / MEGABYTE
    return f"{size:.1f} MB on disk, {seconds:.0f} s, peak {peak:.0f} MB: {outcome}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for label, path, covariates in cases(Path(folder)):
            print(f"{label}: {measure(path, covariates)}", flush=True)


if __name__ == "__main__":
    main()
