"""Text and charts with gaps, which `ui/panel/component.js` fills from where the sliders stand.

{"$by": sliders, "values": nested lists}    the value at those sliders' stops
the same with "options"                     the option whose index stands there
{"$text": parts}                            the parts, joined
"--st-…"                                    that colour of Streamlit's theme
"""

from collections.abc import Callable, Sequence
from string import Formatter
from typing import Any

import numpy as np

from mhrdash.results.stops import SLIDERS, Stops

Node = dict[str, Any]


def by(sliders: Sequence[str], values: Any) -> Node:
    return {"$by": list(sliders), "values": values}


def each(stops: Stops, sliders: Sequence[str], value: Callable[..., Any]) -> Node:
    """`value` takes the index of each slider's stop."""

    def nested(*place: int) -> Any:
        if len(place) == len(sliders):
            return value(*place)
        return [nested(*place, index) for index in range(len(stops[sliders[len(place)]]))]

    return by(sliders, nested())


def one_of(options: Sequence[Any], chosen: np.ndarray) -> Node:
    """`chosen` holds an option's index at every place."""
    return by(SLIDERS, chosen.tolist()) | {"options": list(options)}


def text(template: str, **gaps: Any) -> Node:
    """As `str.format`, but a gap may hold a look-up."""
    pieces = (
        piece
        for literal, name, _, _ in Formatter().parse(template)
        for piece in (literal, gaps[name] if name else "")
    )
    return {"$text": [piece for piece in pieces if piece]}
