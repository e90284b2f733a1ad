"""The weighted Cox model with treatment as its only term, as R's `coxph` fits it.

With π the treated share of the weighted risk set at hazard ratio e^a, the score is
Σ_events k·w·(z − π), where k is an optional weight on the event's time. The robust variance is
Σ_rows (w·U)² / I², U being the Efron-adjusted score residual and I the information.
"""

import math
from typing import NamedTuple

import numpy as np

from mhrdash.errors import FitError
from mhrdash.stats.arrays import Flags, Floats
from mhrdash.stats.compiled import dot, kernel
from mhrdash.stats.risk_sets import RiskSets, average_ties, exposure_sums, risk_sums

_UNWEIGHTED = np.empty(0)


class MarginalFit(NamedTuple):
    log_hr: float
    se: float
    influence: Floats  # w·U/I, by position in the risk sets


def fit_marginal(
    sets: RiskSets, treated: Flags, weights: Floats, step_weights: Floats = _UNWEIGHTED
) -> MarginalFit:
    """`treated` and `weights` are by row, `step_weights` by step."""
    fit = MarginalFit(*_fit(sets, treated, weights, step_weights))
    if not 0 < fit.se < math.inf:
        raise FitError("an arm has no events while the other arm is still followed")
    return fit


@kernel
def solve_log_hr(at_risk0: Floats, at_risk1: Floats, events0: Floats, events1: Floats) -> float:
    """The a at which Σ events1·(1 − π) = Σ events0·π, or NaN if there is none.

    Newton's method on the log of the two sides' ratio, which is nearly linear in a.
    """
    log_hr, low, high = 0.0, -np.inf, np.inf
    for _ in range(100):
        ratio = math.exp(log_hr)
        pull_up = pull_down = slope_up = slope_down = 0.0
        for step in range(at_risk0.size):
            inverse = 1 / (at_risk0[step] + ratio * at_risk1[step])
            control, treated = at_risk0[step] * inverse, ratio * at_risk1[step] * inverse
            pull_up += events1[step] * control
            pull_down += events0[step] * treated
            slope_up += events1[step] * control * treated
            slope_down += events0[step] * control * treated
        if not (pull_up > 0 and pull_down > 0):
            break
        move = math.log(pull_up / pull_down) / (slope_up / pull_up + slope_down / pull_down)
        if abs(move) < 1e-6:  # convergence is quadratic: what remains is near 1e-12
            return log_hr + move
        low, high = (log_hr, high) if move > 0 else (low, log_hr)
        log_hr += min(max(move, -3.0), 3.0)
        if not low < log_hr < high:
            log_hr = (low + high) / 2
    return np.nan


@kernel
def _fit(
    sets: RiskSets, treated: Flags, weights: Floats, step_weights: Floats
) -> tuple[float, float, Floats]:
    order, event_position = sets.order, sets.event_position
    rows, steps = order.size, event_position.size
    by_arm, at_risk = np.empty((2, rows)), np.empty((2, steps))
    weight0, weight1, at_risk0, at_risk1 = by_arm[0], by_arm[1], at_risk[0], at_risk[1]
    for position in range(rows):
        weight = weights[order[position]]
        weight1[position] = in_treated = weight * treated[order[position]]
        weight0[position] = weight - in_treated
    risk_sums(sets, np.ones(rows), by_arm, at_risk)
    events0, events1, timing = np.empty(steps), np.empty(steps), np.empty(steps)
    for step in range(steps):
        timing[step] = step_weights[step] if step_weights.size else 1.0
        events0[step] = timing[step] * weight0[event_position[step]]
        events1[step] = timing[step] * weight1[event_position[step]]
    average_ties(sets, events0)
    average_ties(sets, events1)

    log_hr = solve_log_hr(at_risk0, at_risk1, events0, events1)

    ratio = math.exp(log_hr)
    share, drift0, drift1 = np.empty(steps), np.empty(steps), np.empty(steps)
    information = 0.0
    for step in range(steps):
        inverse = 1 / (at_risk0[step] + ratio * at_risk1[step])
        control, share[step] = at_risk0[step] * inverse, ratio * at_risk1[step] * inverse
        events = events0[step] + events1[step]
        information += events * share[step] * control
        drift0[step] = events * inverse * share[step]
        drift1[step] = events * inverse * ratio * control
    average_ties(sets, share)
    influence, exposure1 = np.empty(rows), np.empty(rows)
    exposure_sums(sets, drift0, influence)
    exposure_sums(sets, drift1, exposure1)
    scale = 1 / information
    for position in range(rows):
        influence[position] = scale * (
            weight0[position] * influence[position] - weight1[position] * exposure1[position]
        )
    for step in range(steps):
        at = event_position[step]
        own_event = weight1[at] * (1 - share[step]) - weight0[at] * share[step]
        influence[at] += scale * timing[step] * own_event
    return log_hr, math.sqrt(dot(influence, influence)), influence
