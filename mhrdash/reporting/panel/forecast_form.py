"""The forecast's form: its boxes, the study that their texts describe, and their link.

`forecast.js` reads the boxes in the same way, since the exported file has no Python to ask.
"""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from mhrdash.reporting.panel import form
from mhrdash.reporting.panel.form import BoxError, Texts
from mhrdash.theory.forecast import COUNT, USUAL_C_INDEX
from mhrdash.theory.implied import BETWEEN_ENDS, REPORTED
from mhrdash.validation import Range

_BOXES = {
    "hr": ("Hazard ratio", REPORTED),
    "low": ("95% CI from", REPORTED),
    "high": ("95% CI to", REPORTED),
    "people": ("People", COUNT),
    "events": ("Events", COUNT),
    "censored": ("or % censored", Range(0.01, 0.999999)),
    "later_hr": ("Its hazard ratio", REPORTED),
    "later_count": ("Its events, in all", COUNT),
}
STARTS: Texts = dict.fromkeys(_BOXES, "")
CHOICES: dict[str, Any] = {}
EXAMPLE = {"hr": 0.8, "people": 10_000, "events": 1000}
SLIDERS = {"c_index": USUAL_C_INDEX, "later_events": None}
LINKED_C_INDEX = 0.7  # what a link with way=result, numbers and no c_index has always meant
_ROUNDING = 0.0051  # of a share that was typed as a whole percentage
MESSAGES = {
    "one end": "Give both ends of the 95% CI, or neither.",
    "ratio needed": "Give your hazard ratio too.",
    "size needed": "Give the number of people too.",
    "later half": "Give both the later report's hazard ratio and its events, or neither.",
    "disagree": "The events and the share censored do not agree. Empty one of the two boxes.",
}


class Given(NamedTuple):
    """The numbers in the boxes, with an example for any that are needed and left empty."""

    hr: float
    ci: tuple[float, float] | None
    people: int
    events: int
    later_hr: float | None
    later_count: int | None
    is_example: bool
    has_size: bool  # without it, only the share censored counts, and `people` is arbitrary


def boxes(*names: str) -> str:
    return form.fields(*(form.box(name, _BOXES[name][0]) for name in names))


def _label(name: str) -> str:
    return _BOXES[name][0].removeprefix("or ")


def for_the_script() -> dict[str, Any]:
    """Returns what `forecast.js` needs to read the boxes as `given_by` does."""
    described = {
        name: asdict(allowed)
        | {"label": _label(name), "isPercent": name == "censored"}
        | {"complaint": form.complaint(_label(name), allowed, name == "censored")}
        for name, (_, allowed) in _BOXES.items()
    }
    return {"boxes": described, "example": EXAMPLE, "rounding": _ROUNDING}


def given_by(texts: Texts) -> Given:
    """Reads the boxes. Raises InputError if one is bad, or needs another that is empty."""
    typed: dict[str, Any] = {
        name: form.read(name, texts[name], _label(name), allowed, name == "censored")
        for name, (_, allowed) in _BOXES.items()
        if texts[name].strip()
    }
    hr, low, high, people, events, censored, later_hr, later_count = map(typed.get, _BOXES)
    faults = {
        "one end": bool(low) != bool(high),
        "later half": bool(later_hr) != bool(later_count),
        "ratio needed": not hr and (low or later_hr),
        "size needed": not people and (later_hr or (events and censored)),
        "disagree": people
        and events
        and censored
        and abs(1 - events / people - censored) > _ROUNDING,
    }
    for name in filter(faults.get, faults):
        raise BoxError(MESSAGES[name])
    is_example, has_size = not (hr and (censored or (people and events))), people or not censored
    people = people or (max(int(EXAMPLE["people"]), 10 * (events or 0)) if has_size else COUNT.high)
    if censored and not events:
        events = max(1, int(people * (1 - censored) + 0.5))
    events = events or max(1, min(int(EXAMPLE["events"]), int(people) // 2))
    ci = (low, high) if low and high else None
    return Given(
        hr or EXAMPLE["hr"],
        ci,
        int(people),
        events,
        later_hr,
        later_count,
        is_example,
        bool(has_size),
    )


def to_link(texts: Texts) -> Texts:
    """Returns a link's parameters. It leaves out an empty box, so an example stays an example."""
    link = {name: text for name, text in texts.items() if text and name not in ("low", "high")}
    if texts["low"] or texts["high"]:
        link["ci"] = ",".join(texts[end].replace(",", ".") for end in ("low", "high"))
    if texts["later_hr"]:  # or `from_link` would take the count from the slider
        link["later_count"] = texts["later_count"]
    return link


def from_link(link: Mapping[str, str]) -> Texts:
    """Returns the texts that a link holds. A later report's events may be in `later_events`."""
    interval = link.get("ci", "").strip("()[]")
    ends = re.split("," if "," in interval else BETWEEN_ENDS, interval, maxsplit=1)
    texts = STARTS | {end: text.strip() for end, text in zip(("low", "high"), ends, strict=False)}
    if "later_hr" in link:
        texts["later_count"] = link.get("later_events", "")
    return texts | {name: text for name, text in link.items() if name in STARTS}
