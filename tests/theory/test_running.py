import io

import numpy as np
import pandas as pd
import pytest

from mhrdash import Scenario, predict
from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.running import run_cutoffs
from mhrdash.theory.running import running_limits
from tests.theory.quadrature import Study

COLUMNS = ["method", "percent", "hr", "ci_low", "ci_high", "limit_hr"]


def test_command_prints_the_check_values(run):
    code, out, _ = run("running --n 500 --mhr 2 --censoring-rate 0.7 --format csv")
    table = pd.read_csv(io.StringIO(out))
    assert code == 0 and list(table) == COLUMNS and len(table) == 300
    iptw = table[table.method == "IPTW"].set_index("percent")
    again = map(Study().running_limit, (0.1, 0.5, 0.9, 1))
    for limits in (iptw.limit_hr[[10, 50, 90, 100]], again):
        assert list(limits) == pytest.approx([2.5339, 2.4225, 2.2753, 2.2552], abs=5e-5)
    assert table.limit_hr[table.method == "CONDITIONAL"].to_numpy() == pytest.approx(
        np.exp(0.93316), rel=1e-5
    )
    # The last stop is the whole of the first replicate.
    whole = run("simulate --n 500 --replicates 2 --methods IPTW --workers 1 --format csv")[1]
    mean, sd = pd.read_csv(io.StringIO(whole)).loc[0, ["bias", "sd"]] + [2, 0]
    assert abs(iptw.hr[100] - mean) == pytest.approx(sd / np.sqrt(2), abs=1e-6)


@pytest.mark.parametrize("flags", ["--methods cox", "--seed -1", "--waning --mhr 0.25"])
def test_bad_flags_are_explained(run, flags):
    code, out, err = run(f"running {flags}")
    assert code == 2 and not out and err.startswith("Error: ")


@pytest.mark.parametrize(
    "design",
    [
        {"censoring_rate": 0, "setting": "counterfactual", "mhr": 0.5},
        {"censoring": "administrative", "censoring_rate": 0.4, "waning": True, "unmeasured": True},
        {
            "censoring": "weibull",
            "censoring_rate": 0.5,
            "dropout_by_arm": 3,
            "dropout_by_risk": 1.5,
        },
    ],
)
def test_a_large_sample_follows_the_limits(design):
    scenario, methods = Scenario(n=200_000, **design), tuple(METHODS)
    for percent in (20, 70):
        log_hr, se = run_cutoffs(scenario, methods, 1, range(percent - 1, percent))[0].T
        limits = running_limits(scenario, methods, [percent]).limit_hr
        assert (np.abs(log_hr - np.log(limits)) < 4 * se).all()
    expected = predict(scenario, methods="all")
    at_the_end = running_limits(scenario, tuple(expected.method), [100]).limit_hr
    assert list(at_the_end) == pytest.approx(list(expected.limit_hr), rel=1e-4)
