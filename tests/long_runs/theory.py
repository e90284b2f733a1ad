"""Theory against simulation, under dropout and heavy censoring, and its power."""

import numpy as np

from mhrdash import Scenario, predict
from mhrdash.results.curves import theory_may_fail
from mhrdash.simulation.replicates import run_replicates, summarise
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.stats.performance import Z_95
from mhrdash.theory.by_method import limit_of
from mhrdash.theory.limit import Limit
from tests.long_runs.support import REPLICATES, each, print_header, print_row
from tests.theory.test_power import simulated_power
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


POWER_REPLICATES = 3000
POWER_DESIGNS = {
    "N 1000, MHR 0.8, 75% censored": Scenario(n=1000, mhr=0.8, censoring_rate=0.75),
    "N 2500, MHR 1.3, 85% Weibull": Scenario(
        n=2500, mhr=1.3, censoring_rate=0.85, censoring="weibull"
    ),
    "N 20,000, MHR 0.8, 97% administrative": Scenario(
        n=20_000, mhr=0.8, censoring_rate=0.97, censoring="administrative"
    ),
    "N 1500, MHR 0.7, 70% censored, 20% treated": Scenario(n=1500, mhr=0.7, treated_share=0.2),
    "N 500, MHR 0.75, 40% censored, randomised": Scenario(
        n=500, mhr=0.75, censoring_rate=0.4, confounding_strength=0
    ),
    "N 1500, MHR 0.8, 70% censored, the treated drop out 2× as fast": Scenario(
        n=1500, mhr=0.8, dropout_by_arm=2
    ),
    "N 15,000, MHR 0.89, 70% censored, 20% treated": Scenario(
        n=15_000, mhr=0.89, treated_share=0.2
    ),
    "N 300, MHR 2, 70% censored": Scenario(n=300),
    "N 100, MHR 0.35, 60% censored": Scenario(n=100, mhr=0.35, censoring_rate=0.6),
}


def power_is_never_overstated():
    """Theory and simulation agree within 0.02 + 3 Monte Carlo errors, or a star marks the cell.

    IPTW must agree. With heavier weights a small study's standard error runs low,
    which raises its power. So for other methods, theory must only not be higher.
    """
    print_header("design", *STUDY_METHODS)
    found = each(simulated_power, [(one, POWER_REPLICATES) for one in POWER_DESIGNS.values()])
    holds = []
    for (name, scenario), simulated in zip(POWER_DESIGNS.items(), found, strict=True):
        table = predict(scenario, methods="all")
        allowed = 0.02 + 3 * np.sqrt(simulated * (1 - simulated) / POWER_REPLICATES)
        excess, is_warned_of = table.power - simulated, theory_may_fail(scenario, table.se.max())
        print_row(
            name + (" (warned of)" if is_warned_of else ""),
            *(
                f"{theory:.2f} / {share:.2f}{'' if agrees else ' ★'}"
                for theory, share, agrees in zip(
                    table.power, simulated, abs(excess) <= allowed, strict=True
                )
            ),
        )
        holds.append(abs(excess[0]) <= allowed[0] and (is_warned_of or (excess <= allowed).all()))
    return all(holds)


def power_with_unequal_arms_is_as_warned():
    """Shows the cause too: how far the standard error moves with the estimate."""
    print_header(
        "design", "power: simulated", "theory", "uncorrected", "slope: simulated", "theory"
    )
    gaps = []
    designs = [(500, 0.4, share) for share in (0.333, 0.5, 0.75)] + [(3000, 0.9, 0.75)]
    for n, rate, share in designs:
        trial = Scenario(
            n=n, mhr=0.7, censoring_rate=rate, confounding_strength=0, treated_share=share
        )
        log_hr, se = run_replicates([trial], ("UNADJUSTED",), 1, range(6000))[0][:, 0].T
        limit, simulated = limit_of(trial, "UNADJUSTED"), (log_hr < -Z_95 * se).mean()
        powers = (one.power(0.7, n) for one in (limit, Limit(*limit[:3])))
        slopes = (
            np.polyfit(log_hr * n**0.5 / limit.sd, np.log(se), 1)[0],
            (limit.skew / 2 + 2 * limit.second_order_bias) / n**0.5,
        )
        figures = (f"{one:.3f}" for one in (simulated, *powers, *slopes))
        print_row(f"N {n}, {rate:.0%} censored, {share:.0%} treated", *figures)
        gaps.append(abs(limit.power(0.7, n) - simulated))
    return max(gaps) <= 0.06
