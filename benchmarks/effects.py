"""The cost of the three doubly robust effects: python -m benchmarks.effects"""

import statistics

from threadpoolctl import threadpool_limits

from benchmarks.engine import N, replicate, seconds
from mhrdash import Scenario
from mhrdash.estimation.doubly_robust import DoublyRobustCurves
from mhrdash.estimation.horizon_effects import default_horizon, horizon_effects
from tests.support import sample_of


def effects(n: int, count: int) -> float:
    """Drawing the sample and fitting all three models included, as in a replicate."""

    def run() -> None:
        for index in range(count):
            sample = sample_of(Scenario(n=n), index)
            horizon_effects(DoublyRobustCurves(sample, default_horizon(sample)))

    return seconds(run) / count


def main() -> None:
    with threadpool_limits(1):
        rounds = [
            (replicate(), effects(N, 40), effects(100_000, 3), effects(1_000_000, 1))
            for _ in range(7)
        ]
    six, small, medium, large = map(statistics.median, zip(*rounds, strict=True))
    print(f"N = {N}: {1000 * small:.1f} ms, {small / six:.1f}× a six-method replicate")
    print(f"a million rows: {large:.2f} s, {large / medium:.1f}× 100,000")


if __name__ == "__main__":
    main()
