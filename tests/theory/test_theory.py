"""Each constant is held against the product, and against `quadrature.py`, which remakes it."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from mhrdash import InputError, Scenario, predict
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.weights import INVERSE_PROPENSITY, CensoringWeights
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.population import population_of
from mhrdash.simulation.replicates import run_replicates
from mhrdash.simulation.risk_spread import c_index, strength_for
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.stats.matching import full_match
from mhrdash.theory import prediction
from mhrdash.theory.by_method import limit_of, with_theory
from mhrdash.theory.moments import PopulationMoments
from mhrdash.theory.weighted_cox import MATCHING_SCATTER, weighted_cox_limit
from tests.theory import quadrature
from tests.theory.quadrature import Study

WITH_THEORY = with_theory(STUDY_METHODS)
# `make validation` compares their spread and coverage, over ten times the replicates.
HARDER_CENSORING = [
    {"dropout_by_arm": 3},
    {"dropout_by_risk": 2, "prognostic_strength": 0.25},
    {
        "dropout_by_arm": 0.3,
        "dropout_by_risk": 0.6,
        "censoring": "weibull",
        "treated_share": 0.3,
    },
    {"dropout_by_arm": 2, "dropout_by_risk": 1.5, "unmeasured": True, "waning": True},
    {
        "dropout_by_arm": 2,
        "dropout_by_risk": 1.5,
        "setting": "counterfactual",
        "censoring_rate": 0.3,
    },
    {"censoring_rate": 0.99, "n": 100_000},
]


@pytest.mark.parametrize(
    ("mhr", "alpha"), [(0.5, -0.93316), (0.8, -0.30301), (1, 0), (1.25, 0.30301), (2, 0.93316)]
)
def test_alpha(mhr, alpha):
    for found in (calibrate(Scenario(mhr=mhr)), Study(mhr)):
        assert found.alpha == pytest.approx(alpha, abs=5e-6)


def check_theta_and_limits(theta, limits, **fields):
    scenario, study = Scenario(**fields), Study(**fields)
    assert [calibrate(scenario).theta, study.theta] == pytest.approx([theta] * 2, abs=5e-3)
    found = predict(scenario, methods="IPTW,IPTW_PEW1").limit_hr
    assert list(found) == pytest.approx(limits, abs=5e-5)
    assert [study.limit(), study.limit(event_weights=True)] == pytest.approx(limits, abs=5e-5)


@pytest.mark.parametrize(
    ("setting", "mhr", "censoring", "rate", "theta", "limits"),
    [
        ("observational", 2, "uniform", 0.3, 555.70, [2.0603, 1.9624]),
        ("observational", 2, "uniform", 0.8, 133.44, [2.3346, 2.1473]),
        ("observational", 0.5, "weibull", 0.8, 125.91, [0.4284, 0.4630]),
        ("counterfactual", 0.5, "uniform", 0.8, 214.93, [0.4288, 0.4664]),
        ("counterfactual", 2, "weibull", 0.3, 282.81, [2.0815, 1.9552]),
    ],
)
def test_check_values(setting, mhr, censoring, rate, theta, limits):
    check_theta_and_limits(
        theta, limits, setting=setting, mhr=mhr, censoring=censoring, censoring_rate=rate
    )


@pytest.mark.parametrize(
    ("mhr", "censoring", "rate", "by_arm", "by_risk", "theta", "limits"),
    [
        (1, "uniform", 0.8, 3, 1, 232.96, [1.0000, 1.0803]),
        (1, "uniform", 0.8, 1, 1.5, 189.61, [1.0000, 1.0000]),
        (1, "uniform", 0.8, 3, 1.5, 250.70, [0.8277, 0.7954]),
        (2, "uniform", 0.8, 1, 2, 152.01, [2.4077, 2.3591]),
        (0.5, "weibull", 0.7, 0.5, 1.5, 150.49, [0.4700, 0.4753]),
        (2, "uniform", 0.99, 1, 1, 24.82, [2.5303, 2.5100]),
    ],
)
def test_check_values_under_dropout(mhr, censoring, rate, by_arm, by_risk, theta, limits):
    dropout = {"dropout_by_arm": by_arm, "dropout_by_risk": by_risk}
    check_theta_and_limits(
        theta, limits, mhr=mhr, censoring=censoring, censoring_rate=rate, **dropout
    )


@pytest.mark.parametrize(
    ("strength", "wanted"), [(0, 0.5), (0.5, 0.599), (1, 0.680), (2, 0.784), (3, 0.841)]
)
def test_c_index(strength, wanted):
    for found in (c_index(strength), quadrature.c_index(strength)):
        assert found == pytest.approx(wanted, abs=5e-4)
    assert c_index(strength_for(min(wanted, 0.84))) == pytest.approx(min(wanted, 0.84), abs=1e-6)


@pytest.mark.parametrize(("strength", "bias"), [(0, 0), (0.5, 0.056), (1, 0.167), (2, 0.361)])
def test_bias_by_prognostic_strength(strength, bias):
    table = predict(Scenario(censoring_rate=0.8, prognostic_strength=strength))
    again = Study(censoring_rate=0.8, prognostic_strength=strength).limit() / 2 - 1
    assert [table.rel_bias[0], again] == pytest.approx([bias] * 2, abs=5e-4)


@pytest.mark.parametrize(("rate", "bias", "rounding"), [(0.5, 0.018, 5e-4), (0.8, 0.12, 5e-3)])
def test_uncapped_censoring_weights(rate, bias, rounding):
    scenario = Scenario(censoring_rate=rate)
    moments = PopulationMoments(population_of(scenario), calibrate(scenario))
    limit = weighted_cox_limit(
        WeightedCox(INVERSE_PROPENSITY, censoring=CensoringWeights(math.inf)), moments
    )
    again = Study(censoring_rate=rate).limit_with_censoring_weights() / 2 - 1
    assert [limit.relative_bias(2), again] == pytest.approx([bias] * 2, abs=rounding)


@pytest.mark.parametrize(
    "design",
    [
        {"prognostic_strength": 2.5},
        {"dropout_by_arm": 3},
        *(
            pytest.param(design, marks=pytest.mark.validation)
            for design in (
                {"prognostic_strength": 0, "confounding_strength": 0},
                {"confounding_strength": 1.5},
                {"treated_share": 0.15},
                {"censoring": "administrative"},
                {"unmeasured": True},
                {"waning": True, "censoring_rate": 0.4},
                {"setting": "counterfactual", "waning": True, "unmeasured": True, "mhr": 0.7},
                *(design for design in HARDER_CENSORING if design != {"dropout_by_arm": 3}),
            )
        ),
    ],
    ids=str,
)
@pytest.mark.slow
def test_theory_agrees_with_simulation(design):
    scenario, count = Scenario(**{"n": 30_000, "censoring_rate": 0.7} | design), 100
    estimates = run_replicates([scenario], WITH_THEORY, 1, range(count))[0]
    for method, (log_hr, se) in zip(WITH_THEORY, estimates.transpose(1, 2, 0), strict=True):
        limit = limit_of(scenario, method)
        # Four errors, since this makes over 200 comparisons.
        assert abs(log_hr.mean() - limit.log_hr) < 4 * log_hr.std() / math.sqrt(count), method
        if design not in HARDER_CENSORING:
            spread = log_hr.std() * math.sqrt(scenario.n)
            assert spread == pytest.approx(limit.sd, rel=4 / math.sqrt(2 * count)), method
        assert np.sqrt((se**2).mean() * scenario.n) == pytest.approx(limit.se, rel=0.1), method


@pytest.mark.slow
def test_every_corner_of_the_ranges_is_finite_or_refused():
    corners = {
        "mhr": (0.25, 0.6, 4),
        "censoring_rate": (1e-9, 0.99),
        "censoring": ("weibull", "administrative"),
        "prognostic_strength": (0, 3),
        "waning": (False, True),
    }
    designs = ({"setting": "counterfactual"}, {"confounding_strength": 3, "treated_share": 0.05})
    for values, design in itertools.product(itertools.product(*corners.values()), designs):
        scenario = Scenario(**dict(zip(corners, values, strict=True)), **design)
        try:
            limits = [limit_of(scenario, method) for method in WITH_THEORY]
        except InputError:
            assert scenario.waning and scenario.mhr < 1
        else:
            assert np.isfinite(limits).all(), scenario


def test_every_corner_of_dropout_is_finite():
    corners = {
        "dropout_by_arm": (0.25, 4),
        "dropout_by_risk": (0.5, 2),
        "censoring_rate": (0.01, 0.99),
        "censoring": ("uniform", "weibull"),
    }
    designs = (
        {"setting": "counterfactual", "prognostic_strength": 0},
        {"mhr": 0.25, "prognostic_strength": 3},
    )
    for values, design in itertools.product(itertools.product(*corners.values()), designs):
        scenario = Scenario(**dict(zip(corners, values, strict=True)), **design)
        assert np.isfinite([limit_of(scenario, method) for method in WITH_THEORY]).all(), scenario


def test_matching_scatter_is_what_the_matcher_gives():
    random = np.random.default_rng(1)
    for share, stored in zip(np.arange(1, 10) / 10, MATCHING_SCATTER[1:-1], strict=True):
        treated = random.random(400_000) < share
        weights = full_match(random.random(treated.size), treated).weights[treated]
        assert (weights**2).mean() / weights.mean() ** 2 == pytest.approx(stored, abs=0.02)


def test_no_bias_without_an_effect_or_without_censoring():
    assert not predict(Scenario(mhr=1), methods=WITH_THEORY).rel_bias.any()
    assert not predict(
        Scenario(setting="counterfactual", censoring_rate=0), methods=WITH_THEORY
    ).rel_bias.any()


def test_size_where_coverage_falls():
    limit = limit_of(Scenario(), "IPTW")
    assert limit.coverage(2, limit.size_where_coverage_falls(2)) == pytest.approx(0.9)
    assert limit_of(Scenario(), "STANDARDISED").size_where_coverage_falls(2) == math.inf


@pytest.mark.parametrize(
    "design", [{}, {"mhr": 0.5, "censoring": "administrative"}, {"waning": True}], ids=str
)
@pytest.mark.slow
def test_highest_tolerable_rate_is_the_first_crossing(design):
    """Tolerances just under each peak of the bias put the crossing between two scanned rates."""
    scenario = Scenario(**design)
    table = [
        predict(replace(scenario, censoring_rate=p / 100), methods=WITH_THEORY) for p in range(100)
    ]
    biases = np.abs([rows.rel_bias for rows in table]).T
    peaks = 0
    for method, bias in zip(WITH_THEORY, biases, strict=True):
        tops = bias[1:-1][(bias[1:-1] > bias[:-2]) & (bias[1:-1] > bias[2:])]
        peaks += len(tops)
        for tolerance in (0.01, 0.05, 0.25, *(tops - 1e-9)):
            first = next((p for p in range(100) if bias[p] > tolerance), 100)
            wanted = (first - 1) / 100 if first else None
            assert prediction.highest_tolerable_rate(scenario, method, tolerance) == wanted
    assert peaks


def test_highest_tolerable_rate_at_the_extremes():
    assert prediction.highest_tolerable_rate(Scenario(), "STANDARDISED", 0.01) == 0.99
    wrong_model = replace(Scenario(), waning=True)
    assert prediction.highest_tolerable_rate(wrong_model, "STANDARDISED", 0.001) is None
