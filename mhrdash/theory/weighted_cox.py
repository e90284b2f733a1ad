"""The limit and spread of a weighted treatment-only Cox model.

A row's weight is w = b·q, with b its treatment weight and q its event weight, and k(t) is the
weight on time. U is its score residual, I the information and e the propensity score, all as in
`stats/cox.py`. docs/theory.md derives each formula under "Weighted Cox models".
"""

from typing import NamedTuple

import numpy as np

from mhrdash.estimation.estimate import MARGINAL_HR
from mhrdash.estimation.estimators import WeightedCox
from mhrdash.estimation.marginal import limiting_log_hr, treated_share_at_risk
from mhrdash.estimation.weights import (
    FITTED_EVENT_PROBABILITY,
    FULL_MATCHING,
    INVERSE_PROPENSITY,
    TRUE_EVENT_PROBABILITY,
    UNWEIGHTED,
)
from mhrdash.stats.arrays import Floats
from mhrdash.theory.limit import Limit
from mhrdash.theory.moments import MartingaleTerm, PopulationMoments

# Full matching's weights scatter about their mean, since set sizes are random. This is
# κ = E[w²]/E[w]² in an arm that has a local share of 0, 0.1, ..., 1. It is a property of optimal
# matching on a line, not of any scenario; tests/theory/test_theory.py measures it again.
MATCHING_SCATTER = (1.5, 1.493, 1.457, 1.394, 1.312, 1.226, 1.151, 1.091, 1.045, 1.012, 1.0)


def covers(estimator: WeightedCox) -> bool:
    """Returns whether the formulas here were derived for all of the estimator's parts."""
    return (
        estimator.weights in (UNWEIGHTED, INVERSE_PROPENSITY, FULL_MATCHING)
        and estimator.event_weights in (None, TRUE_EVENT_PROBABILITY, FITTED_EVENT_PROBABILITY)
        and estimator.estimand == MARGINAL_HR
    )


class _Weights(NamedTuple):
    treatment: Floats  # b
    event: Floats  # q
    scatter: Floats  # κ
    arm_total: Floats  # p_z, the total of b in each arm, unless unweighted
    matched: bool


class _Fit(NamedTuple):
    log_hr: float
    information: float
    information_slope: float  # I′/I, by the log hazard ratio
    score_residual: MartingaleTerm
    event_information: Floats  # k·π·(1 − π): what an event at each node adds to I


def weighted_cox_limit(estimator: WeightedCox, moments: PopulationMoments) -> Limit:
    """Returns the limit of a weighted Cox model, with its true and reported spread.

    The reported variance is E[κ·(w·U)²]/I², and the true one is E[φ²]/I², where

    φ = w·U + (what fitting the PEW model, the propensity model and the matching adds).
    """
    if not covers(estimator):
        raise ValueError(f"there is no large-sample theory for {estimator}")
    weights = _population_weights(estimator, moments)
    b, q, mass = weights.treatment, weights.event, moments.mass
    fit = _population_fit(estimator, moments, b * q)
    ones = np.ones_like(fit.score_residual.integrand)
    second = moments.second_moments(fit.score_residual, MartingaleTerm(ones, 0 * ones))  # U, D
    mean = q * second.within[..., 0, 1, None]  # E[q·U | Z, X]
    square = q**2 * second.within[..., 1, 1, None]

    constant, on_event = np.zeros_like(mass), np.zeros_like(mass)
    if estimator.event_weights is FITTED_EVENT_PROBABILITY and moments.is_censored:
        # Fitting q adds xᵀ·E[q(1 − q)·x·xᵀ]⁻¹·E[w·U·(1 − q)·x]·(D − q).
        score_term = b * mean * (1 - q)
        on_event = moments.project(moments.population.features, q * (1 - q), score_term)
        constant -= on_event * q
    balanced, from_scatter = np.zeros_like(mass), 0.0
    if weights.matched:
        # Matching balances m = E[q·U | e, Z], which adds Σ_z p_z·m_z − b·m. Its price is scatter.
        balanced = _mean_given_propensity(moments, mean)
        constant += (weights.arm_total * balanced).sum(axis=0) - b * balanced
        unbalanced = square - 2 * balanced * mean + balanced**2
        from_scatter = float((mass * (weights.scatter - 1) * b**2 * unbalanced).sum())
    if estimator.weights is not UNWEIGHTED and not moments.population.paired:
        # Fitting e adds −xᵀ·E[e(1 − e)·x·xᵀ]⁻¹·E[b·(q·U − m)·(Z − e)·x]·(Z − e).
        e, covariates = moments.propensity, moments.population.features[..., :-1]
        score_term = b * (mean - balanced) * (moments.arm - e)
        constant -= (moments.arm - e) * moments.project(covariates, e * (1 - e), score_term)

    true = moments.variance(second, constant, b * q, on_event) + from_scatter
    reported = float((mass * weights.scatter * b**2 * square).sum())
    limit = Limit.from_variances(
        fit.log_hr, true / fit.information**2, reported / fit.information**2
    )
    return _with_edgeworth_terms(limit, moments, weights, fit, reported)


