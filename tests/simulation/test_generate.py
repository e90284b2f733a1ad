import numpy as np
import pytest
from scipy import special, stats

from mhrdash import Scenario
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import data_set
from mhrdash.simulation.replicates import run_replicates, summarise
from mhrdash.simulation.study_methods import STUDY_METHODS
from tests.support import sample_of

# Typed again from the specification, so that a slip in the model's constants shows.
BETA = np.array([0.3, -0.36, -0.73, -0.2, 0, 0, 0, 0.71, -0.19, 0.26])
COLUMNS = [f"X{number}" for number in range(1, 11)]


def tau(rows, scenario):
    predictor = calibrate(scenario).alpha * rows.treatment + rows[COLUMNS] @ BETA
    return (0.00002 * np.exp(predictor.to_numpy())) ** -0.5


def test_covariates_and_event_times_follow_the_model():
    scenario = Scenario(n=200_000, censoring_rate=0)
    rows = data_set(scenario, 1)
    normal = rows[COLUMNS].columns.isin(["X2", "X4", "X7", "X10"])
    assert rows[COLUMNS].mean().to_numpy() == pytest.approx(np.where(normal, 0, 0.5), abs=0.01)
    assert rows[COLUMNS].cov().to_numpy() == pytest.approx(
        np.diag(np.where(normal, 1, 0.25)), abs=0.013
    )
    assert rows.treatment.mean() == pytest.approx(0.510, abs=0.005)
    assert rows.event.all()
    assert stats.kstest((rows.time / tau(rows, scenario)) ** 2, "expon").pvalue > 1e-3


@pytest.mark.parametrize("censoring", ["uniform", "weibull"])
def test_true_event_probability_matches_the_closed_forms(censoring):
    scenario = Scenario(censoring=censoring, censoring_rate=0.6)
    ratio = calibrate(scenario).theta / tau(data_set(scenario, 1), scenario)
    censored = 1 / (1 + ratio**2)
    if censoring == "uniform":
        censored = special.gamma(0.5) * special.gammainc(0.5, ratio**2) / (2 * ratio)
    assert sample_of(scenario).known_event_probability == pytest.approx(1 - censored, rel=1e-6)


@pytest.mark.parametrize("censoring", ["uniform", "weibull", "administrative"])
@pytest.mark.parametrize(
    "design", [{}, {"treated_share": 0.2, "prognostic_strength": 3, "waning": True}]
)
def test_calibrated_rates_are_met(censoring, design):
    scenario = Scenario(n=100_000, censoring=censoring, censoring_rate=0.35, **design)
    sample = sample_of(scenario)
    assert sample.event.mean() == pytest.approx(0.65, abs=0.006)
    assert sample.known_event_probability.mean() == pytest.approx(0.65, abs=0.006)
    assert sample.baseline.treated.mean() == pytest.approx(
        design.get("treated_share", 0.51), abs=0.006
    )


def test_counterfactual_rows_share_their_event_draw_but_not_their_censoring():
    scenario = Scenario(setting="counterfactual", n=2000, censoring_rate=0.5)
    rows = data_set(scenario, 1)
    control, treated = (rows[rows.treatment == arm].set_index("id") for arm in (0, 1))
    assert control[COLUMNS].equals(treated[COLUMNS])
    ratio = control.time / treated.time
    both, neither = (control.event + treated.event == count for count in (2, 0))
    assert ratio[both].to_numpy() == pytest.approx(np.exp(calibrate(scenario).alpha / 2))
    assert (ratio[neither] != 1).all()


def test_waning_starts_at_the_controls_median():
    rows = data_set(
        Scenario(setting="counterfactual", n=40_000, mhr=0.7, censoring_rate=0, waning=True), 1
    )
    control, treated = (rows.time[rows.treatment == arm].to_numpy() for arm in (0, 1))
    proportional = np.isclose(treated / control, (treated / control).max())
    assert treated[proportional].max() == pytest.approx(np.median(control), rel=0.02)


def test_scenarios_share_their_random_numbers():
    small, large = (data_set(Scenario(n=n, mhr=mhr), 1) for n, mhr in ((700, 2), (1500, 0.5)))
    assert small[[*COLUMNS, "treatment"]].equals(large[[*COLUMNS, "treatment"]][:700])
    for seed, index in ((2, 0), (1, 1)):
        assert not np.isin(data_set(Scenario(n=700), seed, index).X2, small.X2).any()


def test_a_replicate_depends_only_on_scenario_seed_and_index():
    scenarios = [Scenario(n=400, mhr=mhr) for mhr in (0.5, 2)]
    together = run_replicates(scenarios, STUDY_METHODS, 7, range(6))
    alone = run_replicates(scenarios[1:], STUDY_METHODS[4:5], 7, range(5, 6))
    assert (together[1, 5, 4] == alone[0, 0, 0]).all()


def test_failures_are_counted():
    scenario = Scenario(n=100, mhr=0.25, censoring_rate=0.95)
    estimates = run_replicates([scenario], STUDY_METHODS, 1, range(60))[0]
    samples = [sample_of(scenario, index) for index in range(60)]
    no_treated_event = np.array([not one.event[one.baseline.treated].any() for one in samples])
    assert no_treated_event.any()
    assert np.isnan(estimates[no_treated_event]).all()
    for row in summarise(scenario, STUDY_METHODS, estimates):
        assert no_treated_event.sum() <= row["failed"] < row["replicates"] == 60
