import math

import numpy as np
import pytest

from mhrdash import InputError, Scenario, simulate
from mhrdash.estimation.horizon_effects import default_horizon
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.horizon import true_effects
from tests.cohorts import Design, truth
from tests.support import sample_of

ESTIMANDS = ("horizon_hr", "risk_difference", "rmst_difference")


@pytest.mark.slow
@pytest.mark.parametrize("waning", [False, True])
def test_true_effects_match_a_separate_integration(waning):
    scenario = Scenario(censoring_rate=0.3 if waning else 0.8, waning=waning)
    process, (horizon, effects) = calibrate(scenario), true_effects(scenario)
    design = Design(alpha=process.alpha, effect_until=math.sqrt(process.waning_hazard / 2e-5))
    log_hr, *differences = truth(design, horizon)
    assert list(effects.values()) == pytest.approx([math.exp(log_hr), *differences], rel=2e-3)
    assert waning or horizon == pytest.approx(89.5, abs=0.05)


@pytest.mark.parametrize(
    "design",
    [
        {"censoring_rate": 0},
        {"censoring": "administrative"},
        {"censoring": "weibull", "dropout_by_arm": 0.25, "dropout_by_risk": 2},
    ],
    ids=str,
)
def test_default_horizon_and_censoring_rate_are_a_large_samples(design):
    scenario = Scenario(n=300_000, **design)
    sample = sample_of(scenario)
    assert default_horizon(sample) == pytest.approx(true_effects(scenario).horizon, rel=0.01)
    for seen in (sample.event, sample.known_event_probability):
        assert 1 - seen.mean() == pytest.approx(scenario.censoring_rate, abs=0.003)


def test_under_dropout_only_the_doubly_robust_effects_are_right():
    scenario = Scenario(n=4000, mhr=1, censoring_rate=0.8, dropout_by_arm=3, dropout_by_risk=1.5)
    tables = [simulate(scenario, estimand=name, replicates=150, workers=1) for name in ESTIMANDS]
    assert [table.attrs["source"] for table in tables] == ["live", "cache", "cache"]
    for table, wanted in zip(tables, (1, 0, 0), strict=True):
        assert list(table.method) == ["DOUBLY_ROBUST", "IPTW"] and (table.truth == wanted).all()
        assert list(table)[-3:] == ["estimand", "horizon", "truth"]
        assert list(np.abs(table.bias) < 3 * table.bias_mcse) == [True, False]
        assert table.rel_bias.isna().all() == (wanted == 0)


def test_methods_and_estimand_are_checked():
    table = simulate(Scenario(n=300), estimand="RMST_difference", methods="iptw", replicates=5)
    assert (
        table.rel_bias[0] == pytest.approx(table.bias[0] / table.truth[0])
        and table.rel_bias_mcse[0] > 0
    )
    for bad in ({"estimand": "odds"}, {"methods": "PSM", "estimand": "horizon_hr"}):
        with pytest.raises(InputError, match=f"^{next(iter(bad))} must be one of"):
            simulate(Scenario(), **bad)
