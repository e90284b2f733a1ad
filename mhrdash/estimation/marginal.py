"""The hazard ratio that a treatment-only Cox model converges to, given the arms' curves.

Calibration, the theory and a cohort's censoring bias all come here. docs/theory.md derives it under
"The large-sample equation".
"""

import math

import numpy as np
from scipy.optimize import brentq

from mhrdash.stats.arrays import Floats
from mhrdash.stats.cox import solve_log_hr

_LARGEST = 40.0  # of a log hazard ratio


def limiting_log_hr(at_risk: Floats, events: Floats) -> float:
    """Returns the log hazard ratio a that a treatment-only Cox model converges to.

    It solves Σ_t [E_1 − (E_0 + E_1)·π(a)] = 0, with π(a) = e^a·S_1/(S_0 + e^a·S_1).

    Both arrays are (arms, times). `at_risk` is S_z, and `events` is E_z, the mass of arm z's events
    that are seen around each time.
    """
    log_hr = solve_log_hr(*np.ascontiguousarray(at_risk), *np.ascontiguousarray(events))
    if math.isnan(log_hr):
        raise ArithmeticError("the large-sample equation has no finite root")
    return log_hr


def treated_share_at_risk(at_risk: Floats, log_hr: float) -> Floats:
    """Returns the treated share of the risk set at each time, π(a) = e^a·S_1/(S_0 + e^a·S_1)."""
    treated = math.exp(log_hr) * at_risk[1]
    return treated / (at_risk[0] + treated)


def survival_given_score(scores: Floats, cumulative_hazard: Floats) -> Floats:
    """Returns the survival exp(−e^s·H_z(t)) at each score s, as (arms, scores, times).

    H_z is arm z's cumulative hazard at s = 0.
    """
    # The floor keeps slow subnormal numbers out.
    return np.exp(np.maximum(-np.exp(scores)[:, None] * cumulative_hazard[:, None], -200))


def marginal_log_hr(
    scores: Floats,
    shares: Floats,
    cumulative_hazard: Floats,
    hazard_observed: Floats,
    uncensored: Floats | None = None,
) -> float:
    """Returns the log hazard ratio that a treatment-only Cox model finds in an ideal trial.

    The trial's people have these prognostic `scores` s, in these `shares`.

    S_z = E[exp(−e^s·H_z)] and E_z = E[e^s·exp(−e^s·H_z)]·G·dH_z. `hazard_observed` is G·dH_z at
    each time, where G(t) = P(C > t). With G = 1 this is the true log marginal hazard ratio. A G
    that depends on the person goes inside both means, as `uncensored` (arms, scores, times).
    """
    survival = survival_given_score(scores, cumulative_hazard)
    if uncensored is not None:
        survival *= uncensored
    events = shares * np.exp(scores) @ survival * hazard_observed
    return uncompiled_log_hr(shares @ survival, events)


def uncompiled_log_hr(at_risk: Floats, events: Floats) -> float:
    """Does what `limiting_log_hr` does, for answers that must never wait for compilation."""

    def log_balance(log_hr: float) -> float:
        control, treated = at_risk[0], math.exp(log_hr) * at_risk[1]
        both = control + treated
        return math.log(events[1] @ (control / both)) - math.log(events[0] @ (treated / both))

    try:
        return brentq(log_balance, -_LARGEST, _LARGEST, xtol=1e-13)
    except ValueError:
        raise ArithmeticError("the large-sample equation has no finite root") from None
