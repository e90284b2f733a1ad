"""The study's stored results."""

import json
from functools import cache
from typing import Any

import pandas as pd

from mhrdash.settings import SITE
from mhrdash.study.scenario import PAPER_FIELDS, Scenario, design_changes
from mhrdash.study.simulation import ENGINE_VERSION

FORMAT_VERSION = 1
FOLDER = SITE / "precomputed"
MANIFEST, SUMMARIES, RUNNING = "manifest.json", "summaries.csv", "running_hr.csv"


@cache
def manifest() -> dict[str, Any]:
    return json.loads((FOLDER / MANIFEST).read_text())


@cache
def _table(name: str) -> pd.DataFrame:
    table = pd.read_csv(FOLDER / name, float_precision="round_trip")
    current = manifest()["engine_version"] == ENGINE_VERSION
    return table if current else table.iloc[:0]


def summaries() -> pd.DataFrame:
    """Every scenario and method. Shared between callers: copy before changing."""
    return _table(SUMMARIES)


def running_curves() -> pd.DataFrame:
    return _table(RUNNING)


def published() -> pd.DataFrame:
    """The 504 rows that the paper prints."""
    return pd.read_csv(FOLDER / "published_tables.csv")


@cache
def _rows_by_scenario() -> dict[Any, list[dict[str, Any]]]:
    found: dict[Any, list[dict[str, Any]]] = {}
    for row in summaries().to_dict("records"):
        found.setdefault(tuple(row[name] for name in PAPER_FIELDS), []).append(row)
    return found


def lookup(
    scenario: Scenario, methods: tuple[str, ...], replicates: int, seed: int
) -> list[dict[str, Any]]:
    """The stored rows for exactly this request, or none."""
    if design_changes(scenario) or (replicates, seed) != (replicate_count(), manifest()["seed"]):
        return []
    stored = _rows_by_scenario().get(tuple(getattr(scenario, name) for name in PAPER_FIELDS), [])
    rows = [row for row in stored if row["method"] in methods]
    return rows if len(rows) == len(methods) else []


def replicate_count() -> int:
    return int(manifest()["replicates"])
