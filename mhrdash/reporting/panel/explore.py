"""Explore's view, and what it says of a simulated result."""

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np

from mhrdash.reporting import codes, lookups, phrases
from mhrdash.reporting.charts import explore as charts
from mhrdash.reporting.charts.explore import Picture
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.panel import parts
from mhrdash.reporting.panel.view import View, scenario_sliders
from mhrdash.reporting.styles import METHOD_STYLES
from mhrdash.reporting.tables import measures_table, method_label
from mhrdash.results import precomputed
from mhrdash.results.curves import Row, theory_may_fail
from mhrdash.results.grid_design import STUDY_FACTORS
from mhrdash.results.slider_stops import SLIDERS, Stops

TITLE = "mhrdash: how censoring biases a hazard ratio"
TITLES = {"rel_bias": "Relative bias", "coverage": "Coverage: intervals that hold the truth"}
IN_THEORY = "<strong>Theory</strong> for large samples."
_CANNOT_SIMULATE = "The dashboard would simulate this scenario, which a file cannot do."
DOUBT_WORDS = "Too few events, or too little overlap, to trust theory here."
DOUBT = f"<mark>{DOUBT_WORDS}</mark>"
_OPENING = (
    "{when} the true marginal hazard ratio is **{mhr}** and {censoring_rate} of {n} follow-up "
    "times are censored, "
)
_WHEN = {"observational": "When", "counterfactual": "In an ideal trial, when"}
_SIMULATED = (
    "{method} reports **{hr}** on average ({distance}), and its 95% CI holds the truth in "
    "**{coverage}** of studies."
)
_PREDICTED = (
    "theory predicts that {method} reports **{hr}** ({distance}), and that its 95% CI holds "
    "the truth in **{coverage}** of studies."
)
_OURS = "The theory, and whatever is marked as an extension, go beyond the paper."
AGAINST = {"censoring_rate": "Censoring", "mhr": "True MHR", "n": "Study size"}
_HTML = (
    f"{parts.SENTENCE}{parts.scenario_sliders()}{parts.card('rel_bias', 'main')}"
    f"{parts.card('coverage')}"
    '<div class="mhr-legend" role="radiogroup" aria-label="Bring a method forward" '
    'data-slot="legend"></div><div class="mhr-foot">'
    '<div class="mhr-buttons" role="radiogroup" aria-label="Plot against">Plot against '
    f"{parts.radios('against', AGAINST)}</div>"
    '<p class="mhr-note" data-slot="caption"></p><p class="mhr-note" data-slot="glossary"></p>'
    '</div><div class="mhr-details" data-slot="details"></div>'
)


def simulated_sentence(row: Row) -> str:
    return as_html(_OPENING + _SIMULATED).format(
        **{name: words(row[name]) for name, words in phrases.SLIDER_WORDS.items()},
        when=_WHEN[row["setting"]],
        method=escape(phrases.named(row["method"])),
        hr=f"{row['mhr'] + row['bias']:.2f}",
        distance=phrases.simulated_bias(row),
        coverage=f"{row['coverage']:.0%}",
    )


def has_measures(row: Row) -> bool:
    return math.isfinite(row["bias"])


def monte_carlo_errors(row: Row) -> str:
    ratio, coverage = phrases.decimal(row["bias_mcse"]), phrases.percent(row["coverage_mcse"])
    return f"Monte Carlo errors: {ratio} (ratio), {coverage} (coverage)."


def stored_source(row: Row) -> str:
    count = f"{row['replicates']:,} replicates"
    return f"<strong>Precomputed</strong>: {count}. {monte_carlo_errors(row)}"


def slider_words(stops: Stops) -> dict[str, Any]:
    return {
        name: lookups.by([name], list(map(words, stops[name])))
        for name, words in phrases.SLIDER_WORDS.items()
    }


def _predicted_sentence(stops: Stops, method: str) -> lookups.Node:
    name, when = escape(phrases.named(method)), _WHEN[stops.design.setting]
    gaps = slider_words(stops) | {"method": name, "when": when}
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


def _by_doubt(stops: Stops, methods: tuple[str, ...], sound: str, doubtful: str) -> lookups.Node:
    errors = [one.se for one in stops.theory(methods).values()]
    may_fail = theory_may_fail(stops.design, np.max([np.zeros(stops.shape), *errors], axis=0))
    return lookups.one_of([sound, doubtful], may_fail.astype(int))


def theory_source(stops: Stops, methods: tuple[str, ...], otherwise: str = "") -> lookups.Node:
    return _by_doubt(stops, methods, f"{IN_THEORY} {otherwise}".strip(), f"{IN_THEORY} {DOUBT}")


