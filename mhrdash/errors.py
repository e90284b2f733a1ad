"""The errors that users are meant to read."""

from mhrdash.remedy import Remedy, Spelling, as_argument, with_remedies


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""

    def __init__(self, finding: str = "", *remedies: Remedy) -> None:
        super().__init__(finding, *remedies)
        self.finding, self.remedies = finding, remedies

    def message(self, spell: Spelling = as_argument) -> str:
        return with_remedies(self.finding, self.remedies, spell)

    def __str__(self) -> str:
        return self.message()


class FitError(ArithmeticError):
    """A model has no finite estimate on this data set. The message says why."""


class Unsupported(ValueError):
    """An estimator was asked for something that it cannot do. The message says what."""
