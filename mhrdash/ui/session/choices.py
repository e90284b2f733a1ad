"""Every choice that a link can hold: its default, its check, and the page that it belongs to.

Streamlit's own URL binding drops a bad value in silence, and a link that shows other numbers than
it names is a wrong result. So links are read here, with the checks that flags and calls meet.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode

from mhrdash.errors import InputError
from mhrdash.reporting.panel import forecast_form, form, lesson, planner_form
from mhrdash.results.command_line import as_text
from mhrdash.results.grid_design import SLIDER_STOPS
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.risk_spread import C_INDEX
from mhrdash.simulation.scenario import PAPER_FIELDS, Scenario, check_field, scenario_values
from mhrdash.simulation.study_methods import STUDY_METHODS, check_methods
from mhrdash.theory.forecast import COUNT
from mhrdash.theory.planning.study import MEASURES
from mhrdash.validation import REPLICATES, SEED, Range, check_choice, check_switch

Link = dict[str, str]
WAYS = ("sample_size", "result", "bias")
SCENARIO = asdict(Scenario())


@dataclass(frozen=True)
class Choice:
    """A choice that is one parameter of a link."""

    name: str
    default: Any
    check: Callable[[str, Any], Any]  # of the name, and what was given
    page: str | None = None  # None if the pages share it
    ways: tuple[str, ...] = WAYS[1:]  # those of What if that link it. The planner has no scenario.
    unlinked: tuple[Any, ...] | None = None  # values that a link leaves out, if not the default

    def is_linked_on(self, page: str, way: str) -> bool:
        return self.page in (None, page) and (page != "what_if" or way in self.ways)

    def from_link(self, link: Link) -> Any:
        return self.from_text(link[self.name]) if self.name in link else self.default

    def usable_part(self, link: Link) -> tuple[Any, list[InputError]]:
        """Returns what a link gives, with the default for what cannot be used, and the reasons."""
        try:
            return self.from_link(link), []
        except InputError as error:
            return self.default, [error]

    def to_link(self, value: Any) -> Link:
        unlinked = (self.default, ()) if self.unlinked is None else self.unlinked
        return {} if value in unlinked else {self.name: self.to_text(value)}

    def from_text(self, text: str) -> Any:
        return self.check(self.name, text)

    def to_text(self, value: Any) -> str:
        if isinstance(value, Scenario):
            return ",".join(f"{key}:{as_text(own)}" for key, own in scenario_values(value).items())
        return as_text(value)

    def from_browser(self, value: object) -> Any:
        """Holds a value that a panel sent to the rules of a link."""
        if value is None and self.default is None:
            return None
        return self.from_text(as_text(tuple(value) if isinstance(value, list) else value))


@dataclass(frozen=True)
class Form(Choice):
    """The texts in the boxes of one way of What if. Each box is a parameter of the link."""

    boxes: Any = None  # the form's module

    def from_link(self, link: Link) -> form.Texts:
        return self.check(self.name, self.boxes.from_link(link))

    def usable_part(self, link: Link) -> tuple[form.Texts, list[InputError]]:
        good, errors = dict(link), []
        for box in (one for one in self.boxes.CHOICES if one in link):
            try:
                good[box] = check_choice(box, link[box], self.boxes.CHOICES[box])
            except InputError as error:
                del good[box]
                errors.append(error)
        return self.from_link(good), errors

    def to_link(self, value: form.Texts) -> Link:
        return self.boxes.to_link(value)

    def from_text(self, text: str) -> form.Texts:
        return self.from_link(dict(parse_qsl(text, keep_blank_values=True)))

    def to_text(self, value: form.Texts) -> str:
        return urlencode(self.to_link(value))

    def from_browser(self, value: object) -> form.Texts:
        return self.check(self.name, value if isinstance(value, dict) else {})


def _form(way: str, boxes: Any) -> Form:
    def check(_: str, given: dict[str, Any]) -> form.Texts:
        """Returns a text for each box. A bad number stays, for the page to explain."""
        texts = {
            box: " ".join(str(given.get(box, start)).splitlines())[: form.LONGEST_TEXT]
            for box, start in boxes.STARTS.items()
        }
        chosen = {box: check_choice(box, texts[box], one) for box, one in boxes.CHOICES.items()}
        return texts | chosen

    return Form(way, boxes.STARTS, check, "what_if", (way,), boxes=boxes)


def _check_pin(_: str, text: str) -> Scenario:
    pairs: dict[str, Any] = dict(pair.partition(":")[::2] for pair in text.split(","))
    return Scenario(**{check_choice("a pin's field", k, SCENARIO): v for k, v in pairs.items()})


def _check_step(name: str, text: str) -> int | str:
    steps = {str(one): one for one in lesson.LINKS}
    with suppress(InputError):  # 3.0 is 3
        text = str(COUNT.check(name, text))
    return steps[check_choice(name, lesson.OLD_LINKS.get(text, text), steps)]


def _one_of(allowed: Any) -> Callable[[str, Any], str]:
    return partial(check_choice, choices=allowed)


FORMS = (_form("sample_size", planner_form), _form("result", forecast_form))
_SLIDERS = forecast_form.SLIDERS
_ALL = (
    # First, since it decides what else a link holds.
    Choice("way", WAYS[0], _one_of(WAYS), "what_if", WAYS, unlinked=("bias",)),
    *(
        Choice(name, default, check_field, unlinked=() if name in PAPER_FIELDS else None)
        for name, default in SCENARIO.items()
    ),
    Choice("methods", PAPER_METHODS, lambda _, text: check_methods(text)),
    # None means the stored count on the grid, and a small run off it.
    Choice("replicates", None, REPLICATES.check),
    Choice("against", "censoring_rate", _one_of(SLIDER_STOPS), ""),
    Choice("highlight", "IPTW", _one_of(STUDY_METHODS), ""),
    Choice("step", 1, _check_step, "learn", unlinked=()),
    Choice("sample", None, SEED.check, "running_hr"),  # its seed
    Choice("event_weights", False, check_switch, "running_hr"),
    Choice("tolerance", 0.05, Range(0.01, 0.25).check, "what_if"),
    Choice("years", 5, Range(0.05, 100).check, "what_if"),
    *(Choice(name, None, _check_pin, "what_if") for name in ("pin_a", "pin_b")),
    Choice("c_index", _SLIDERS["c_index"], C_INDEX.check, "what_if", ("result",), unlinked=()),
    Choice("later_events", _SLIDERS["later_events"], COUNT.check, "what_if", ("result",)),
    *FORMS,
)
CHOICES = {choice.name: choice for choice in _ALL}
_BOXES_BY_WAY = {"sample_size": {*planner_form.STARTS}, "result": {*forecast_form.STARTS, "ci"}}
_BOXES = set().union(*_BOXES_BY_WAY.values()) - CHOICES.keys()
PARAMETERS = {*CHOICES, *_BOXES}


def _way_of(link: Link) -> str:
    """Returns the way of What if that a link is for, when it names none."""
    given = link.keys() & PARAMETERS
    if given & {*(f"control_{one}" for one in MEASURES), "accrual", "follow_up"}:
        return "sample_size"
    if not given & _BOXES or given - _BOXES - {"c_index", "later_events"}:
        return "bias" if given else "sample_size"
    return "result" if given & _BOXES <= _BOXES_BY_WAY["result"] else "sample_size"


def unused_boxes(link: Link, way: str) -> list[str]:
    """Returns a link's parameters that fill the boxes of another way than this one."""
    return [name for name in link if name in _BOXES - _BOXES_BY_WAY.get(way, set())]


def completed(link: Link) -> Link:
    """Returns a link with what it leaves unsaid, as each release has understood it."""
    way = link.get("way", "")
    # Only a link that names the forecast has ever meant this C-index, here or in the exported file.
    if way.strip().lower() == "result" and any(forecast_form.from_link(link).values()):
        link = {"c_index": str(forecast_form.LINKED_C_INDEX)} | link
    return link | {"way": {"plan": "bias"}.get(way.strip().lower(), way or _way_of(link))}