def about_theory(
    stops: Stops, methods: tuple[str, ...], caption: lookups.Node | str
) -> lookups.Node:
    """Returns the words on a saved image: its scenario, its `caption` and any doubt."""
    return lookups.text(
        f"{phrases.description_template(stops.design)}. {{caption}}{{doubt}}",
        caption=caption,
        doubt=_by_doubt(stops, methods, "", f" {DOUBT_WORDS}"),
        **slider_words(stops),
    )


def _stored_or(
    otherwise: Any, stops: Stops, methods: tuple[str, ...], say: Callable[[list[Row]], str]
) -> lookups.Node:
    """Returns a look-up that gives `say(rows)` where rows are stored, and `otherwise` elsewhere."""
    options, chosen = [otherwise], np.zeros(stops.shape, int)
    for place, rows in stops.stored(methods).items():
        chosen[place] = len(options)
        options.append(say(rows))
    return lookups.one_of(options, chosen)


def _chart_content(picture: Picture, measure: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the slots of a measure's card, and its chart."""
    title, stops = TITLES[measure], picture.stops
    chart = {
        "figure": charts.figure(picture, measure),
        "alt": f"{title}, for each method. The sentence above gives the value for one of them.",
        "about": about_theory(stops, picture.methods, _captions(picture)),
        "saved": charts.when_saved(picture, measure),
        "holdsAxis": True,
    }
    slots = {f"{measure}-head": parts.heading(title)}
    return slots | {f"{measure}-marks": charts.marks(picture, measure)}, chart


def view(values: tuple[Any, ...], picture: Picture | None, is_exported: bool = False) -> View:
    """Returns Explore's view, which has only its sliders if there is no `picture`.

    `values` are those of `off_the_stops`. An exported view holds the stored tables too.
    """
    if picture is None:
        return View("explore", _HTML, scenario_sliders(values))
    stops, leads, sources = picture.stops, [], []
    theory = theory_source(stops, picture.methods, _CANNOT_SIMULATE if is_exported else "")
    for method in picture.highlights:
        predicted = _predicted_sentence(stops, method)
        leads.append(_stored_or(predicted, stops, (method,), lambda one: simulated_sentence(*one)))
        sources.append(_stored_or(theory, stops, (method,), lambda one: stored_source(*one)))
    slots = {
        "lead": lookups.by(["highlight"], leads),
        "source": lookups.by(["highlight"], sources),
        "legend": _legend(picture.methods),
        "glossary": escape(f"{codes.glossary(picture.methods)} {_OURS}"),
        "caption": _captions(picture),
    }
    if is_exported:
        slots["details"] = _stored_or(
            _where_tables_are(), stops, picture.methods, lambda rows: measures_table(rows).titled()
        )
    drawn = {}
    for measure in TITLES:
        own, drawn[measure] = _chart_content(picture, measure)
        slots |= own
    known = {name: stops[name] for name in SLIDERS} | {"highlight": picture.highlights}
    return View(
        "explore", _HTML, scenario_sliders(values), known, {"slots": slots, "charts": drawn}
    )


def _where_tables_are() -> str:
    mhrs, sizes, rates = (
        list(map(phrases.SLIDER_WORDS[name], STUDY_FACTORS[name])) for name in SLIDERS
    )
    return (
        f'<p class="mhr-note">A table of simulated results appears here for the precomputed '
        f"scenarios: MHR {phrases.listed(mhrs)}; N {phrases.listed(sizes)}; and censoring from "
        f"{rates[0]} to {rates[-1]} in steps of {rates[1]}.</p>"
    )


def _captions(picture: Picture) -> lookups.Node:
    """Returns a look-up that gives the caption of each set of curves."""
    stored = charts.stored_along(picture)
    has_points = lookups.each(picture.stops, picture.others, lambda *at: int(at in stored))
    return has_points | {"options": [caption(picture, one, ()) for one in (False, True)]}


def caption(picture: Picture, has_stored_points: bool, current: Sequence[Row]) -> str:
    """Returns the caption that explains the charts' curves, lines and points.

    `current` holds rows that were simulated apart from the stored study.
    """
    counts = []
    if has_stored_points:
        counts.append(f"{precomputed.replicate_count():,} replicates")
    if current:
        counts.append(f"{current[0]['replicates']:,} replicates at this scenario")
    text = "Curves: large-sample theory. Dotted line: this scenario."
    if picture.against == "n":
        text += " Dashed line: 90% coverage."
    if counts:
        text += f" Points: {', or '.join(counts)}, ± 1.96 Monte Carlo errors."
    return text


def _method_key(method: str) -> str:
    style = METHOD_STYLES[method]
    return (
        f"{parts.line_key(style.colour, style.dash)}"
        f"<span>{escape(phrases.plain_name(method))} <small>{method_label(method)}</small></span>"
    )


def _legend(methods: tuple[str, ...]) -> str:
    return parts.radios("highlight", {method: _method_key(method) for method in methods})
