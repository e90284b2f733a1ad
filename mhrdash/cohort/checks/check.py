"""The outcome of one check, and of them all."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.methods import COHORT_METHODS, DOUBLY_ROBUST, methods_in_words
from mhrdash.remedy import Remedy

ARMS = ("control", "treated")
EVERY_METHOD = (DOUBLY_ROBUST, *COHORT_METHODS)


class CheckName(StrEnum):
    """The name of a check. The values are public, as the keys of `attrs["checks"]`."""

    RANDOM_CENSORING = auto()
    PROPORTIONAL_HAZARDS = auto()
    BALANCE = auto()
    OVERLAP = auto()
    COMPLETE_ROWS = auto()
    ONE_ROW_EACH = auto()
    MODEL_FORM = auto()
    IMMORTAL_TIME = auto()


class CheckWords(NamedTuple):
    title: str
    failure: str  # completes "Report it only with caution: ..."
    subject: (
        str  # completes "We looked at ...", in the methods: what the data show, and not the fault
    )


CHECK_WORDS = {
    CheckName.RANDOM_CENSORING: CheckWords(
        "Random censoring", "censoring is not random", "predictors of censoring"
    ),
    CheckName.PROPORTIONAL_HAZARDS: CheckWords(
        "Proportional hazards", "hazards are not proportional", "proportional hazards"
    ),
    CheckName.BALANCE: CheckWords(
        "Balance", "weighting leaves the arms unlike", "covariate balance"
    ),
    CheckName.OVERLAP: CheckWords("Overlap", "the arms overlap too little", "overlap"),
    CheckName.COMPLETE_ROWS: CheckWords(
        "Complete rows",
        "the rows that were dropped may matter",
        "missing values",
    ),
    CheckName.ONE_ROW_EACH: CheckWords(
        "One row each", "some people have several rows", "repeated identifiers"
    ),
    CheckName.IMMORTAL_TIME: CheckWords(
        "Immortal time",
        "one arm has almost no early events, which suggests immortal time",
        "early events by arm",
    ),
    CheckName.MODEL_FORM: CheckWords(
        "Model form", "the chosen models miss a curve or an interaction", "richer models"
    ),
}


@dataclass(frozen=True)
class Check:
    """The outcome of checking one assumption, with the methods that a failure undermines."""

    name: CheckName
    passed: bool | None  # None if it could not be run
    finding: str  # how large the departure is
    undermines: tuple[str, ...] = ()
    advice: str = ""  # what no option can do
    remedies: tuple[Remedy, ...] = ()
    severity: Severity = Severity.WARNING
    applies: bool = True  # if not, the cohort has nothing for it to look at, and it is not shown

    @property
    def title(self) -> str:
        return CHECK_WORDS[self.name].title

    @property
    def bears_on_headline(self) -> bool:
        """Returns whether the doubly robust effects depend on this check.

        They need neither random censoring, nor proportional hazards, nor balance.
        """
        return self.name not in (
            CheckName.RANDOM_CENSORING,
            CheckName.PROPORTIONAL_HAZARDS,
            CheckName.BALANCE,
        )

    @property
    def consequence(self) -> str:
        methods = methods_in_words(self.undermines)
        if self.name is CheckName.MODEL_FORM:  # the verdict shows the richer models' figures
            methods = "the estimates from the chosen models"
        return f"This undermines {methods}. {self.advice}".strip()

    def as_doubt(self) -> Doubt:
        finding, spared = f"{self.finding} {self.consequence}", DOUBLY_ROBUST not in self.undermines
        severity = Severity.WARNING if spared else self.severity
        return Doubt(self.name, severity, finding, self.remedies, other_methods_only=spared)


class Checks(dict[CheckName, Check]):
    @property
    def failed(self) -> list[Check]:
        return [check for check in self.values() if check.passed is False]

    def undermining(self, method: str) -> list[CheckName]:
        """Returns the names of the failed checks that this method depends on."""
        return [check.name for check in self.failed if method in check.undermines]

    @property
    def against_cox_model(self) -> list[CheckName]:
        """Returns the name of the check that rules out the Cox model with covariates, if one does.

        Proportional hazards must have passed, and the model form must not have failed.
        """
        if not self[CheckName.PROPORTIONAL_HAZARDS].passed:
            return [CheckName.PROPORTIONAL_HAZARDS]
        return [CheckName.MODEL_FORM] if self[CheckName.MODEL_FORM].passed is False else []
