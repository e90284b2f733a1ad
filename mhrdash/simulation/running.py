"""The running hazard ratio: one sample, refitted as follow-up is cut short (Figures 1 and 2)."""

import math

import numpy as np
import pandas as pd

from mhrdash.estimation.methods import estimate_all
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import draw_people, observe
from mhrdash.simulation.population import population_of
from mhrdash.simulation.scenario import PAPER_FIELDS, Scenario
from mhrdash.stats.arrays import Floats

CUTOFFS = 100


def figure_methods(setting: str) -> tuple[str, ...]:
    """Returns the methods whose running hazard ratios the paper draws for this setting."""
    return ("UNADJUSTED", "CONDITIONAL", *(("IPTW",) if setting == "observational" else ()))


def run_cutoffs(scenario: Scenario, methods: tuple[str, ...], seed: int, cutoffs: range) -> Floats:
    """Refits one sample at each cut-off, and returns estimates as (cut-offs, methods, 2).

    Cut-off k ends follow-up once (k + 1)% of rows have left. Event probabilities, true or fitted,
    are those of the shortened follow-up.
    """
    process = calibrate(scenario)
    draw = draw_people(population_of(scenario), scenario.n, seed, 0)
    times = np.sort(observe(draw, process).time)
    ends = [times[math.ceil(scenario.n * (k + 1) / CUTOFFS) - 1] for k in cutoffs]
    return np.array(
        [
            estimate_all(observe(draw, process, end if end < times[-1] else math.inf), methods)
            for end in ends
        ]
    )


def running_table(scenario: Scenario, methods: tuple[str, ...], estimates: Floats) -> pd.DataFrame:
    cutoffs = len(estimates)
    return pd.DataFrame(
        {name: getattr(scenario, name) for name in PAPER_FIELDS}
        | {
            "method": np.repeat(methods, cutoffs),
            "percent": np.tile(np.arange(1, cutoffs + 1), len(methods)),
            "log_hr": estimates[..., 0].T.ravel(),
            "se": estimates[..., 1].T.ravel(),
        }
    )
