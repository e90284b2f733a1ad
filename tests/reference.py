"""The reference data, read in place from beside the checkout."""

import json
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "reference"
COHORTS = ["gbsg", "lung", "rotterdam"]

needs_reference = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="no reference data in ../shared/reference"
)


def expected(name):
    """Column roles and R's estimates for one cohort."""
    return json.loads((FOLDER / "cohorts" / f"{name}.json").read_text())


def r_rows(name):
    """R's propensity score, event probability, matched set and weight for each complete row."""
    return pd.read_csv(FOLDER / "cohorts" / f"{name}_rows.csv")
