"""Each kind of estimator's large-sample limit and spread, by deterministic integration."""

import math

import numpy as np

from mhrdash.stats.arrays import Floats
from mhrdash.stats.standardise import standardise
from mhrdash.study.estimators import Weighting
from mhrdash.study.outlook import Limit, Outlook
from mhrdash.study.timeline import solve_limit, treated_share_at_risk

# Full matching's weights scatter about their mean, since set sizes are random. This is
# E[w²]/E[w]² in an arm that has a local share of 0, 0.1, ..., 1. It is a property of optimal
# matching on a line, not of any scenario; tests/study/test_theory.py measures it again.
MATCHING_SCATTER = (1.5, 1.493, 1.457, 1.394, 1.312, 1.226, 1.151, 1.091, 1.045, 1.012, 1.0)


def weighted_limit(weighting: Weighting, outlook: Outlook) -> Limit:
    line, mass, arm = outlook.timeline, outlook.mass, outlook.arm
    population, propensity = outlook.population, outlook.propensity
    own_arm = np.array([1 - propensity, propensity])
    matched = weighting.balance == "matching" and not population.paired
    arm_weight = mass.sum(axis=(1, 2), keepdims=True) if matched else np.ones((2, 1, 1))
    balance = np.ones_like(mass) if weighting.balance == "none" else arm_weight / own_arm
    event_weight = np.ones_like(mass)
    if weighting.event == "true":
        event_weight = event_weight * outlook.event_probability
    elif weighting.event == "fitted":
        event_weight = outlook.fitted_event_probability
    weight = balance * event_weight
    timing = np.minimum(1 / line.uncensored, weighting.censoring_cap)

    level_weight = (mass * weight).sum(axis=2)[:, None]
    survival, density = (level_weight @ line.survival)[:, 0], (level_weight @ line.density)[:, 0]
    log_hr = solve_limit(survival, density * timing * line.seen)

    share = treated_share_at_risk(survival, log_hr)
    events = density.sum(axis=0)
    information = (events * share * (1 - share) * timing) @ line.seen
    # The first bracket is the score residual, the second the event indicator.
    jump = timing * (arm[:, 0] - share)
    relative_risk = np.exp(log_hr * arm[:, 0])
    drift = jump * relative_risk * events / (relative_risk * survival).sum(axis=0)
    moments = outlook.moments(np.array([jump, np.ones_like(jump)]), np.array([drift, 0 * drift]))
    residual = event_weight * moments.within[..., 0, 1, None]
    squared = event_weight**2 * moments.within[..., 1, 1, None]

    # The robust error takes the weights as known. The true spread allows for their fitting.
    constant, event_size = np.zeros_like(mass), np.zeros_like(mass)
    if weighting.event == "fitted" and outlook.process.theta < math.inf:
        pull = balance * residual * (1 - event_weight)
        event_size = outlook.project(population.features, event_weight * (1 - event_weight), pull)
        constant -= event_size * event_weight
    scatter, from_scatter, explained = np.ones_like(mass), 0.0, np.zeros_like(mass)
    if matched:
        # Matching balances every function of the propensity score, at the price of scatter.
        explained = _mean_given_propensity(outlook, residual)
        constant += (arm_weight * explained).sum(axis=0) - balance * explained
        scatter = np.interp(own_arm, np.linspace(0, 1, len(MATCHING_SCATTER)), MATCHING_SCATTER)
        unexplained = squared - 2 * explained * residual + explained**2
        from_scatter = float((mass * (scatter - 1) * balance**2 * unexplained).sum())
    if weighting.balance != "none" and not population.paired:
        surprise = arm - propensity
        constant -= surprise * outlook.project(
            population.features[..., :-1],
            propensity * (1 - propensity),
            balance * (residual - explained) * surprise,
        )
    variance = outlook.variance(moments, constant, weight, event_size) + from_scatter
    robust = (mass * scatter * balance**2 * squared).sum()
    limit = _limit(log_hr, variance / information**2, robust / information**2)

    # Third moments. That of the matching weights is taken as a gamma distribution's.
    total, curvature = line.integrate_up_to(drift), timing * share * (1 - share)
    cubed = line.expect((jump - total) ** 3 + total**3, -3 * total**2 * drift)
    skew = (mass * scatter * (2 * scatter - 1) * weight**3 * cubed).sum() / robust**1.5
    with_information = line.expect((jump - total) * curvature, 0 * drift)
    bend = (events * curvature * (1 - 2 * share)) @ line.seen / information
    lean = (mass * scatter * weight**2 * with_information).sum() / robust + bend / 2
    return limit._replace(skew=float(skew), lean=float(lean * limit.se))


