"""What Explore says, as HTML: at every stop of the sliders, and of a simulated result."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from mhrdash.reporting import lookups, phrases
from mhrdash.reporting.charts.explore import Picture
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.styles import METHOD_STYLES
from mhrdash.reporting.tables import method_label
from mhrdash.results import precomputed
from mhrdash.results.curves import Row, theory_may_fail
from mhrdash.results.stops import Stops

TITLES = {"rel_bias": "Relative bias", "coverage": "Coverage: intervals that hold the truth"}
IN_THEORY = "<strong>Theory</strong> for large samples, beyond the paper."
DOUBT = "<mark>Too few events, or too little overlap, to trust theory here.</mark>"
_OPENING = (
    "When the true marginal hazard ratio is **{mhr}** and {censoring_rate} of {n} follow-up times "
    "are censored, "
)
_SIMULATED = (
    "{method} reports **{hr}** on average ({distance}), and its 95% interval holds the truth in "
    "**{coverage}** of studies."
)
_PREDICTED = (
    "theory predicts that {method} reports **{hr}** ({distance}), and that its 95% interval holds "
    "the truth in **{coverage}** of studies."
)
_AGAINST = {"censoring_rate": "Censoring", "mhr": "True MHR", "n": "Study size"}
_DASHES = {"solid": "none", "dot": "2,3"}


def _name(method: str) -> str:
    plain = phrases.plain_name(method)
    return escape(f"{plain[0].lower()}{plain[1:]} ({method})")


def simulated_sentence(row: Row) -> str:
    distance = phrases.too_far(row["rel_bias"])
    if abs(row["bias"]) < 2 * row["bias_mcse"]:
        distance = "within Monte Carlo error of the truth"
    return as_html(_OPENING + _SIMULATED).format(
        **{name: words(row[name]) for name, words in phrases.SLIDER_WORDS.items()},
        method=_name(row["method"]),
        hr=f"{row['mhr'] + row['bias']:.2f}",
        distance=distance,
        coverage=f"{row['coverage']:.0%}",
    )


def has_measures(row: Row) -> bool:
    return math.isfinite(row["bias"])


def monte_carlo_errors(row: Row) -> str:
    ratio, coverage = phrases.decimal(row["bias_mcse"]), phrases.percent(row["coverage_mcse"])
    return f"Monte Carlo errors: {ratio} and {coverage}."


def stored_source(row: Row) -> str:
    count = f"{row['replicates']:,} replicates"
    return f"<strong>Precomputed</strong>: {count}. {monte_carlo_errors(row)}"


def slider_words(stops: Stops) -> dict[str, Any]:
    return {
        name: lookups.by([name], list(map(words, stops[name])))
        for name, words in phrases.SLIDER_WORDS.items()
    }


def _predicted_sentence(stops: Stops, method: str) -> lookups.Node:
    gaps = slider_words(stops) | {"method": _name(method)}
    if not (theory := stops.theory((method,)).get(method)):
        return lookups.text(as_html(_OPENING + "only simulation can tell about {method}."), **gaps)
    pair = ("mhr", "censoring_rate")
    percents = np.rint(100 * theory.coverage).astype(int)
    return lookups.text(
        as_html(_OPENING + _PREDICTED),
        hr=lookups.each(stops, pair, lambda i, k: f"{theory.hr[i, 0, k]:.2f}"),
        distance=lookups.each(stops, pair, lambda i, k: phrases.too_far(theory.rel_bias[i, 0, k])),
        coverage=lookups.one_of([f"{percent}%" for percent in range(101)], percents),
        **gaps,
    )


def at_every_stop(picture: Picture) -> dict[str, Any]:
    """By the name of its slot in `ui/panel/component.html`."""
    stops, method = picture.stops, picture.highlight
    predicted = _predicted_sentence(stops, method)
    widest = np.max(
        [np.zeros(stops.shape), *(one.se for one in stops.theory(picture.methods).values())], 0
    )
    doubtful = theory_may_fail(stops.design, widest)
    theory = lookups.one_of([IN_THEORY, f"{IN_THEORY} {DOUBT}"], doubtful.astype(int))
    sentences: list[Any] = [predicted]
    sources: list[Any] = [theory]
    chosen = np.zeros(stops.shape, int)
    for place, (row,) in stops.stored((method,)).items():
        chosen[place] = len(sentences)
        sentences.append(simulated_sentence(row))
        sources.append(stored_source(row))
    return {
        "lead": lookups.one_of(sentences, chosen),
        "source": lookups.one_of(sources, chosen),
        "legend": _legend(picture.methods),
        "against": _choices("against", _AGAINST),
        "glossary": escape(phrases.glossary(picture.methods, with_iptw=True)),
        "caption": caption(picture, ()),
    }


def caption(picture: Picture, current: Sequence[Row]) -> str:
    """`current` holds rows that were simulated apart from the stored study."""
    counts = []
    if picture.stops.stored(picture.methods):
        counts.append(f"{precomputed.replicate_count():,} replicates")
    if current:
        counts.append(f"{current[0]['replicates']:,} replicates at your scenario")
    points = f" Points: {', or '.join(counts)}, ± 1.96 Monte Carlo errors." * bool(counts)
    return f"Lines: large-sample theory, beyond the paper. Dotted upright: your scenario.{points}"


def _choices(name: str, labels: dict[str, str]) -> str:
    return "".join(
        f'<label><input type="radio" name="{name}" value="{value}">{label}</label>'
        for value, label in labels.items()
    )


def _legend(methods: tuple[str, ...]) -> str:
    def entry(method: str) -> str:
        style = METHOD_STYLES[method]
        dashes = _DASHES.get(style.dash, style.dash)
        line = f'<path d="M0 4H28" stroke="{style.colour}" stroke-dasharray="{dashes}"/>'
        code = method_label(method)
        return (
            f'<svg width="28" height="8" aria-hidden="true">{line}</svg>'
            f"<span>{escape(phrases.plain_name(method))} <small>{code}</small></span>"
        )

    return _choices("highlight", {method: entry(method) for method in methods})
