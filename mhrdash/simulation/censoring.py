"""The censoring distributions. An entry here reaches the engine, the theory and every page."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mhrdash.simulation.paper_design import SHAPE
from mhrdash.stats.arrays import Floats


@dataclass(frozen=True)
class Censoring:
    """A distribution of censoring times, at scale θ = 1."""

    in_words: str  # its name within a sentence
    what_happens: str  # a clause for a cohort's report
    survival: Callable[[Floats], Floats]  # P(C > t), needed only below quantile(1)
    quantile: Callable[[Floats], Floats]
    # −log P(C > t) and its inverse, which all have but censoring on one day.
    cumulative_hazard: Callable[[Floats], Floats] | None = None
    time_at_hazard: Callable[[Floats], Floats] = np.ones_like
    in_paper: bool = True
    has_last_day: bool = True

    @property
    def label(self) -> str:
        return self.in_words[0].upper() + self.in_words[1:]

    @property
    def is_on_one_day(self) -> bool:
        """Says whether everyone is censored at once, so that nobody can drop out faster."""
        return self.cumulative_hazard is None


CENSORING = {
    "uniform": Censoring(
        "uniform",
        "people are censored at random times, evenly spread",
        lambda t: 1 - t,
        lambda u: u,
        lambda t: -np.log1p(-t),
        lambda h: -np.expm1(-h),
    ),
    "weibull": Censoring(
        "Weibull",
        "people are censored at random times, from a Weibull distribution",
        lambda t: np.exp(-(t**SHAPE)),
        lambda u: (-np.log(1 - u)) ** (1 / SHAPE),
        lambda t: t**SHAPE,
        lambda h: h ** (1 / SHAPE),
        has_last_day=False,
    ),
    "administrative": Censoring(
        "administrative",
        "everyone's follow-up is cut at the same time",
        np.ones_like,
        np.ones_like,
        in_paper=False,
    ),
}
