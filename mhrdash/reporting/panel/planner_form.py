"""The planner's form: its boxes, the study that their texts describe, and their link.

An empty box that needs a value shows an example, and a link leaves such a box out.
"""

from collections.abc import Mapping
from typing import Any

from mhrdash.reporting.panel import form
from mhrdash.reporting.panel.form import BoxError, Texts
from mhrdash.theory.planning.study import FIELDS, USUAL_POWER, FieldError, PlannedStudy
from mhrdash.validation import Range, in_full

CHOICES: dict[str, Any] = {
    "design": {"trial": "a randomised trial", "cohort": "a cohort, with propensity weights"},
    "find": {"people": "the size", "power": "the power", "hr": "the detectable ratio"},
    "time_unit": FIELDS["time_unit"].allowed,
    "controls": {"risk": "their risk", "median": "their median"},
    "population": FIELDS["population"].allowed,
    "chart": {"size": "size", "follow_up": "follow-up"},
}
_LABELS = {name: one.label for name, one in FIELDS.items()} | {
    "allocation": "Allocation",
    "controls": "For controls, I know",
}
_PERCENT = ("power", "control_risk", "loss", "treated_share")
_TIMES = ("by", "control_median", "accrual", "follow_up")
_EXAMPLE = {
    "hr": 0.8,
    "people": 5000,
    "control_risk": 0.11,
    "by": 1,
    "control_median": 2,
    "accrual": 1.5,
    "follow_up": 0.75,
    "treated_share": 0.3,
    "c_statistic": 0.65,
}
_OPTIONAL = ("earlier_people", "earlier_events")
# A box counts only while these choices hold, and it is shown only then.
_WHEN = {
    "hr": "find=people|power",
    "people": "find=power|hr",
    "power": "find=people|hr",
    "control_risk": "controls=risk",
    "by": "controls=risk",
    "control_median": "controls=median",
    "allocation": "design=trial",
    **dict.fromkeys(
        ("treated_share", "c_statistic", "baseline_ratio", "population"), "design=cohort"
    ),
    **dict.fromkeys(_OPTIONAL, "find=people|power"),
}
_HINTS = {
    "hr": "To detect",
    "control_risk": "Of having the event",
    "control_median": "Time to the event",
    "accrual": "0 if all are followed equally long",
    "follow_up": "After the last one joins",
    "allocation": "Treated to controls",
    "c_statistic": "How well covariates predict treatment",
    "baseline_ratio": "The ratio if treatment did nothing: over 1, the treated are sicker",
    "c_index": "How much people differ in risk",
}


def _typed(name: str, value: float) -> str:
    return in_full(100 * value if name in _PERCENT else value)


_USUAL = {
    name: field.default
    for name, field in FIELDS.items()
    if field.default is not None and name not in (*CHOICES, *_EXAMPLE)
}
STARTS: Texts = (
    {name: next(iter(options)) for name, options in CHOICES.items()}
    | dict.fromkeys((*_EXAMPLE, *_OPTIONAL), "")
    | {name: _typed(name, value) for name, value in (_USUAL | {"power": USUAL_POWER}).items()}
    | {"allocation": "1:1"}
)


def box(name: str) -> str:
    units = (f'<span data-when="time_unit={one}"> ({one})</span>' for one in CHOICES["time_unit"])
    unit = "".join(units) if name in _TIMES else " (%)" if name in _PERCENT else ""
    keyboard = "text" if name == "allocation" else "decimal"  # the other has no colon
    return form.box(name, _LABELS[name] + unit, _HINTS.get(name, ""), _WHEN.get(name, ""), keyboard)


def _row(*names: str) -> str:
    return form.fields(
        *(
            form.select(name, _LABELS[name], CHOICES[name], _WHEN.get(name, ""))
            if name in CHOICES
            else box(name)
            for name in names
        )
    )


def html() -> str:
    """Returns the form, but for the choice of chart and the C-index, which stand elsewhere."""
    return (
        form.buttons("design", "My study is", CHOICES["design"])
        + form.buttons("find", "Find", CHOICES["find"])
        + form.buttons("time_unit", _LABELS["time_unit"], CHOICES["time_unit"])
        + _row("hr", "people", "power", "alpha")
        + _row("controls", "control_risk", "by", "control_median")
        + _row("accrual", "follow_up", "loss")
        + _row("allocation", "treated_share", "c_statistic", "baseline_ratio", "population")
        + f'<details data-when="{_WHEN["earlier_people"]}">'
        "<summary>My ratio comes from an earlier study</summary>"
        '<p class="mhr-note">A ratio weakens with longer follow-up, as high-risk people have their '
        "events. Give that study's size and events, and the plan allows for it.</p>"
        f"{_row(*_OPTIONAL)}</details>"
    )


