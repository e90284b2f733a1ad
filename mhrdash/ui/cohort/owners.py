"""Whose choices are whose: what a user says of one table never passes to another.

Each choice's key ends with its owner, which is an example, or one sheet of one file's bytes. Only
the columns' roles are offered again, to the next upload that has the same header.
"""

import re

from mhrdash.ui.cohort.workers import Source
from mhrdash.ui.session import widget_state
from mhrdash.ui.session.widget_state import digest

_OFFERED = "-offered"
_OF_A_FILE = re.compile(r"(cohort-.*)-file:(\w+)(:\w+)?")
_ROLE = re.compile(r"cohort-(time|event|treatment|covariates)-")


def of_file(source: Source) -> str:
    return f"-file:{source.fingerprint}"


def of_table(source: Source) -> str:
    if source.content is None:
        return f"-example:{digest(source.name)}"
    return f"{of_file(source)}:{digest(source.reading.get('sheet'))}"


def forget_files(but: Source | None = None) -> None:
    """Forgets what was said of every upload `but` this one, in the browser's storage too."""
    for key, value in list(widget_state.everything().items()):
        if (owned := _OF_A_FILE.fullmatch(key)) and owned[2] != (but and but.fingerprint):
            widget_state.forget([key])
            if _ROLE.match(key):
                widget_state.keep(owned[1] + _OFFERED, value)


def _take(ending: str, new_ending: str) -> bool:
    kept = widget_state.everything()
    keys = [key for key in kept if key.startswith("cohort-") and key.endswith(ending)]
    for key in keys:
        kept.setdefault(key.removesuffix(ending) + new_ending, kept.pop(key))
    return bool(keys)


def take_offered_roles(header: str, owner: str) -> bool:
    """Takes any roles that were chosen for an earlier file with this header, and says if it did."""
    return _take(header + _OFFERED, header + owner)


def take_unowned(ending: str, owner: str) -> bool:
    """Takes any choices that were stored with no owner, as until 0.4.0, and says if it did."""
    return _take(ending, ending + owner)
