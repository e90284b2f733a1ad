"""Predicted power, against Schoenfeld's formula and simulation."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from mhrdash import Scenario, predict
from mhrdash.simulation.replicates import run_replicates
from mhrdash.simulation.study_methods import STUDY_METHODS

SMALL = Scenario(n=1000, mhr=0.8, censoring_rate=0.75)


def simulated_power(scenario, replicates):
    """By method. A failed fit finds nothing."""
    log_hr, se = run_replicates([scenario], STUDY_METHODS, 1, range(replicates))[0].T
    return (np.sign(math.log(scenario.mhr)) * log_hr > norm.ppf(0.975) * se).mean(axis=1)


@pytest.mark.parametrize(
    ("scenario", "powers"),
    [
        (SMALL, [0.43, 0.34, 0.35]),
        (Scenario(n=2500, mhr=1.3, censoring_rate=0.85, censoring="weibull"), [0.76, 0.63, 0.65]),
    ],
)
def test_check_values(scenario, powers):
    """They are unpublished, from 3000 replicates by a program that is not in this repository.

    `simulated_power(scenario, 3000)` repeats that with our own engine.
    """
    found = predict(scenario, methods="IPTW,IPTW_PEW2,PSM").power
    assert list(found) == pytest.approx(powers, abs=0.03)


def test_a_trial_of_people_who_are_alike_follows_schoenfelds_formula():
    trial = Scenario(n=4000, mhr=0.85, prognostic_strength=0, confounding_strength=0)
    row, events = predict(trial, methods="IPTW").iloc[0], 4000 * (1 - trial.censoring_rate)
    assert row.se == pytest.approx(2 / math.sqrt(events), rel=0.01)
    shift = -math.log(0.85) * math.sqrt(events) / 2
    assert row.power == pytest.approx(norm.cdf(shift - norm.ppf(0.975)), abs=0.005)
    assert row.coverage == pytest.approx(0.95, abs=0.002)


@pytest.mark.slow
def test_every_method_agrees_with_simulation():
    simulated = simulated_power(SMALL, 1000)
    assert list(predict(SMALL, methods="all").power) == pytest.approx(
        simulated, abs=3 * math.sqrt(0.25 / 1000)
    )


def test_there_is_no_power_without_an_effect_or_with_a_bias_past_one():
    assert predict(Scenario(mhr=1)).power.isna().all()
    biased = Scenario(mhr=1.05, censoring_rate=0.8, dropout_by_arm=3, dropout_by_risk=1.5)
    assert predict(biased).limit_hr[0] < 1 and predict(biased).power[0] < 0.025


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("", ""),
        ("--treated-share 0.5", ""),
        ("--treated-share 0.75", "With unequal arms"),
        ("--treated-share 0.33", "With unequal arms"),
        ("--setting counterfactual", "no real trial"),
    ],
)
def test_the_command_says_what_its_power_is_not(flags, warning, run):
    _, printed, said = run(f"predict --methods IPTW {flags}")
    assert "over a lifetime" in said and "mhrdash plan" in said and "lifetime" not in printed
    assert warning in said and ("Warning" in said) == bool(warning)
