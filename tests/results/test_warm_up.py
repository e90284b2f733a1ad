"""What installing compiles is all that any answer needs."""

import os
import subprocess
import sys

import pytest

from mhrdash.settings import SITE
from mhrdash.stats.compiled import WAIT

SCRIPT = """
import warnings
import pandas as pd
import mhrdash
from mhrdash.results.workers import warm_up
from mhrdash.stats.compiled import before_compiling

warm_up()
before_compiling(lambda: print("compiled later"))
warnings.simplefilter("ignore")
roles = {"time": "days", "event": "died", "treatment": "drug", "covariates": "age"}
for name, choices in [
    ("clean", {"covariates": "age,sex,stage", "terms": "splines"}),
    ("competing", {"time": "t", "event": "status", "event_value": 1, "competing_value": 2}),
    ("case_cohort", {"weights": "sampling_weight", "population": "overlap"}),
    ("repeated_rows", {"cluster": "id", "trim": 0.01, "population": "treated"}),
    ("rare_level", {"covariates": "age,site", "intervals": "bootstrap"}),
]:
    mhrdash.report(pd.read_csv(f"tests/cases/{name}.csv"), **roles | choices)
for design in [
    {"setting": "counterfactual", "censoring_rate": 0},
    {"censoring": "administrative", "waning": True, "unmeasured": True},
    {"censoring": "weibull", "dropout_by_arm": 2, "dropout_by_risk": 1.5},
]:
    scenario = mhrdash.Scenario(n=400, **design)
    mhrdash.simulate(scenario, methods="all", replicates=2, workers=1)
    mhrdash.predict(scenario, methods="all")
mhrdash.forecast(hr=0.7, people=900, events=90)
"""


@pytest.mark.validation
def test_one_line_explains_the_wait_and_no_cohort_or_scenario_adds_to_it(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}  # as just after `pip install .`
    words = [sys.executable, "-c", SCRIPT]
    ended = subprocess.run(words, cwd=SITE, env=environment, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", f"{WAIT}.\n")
