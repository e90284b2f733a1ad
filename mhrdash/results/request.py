"""A piece of simulation that can be cached, run in parts, and extended."""

import json
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Literal

import numpy as np

from mhrdash.simulation.horizon import COLUMNS, run_horizon_replicates
from mhrdash.simulation.replicates import DEFAULT_SEED, engine, run_replicates
from mhrdash.simulation.running import run_cutoffs
from mhrdash.simulation.scenario import DROPOUT_FIELDS, Scenario, has_dropout
from mhrdash.stats.arrays import Floats

# About 50 ms of work: a part is how long a cancelled or larger job can delay another.
_ROWS_PER_PART = 150_000
_HORIZON_COST = 5


class Source(StrEnum):
    PRECOMPUTED = "precomputed"
    CACHE = "cache"
    LIVE = "live"


@dataclass(frozen=True)
class Request:
    """An endless series of units: replicates, or the cut-offs of a running hazard ratio.

    Unit k depends on nothing but the request and k, so any finished start of the series is reused.
    """

    scenario: Scenario
    methods: tuple[str, ...]
    seed: int = DEFAULT_SEED
    kind: Literal["replicates", "running", "horizon"] = "replicates"

    def compute(self, units: range) -> Floats:
        """Simulates these units, and returns their estimates as (units, methods, 2)."""
        if self.kind == "running":
            return run_cutoffs(self.scenario, self.methods, self.seed, units)
        if self.kind == "horizon":
            return run_horizon_replicates(self.scenario, self.seed, units)
        return run_replicates([self.scenario], self.methods, self.seed, units)[0]

    @property
    def work(self) -> int:
        """Returns the cost of one unit, in rows of an ordinary replicate."""
        return self.scenario.n * (_HORIZON_COST if self.kind == "horizon" else 1)

    def nothing(self) -> Floats:
        return np.empty((0, len(self.methods), 2))

    def next_part(self, start: int, stop: int) -> range:
        size = min(max(_ROWS_PER_PART // self.work, 1), 100)
        return range(start, min(start + size, stop))

    def parts(self, start: int, stop: int) -> list[range]:
        """Splits the units from `start` to `stop` into parts to run.

        The first part is one unit, since nothing else runs until it has. Full parts follow.
        """
        parts = [range(start, start + 1)]
        while parts[-1].stop < stop:
            parts.append(self.next_part(parts[-1].stop, stop))
        return parts

    def key(self, method: str) -> str:
        """Returns the cache key, which holds everything that one method's estimates depend on."""
        fields = asdict(self.scenario)
        if not has_dropout(self.scenario):  # stored keys lack these fields
            fields = {name: value for name, value in fields.items() if name not in DROPOUT_FIELDS}
        return json.dumps([engine(), self.kind, fields, self.seed, method])


def horizon_request(scenario: Scenario, seed: int = DEFAULT_SEED) -> Request:
    return Request(scenario, COLUMNS, seed, "horizon")
