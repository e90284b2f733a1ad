import math
from dataclasses import replace

import numpy as np
import pytest

from mhrdash import Scenario
from mhrdash.errors import Unsupported
from mhrdash.estimation.doubly_robust import DoublyRobustCurves
from mhrdash.estimation.estimate import CONDITIONAL_HR, Estimand
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.marginal import marginal_log_hr
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import COMPETING
from mhrdash.estimation.weights import (
    FULL_MATCHING,
    INVERSE_PROPENSITY,
    UNWEIGHTED,
    TreatmentWeights,
)
from mhrdash.reporting.styles import METHOD_STYLES
from mhrdash.stats.standardise import standardise
from mhrdash.theory.weighted_cox import covers
from tests.support import sample_of


@pytest.mark.parametrize(
    "make",
    [
        lambda: WeightedCox("overlap"),
        lambda: WeightedCox(None),
        lambda: WeightedCox(UNWEIGHTED, "true"),
        lambda: WeightedCox(UNWEIGHTED, censoring=20),
        lambda: WeightedCox(UNWEIGHTED, estimand="mhr"),
        lambda: WeightedCox(UNWEIGHTED, estimand=CONDITIONAL_HR),
        lambda: Estimand("odds_ratio"),
        lambda: Estimand("mhr", 365),
        lambda: Estimand("horizon_hr"),
    ],
)
def test_an_unknown_part_is_an_error(make):
    with pytest.raises((TypeError, ValueError), match=r"must be|cannot|not a valid"):
        make()


def test_new_weights_borrow_no_theory():
    doubled = TreatmentWeights(lambda baseline: 2 * baseline.inverse_propensity)
    assert covers(WeightedCox(INVERSE_PROPENSITY)) and not covers(WeightedCox(doubled))


def test_every_method_has_a_style_of_its_own():
    assert METHOD_STYLES.keys() == METHODS.keys()
    assert len({style[1:] for style in METHOD_STYLES.values()}) == len(METHODS)


def test_a_rows_influence_is_the_derivative_by_its_weight():
    sample, step = sample_of(Scenario(n=300, censoring_rate=0.4)), 1e-4
    estimate = WeightedCox(INVERSE_PROPENSITY)(sample)
    assert estimate.se == pytest.approx(np.linalg.norm(estimate.influence))
    for row in range(0, 300, 37):
        nudged = sample.baseline.inverse_propensity * (1 + step * (np.arange(300) == row))
        moved = WeightedCox(TreatmentWeights(lambda _, nudged=nudged: nudged))(sample).value
        assert (moved - estimate.value) / step == pytest.approx(estimate.influence[row], abs=1e-5)


def test_compiled_standardisation_is_the_marginal_integral():
    scores, shares = np.random.default_rng(1).normal(size=200), np.full(200, 1 / 200)
    cumulative = np.exp(np.arange(-25, 10, 0.05)) * [[1], [math.exp(0.9)]]
    wanted = marginal_log_hr(scores, shares, cumulative, cumulative)
    assert standardise(0.9, scores, shares).log_hr == pytest.approx(wanted, abs=2e-5)


def test_a_combination_that_is_not_supported_is_an_error():
    sample = sample_of(Scenario(n=300))
    for_the_treated = INVERSE_PROPENSITY.for_population("treated")
    weighted = replace(sample, baseline=replace(sample.baseline, case_weights=np.ones(300)))
    competing = replace(sample, status=np.where(np.arange(300) < 9, COMPETING, sample.status))
    for attempt in (
        lambda: DoublyRobustCurves(sample, 80, FULL_MATCHING),
        lambda: WeightedCox(for_the_treated),
        lambda: METHODS["PSM"].estimator.for_population("overlap"),
        lambda: METHODS["PSM"].estimator(weighted),
        lambda: METHODS["STANDARDISED"].estimator(competing),
    ):
        with pytest.raises(Unsupported):
            attempt()
