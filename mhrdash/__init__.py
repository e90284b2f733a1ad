"""See, size and remove the bias that random censoring puts in marginal hazard ratios.

The names in `__all__` are the public interface. Everything else may change.
"""

from mhrdash.cohort.analyse import analyse
from mhrdash.errors import InputError
from mhrdash.results.simulate import simulate
from mhrdash.study.scenario import Scenario
from mhrdash.study.theory import predict

__all__ = ["InputError", "Scenario", "analyse", "predict", "simulate"]
