"""Run a grid into a folder, on this machine or a Dask cluster, so that a kill loses nothing.

Each finished part is one file in `parts/`, renamed into place. The manifest is written last, so a
folder that has one is complete.
"""

import gzip
import io
import itertools
import json
import os
import re
import zipfile
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mhrdash.errors import InputError
from mhrdash.results.curves import stored_levels, theory_rows
from mhrdash.results.export import to_csv
from mhrdash.results.grid_design import FIGURE_SCENARIOS, WRONG_MODEL_SCENARIOS, GridDesign
from mhrdash.results.lesson import lesson_table
from mhrdash.results.pool import in_order
from mhrdash.results.precomputed import (
    FORMAT_VERSION,
    LESSON,
    MANIFEST,
    RUNNING,
    RUNNING_THEORY,
    SUMMARIES,
    THEORY,
    WRONG_MODELS,
)
from mhrdash.results.running_theory import running_theory_rows
from mhrdash.simulation.replicates import engine, run_replicates, summarise, summary_table
from mhrdash.simulation.running import CUTOFFS, figure_methods, run_cutoffs, running_table
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats


class Part(NamedTuple):
    name: str
    scenarios: list[Scenario]
    methods: tuple[str, ...]
    seed: int
    units: range
    running: bool = False

    @property
    def work(self) -> int:
        return len(self.scenarios) * self.scenarios[0].n * len(self.units)


Results = Generator[tuple[Part, Floats], None, None]


def compute_part(part: Part, expected_engine: dict[str, Any]) -> Floats:
    if engine() != expected_engine:
        raise InputError(
            f"a worker has {engine()} where this machine has {expected_engine}, so their numbers "
            f"could differ. Install the same mhrdash and NumPy everywhere."
        )
    if part.running:
        return run_cutoffs(part.scenarios[0], part.methods, part.seed, part.units)
    return run_replicates(part.scenarios, part.methods, part.seed, part.units)