def _applies(name: str, texts: Texts) -> bool:
    choice, _, values = _WHEN.get(name, "").partition("=")
    return not choice or texts[choice] in values.split("|")


def examples(texts: Texts) -> Texts:
    """Returns the example that stands in for each empty box that needs a value."""
    months = 12 if texts["time_unit"] == "months" else 1
    return {
        name: _typed(name, value * months if name in _TIMES else value)
        for name, value in _EXAMPLE.items()
        if _applies(name, texts) and not texts[name].strip()
    }


def label_of(name: str) -> str:
    return f"“{_LABELS[name]}”"


def _treated_share(allocation: str) -> float:
    """Reads "2:1", or a percentage with its sign."""
    allowed = FIELDS["treated_share"].allowed
    treated, _, control = map(form.number_in, allocation.partition(":"))
    share = treated / (treated + control) if treated and control else 0
    if allocation.strip().endswith("%"):
        share = (form.number_in(allocation, is_percent=True) or 0) / 100
    if not (isinstance(allowed, Range) and allowed.low <= share <= allowed.high):
        raise BoxError(
            "“Allocation” must be treated to controls, such as 1:1 or 2:1.", "allocation"
        )
    return share


def study_of(texts: Texts) -> PlannedStudy:
    """Returns the study that the boxes describe, with their examples. Raises InputError."""
    given: dict[str, Any] = {}
    for name, text in (texts | examples(texts)).items():
        if not _applies(name, texts) or (name in _OPTIONAL and not text.strip()):
            continue
        if name == "allocation":
            given["treated_share"] = _treated_share(text)
        elif name in FIELDS and isinstance(allowed := FIELDS[name].allowed, Range):
            given[name] = form.read(name, text, _LABELS[name], allowed, name in _PERCENT)
        elif name in FIELDS:
            given[name] = text
    return PlannedStudy(**given)


def on_the_page(error: FieldError) -> BoxError:
    return BoxError(error.spelled(label_of), *error.names[:1])


def slips(study: PlannedStudy) -> list[str]:
    """Asks about values that are often typed for another: a share, or a one-sided level."""
    small = {name: value for name in _PERCENT if 0 < (value := getattr(study, name) or 0) < 0.01}
    asked = [
        f"{label_of(name)} is {_typed(name, value)}%. If you meant {_typed(name, 100 * value)}%, "
        f"type {_typed(name, 100 * value)}."
        for name, value in small.items()
    ]
    if study.alpha == FIELDS["alpha"].default / 2:
        asked.append("Alpha is two-sided here. If you meant one-sided 0.025, type 0.05.")
    return asked


def to_link(texts: Texts) -> Texts:
    """Returns a link's parameters. A percentage becomes a share, as in the flags."""
    link = {name: text for name, text in texts.items() if text or STARTS[name]}
    for name in link.keys() & _PERCENT:
        number = form.number_in(link[name], is_percent=True)
        is_share = number is not None and number <= 100
        link[name] = in_full((number or 0) / 100) if is_share else f"{link[name]}%"
    return link


def from_link(link: Mapping[str, str]) -> Texts:
    """Returns the texts that a link holds. One that has only a command's flags works too."""
    texts = STARTS | {
        "design": "cohort" if "c_statistic" in link else "trial",
        "find": "people" if "people" not in link else "power" if "hr" in link else "hr",
        "controls": "median" if "control_median" in link else "risk",
    }
    texts |= {name: text for name, text in link.items() if name in STARTS}
    for name in link.keys() & _PERCENT:
        number = form.number_in(link[name])
        is_share = number is not None and number <= 1
        texts[name] = _typed(name, number or 0) if is_share else link[name].removesuffix("%")
    if texts["design"] == "trial" and texts["treated_share"] and "allocation" not in link:
        texts["allocation"] = f"{texts['treated_share']}%"
    return texts
