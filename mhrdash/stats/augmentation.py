"""One step in time of the doubly robust row values: see `estimation/doubly_robust.py`."""

from typing import NamedTuple

import numpy as np

from mhrdash.stats.arrays import Floats
from mhrdash.stats.compiled import exp, kernel

# A fitted chance of being uncensored is taken to be at least this.
CENSORING_FLOOR = 0.01


class Rows(NamedTuple):
    """What stays the same for each row as time passes."""

    treated: Floats
    weight: Floats
    risk0: Floats  # relative, if untreated
    risk1: Floats
    censoring_risk: Floats
    last_step: Floats  # the interval in which the row leaves
    last_gain: Floats  # what V gains in it


@kernel
def advance_rows(
    step: int, hazard: float, censoring_hazard: float, rows: Rows, state: Floats, values: Floats
) -> None:
    """Move `state` over one interval, and write the row `values` of both arms at its end.

    `hazard` is the interval's baseline hazard, and `censoring_hazard` the cumulative one of
    censoring. `state` holds S(t | 0, X), S(t | 1, X) and V.
    """
    treated, weight, risk0, risk1, censoring_risk, last_step, last_gain = rows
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
