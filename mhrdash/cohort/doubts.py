"""Something that a reader should know before trusting a cohort's estimates."""

from enum import IntEnum, StrEnum, auto
from typing import NamedTuple

from mhrdash.remedy import Remedy, Spelling, as_argument, with_remedies


class Severity(IntEnum):
    NOTE = 1  # what was dropped or assumed
    WARNING = 2  # the estimates may be off
    SERIOUS = 3  # some are not to be used as they stand


class DoubtName(StrEnum):
    """The subject of a doubt. A failed check has a `CheckName` instead."""

    # Raised while a table is read and prepared.
    BEFORE_START = auto()
    BEYOND_LIMIT = auto()
    CALENDAR_DAYS = auto()
    CENSORED_WITH_EVENT_TIME = auto()
    COMPETING_EMPTY = auto()
    COMPETING_GUESSED = auto()
    COMPETING_UNKNOWN = auto()
    DATE_COVARIATE = auto()
    DELAYED_ENTRY = auto()
    DURATIONS = auto()
    EVENT_AFTER_CENSORING = auto()
    EVENT_WITHOUT_TIME = auto()
    HIDDEN_DEATHS = auto()
    KEPT_MISSING = auto()
    LATE_TREATMENT = auto()
    MERGED_CATEGORIES = auto()
    MISSING_CODE = auto()
    MIXED_ZONES = auto()
    NO_TIME_NEAR_ZERO = auto()
    NUMBERS_AND_TEXT = auto()
    OPPOSITE_NAME = auto()
    OTHER_ENDPOINT = auto()
    OUTLYING_TIME = auto()
    PLACEHOLDER_DATE = auto()
    READING = auto()
    SELECTED_BY_OUTCOME = auto()
    SELECTED_ROWS = auto()
    SERIAL_DATES = auto()
    TIME_MISSING_BY_OUTCOME = auto()
    UNIT = auto()
    UNKNOWN_LEVELS = auto()
    UNKNOWN_OUTCOME = auto()
    UNUSED_CODE = auto()
    UNUSED_WEIGHTS = auto()

    # Raised beside the checks.
    CALENDAR_TIME = auto()
    COARSE_TIMES = auto()
    DROPPED_ROWS = auto()
    KEPT_BY_OUTCOME = auto()
    KNOWN_WEIGHTS = auto()
    NOT_RANDOMISED = auto()
    NO_KNOTS = auto()
    ROUNDED_DOWN = auto()
    SEPARATED_ROWS = auto()
    UNEVEN_WEIGHTS = auto()
    UNSURE = auto()

    # Raised by the estimates, and by their comparison.
    DISAGREEMENT = auto()
    FAILED_FIT = auto()
    FAILED_RESAMPLES = auto()
    FEW_CLUSTERS = auto()
    FEW_EVENTS = auto()
    FEW_FOLLOWED = auto()
    FEW_TREATED = auto()
    LEFT_OUT = auto()
    NEITHER_MODEL = auto()
    NEVER_FOLLOWED = auto()
    NO_COVARIATES = auto()
    NO_EFFECT = auto()
    OTHER_UNIT = auto()
    UNUSED_LABEL = auto()


class Doubt(NamedTuple):
    """A note or a warning about a cohort's analysis, with what the user can do about it."""

    name: StrEnum  # a DoubtName or a CheckName
    severity: Severity
    finding: str
    remedies: tuple[Remedy, ...] = ()
    other_methods_only: bool = False  # it says nothing of the effect to report
    methods: tuple[str, ...] = ()  # whose fits it is about

    def message(self, spell: Spelling = as_argument) -> str:
        return with_remedies(self.finding, self.remedies, spell)


def note(name: DoubtName, finding: str, *remedies: Remedy) -> Doubt:
    return Doubt(name, Severity.NOTE, finding, remedies)


def warning(name: DoubtName, finding: str, *remedies: Remedy) -> Doubt:
    return Doubt(name, Severity.WARNING, finding, remedies)


def serious(name: DoubtName, finding: str, *remedies: Remedy) -> Doubt:
    return Doubt(name, Severity.SERIOUS, finding, remedies)


class Notes(list[Doubt]):
    """A list of notes on what was detected or assumed while a file was read."""

    def add(self, finding: str, *remedies: Remedy) -> None:
        self.append(note(DoubtName.READING, finding, *remedies))
