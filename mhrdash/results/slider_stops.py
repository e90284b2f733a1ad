"""Theory and stored results at every stop of the three sliders, for a browser to look up."""

import itertools
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mhrdash.errors import InputError
from mhrdash.results import precomputed
from mhrdash.results.curves import Row, is_stored, limits_at
from mhrdash.results.grid_design import SLIDER_STOPS, STUDY_FACTORS
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats.arrays import Floats
from mhrdash.theory.by_method import with_theory

SLIDERS = ("mhr", "n", "censoring_rate")  # the axes of every array here
Place = tuple[int, ...]


class Theory(NamedTuple):
    """The theory of one method, at every stop of the sliders.

    Only coverage and the standard error depend on n.
    """

    hr: Floats
    rel_bias: Floats
    coverage: Floats
    se: Floats


@dataclass(frozen=True)
class Stops:
    design: Scenario  # with the sliders at their defaults
    values: tuple[tuple[Any, ...], ...]  # of each of SLIDERS

    def __getitem__(self, slider: str) -> tuple[Any, ...]:
        return self.values[SLIDERS.index(slider)]

    @property
    def shape(self) -> Place:
        return tuple(map(len, self.values))

    def place(self, scenario: Scenario) -> Place:
        return tuple(self[name].index(getattr(scenario, name)) for name in SLIDERS)

    def theory(self, methods: tuple[str, ...]) -> dict[str, Theory]:
        """Returns the theory at every stop, for those of `methods` that have any."""
        return {method: _theory(self, method) for method in with_theory(methods)}

    def stored(self, methods: tuple[str, ...]) -> dict[Place, list[Row]]:
        return _stored(self, methods)


def slider_stops(name: str, value: Any) -> tuple[Any, ...]:
    """Returns a slider's stops. A `value` from a link, or typed in, becomes a stop of its own."""
    return tuple(sorted({*SLIDER_STOPS[name], value}))


def off_the_stops(values: Iterable[Any]) -> tuple[Any, ...]:
    """Returns a value for each of SLIDERS: the given one if it adds a stop, else the default."""
    return tuple(
        getattr(Scenario, name) if value in SLIDER_STOPS[name] else value
        for name, value in zip(SLIDERS, values, strict=True)
    )


def stops_around(scenario: Scenario, along: str) -> Stops:
    """Returns the sliders' stops around a scenario: all of them, if their theory is stored.

    Otherwise each pair of MHR and censoring rate takes some 10 ms, so one of the two stays as it
    is: the one that curves do not run `along`.
    """
    design = replace(scenario, **{name: getattr(Scenario, name) for name in SLIDERS})
    values = {name: slider_stops(name, getattr(scenario, name)) for name in SLIDERS}
    if not is_stored(scenario):
        held = "censoring_rate" if along == "mhr" else "mhr"
        values[held] = (getattr(scenario, held),)
        if scenario.waning:
            values["mhr"] = tuple(mhr for mhr in values["mhr"] if _within_reach(design, mhr))
    return Stops(design, tuple(values.values()))


@lru_cache(maxsize=1024)
def _within_reach(design: Scenario, mhr: float) -> bool:
    with suppress(InputError):
        return bool(calibrate(replace(design, mhr=mhr, censoring_rate=0)))
    return False


@lru_cache(maxsize=64)
def _theory(stops: Stops, method: str) -> Theory:
    mhrs, sizes, rates = stops.values
    theory = Theory(*np.empty((len(Theory._fields), *stops.shape)))
    for (i, mhr), (k, rate) in itertools.product(enumerate(mhrs), enumerate(rates)):
        limit = limits_at(replace(stops.design, mhr=mhr, censoring_rate=rate), (method,))[method]
        theory.hr[i, :, k], theory.rel_bias[i, :, k] = (
            np.exp(limit.log_hr),
            limit.relative_bias(mhr),
        )
        theory.coverage[i, :, k] = [limit.coverage(mhr, n) for n in sizes]
        theory.se[i, :, k] = limit.se / np.sqrt(sizes)
    return theory


@lru_cache(maxsize=64)
def _stored(stops: Stops, methods: tuple[str, ...]) -> dict[Place, list[Row]]:
    levels = ([v for v in STUDY_FACTORS[name] if v in stops[name]] for name in SLIDERS)
    scenarios = (
        replace(stops.design, **dict(zip(SLIDERS, values, strict=True)))
        for values in itertools.product(*levels)
    )
    return {
        stops.place(one): rows for one in scenarios if (rows := precomputed.rows_of(one, methods))
    }