def _mean_given_propensity(outlook: Outlook, values: Floats) -> Floats:
    """E[values | propensity score, arm], as a quadratic in the score's logit."""
    logit = outlook.population.logit.ravel()
    powers = np.array([np.ones_like(logit), logit, logit**2])
    weighted = powers * outlook.population.mass.sum(axis=0).ravel()
    # Without confounding the logit is constant, and the system singular.
    fit = np.linalg.lstsq(weighted @ powers.T, weighted @ values.reshape(2, -1).T, rcond=1e-10)[0]
    return (fit.T @ powers).reshape(values.shape)


def standardised_limit(outlook: Outlook) -> Limit:
    """Standardisation of the conditional Cox model that the population gives, right or wrong."""
    line, mass = outlook.timeline, outlook.mass
    features = outlook.population.features[..., 1:]
    coefficients, risk, hazard, means, information = _population_cox(outlook, features)
    shares = mass.sum(axis=0)
    covariates = features[0, ..., :-1].reshape(shares.size, -1)
    result = standardise(float(coefficients[-1]), covariates @ coefficients[:-1], shares.ravel())
    gradient = np.append((shares.ravel() * result.score_slope) @ covariates, result.alpha_slope)
    direction = np.linalg.solve(information, gradient)
    influence = result.influence.reshape(shares.shape)

    # The Cox score residual ∫ (x − mean x) dM, seen along `direction`, is four brackets.
    own, average = features @ direction, means @ direction
    one, zero = np.ones_like(line.v), np.zeros_like(line.v)
    jumps = np.array([one, zero, average, zero])[:, None].repeat(2, axis=1)
    drifts = np.array([zero, hazard, zero, average * hazard])[:, None].repeat(2, axis=1)
    moments = outlook.moments(jumps, drifts)
    variance = outlook.variance(moments, influence, own, own * risk, -np.ones_like(mass), -risk)
    return _limit(result.log_hr, variance, gradient @ direction + (shares * influence**2).sum())


def _population_cox(
    outlook: Outlook, features: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Coefficients, relative risks, baseline hazard, risk-set means of x, and information."""
    line, mass = outlook.timeline, outlook.mass
    flat = features.reshape(mass.size, -1)
    survival = line.survival.reshape(-1, line.v.size)
    events = mass.sum(axis=2).ravel() @ line.density.reshape(survival.shape)
    observed = (mass * outlook.event_probability).ravel() @ flat
    # With the effect waning, α* can be far from the average effect that the model will find.
    effect = outlook.process.alpha if outlook.process.waning_hazard == math.inf else 0.0
    truth = outlook.population.scores[:, None] + effect * outlook.arm + 0 * mass
    centred = flat - mass.ravel() @ flat
    weighted = centred.T * mass.ravel()
    coefficients = np.linalg.solve(weighted @ centred, weighted @ truth.ravel())
    for _ in range(100):
        risk = np.exp(features @ coefficients)
        at_risk = (mass * risk).sum(axis=2).ravel() @ survival
        sums = ((mass * risk)[..., None, :] @ features).reshape(len(survival), -1)
        means = survival.T @ sums / at_risk[:, None]
        hazard = events / at_risk
        expected = (mass * risk * (line.survival @ (hazard * line.seen))[..., None]).ravel()
        information = (flat.T * expected) @ flat - (means.T * events * line.seen) @ means
        step = np.linalg.solve(information, observed - expected @ flat)
        size = np.abs(step).max()
        if size < 1e-7:
            return coefficients, risk, hazard, means, information
        coefficients = coefficients + step * min(1, 0.7 / size)
    raise ArithmeticError("the population's conditional Cox model did not converge")


def _limit(log_hr: float, variance: float, reported_variance: float) -> Limit:
    # Paired rows with no effect and no censoring cancel exactly, leaving only rounding error.
    return Limit(log_hr, math.sqrt(max(variance, 1e-12)), math.sqrt(reported_variance))
