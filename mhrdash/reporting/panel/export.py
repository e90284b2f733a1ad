"""The lesson, Explore, Running HR and the forecast as one HTML file that makes no request.

It holds the pages' own views, and `export.js` stands in for the server.
"""

import base64
import gzip
from collections.abc import Callable, Iterator
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from plotly.offline import get_plotlyjs

from mhrdash.reporting import phrases
from mhrdash.reporting.charts.explore import Picture
from mhrdash.reporting.markup import OFFLINE_HEAD
from mhrdash.reporting.panel import explore, forecast, forecast_form, lesson, parts, running
from mhrdash.reporting.panel.view import View, packed, source_of
from mhrdash.reporting.tables import TABLE_CSS
from mhrdash.results import precomputed
from mhrdash.results.grid_design import SLIDER_STOPS, STUDY_FACTORS
from mhrdash.results.slider_stops import SLIDERS, stops_around
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.scenario import Scenario
from mhrdash.theory.forecast import COUNT, USUAL_C_INDEX

_DEFAULTS = tuple(getattr(Scenario, name) for name in SLIDERS)
_WORDS = {
    "nearest": "This file does not hold {given}, so it shows {shown}.",
    "unknown": "This file cannot use {given}, and shows the page without it. That needs the "
    "dashboard.",
    "bad": "This link's {given} cannot be used, so the page leaves it out.",
    "noPage": "This file has no page {given}. That needs the dashboard.",
    "failed": "This page could not be opened. The file may be incomplete, or the browser older "
    "than 2023.",
}
# The choices that pick a view. Each one's first value is its default.
_OPTIONS: dict[str, tuple[str, dict[str, str]]] = {
    "setting": ("Setting", phrases.SETTING_LABELS),
    "censoring": (
        "Censoring",
        {name: CENSORING[name].label for name in STUDY_FACTORS["censoring"]},
    ),
    "methods": ("Methods", {"paper": "The paper's", "all": "With extensions"}),
    "event_weights": ("Event weights (PEW)", {"false": "Hide", "true": "Show"}),
    "against": ("", explore.AGAINST),  # the panel has its own buttons for it
}


class Page(NamedTuple):
    name: str
    title: str  # empty if the panel has its own
    build: Callable[..., View]  # takes the value of each option
    options: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()  # that its views look up


def _explore(setting: str, censoring: str, methods: str, against: str) -> View:
    names = precomputed.stored_methods() if methods == "all" else PAPER_METHODS
    stops = stops_around(Scenario(setting=setting, censoring=censoring), against)
    return explore.view(_DEFAULTS, Picture(stops, names, against, names), is_exported=True)


def _running(setting: str, censoring: str, event_weights: str) -> View:
    design = Scenario(setting=setting, censoring=censoring)
    return running.with_paper_figures(
        running.view(_DEFAULTS, design, event_weights == "true", False)
    )


_DESIGN = ("setting", "censoring")
_PAGES = {  # by the dashboard's path
    "learn": Page("Learn", "", lesson.view, choices=("step",)),
    "": Page(
        "Explore",
        explore.TITLE,
        _explore,
        (*_DESIGN, "methods", "against"),
        (*SLIDERS, "highlight"),
    ),
    "running_hr": Page("Running HR", running.TITLE, _running, (*_DESIGN, "event_weights"), SLIDERS),
    "what_if": Page(
        "Your result", forecast.TITLE, forecast.view, choices=(*forecast_form.SLIDERS,)
    ),
}


def _parameters() -> dict[str, Any]:
    """Returns the parameters that a link to the file may have, by name.

    Each has its default, the values that the file holds, and any other ways to write one.
    """
    methods = precomputed.stored_methods()
    held: dict[str, list[Any]] = {name: list(labels) for name, (_, labels) in _OPTIONS.items()}
    held |= {"step": list(lesson.LINKS), "highlight": list(methods)}
    found: dict[str, Any] = {name: {"start": one[0], "values": one} for name, one in held.items()}
    found["methods"]["aliases"] = {",".join(PAPER_METHODS): "paper", ",".join(methods): "all"}
    found["step"]["aliases"] = lesson.OLD_LINKS
    for name in SLIDERS:
        found[name] = {"start": getattr(Scenario, name), "values": SLIDER_STOPS[name]}
    found["c_index"] = {"start": USUAL_C_INDEX, "values": forecast.C_INDEXES}
    found["c_index"]["linked"] = forecast_form.LINKED_C_INDEX
    found["way"] = {"start": "result", "values": ["result"]}
    found["later_events"] = {"start": None} | asdict(COUNT)
    return found