def run_grid(
    design: GridDesign,
    out: Path,
    workers: int,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> None:
    groups = [
        [Part(f"{number}-{span.start}", group, design.methods, design.seed, span) for span in spans]
        for number, (group, spans) in enumerate(design.groups())
    ]
    figures = [
        Part(
            f"figure-{number}",
            [one],
            figure_methods(one.setting),
            design.seed,
            range(CUTOFFS),
            True,
        )
        for number, one in enumerate(FIGURE_SCENARIOS if design.is_study else ())
    ]
    manifest = {
        "format_version": FORMAT_VERSION,
        **engine(),
        "seed": design.seed,
        "replicates": design.replicates,
        "command": design.command(),
    }
    folder = out / "parts"
    parts = [part for group in groups for part in group] + figures
    if _claim(out, folder, manifest):
        missing = [part for part in parts if _load(folder, part) is None]
        total = sum(part.work for part in parts)
        left = sum(part.work for part in missing)
        progress(1 - left / total)
        results = _on_dask(missing, scheduler) if scheduler else _locally(missing, workers)
        with closing(results):
            for part, estimates in results:
                np.savez(packed := io.BytesIO(), estimates=estimates)
                _write(folder / f"{part.name}.npz", packed.getvalue())
                left -= part.work
                progress(1 - left / total)
        _write_tables(design, out, groups, figures)
        if design.is_study:
            _write(out / THEORY, _at_every_stop(theory_rows, workers))
            running = _at_every_stop(running_theory_rows, workers)
            _write(out / RUNNING_THEORY, gzip.compress(running, mtime=0))
            _write(out / LESSON, _rounded_csv(lesson_table()))
        _write(out / MANIFEST, _as_json(manifest))
    _remove_parts(folder, parts, manifest)
    progress(1)


def _as_json(manifest: dict[str, Any]) -> bytes:
    return json.dumps(manifest, indent=2).encode() + b"\n"


def _describes(record: Path, manifest: dict[str, Any]) -> bool:
    # Some stored manifests have a bare flag where its only value was 1.
    bare = rb"(--mhr|--prognostic-strength|--confounding-strength)(?= --)"
    return re.sub(bare, rb"\1 1.0", record.read_bytes()) == _as_json(manifest)


def _claim(out: Path, folder: Path, manifest: dict[str, Any]) -> bool:
    """Makes sure that `out` holds this run and no other. Returns False if the run is complete."""
    for record in (out / MANIFEST, folder / MANIFEST):
        if record.exists():
            if not _describes(record, manifest):
                raise InputError(
                    f"{out} holds a run with other settings or another engine: see {record}. "
                    f"Repeat that command to resume it, or choose another --out folder."
                )
            return record.parent == folder
    tables = (
        out / name for name in (SUMMARIES, RUNNING, WRONG_MODELS, THEORY, RUNNING_THEORY, LESSON)
    )
    links = [folder] if folder.is_symlink() else []
    for taken in (*tables, *links, *folder.glob("[!.]*")):
        if os.path.lexists(taken):
            raise InputError(f"{taken} exists and would be lost. Choose another --out folder.")
    folder.mkdir(parents=True, exist_ok=True)
    _write(folder / MANIFEST, _as_json(manifest))
    return True


def _remove_parts(folder: Path, parts: list[Part], manifest: dict[str, Any]) -> None:
    """Deletes this run's parts and drafts, and then their folder if nothing else is in it."""
    if (folder / MANIFEST).exists() and _describes(folder / MANIFEST, manifest):
        own = {MANIFEST, *(f"{part.name}.npz" for part in parts)}
        for path in sorted(folder.iterdir(), key=lambda one: one.name == MANIFEST):
            if re.sub(r"^\.(.+)\.[0-9]+$", r"\1", path.name) in own:
                path.unlink()
        with suppress(OSError):
            folder.rmdir()


def _write(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _load(folder: Path, part: Part) -> Floats | None:
    """Returns a part's estimates, or None if it is missing or, by its zip checksum, damaged."""
    try:
        with zipfile.ZipFile(folder / f"{part.name}.npz") as archive:
            return np.load(io.BytesIO(archive.read("estimates.npy")))
    except Exception:
        return None


def _write_tables(
    design: GridDesign, out: Path, groups: list[list[Part]], figures: list[Part]
) -> None:
    def finished(part: Part) -> Floats:
        estimates = _load(out / "parts", part)
        if estimates is None:
            raise InputError(f"a finished part vanished from {out}. Run the command again.")
        return estimates

    rows = {}
    for group in groups:
        estimates = np.concatenate([finished(part) for part in group], axis=1)
        for scenario, own in zip(group[0].scenarios, estimates, strict=True):
            rows[scenario] = summarise(scenario, design.methods, own)

    def write_summaries(name: str, scenarios: Iterable[Scenario]) -> None:
        table = summary_table([row for scenario in scenarios for row in rows[scenario]])
        _write(out / name, to_csv(table).encode())

    write_summaries(SUMMARIES, design.scenarios())
    if design.is_study:
        write_summaries(WRONG_MODELS, WRONG_MODEL_SCENARIOS)
        curves = pd.concat(running_table(p.scenarios[0], p.methods, finished(p)) for p in figures)
        _write(out / RUNNING, _rounded_csv(curves))


def _rounded_csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, float_format="%.7g", lineterminator="\n").encode()


def _at_every_stop(rows_at: Callable[[dict[str, Any]], list[Any]], workers: int) -> bytes:
    rows = itertools.chain.from_iterable(in_order(rows_at, stored_levels(), workers))
    return _rounded_csv(pd.DataFrame(rows))


def _locally(parts: list[Part], workers: int) -> Results:
    with closing(in_order(partial(compute_part, expected_engine=engine()), parts, workers)) as done:
        yield from zip(parts, done, strict=True)


def _on_dask(parts: list[Part], scheduler: str) -> Results:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler` "
            f"and give its address, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        # The scheduler reruns a lost worker's parts elsewhere.
        futures = {client.submit(compute_part, part, engine()): part for part in parts}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the Dask cluster failed ({error!r}). Finished parts are kept: check that the "
                f"scheduler is up and its workers have mhrdash, then run the command again."
            ) from None
