"""Text and charts with gaps, which `panel.js` fills from where the sliders and buttons stand.

{"$by": choices, "values": nested lists}    the value at those choices' stops
the same with "options"                     the option whose index stands there
{"$along": choice, "of": node}              a list: that node at each of the choice's stops
{"$text": parts}                            the parts, joined
{"$shared": index}                          a large node that `view.py` stores only once
"--st-…"                                    that colour of the theme
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from string import Formatter
from typing import Any

import numpy as np

from mhrdash.results.slider_stops import SLIDERS, Stops

Node = dict[str, Any]


def by(choices: Sequence[str], values: Any) -> Node:
    """Returns a look-up in nested `values`, which have one level for each of the `choices`."""
    if isinstance(values, np.ndarray):
        values = np.ascontiguousarray(values)  # as orjson needs
    return {"$by": list(choices), "values": values}


def along(choice: str, node: Node) -> Node:
    return {"$along": choice, "of": node}


def each(stops: Stops, sliders: Sequence[str], value: Callable[..., Any]) -> Node:
    """Returns a look-up that holds `value` at every combination of these sliders' stops.

    `value` is called with the index of each slider's stop.
    """
    sizes = [len(stops[name]) for name in sliders]
    return by(sliders, _nested([value(*at) for at in product(*map(range, sizes))], sizes))


def _nested(values: list[Any], sizes: Sequence[int]) -> list[Any]:
    for size in reversed(sizes[1:]):
        values = [values[start : start + size] for start in range(0, len(values), size)]
    return values


def across(stops: Mapping[str, Sequence[Any]], make: Callable[..., Any]) -> Any:
    """Calls `make` for each combination of values, and merges the results into one.

    The merged result has look-ups only where the results differ.
    """
    sizes = [len(values) for values in stops.values()]

    def merged(versions: list[Any]) -> Any:
        first = versions[0]
        if all(one == first for one in versions):
            return first
        if isinstance(first, dict) and all(_has_keys_of(first, one) for one in versions):
            return {key: merged([one[key] for one in versions]) for key in first}
        holds_parts = isinstance(first, list) and first and isinstance(first[0], dict)
        if holds_parts and all(len(one) == len(first) for one in versions):
            return [merged(list(parts)) for parts in zip(*versions, strict=True)]
        return by(list(stops), _nested(versions, sizes))

    return merged([make(*values) for values in product(*stops.values())])


def _has_keys_of(first: Node, other: Any) -> bool:
    return isinstance(other, dict) and other.keys() == first.keys()


def one_of(options: Sequence[Any], chosen: Any, choices: Sequence[str] = SLIDERS) -> Node:
    """Returns a look-up that picks one of `options`, whose index `chosen` holds at every place."""
    return by(choices, chosen) | {"options": list(options)}


def text(template: str, **gaps: Any) -> Node:
    """Fills a template as `str.format` does, except that a gap may hold a look-up."""
    pieces = (
        piece
        for literal, name, _, _ in Formatter().parse(template)
        for piece in (literal, gaps[name] if name else "")
    )
    return {"$text": [piece for piece in pieces if piece]}