def weighted_cox_log_hr(estimator: WeightedCox, moments: PopulationMoments) -> float:
    """Returns the limiting log hazard ratio alone, at a fraction of the cost of the whole Limit."""
    weights = _population_weights(estimator, moments)
    return _population_fit(estimator, moments, weights.treatment * weights.event).log_hr


def _population_weights(estimator: WeightedCox, moments: PopulationMoments) -> _Weights:
    """Returns the estimator's weights at every node of the population.

    The treatment weight is b = p_z/P(Z = z | X). For IPTW p_z = 1, and for matching it is the arm's
    share.
    """
    mass = moments.mass
    own_arm = np.array([1 - moments.propensity, moments.propensity])
    matched = estimator.weights is FULL_MATCHING and not moments.population.paired
    arm_total = mass.sum(axis=(1, 2), keepdims=True) if matched else np.ones((2, 1, 1))
    treatment = np.ones_like(mass) if estimator.weights is UNWEIGHTED else arm_total / own_arm
    event, scatter = np.ones_like(mass), np.ones_like(mass)
    if estimator.event_weights is TRUE_EVENT_PROBABILITY:
        event = event * moments.event_probability
    elif estimator.event_weights is FITTED_EVENT_PROBABILITY:
        event = moments.fitted_event_probability
    if matched:
        scatter = np.interp(own_arm, np.linspace(0, 1, len(MATCHING_SCATTER)), MATCHING_SCATTER)
    return _Weights(treatment, event, scatter, arm_total, matched)


def _population_fit(estimator: WeightedCox, moments: PopulationMoments, weight: Floats) -> _Fit:
    """Fits the weighted Cox model to the infinite population.

    With S_z = E[1{Z = z}·w·S(t | z, X)], f_z likewise, and G = P(C > t):

    I = ∫ G·k·(f_0 + f_1)·π·(1 − π), and I′ has a further factor 1 − 2π. U has the integrand
    h = k·(Z − π) and the compensator h·e^(aZ)·(f_0 + f_1)/(S_0 + e^a·S_1).
    """
    nodes, arm = moments.nodes, moments.arm[:, 0]
    k = estimator.censoring.at(moments.pooled_censoring_survival) if estimator.censoring else 1.0
    by_level = (moments.mass * weight).sum(axis=2)[:, None]
    survival, density = (by_level @ nodes.survival)[:, 0], (by_level @ nodes.density)[:, 0]
    log_hr = limiting_log_hr(survival, density * k * nodes.dv_observed)

    share, events = treated_share_at_risk(survival, log_hr), density.sum(axis=0)
    event_information = k * share * (1 - share)
    information = float((events * event_information) @ nodes.dv_observed)
    slope = (events * event_information * (1 - 2 * share)) @ nodes.dv_observed / information
    integrand, relative_risk = k * (arm - share), np.exp(log_hr * arm)
    compensator = integrand * relative_risk * events / (relative_risk * survival).sum(axis=0)
    residual = MartingaleTerm(integrand, compensator)
    return _Fit(log_hr, information, float(slope), residual, event_information)


def _with_edgeworth_terms(
    limit: Limit, moments: PopulationMoments, weights: _Weights, fit: _Fit, reported: float
) -> Limit:
    """Returns `limit` with the skew and second-order bias that the Edgeworth correction needs.

    With V = E[κ·(w·U)²], and J = D·k·π·(1 − π) at T a row's share of the information,

    skew = E[κ(2κ − 1)·(w·U)³]/V^(3/2), and second-order bias = −se·(E[κ·w²·U·J]/V + I′/(2I)).

    κ(2κ − 1) is the third moment of the matching weights, taken as a gamma distribution's.
    """
    nodes, mass, kappa = moments.nodes, moments.mass, weights.scatter
    weight = weights.treatment * weights.event
    h, c = fit.score_residual.integrand, fit.score_residual.compensator
    cumulative = nodes.integrate_up_to(c)
    # U³ = D·((h − C)³ + C³) − ∫ 3·C²·c up to T.
    cubed = nodes.expect((h - cumulative) ** 3 + cumulative**3, -3 * cumulative**2 * c)
    skew = (mass * kappa * (2 * kappa - 1) * weight**3 * cubed).sum() / reported**1.5
    with_information = nodes.expect((h - cumulative) * fit.event_information, 0 * c)
    covariance = (mass * kappa * weight**2 * with_information).sum()
    bias = -limit.se * (covariance / reported + fit.information_slope / 2)
    return limit._replace(skew=float(skew), second_order_bias=float(bias))


def _mean_given_propensity(moments: PopulationMoments, values: Floats) -> Floats:
    """Returns E[values | e, Z], by least squares in each arm on a quadratic in logit e."""
    logit = moments.population.logit.ravel()
    powers = np.array([np.ones_like(logit), logit, logit**2])
    weighted = powers * moments.mass.sum(axis=0).ravel()
    # Without confounding the logit is constant, and the system singular.
    fit = np.linalg.lstsq(weighted @ powers.T, weighted @ values.reshape(2, -1).T, rcond=1e-10)[0]
    return (fit.T @ powers).reshape(values.shape)
