"""A panel's form, whose whole state is the texts in its boxes, good or bad.

Everything that is shown follows from those texts, so no earlier value can linger behind them.
`form.js` is the browser's half.
"""

import re
from collections.abc import Mapping
from html import escape
from urllib.parse import parse_qsl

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
    """Reads a number as people type it: 5,000 or 5 000 if it is whole, and else 0.72 or 0,72.

    The decimal point may be raised, as in The Lancet's 0·72.
    """
    text = text.strip().removesuffix("%").strip() if is_percent else text.strip()
    is_grouped = is_whole and _IN_THOUSANDS.fullmatch(text)
    plain = re.sub(r"[,.\s]", "", text) if is_grouped else re.sub("[,·]", ".", text)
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


def holds(when: str, texts: Texts) -> bool:
    """Returns whether choices have certain values, as `holds` in `form.js` does.

    "find=people|power" names one choice's values. "&" is and, and "," is or, which binds less.
    """
    return not when or any(
        all(texts[name] in values.split("|") for name, values in parse_qsl(alternative))
        for alternative in when.split(",")
    )


def _labelled(label: str, control: str, hint: str, when: str) -> str:
    """Wraps a control, which shows only `when` that `holds`."""
    note = f"<small>{escape(hint)}</small>" if hint else ""
    return (
        f'<div data-when="{escape(when)}"><label><span>{label}</span>{control}</label>{note}</div>'
    )


def box(
    name: str,
    label: str,
    hint: str = "",
    when: str = "",
    keyboard: str = "decimal",
    unit_choice: str = "",
) -> str:
    """Returns a text box. `unit_choice` names the `buttons` that give its number's unit."""
    unit = f' data-unit="{unit_choice}"' if unit_choice else ""
    control = (
        f'<input type="text" data-box name="{name}" inputmode="{keyboard}" autocomplete="off" '
        f'maxlength="{LONGEST_TEXT}"{unit}>'
    )
    return _labelled(label, control, hint, when)


def select(name: str, label: str, options: Mapping[str, str], when: str = "") -> str:
    listed = "".join(
        f'<option value="{value}">{words}</option>' for value, words in options.items()
    )
    return _labelled(label, f'<select data-box name="{name}">{listed}</select>', "", when)


def buttons(
    name: str,
    label: str,
    options: Mapping[str, str],
    when: str = "",
    sizes: Mapping[str, float] | None = None,
) -> str:
    """Returns a row of options. Units have `sizes`, by which a switch converts what was typed."""

    def radio(value: str) -> str:
        size = f' data-size="{sizes[value]}"' if sizes else ""
        return f'<input type="radio" data-box name="{name}" value="{value}"{size}>'

    radios = "".join(f"<label>{radio(value)}{words}</label>" for value, words in options.items())
    return (
        f'<div class="mhr-buttons" role="radiogroup" aria-label="{label}" '
        f'data-when="{escape(when)}">{label} {radios}</div>'
    )


def fields(*controls: str) -> str:
    return f'<div class="mhr-fields">{"".join(controls)}</div>'
