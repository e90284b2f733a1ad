"""What a user can do about an error or a doubt, as a change to a cohort's `Specification`.

Each front end spells a change in its own way: as a flag, an argument or a control.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class Without:
    """A change that takes values out of an option, or with none takes the whole option away."""

    values: tuple[str, ...]

    def __init__(self, *values: str) -> None:
        object.__setattr__(self, "values", values)

    @property
    def value(self) -> str:
        return ",".join(self.values)


@dataclass(frozen=True, init=False)
class Remedy:
    """A piece of advice, with the changes to the options that carry it out."""

    action: str  # a sentence, without its full stop
    changes: tuple[tuple[str, object], ...]

    def __init__(self, action: str, **changes: object) -> None:
        """Takes the advice, and the new value of each option that it changes.

        If an option holds several values, the given value or tuple is added to them. `...` stands
        for a value that the user must choose.
        """
        object.__setattr__(self, "action", action)
        object.__setattr__(self, "changes", tuple(changes.items()))

    @property
    def needs_a_choice(self) -> bool:
        return any(value is ... for _, value in self.changes)


Spelling = Callable[[str, object], str]


def as_argument(option: str, value: object) -> str:
    if isinstance(value, Without):
        return f"take {value.value!r} out of {option}" if value.value else f"leave out {option}"
    return f"{option}={'...' if value is ... else repr(value)}"


def with_remedies(finding: str, remedies: Iterable[Remedy], spell: Spelling) -> str:
    sentences = [finding]
    for remedy in remedies:
        changes = ", ".join(spell(option, value) for option, value in remedy.changes)
        sentences.append(f"{remedy.action} ({changes}).")
    return " ".join(sentences)
