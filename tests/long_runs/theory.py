"""Theory against simulation, under dropout and heavy censoring."""

import numpy as np

from mhrdash import Scenario
from mhrdash.simulation.replicates import run_replicates, summarise
from mhrdash.theory.limits import limit_of
from tests.long_runs.support import REPLICATES
from tests.theory.test_theory import HARDER_CENSORING, WITH_THEORY


def theory_holds_under_harder_censoring():
    """The spread within 4 Monte Carlo errors, and coverage within 0.02 + 3, as on the grid."""
    spreads, coverages = [], []
    for design in HARDER_CENSORING:
        scenario = Scenario(**{"n": 10_000} | design)
        estimates = run_replicates([scenario], WITH_THEORY, 1, range(REPLICATES))[0]
        for column, row in enumerate(summarise(scenario, WITH_THEORY, estimates)):
            limit = limit_of(scenario, row["method"])
            ratio = np.nanstd(estimates[:, column, 0]) * scenario.n**0.5 / limit.sd
            spreads.append(abs(ratio - 1) < 4 / (2 * REPLICATES) ** 0.5)
            gap = abs(limit.coverage(scenario.mhr, scenario.n) - row["coverage"])
            coverages.append(gap <= 0.02 + 3 * row["coverage_mcse"])
            if not (spreads[-1] and coverages[-1]):
                print(f"{design}, {row['method']}: spread {ratio:.3f}×, coverage gap {gap:.3f}")
    print(f"\nOf {len(spreads)}, {sum(spreads)} spreads and {sum(coverages)} coverages agree.")
    return all(spreads + coverages)
