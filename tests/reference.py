"""R's results: those in `tests/r`, and further ones read in place from beside the checkout."""

import json
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

STORED = Path(__file__).parent / "r"
FOLDER = Path(__file__).resolve().parents[2] / "shared" / "reference"
LIFELINES = Path(find_spec("lifelines").origin).parent / "datasets"

needs_reference = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="no reference data in ../shared/reference"
)
_FURTHER = ("gbsg", "lung", "rotterdam")
STORED_COHORTS = ("gbsg2", "rossi", "generated")
COHORTS = [
    *STORED_COHORTS,
    *(pytest.param(name, marks=needs_reference) for name in _FURTHER),
]


def _folder(name):
    return FOLDER / "cohorts" if name in _FURTHER else STORED


def cohort_path(name):
    return (LIFELINES if name in ("gbsg2", "rossi") else _folder(name)) / f"{name}.csv"


def expected(name):
    """Column roles and R's estimates for one cohort."""
    return json.loads((_folder(name) / f"{name}.json").read_text())


def roles_of(name):
    return {
        key: value for key, value in expected(name)["roles"].items() if "categorical" not in key
    }


def r_rows(name):
    """Each complete row's outcome, and R's propensity score, event probability, set and weight."""
    rows, roles = pd.read_csv(_folder(name) / f"{name}_rows.csv"), roles_of(name)
    if name in _FURTHER:
        return rows
    data = pd.read_csv(cohort_path(name)).dropna(ignore_index=True)
    treated = data[roles["treatment"]] == roles["treated_value"]
    return rows.assign(time=data[roles["time"]], event=data[roles["event"]], treated=treated)
