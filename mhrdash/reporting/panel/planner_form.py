"""The planner's form: its boxes, and the study that their texts describe.

A field's label, unit, choices and example come from its declaration. An empty box that needs a
value shows its example.
"""

import re
from collections.abc import Mapping
from html import escape
from typing import Any

from mhrdash.reporting.panel import form
from mhrdash.reporting.panel.form import BoxError, Texts
from mhrdash.theory.planning.field import FieldError, Kind
from mhrdash.theory.planning.study import BY_A_TIME, FIELDS, MEASURES, USUAL_POWER, PlannedStudy
from mhrdash.theory.planning.times import DAYS_IN, Time, split_unit
from mhrdash.validation import in_full

_THEIRS = {one: f"their {one}" for one in MEASURES}
# The page's own choices, which are no fields. Each has a label, and starts at its first option.
_OWN = {
    "design": (
        "My study is",
        {"trial": "a randomised trial", "cohort": "a cohort, with propensity weights"},
    ),
    "find": (
        "Find",
        {
            "people": "the size",
            "power": "the power",
            "hr": "the detectable ratio",
            "events": "only the events",
        },
    ),
    "controls": ("For controls, I know", _THEIRS),
    "effect": ("For the treated, I know", {"hr": "the hazard ratio"} | _THEIRS),
    "chart": ("Plot power against", {"size": "size", "follow_up": "follow-up"}),
}
CHOICES = {name: options for name, (_, options) in _OWN.items()} | {
    name: one.choices for name, one in FIELDS.items() if one.choices
}
_LABELS = {name: one.label for name, one in FIELDS.items()} | {
    name: label for name, (label, _) in _OWN.items()
}
_PERCENT = [name for name, one in FIELDS.items() if one.kind is Kind.SHARE]
_OPTIONAL = ("earlier_people", "earlier_events")
_CONTROLS, _TREATED = ([f"{arm}_{one}" for one in MEASURES] for arm in ("control", "treated"))
_ROWS = (
    ("controls", *_CONTROLS, "by"),
    ("effect", "hr", *_TREATED, "people"),
    ("accrual", "follow_up", "loss"),
    ("power", "alpha", "sides"),
    ("allocation", "treated_share", "c_statistic", "baseline_ratio", "population"),
)

WITH_TIMES, _WITH_EFFECT = "find=people|power|hr", "find=people|power|events"


def _with_controls(condition: str = "") -> str:
    """The events alone need the controls only when two arms' values give the ratio."""
    return f"{WITH_TIMES}{condition},effect={'|'.join(MEASURES)}{condition}"


# A box counts only while this `form.holds`, and it is shown only then.
_WHEN = {
    "effect": _WITH_EFFECT,
    "hr": f"{_WITH_EFFECT}&effect=hr",
    **{f"treated_{one}": f"{_WITH_EFFECT}&effect={one}" for one in MEASURES},
    "people": "find=power|hr",
    "power": "find=people|hr|events",
    **dict.fromkeys(("controls", "time_unit"), _with_controls()),
    **{f"control_{one}": _with_controls(f"&controls={one}") for one in MEASURES},
    "by": _with_controls(f"&controls={'|'.join(BY_A_TIME)}")
    + f",{_WITH_EFFECT}&effect={'|'.join(BY_A_TIME)}",
    **dict.fromkeys(("accrual", "follow_up", "loss", "c_index"), WITH_TIMES),
    "allocation": "design=trial",
    **dict.fromkeys(
        ("treated_share", "c_statistic", "baseline_ratio", "population"), "design=cohort"
    ),
    **dict.fromkeys(_OPTIONAL, "find=people|power&effect=hr"),
}
# A fold may be far from the answer, so it repeats an error.
FAULT = '<p class="mhr-fault" data-slot="fault"></p>'


def _typed(name: str, value: float) -> str:
    return in_full(100 * value if name in _PERCENT else value)


def _start(name: str) -> str:
    field = FIELDS[name]
    if field.default is None or field.example is not None:
        return ""
    return str(field.default) if field.choices else _typed(name, field.default)


STARTS: Texts = (
    {name: next(iter(options)) for name, (_, options) in _OWN.items()}
    | {name: _start(name) for name in FIELDS}
    | {"power": _typed("power", USUAL_POWER), "allocation": "1:1"}
)


def control(name: str) -> str:
    """Returns a field's box, or the list of its choices."""
    label, when = _LABELS[name], _WHEN.get(name, "")
    if name in CHOICES:
        return form.select(name, label, CHOICES[name], when)
    kind, hint = FIELDS[name].kind, FIELDS[name].hint
    if kind is Kind.TIME:
        units = (f'<span data-when="time_unit={u}"> ({u})</span>' for u in CHOICES["time_unit"])
        return form.box(name, label + "".join(units), hint, when, unit_choice="time_unit")
    keyboard = "text" if kind is Kind.RATIO else "decimal"  # the other has no colon
    return form.box(name, f"{label} (%)" if kind is Kind.SHARE else label, hint, when, keyboard)


def buttons(name: str) -> str:
    sizes = DAYS_IN if name == "time_unit" else None
    return form.buttons(name, _LABELS[name], CHOICES[name], _WHEN.get(name, ""), sizes)


