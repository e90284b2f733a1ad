"""One step in time of the doubly robust row values: see `estimation/doubly_robust.py`."""

import numpy as np

from mhrdash.stats.arrays import Floats
from mhrdash.stats.compiled import exp, kernel

# A fitted chance of being uncensored is taken to be at least this.
CENSORING_FLOOR = 0.01


@kernel
def advance_rows(
    step: int, hazard: float, censoring_hazard: float, fixed: Floats, state: Floats, values: Floats
) -> None:
    """Move `state` over one interval, and write the row `values` of both arms at its end.

    `hazard` is the interval's baseline hazard, and `censoring_hazard` the cumulative one of
    censoring. The rows of `fixed` are Z, the weight, the relative risks if untreated, if treated
    and of censoring, the interval of leaving, and what V gains in it. Those of `state` are S(t | 0,
    X), S(t | 1, X) and V.
    """
    treated, weight, risk0, risk1 = fixed[0], fixed[1], fixed[2], fixed[3]
    censoring_risk, last_step, last_gain = fixed[4], fixed[5], fixed[6]
    survival0, survival1, observed = state[0], state[1], state[2]
    value0, value1 = values[0], values[1]
    # Short loops, which vectorise where one long one does not.
    gain = np.empty(treated.size)
    for i in range(treated.size):
        gain[i] = min(exp(censoring_risk[i] * censoring_hazard), 1 / CENSORING_FLOOR)
    for i in range(treated.size):
        value0[i] = exp(-risk0[i] * hazard)
    for i in range(treated.size):
        value1[i] = exp(-risk1[i] * hazard)
    for i in range(treated.size):
        stays = value0[i] + treated[i] * (value1[i] - value0[i])
        gain[i] = (step < last_step[i]) * (1 - stays) * gain[i] + stays * observed[i]
    for i in range(treated.size):
        observed[i] = gain[i] + (step == last_step[i]) * last_gain[i]
    for i in range(treated.size):
        survival0[i] *= value0[i]
        value0[i] = survival0[i] + (1 - treated[i]) * weight[i] * (observed[i] - survival0[i])
    for i in range(treated.size):
        survival1[i] *= value1[i]
        value1[i] = survival1[i] + treated[i] * weight[i] * (observed[i] - survival1[i])
