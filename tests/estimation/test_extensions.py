import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy.optimize import brentq

from mhrdash import Scenario
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import Baseline, Sample
from mhrdash.stats.cox import fit_marginal
from mhrdash.stats.risk_sets import build_risk_sets
from mhrdash.stats.standardise import standardise
from tests.support import sample_of

RESAMPLES = 600


def observed_only(sample, rows=slice(None), known_propensity=False):
    people = sample.baseline
    logit = people.propensity_logit[rows] if known_propensity else None
    columns = np.ascontiguousarray(people.columns[:, rows])
    return Sample(
        Baseline(columns, people.names, people.treated[rows], logit),
        sample.time[rows],
        sample.status[rows],
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["STANDARDISED", "IPTW_IPCW"])
@pytest.mark.parametrize("rate", [0.3, 0.8])
def test_standard_error_agrees_with_a_bootstrap(method, rate):
    """The robust error takes the propensity score as known, so the bootstrap does too."""
    sample, estimate = sample_of(Scenario(n=4000, censoring_rate=rate)), METHODS[method].estimator
    resamples = np.random.default_rng(1).integers(4000, size=(RESAMPLES, 4000))
    spread = np.std([estimate(observed_only(sample, rows, True))[0] for rows in resamples])
    assert estimate(sample)[1] == pytest.approx(spread, rel=3 / np.sqrt(2 * RESAMPLES))


@pytest.mark.parametrize("method", ["STANDARDISED", "IPTW_IPCW", "IPTW_PEW2", "PSM_PEW2"])
def test_estimates_need_only_the_observed_data(method):
    sample, estimate = sample_of(Scenario(n=2000)), METHODS[method].estimator
    assert estimate(observed_only(sample))[:2] == pytest.approx(estimate(sample)[:2], abs=1e-7)


def test_standardisation_equals_a_cox_fit_to_everyone_treated_both_ways():
    scores, alpha, quantiles = np.array([-1.3, 0.2, 0.3, 1.7]), 0.9, 50_000
    unit = -np.log((np.arange(quantiles) + 0.5) / quantiles)
    time = np.concatenate([unit * np.exp(-s - alpha * arm) for arm in (0, 1) for s in scores])
    sets = build_risk_sets(np.log(time) + 20, np.ones(time.size, bool))
    fit = fit_marginal(sets, np.arange(time.size) >= time.size / 2, np.ones(time.size))
    assert standardise(alpha, scores, np.full(4, 0.25)).log_hr == pytest.approx(
        fit.log_hr, abs=5e-5
    )


def test_standardisation_derivatives_match_finite_differences():
    scores, shares, step = np.random.default_rng(1).normal(size=50), np.full(50, 0.02), 1e-5
    base, one = standardise(-0.8, scores, shares), np.arange(50) == 7

    def slope(*arguments):
        return (standardise(*arguments).log_hr - base.log_hr) / step

    assert base.alpha_slope == pytest.approx(slope(-0.8 + step, scores, shares), rel=1e-3)
    assert base.influence[7] == pytest.approx(
        slope(-0.8, scores, shares + step * (one - shares)), rel=1e-3
    )
    assert base.score_slope[7] / 50 == pytest.approx(
        slope(-0.8, scores + step * one, shares), rel=1e-3
    )


def test_censoring_weights_solve_their_equation():
    sample = sample_of(Scenario(n=400, censoring="weibull", censoring_rate=0.3))
    time, event, treated = sample.time, sample.event, sample.baseline.treated
    weight = sample.baseline.inverse_propensity
    uncensored = KaplanMeierFitter().fit(time, ~event).predict(time[event]).to_numpy()
    at_risk = time >= time[event, None]
    assert (1 / uncensored).max() > 20

    def score(log_hr):
        risk = weight * np.exp(log_hr * treated)
        share = at_risk @ (risk * treated) / (at_risk @ risk)
        return np.minimum(1 / uncensored, 20) * weight[event] @ (treated[event] - share)

    assert METHODS["IPTW_IPCW"].estimator(sample)[0] == pytest.approx(
        brentq(score, -3, 3), abs=1e-8
    )
