"""Something that a reader should know before trusting a cohort's estimates."""

from dataclasses import dataclass
from enum import IntEnum


class Severity(IntEnum):
    NOTE = 1  # what was dropped or assumed
    WARNING = 2  # the estimates may be off
    SERIOUS = 3  # some are not to be used as they stand


@dataclass(frozen=True)
class Doubt:
    name: str
    message: str  # the cause, and what to do
    severity: Severity = Severity.WARNING
