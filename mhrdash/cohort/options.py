"""How a cohort is to be analysed."""

from dataclasses import dataclass

from mhrdash.validation import Range, check_choice

PROPENSITY_MODELS = {"logistic": "logistic regression", "flexible": "gradient-boosted trees"}
INTERVALS = ("robust", "clustered", "bootstrap")


@dataclass(frozen=True)
class Options:
    propensity: str = "logistic"
    trim: float = 0.0
    intervals: str = "robust"

    def __post_init__(self) -> None:
        checked = {
            "propensity": check_choice("propensity", self.propensity, PROPENSITY_MODELS),
            "trim": Range(0, 0.1).check("trim", self.trim),
            "intervals": check_choice("intervals", self.intervals, INTERVALS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
