"""What real trials show: figures computed from kmdata's reconstructed curves, and stored.

`python -m tests.long_runs.trials` makes them. No row of a trial's own data is kept.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mhrdash.results.precomputed import FOLDER

TRIALS, RECORD = "trials.csv", "forecast_record.csv"
CREDIT = "kmdata, by Robert Redd, Geoffrey Fell and Rifaquat Rahman"
_RESAMPLES = 2000


class Slope(NamedTuple):
    value: float
    low: float
    high: float


@cache
def endpoints() -> pd.DataFrame:
    """Returns each endpoint's `final_hr`, at most 1, and its `half_hr` with half the events.

    These put the arm that did better first, which suits only what no order of the arms can change.
    """
    return pd.read_csv(FOLDER / TRIALS)


@cache
def as_published() -> pd.DataFrame:
    """Returns the endpoints with their ratios as published: that of `arm` against `comparator`.

    Where the published direction is unclear, those two are empty and `final_hr` is at most 1.
    """
    rows = endpoints()
    power = np.where(rows.arm_did_worse == 1, -1, 1)
    return rows.assign(**{name: rows[name] ** power for name in rows if name.endswith("_hr")})


@cache
def record() -> pd.DataFrame:
    """Returns how the forecast and its yardsticks did, in `all` and in the `significant` cuts."""
    return pd.read_csv(FOLDER / RECORD, index_col="cuts")


def slope(rows: pd.DataFrame, earlier: str = "half_hr") -> Slope:
    """Regresses the earlier log ratio on the final one, through zero: Σxy/Σx².

    With no drift the slope is 1, however lucky a result was. Its 95% CI resamples whole trials.
    """
    x, y = np.log(rows.final_hr), np.log(rows[earlier])
    sums = pd.DataFrame({"xy": x * y, "xx": x * x}).groupby(rows.trial).sum().to_numpy()
    drawn = sums[np.random.default_rng(1).integers(len(sums), size=(_RESAMPLES, len(sums)))].sum(1)
    low, high = np.quantile(drawn[:, 0] / drawn[:, 1], [0.025, 0.975])
    return Slope(sums[:, 0].sum() / sums[:, 1].sum(), low, high)
