"""The study's stored results."""

import json
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from mhrdash.results.grid_design import FIGURE_SCENARIOS, STUDY_FACTORS
from mhrdash.settings import SITE
from mhrdash.simulation.replicates import ENGINE_VERSION
from mhrdash.simulation.scenario import DESIGN_FIELDS, PAPER_FIELDS, Scenario

FORMAT_VERSION = 1
FOLDER = SITE / "precomputed"
MANIFEST, SUMMARIES = "manifest.json", "summaries.csv"
RUNNING, WRONG_MODELS, THEORY = "running_hr.csv", "wrong_models.csv", "theory.csv"
RUNNING_THEORY, LESSON = "running_theory.csv.gz", "lesson.csv"


@cache
def manifest() -> dict[str, Any]:
    return json.loads((FOLDER / MANIFEST).read_bytes())


@cache
def _table(name: str) -> pd.DataFrame:
    table = pd.read_csv(FOLDER / name, float_precision="round_trip")
    current = manifest()["engine_version"] == ENGINE_VERSION
    return table if current else table.iloc[:0]


def summaries() -> pd.DataFrame:
    """Returns the stored performance measures of every scenario and method.

    The table is shared between callers: copy it before changing it.
    """
    return _table(SUMMARIES)


def figure_curves() -> pd.DataFrame:
    return _table(RUNNING)


def stored_theory() -> pd.DataFrame:
    return _table(THEORY)


def stored_running_theory() -> pd.DataFrame:
    return _table(RUNNING_THEORY)


def lesson_estimates() -> pd.DataFrame:
    return _table(LESSON)


def curves_of(scenario: Scenario, methods: tuple[str, ...]) -> pd.DataFrame:
    """Returns the stored running hazard ratios of exactly this request: often none."""
    curves = figure_curves()
    factors = [getattr(scenario, name) for name in PAPER_FIELDS]
    own = curves[curves[list(PAPER_FIELDS)].eq(factors).all(axis=1)]
    stored = scenario in FIGURE_SCENARIOS and set(own.method) == set(methods)
    return own if stored else own.iloc[:0]


def published() -> pd.DataFrame:
    """Returns the 504 rows that the paper prints."""
    return pd.read_csv(FOLDER / "published_tables.csv")


@cache
def _rows_by_scenario() -> dict[Scenario, list[dict[str, Any]]]:
    found = {}
    for table in (summaries(), _table(WRONG_MODELS)):
        table = table.astype(object).where(table.notna(), None)
        rows: dict[Any, list[dict[str, Any]]] = {}
        factors = [name for name in (*PAPER_FIELDS, *DESIGN_FIELDS) if name in table]
        for row in table.to_dict("records"):
            rows.setdefault(tuple(row[name] for name in factors), []).append(row)
        for values, own in rows.items():
            found[Scenario(**dict(zip(factors, values, strict=True)))] = own
    return found


def rows_of(scenario: Scenario, methods: tuple[str, ...]) -> list[dict[str, Any]]:
    """Returns the stored rows of exactly this scenario, or none unless all `methods` are there."""
    rows = [row for row in _rows_by_scenario().get(scenario, []) if row["method"] in methods]
    return rows if len(rows) == len(methods) else []


def lookup(
    scenario: Scenario, methods: tuple[str, ...], replicates: int, seed: int
) -> list[dict[str, Any]]:
    """Returns the stored rows for exactly this request, or none."""
    stored = (replicate_count(), manifest()["seed"])
    return rows_of(scenario, methods) if (replicates, seed) == stored else []


def rows_at_every_rate(scenario: Scenario, methods: tuple[str, ...]) -> list[dict[str, Any]]:
    """Returns the stored rows of this scenario at each of the study's censoring rates."""
    varied = (replace(scenario, censoring_rate=rate) for rate in STUDY_FACTORS["censoring_rate"])
    return [row for one in varied for row in rows_of(one, methods)]


def replicate_count() -> int:
    return int(manifest()["replicates"])


@cache
def stored_methods() -> tuple[str, ...]:
    return tuple(summaries().method.unique())
