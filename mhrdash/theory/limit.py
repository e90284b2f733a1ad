"""Where an estimator settles, and what that implies at a given size."""

import math
from typing import NamedTuple

from scipy.optimize import brentq

from mhrdash.simulation.scenario import RANGES
from mhrdash.stats.performance import Z_95

# Past this the Edgeworth correction is no longer small, and so no longer right.
_LARGEST_SKEW = 0.3


class Limit(NamedTuple):
    """The value that an estimator converges to, and its spread around that value.

    All fields are on the log scale. Divide the spreads by √n for a study of size n.
    """

    log_hr: float
    sd: float  # its true spread
    se: float  # what its own standard error reports
    skew: float = 0.0  # of its weighted residuals: a few heavy rows sway estimate and error alike
    second_order_bias: float = 0.0  # the estimate's mean is log_hr + second_order_bias·se/n

    @classmethod
    def from_variances(cls, log_hr: float, true: float, reported: float) -> "Limit":
        # Paired rows with no effect and no censoring cancel exactly, leaving only rounding error.
        return cls(log_hr, math.sqrt(max(true, 1e-12)), math.sqrt(reported))

    def relative_bias(self, mhr: float) -> float:
        """Returns the hazard ratio's relative bias, e^a/MHR − 1, where a is `log_hr`."""
        return math.expm1(self.log_hr - math.log(mhr))

    def _below(self, c: float, ratio: float, n: float) -> float:
        """Returns the chance that the Wald statistic against `ratio` is under `c`:

            P(c) = Φ(z) + φ(z)·[γ·(3cz − z² + 1)/6 − b·z·(z − 2c)]/√n,
            z = (c·se − √n·(a − log ratio))/sd,

        where γ is `skew` and b is `second_order_bias`. The second term is the first Edgeworth
        correction (docs/theory.md, "Coverage and power"). Without it, coverage is five points too
        high where a few heavy rows have events.
        """
        bias = self.second_order_bias
        shrink = 1 / max(math.sqrt(n), max(abs(self.skew), 6 * abs(bias)) / _LARGEST_SKEW)
        z = (c * self.se - (self.log_hr - math.log(ratio)) * math.sqrt(n)) / self.sd
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        correction = self.skew * (3 * c * z - z * z + 1) / 6 - bias * z * (z - 2 * c)
        return math.erfc(-z / math.sqrt(2)) / 2 + shrink * density * correction

    def coverage(self, mhr: float, n: float) -> float:
        """Returns the chance that the 95% interval holds `mhr`."""
        return min(max(self._below(Z_95, mhr, n) - self._below(-Z_95, mhr, n), 0.0), 1.0)

    def power(self, mhr: float, n: float) -> float:
        """Returns the chance that the 95% interval excludes 1 on the side of the effect, or NaN."""
        if mhr == 1:
            return math.nan
        excluded = self._below(-Z_95, 1, n) if mhr < 1 else 1 - self._below(Z_95, 1, n)
        return min(max(excluded, 0.0), 1.0)

    def rmse(self, mhr: float, n: float) -> float:
        """Returns the root mean squared error on the hazard-ratio scale, by the delta method.

        It is √((e^a − MHR)² + (e^a·sd)²/n), where a is `log_hr`.
        """
        hr = math.exp(self.log_hr)
        return math.hypot(hr - mhr, hr * self.sd / math.sqrt(n))

    def size_where_coverage_falls(self, mhr: float, below: float = 0.9) -> float:
        """Returns the n past which coverage is under `below`.

        It is infinite if no study up to 10⁹ gets there.
        """
        smallest, largest = RANGES["n"].low, 1e9
        if not self.coverage(mhr, largest) < below:
            return math.inf
        if self.coverage(mhr, smallest) < below:
            return smallest
        ends = math.log(smallest), math.log(largest)
        return math.exp(brentq(lambda x: below - self.coverage(mhr, math.exp(x)), *ends, xtol=1e-6))
