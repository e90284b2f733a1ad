"""A panel's form, whose whole state is the texts in its boxes, good or bad.

Everything that is shown follows from those texts, so no earlier value can linger behind them.
`form.js` is the browser's half.
"""

import re
from collections.abc import Mapping
from html import escape

from mhrdash.errors import InputError
from mhrdash.validation import Range, in_full

Texts = dict[str, str]  # by box
LONGEST_TEXT = 40
_IN_THOUSANDS = re.compile(r"[0-9]{1,3}([,.\s][0-9]{3})+")
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,2})?", re.IGNORECASE)


class BoxError(InputError):
    """The texts in these boxes cannot be used."""

    def __init__(self, finding: str, *boxes: str) -> None:
        super().__init__(finding)
        self.boxes = boxes


def number_in(text: str, is_whole: bool = False, is_percent: bool = False) -> float | None:
    """Reads a number as people type it: 5,000 or 5 000 if it is whole, and else 0.72 or 0,72."""
    text = text.strip().removesuffix("%").strip() if is_percent else text.strip()
    is_grouped = is_whole and _IN_THOUSANDS.fullmatch(text)
    plain = re.sub(r"[,.\s]", "", text) if is_grouped else text.replace(",", ".")
    return round(float(plain), 10) if _NUMBER.fullmatch(plain) else None


def complaint(label: str, allowed: Range, is_percent: bool = False) -> str:
    if not is_percent:
        return f"“{label}” must be {allowed}."
    low, high = (in_full(100 * end) for end in (allowed.low, allowed.high))
    return f"“{label}” must be a percentage from {low} to {high}: for 90%, type 90."


def read(box: str, text: str, label: str, allowed: Range, is_percent: bool = False) -> float:
    """Returns a box's number, as a share if the box holds a percentage. Raises BoxError."""
    number = number_in(text, allowed.whole, is_percent)
    try:
        return allowed.check(box, number / 100 if is_percent and number else number)
    except InputError:
        raise BoxError(complaint(label, allowed, is_percent), box) from None


def _labelled(label: str, control: str, hint: str, when: str) -> str:
    """Wraps a control, which shows only `when` a choice has certain values: find=people|power."""
    note = f"<small>{escape(hint)}</small>" if hint else ""
    return f'<div data-when="{when}"><label><span>{label}</span>{control}</label>{note}</div>'


def box(name: str, label: str, hint: str = "", when: str = "", keyboard: str = "decimal") -> str:
    control = (
        f'<input type="text" data-box name="{name}" inputmode="{keyboard}" autocomplete="off" '
        f'maxlength="{LONGEST_TEXT}">'
    )
    return _labelled(label, control, hint, when)


def select(name: str, label: str, options: Mapping[str, str], when: str = "") -> str:
    listed = "".join(
        f'<option value="{value}">{words}</option>' for value, words in options.items()
    )
    return _labelled(label, f'<select data-box name="{name}">{listed}</select>', "", when)


def buttons(name: str, label: str, options: Mapping[str, str]) -> str:
    radios = "".join(
        f'<label><input type="radio" data-box name="{name}" value="{value}">{words}</label>'
        for value, words in options.items()
    )
    return f'<div class="mhr-buttons" role="radiogroup" aria-label="{label}">{label} {radios}</div>'


def fields(*controls: str) -> str:
    return f'<div class="mhr-fields">{"".join(controls)}</div>'
