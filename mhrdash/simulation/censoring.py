"""The censoring distributions. An entry here reaches the engine, the theory and every page."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mhrdash.simulation.paper_design import SHAPE
from mhrdash.stats.arrays import Floats


@dataclass(frozen=True)
class Censoring:
    """A distribution at scale θ = 1."""

    label: str
    survival: Callable[[Floats], Floats]  # P(C > t), needed only below quantile(1)
    quantile: Callable[[Floats], Floats]
    in_paper: bool = True


CENSORING = {
    "uniform": Censoring("Uniform", lambda t: 1 - t, lambda u: u),
    "weibull": Censoring(
        "Weibull", lambda t: np.exp(-(t**SHAPE)), lambda u: (-np.log(1 - u)) ** (1 / SHAPE)
    ),
    "administrative": Censoring("Administrative", np.ones_like, np.ones_like, in_paper=False),
}