def _bundles(path: str) -> Iterator[tuple[str, list[tuple[str, ...]]]]:
    """Yields a name for each of a page's designs, with the options of each of its views.

    A design's views share their numbers, so they are packed, and unpacked, together.
    """
    values = [list(_OPTIONS[name][1]) for name in _PAGES[path].options]
    for design in product(*values[: len(_DESIGN)]):
        rest = product(*values[len(_DESIGN) :])
        yield "/".join([path, *design]), [(*design, *others) for others in rest]


def _buttons(page: Page) -> str:
    return "".join(
        f'<div class="mhr-buttons" role="radiogroup" aria-label="{label}">{label} '
        f"{parts.radios(name, labels)}</div>"
        for name, (label, labels) in _OPTIONS.items()
        if label and name in page.options
    )


def _embedded(name: str, content: bytes) -> str:
    """Returns a script element that delivers `content` to the page, in Base85.

    Base85 is 6% shorter than Base64. Its "<" could start a tag, so a dot stands in.
    """
    text = base64.b85encode(content, pad=True).decode().replace("<", ".")
    return f'<script>arrived("{name}", [{len(content)}, "{text}"])</script>\n'


def lesson_file(progress: Callable[[float], None] = lambda _: None) -> str:
    bundles = [(path, *bundle) for path in _PAGES for bundle in _bundles(path)]
    pages: dict[str, Any] = {
        path: {"name": page.name, "title": page.title, "buttons": _buttons(page), "views": {}}
        | {"options": page.options, "choices": page.choices}
        for path, page in _PAGES.items()
    }
    data = []
    for path, name, combinations in bundles:
        for place, values in enumerate(combinations):
            pages[path]["views"]["/".join(values)] = name, place
        views = (_PAGES[path].build(*values) for values in combinations)
        if path == "what_if":  # its script comes with it, so that the lesson need not wait
            data.append(f"<script>{source_of('forecast.js')}</script>\n")
        data.append(_embedded(name, packed(views, level=6)))
        progress(min(len(data) / len(bundles), 1))
    # A browser shows the lesson as soon as it has these two, while the rest is still arriving.
    data.insert(1, _embedded("plotly", gzip.compress(get_plotlyjs().encode(), mtime=0)))
    index = orjson.dumps(
        {"pages": pages, "parameters": _parameters(), "words": _WORDS}
        | {"noTexts": forecast_form.STARTS}
    ).decode()
    styles = "".join(map(source_of, ("export.css", "text.css", "panel.css")))
    scripts = ("held_clicks.js", "buttons.js", "form.js", "panel.js", "export.js")
    script = "".join(map(source_of, scripts))
    links = "".join(f'<a data-path="{path}">{page.name}</a>' for path, page in _PAGES.items())
    return (
        f"{OFFLINE_HEAD}<title>mhrdash</title><style>{styles}{TABLE_CSS}</style></head><body>"
        f'<nav aria-label="Pages">{links}</nav><main><h1 id="title" hidden></h1>'
        '<p id="notice" class="mhr-caution" role="alert" hidden></p>'
        "<noscript>This lesson needs JavaScript. Open the file in a web browser.</noscript>"
        '<div class="mhr-panel" data-busy>Loading…</div><details id="settings">'
        '<summary>Setting, censoring and methods</summary><div id="options"></div></details></main>'
        f"<script>const INDEX = {index};\n{script}</script>\n{''.join(data)}</body></html>\n"
    )


def is_lesson_file(path: Path) -> bool:
    """Returns whether some release of `lesson_file` wrote this file."""
    content = path.read_bytes()
    return b"<title>mhrdash</title>" in content and b'<script>arrived("plotly"' in content


def send_file(pipe: Any) -> None:
    pipe.send(lesson_file())