def html() -> str:
    """Returns the form, but for the choice of chart and the C-index, which stand elsewhere."""
    return (
        "".join(map(buttons, ("design", "find", "time_unit")))
        + "".join(form.fields(*map(control, row)) for row in _ROWS)
        + f'<details data-when="{escape(_WHEN["earlier_people"])}">'
        "<summary>My ratio comes from an earlier study</summary>"
        '<p class="mhr-note">A ratio weakens with longer follow-up, as high-risk people have their '
        "events. Give that study's size and events, and the plan allows for it.</p>"
        f"{form.fields(*map(control, _OPTIONAL))}{FAULT}</details>"
    )


def _applies(name: str, texts: Texts) -> bool:
    return form.holds(_WHEN.get(name, ""), texts)


def examples(texts: Texts) -> Texts:
    """Returns the example that stands in for each empty box that needs a value."""
    found, unit = {}, texts["time_unit"]
    for name in (one for row in _ROWS for one in row if one in FIELDS):
        value = FIELDS[name].example
        if value is None or texts[name].strip() or not _applies(name, texts):
            continue
        if FIELDS[name].kind is Kind.TIME and unit != "years":
            value = round(Time(value, "years").to(unit))
        found[name] = _typed(name, value)
    return found


def label_of(name: str) -> str:
    return f"“{_LABELS[name]}”"


def _read(name: str, text: str, unit: str) -> Any:
    """Returns a box's value, as its field takes it. Raises InputError."""
    field = FIELDS[name]
    if field.kind is Kind.CHOICE:
        return text
    if field.kind is Kind.RATIO:
        return text.replace(",", ".")
    if not text.strip() and field.default == 0:
        raise BoxError(f"{label_of(name)} is empty. For none, type 0.", name)
    own_unit = None
    if field.kind is Kind.TIME:
        text, own_unit = split_unit(text)
        unit = own_unit or unit
        if unit == "days":  # 1,095 is three years
            text = re.sub(r"(?<=[0-9])[, ](?=[0-9]{3}\b)", "", text)
    number = form.read(name, text, field.label, field.range_in(unit), field.kind is Kind.SHARE)
    return f"{number} {own_unit}" if own_unit else number


def study_of(texts: Texts) -> PlannedStudy:
    """Returns the study that the boxes describe, with their examples. Raises InputError."""
    if (texts["design"], texts["find"]) == ("cohort", "events"):
        raise BoxError(
            "A cohort's events depend on its weights and its follow-up. Find “the size”, which "
            "gives the events too."
        )
    given = {
        name: _read(name, text, texts["time_unit"])
        for name, text in (texts | examples(texts)).items()
        if name in FIELDS and _applies(name, texts) and (text.strip() or name not in _OPTIONAL)
    }
    return PlannedStudy(**given)


def on_the_page(error: FieldError, texts: Texts) -> BoxError:
    unfilled = [name for name in error.names if name in examples(texts)]
    stood_in = "".join(f" {label_of(name)} is empty, so its example was used." for name in unfilled)
    return BoxError(error.spelled(label_of) + stood_in, *error.names[:1])


def slips(study: PlannedStudy) -> list[str]:
    """Asks about values that are often typed for another: a share, or the other side's level."""
    small = {name: value for name in _PERCENT if 0 < (value := getattr(study, name) or 0) < 0.01}
    asked = [
        f"{label_of(name)} is {_typed(name, value)}%. If you meant {_typed(name, 100 * value)}%, "
        f"type {_typed(name, 100 * value)}."
        for name, value in small.items()
    ]
    if (study.alpha, study.sides) == (0.025, 2):
        asked.append("Alpha is two-sided here. If you meant one-sided 0.025, choose “one-sided”.")
    if (study.alpha, study.sides) == (0.05, 1):
        asked.append("One-sided 0.05 is two-sided 0.1. If you meant the usual level, type 0.025.")
    return asked


def to_link(texts: Texts) -> Texts:
    """Returns a link's parameters. A percentage becomes a share, as in the flags.

    It leaves out an empty box, so an example stays an example.
    """
    link = {name: text for name, text in texts.items() if text or STARTS[name]}
    for name in link.keys() & _PERCENT:
        number = form.number_in(link[name], is_percent=True)
        is_share = number is not None and number <= 100
        link[name] = in_full((number or 0) / 100) if is_share else f"{link[name]}%"
    return link


def _measure_in(link: Mapping[str, str], arm: str, otherwise: str) -> str:
    return next((one for one in reversed(MEASURES) if f"{arm}_{one}" in link), otherwise)


def from_link(link: Mapping[str, str]) -> Texts:
    """Returns the texts that a link holds. One that has only a command's flags works too."""
    has_effect = link.keys() & {"hr", *_TREATED}
    texts = STARTS | {
        "design": "cohort" if "c_statistic" in link else "trial",
        "find": "people" if "people" not in link else "power" if has_effect else "hr",
        "controls": _measure_in(link, "control", "risk"),
        "effect": _measure_in(link, "treated", "hr"),
    }
    texts |= {name: text for name, text in link.items() if name in STARTS}
    for name in link.keys() & _PERCENT:
        number = form.number_in(link[name])
        is_share = number is not None and number <= 1
        texts[name] = _typed(name, number or 0) if is_share else link[name].removesuffix("%")
    if texts["design"] == "trial" and texts["treated_share"] and "allocation" not in link:
        texts["allocation"] = f"{texts['treated_share']}%"
    return texts
