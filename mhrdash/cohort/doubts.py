"""Something that a reader should know before trusting a cohort's estimates."""

from enum import IntEnum
from typing import NamedTuple

from mhrdash.remedy import Remedy, Spelling, as_argument, with_remedies


class Severity(IntEnum):
    NOTE = 1  # what was dropped or assumed
    WARNING = 2  # the estimates may be off
    SERIOUS = 3  # some are not to be used as they stand


class Doubt(NamedTuple):
    name: str
    severity: Severity
    finding: str
    remedies: tuple[Remedy, ...] = ()
    other_methods_only: bool = False  # it says nothing of the effect to report
    methods: tuple[str, ...] = ()  # whose fits it is about

    def message(self, spell: Spelling = as_argument) -> str:
        return with_remedies(self.finding, self.remedies, spell)


def note(name: str, finding: str, *remedies: Remedy) -> Doubt:
    return Doubt(name, Severity.NOTE, finding, remedies)


def warning(name: str, finding: str, *remedies: Remedy) -> Doubt:
    return Doubt(name, Severity.WARNING, finding, remedies)


def serious(name: str, finding: str, *remedies: Remedy) -> Doubt:
    return Doubt(name, Severity.SERIOUS, finding, remedies)


class Notes(list[Doubt]):
    """What was detected or assumed while a file was read."""

    def add(self, finding: str, *remedies: Remedy) -> None:
        self.append(note("reading", finding, *remedies))
