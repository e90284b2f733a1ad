"""The errors that users are meant to read."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


class FitError(ArithmeticError):
    """A model has no finite estimate on this data set. The message says why."""
