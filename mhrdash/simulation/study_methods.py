"""The methods that a simulation can be asked for."""

from collections.abc import Iterable

from mhrdash.errors import InputError
from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.validation import check_choice

STUDY_METHODS = tuple(name for name, method in METHODS.items() if not method.comparator)
EXTENSIONS = tuple(name for name in STUDY_METHODS if name not in PAPER_METHODS)


def check_methods(methods: str | Iterable[str] | None) -> tuple[str, ...]:
    """Names in their usual order, from a list or comma-separated text. None: the paper's six."""
    if methods is None:
        return PAPER_METHODS
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()]
    names = methods if isinstance(methods, Iterable) else [methods]
    chosen = {check_choice("methods", name, (*STUDY_METHODS, "all")) for name in names}
    if not chosen:
        raise InputError(f"methods must name at least one of {', '.join(STUDY_METHODS)}.")
    return tuple(name for name in STUDY_METHODS if name in chosen or "all" in chosen)
