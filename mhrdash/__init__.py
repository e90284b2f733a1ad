"""See and size the bias that random censoring puts in marginal hazard ratios.

`__version__` and the names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mhrdash.errors import InputError
from mhrdash.version import VERSION

if TYPE_CHECKING:
    from mhrdash.cohort.api import analyse, effects, shorten
    from mhrdash.reporting.cohort.notebook import report
    from mhrdash.reporting.forecast import forecast
    from mhrdash.reporting.planning.api import plan
    from mhrdash.results.simulate import simulate
    from mhrdash.simulation.scenario import Scenario
    from mhrdash.theory.prediction import predict

__version__ = VERSION
__all__ = [
    "InputError",
    "Scenario",
    "analyse",
    "effects",
    "forecast",
    "plan",
    "predict",
    "report",
    "shorten",
    "simulate",
]

# Loaded on first use, so that a worker or an interrupted command need not import them all.
_HOMES = {
    "Scenario": "simulation.scenario",
    "analyse": "cohort.api",
    "effects": "cohort.api",
    "forecast": "reporting.forecast",
    "plan": "reporting.planning.api",
    "predict": "theory.prediction",
    "report": "reporting.cohort.notebook",
    "shorten": "cohort.api",
    "simulate": "results.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mhrdash' has no attribute '{name}'")
    return getattr(import_module(f"mhrdash.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
