"""What a grid run will compute: the paper's factors, or the user's."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mhrdash.errors import InputError
from mhrdash.results.command_line import command_line
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.population import population_key
from mhrdash.simulation.replicates import DEFAULT_SEED
from mhrdash.simulation.scenario import Scenario, has_dropout

# What a grid runs unless told otherwise. Stored manifests rely on it, so a new method does not
# join.
GRID_METHODS = (*PAPER_METHODS, "IPTW_IPCW", "STANDARDISED")
STUDY_FACTORS: dict[str, tuple[Any, ...]] = {
    "setting": ("counterfactual", "observational"),
    "n": (2000, 6000, 10000),
    "mhr": (0.5, 0.8, 1.0, 1.25, 2.0),
    "censoring": ("uniform", "weibull"),
    "censoring_rate": tuple(tenths / 10 for tenths in range(10)),
}
# Steps widen with the value, so that every level above is a stop that a mouse can hit.
SLIDER_STOPS: dict[str, tuple[Any, ...]] = {
    "censoring_rate": tuple(percent / 100 for percent in (*range(0, 96, 5), 97, 99)),
    "mhr": tuple(x / 100 for x in (*range(25, 130, 5), *range(130, 200, 10), *range(200, 401, 25))),
    "n": (
        *(100, 200, 300, 500, 750, 1000, 1500),
        *range(2000, 10_001, 1000),
        *(15_000, 20_000, 30_000, 40_000, 50_000),
    ),
}
STRENGTHS = tuple(quarters / 4 for quarters in range(13))
FIGURE_SCENARIOS = tuple(
    Scenario(setting=setting, n=50_000, mhr=mhr, censoring_rate=rate)
    for setting in STUDY_FACTORS["setting"]
    for rate in (0, 0.8)
    for mhr in (0.5, 2)
)
# Designs in which the fitted models are wrong, stored so that the What if page can show them.
WRONG_MODEL_SCENARIOS = (
    Scenario(censoring_rate=0.8, unmeasured=True),
    Scenario(censoring_rate=0.8, waning=True),
    Scenario(mhr=1, censoring_rate=0.8, dropout_by_arm=3),
    Scenario(mhr=1, censoring_rate=0.8, dropout_by_arm=3, dropout_by_risk=1.5),
)
MOST_SCENARIOS = 100_000
_SCENARIOS_PER_GROUP = 100
_ROWS_PER_PART = 10_000_000  # a few seconds of work, which is the most that a kill can lose


@dataclass(frozen=True)
class GridDesign:
    factors: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # replace the paper's
    methods: tuple[str, ...] = GRID_METHODS
    replicates: int = 1000
    seed: int = DEFAULT_SEED

    def scenarios(self) -> list[Scenario]:
        """Returns a scenario for every combination of the factors.

        Raises InputError if one of them is invalid or out of reach.
        """
        factors = STUDY_FACTORS | self.factors
        combinations = list(
            itertools.islice(itertools.product(*factors.values()), MOST_SCENARIOS + 1)
        )
        if len(combinations) > MOST_SCENARIOS:
            raise InputError(f"a grid holds at most {MOST_SCENARIOS:,} scenarios. Shorten a list.")
        scenarios = [Scenario(**dict(zip(factors, values, strict=True))) for values in combinations]
        for scenario in scenarios:
            calibrate(scenario)
        return scenarios

    @property
    def is_study(self) -> bool:
        return not self.factors

    def groups(self) -> Iterator[tuple[list[Scenario], list[range]]]:
        """Yields scenarios that can share their people, and the parts their replicates run in."""
        sharing: dict[Any, list[Scenario]] = {}
        for scenario in [*self.scenarios(), *(WRONG_MODEL_SCENARIOS if self.is_study else ())]:
            # Dropout is kept apart, so that the other groups are those of stored, unfinished runs.
            key = population_key(scenario), has_dropout(scenario), scenario.n
            sharing.setdefault(key, []).append(scenario)
        for (*_, n), scenarios in sharing.items():
            for first in range(0, len(scenarios), _SCENARIOS_PER_GROUP):
                group = scenarios[first : first + _SCENARIOS_PER_GROUP]
                size = min(max(_ROWS_PER_PART // (n * len(group)), 1), 100)
                starts = range(0, self.replicates, size)
                yield group, [range(s, min(s + size, self.replicates)) for s in starts]

    def command(self) -> str:
        """Returns the command that runs this grid.

        A folder's manifest is recognised by this text, so its spelling is part of the format.
        """
        factors = {
            name: values[0] if values[0] is True and len(values) == 1 else tuple(map(str, values))
            for name, values in self.factors.items()
        }
        methods = None if self.methods == GRID_METHODS else self.methods
        run = {"methods": methods, "replicates": self.replicates, "seed": self.seed}
        return command_line("grid", flags={"out": "DIR"} | factors | run)
