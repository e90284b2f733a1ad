"""A view: all that a panel shows at every stop of its controls, packed for `panel.js`."""

import gzip
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import orjson

from mhrdash.reporting import codes, phrases
from mhrdash.results.slider_stops import SLIDERS, slider_stops

_WORTH_SHARING_BYTES = 400
_LET_GO = "Let go to see this value: its theory has to be computed first."


@dataclass(frozen=True)
class View:
    """A panel's HTML and sliders, with all that it shows at every stop of its controls."""

    layout: str  # a name in panel.css
    html: str  # with an element for each slot, and a card for each chart
    sliders: Mapping[str, Any]  # by name: what `slider` gives
    stops: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # that can be looked up
    # A look-up that gives {"slots": HTML by name, "charts": by name}. None leaves only the sliders.
    content: Any = None
    own: Mapping[str, Any] = field(default_factory=dict)  # choices that stay in the browser
    unknown: Mapping[str, str] = field(default_factory=lambda: {"source": _LET_GO})
    form: str = ""  # the choice that holds the texts of its boxes
    forecast: Mapping[str, Any] | None = None  # what `forecast.js` completes the content from


def source_of(name: str) -> str:
    """Returns a script or style sheet that lies beside this file, with Python's words filled in."""
    source = Path(__file__).with_name(name).read_text(encoding="utf-8")
    return source.replace("WORDS_FOR_CODES", _json(codes.for_saved_charts()).decode())


def slider(values: Iterable[Any], words: Callable[[Any], str]) -> dict[str, list[Any]]:
    listed = list(values)
    return {"values": listed, "words": list(map(words, listed))}


def scenario_sliders(values: Sequence[Any]) -> dict[str, Any]:
    """Returns the stops of each of SLIDERS, with their words.

    `values` has a value for each slider, which becomes a stop if it is not one already.
    """
    return {
        name: slider(slider_stops(name, value), phrases.SLIDER_WORDS[name])
        for name, value in zip(SLIDERS, values, strict=True)
    }


def packed(views: Iterable[View], level: int = 3) -> bytes:
    """Returns the views as gzipped JSON, in which a large look-up that recurs is stored once."""
    shared: dict[bytes, int] = {}

    def with_sharing(node: Any) -> Any:
        if isinstance(node, list | tuple):
            is_plain = not node or isinstance(node[0], int | float)
            return node if is_plain else [with_sharing(child) for child in node]
        if not isinstance(node, dict):
            return node
        node = {name: with_sharing(child) for name, child in node.items()}
        if "$by" in node and len(text := _json(node)) > _WORTH_SHARING_BYTES:
            return {"$shared": shared.setdefault(text, len(shared))}
        return node

    listed = [vars(view) | {"content": with_sharing(view.content)} for view in views]
    whole = {"views": listed, "shared": list(map(orjson.Fragment, shared))}
    return gzip.compress(_json(whole), compresslevel=level, mtime=0)


def _json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
