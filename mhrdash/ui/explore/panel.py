"""Explore's panel: which view it shows, and what the server adds to it."""

from typing import Any

from mhrdash.reporting import phrases
from mhrdash.reporting.charts import explore as charts
from mhrdash.reporting.charts.explore import Picture
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.panel import explore, parts
from mhrdash.reporting.tables import measures_table
from mhrdash.results.curves import limits_at
from mhrdash.results.slider_stops import SLIDERS, off_the_stops, stops_around
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui import controls, live
from mhrdash.ui.live import Answer
from mhrdash.ui.panel import component
from mhrdash.ui.panel.component import Recipe
from mhrdash.ui.session import state


def _picture(scenario: Scenario, methods: tuple[str, ...], against: str) -> Picture:
    return Picture(stops_around(scenario, against), methods, against, methods)


def recipe_for(scenario: Scenario, methods: tuple[str, ...], against: str) -> Recipe:
    values = off_the_stops(getattr(scenario, name) for name in SLIDERS)
    return Recipe(explore.view, (values, _picture(scenario, methods, against)))


def recipe() -> Recipe:
    if scenario := component.scenario_or_none():
        return recipe_for(scenario, controls.chosen_methods(), state.get("against"))
    return Recipe(explore.view, (component.slider_values(), None))


def highlighted(methods: tuple[str, ...]) -> str:
    return state.get("highlight") if state.get("highlight") in methods else methods[0]


def current_result() -> Answer:
    return live.answer(component.scenario_in_reach(), controls.chosen_methods())


def answer() -> dict[str, Any]:
    result = current_result()
    scenario, progress, highlight = (
        result.request.scenario,
        result.progress,
        highlighted(result.methods),
    )
    picture = _picture(scenario, result.methods, state.get("against"))
    place = picture.stops.place(scenario)
    is_in_view = not progress and place in picture.stops.stored(result.methods)
    current = [] if is_in_view else result.rows
    has_stored_points = picture.chosen_by(place) in charts.stored_along(picture)
    caption = explore.caption(picture, has_stored_points, current)
    slots = {
        "source": _source(result, picture, highlight),
        "caption": caption,
        "details": _details(result, picture),
    }
    if (row := result.row(highlight)) and explore.has_measures(row):
        slots["lead"] = explore.simulated_sentence(row)
    cautions = live.cautions(result)
    drawn = {
        measure: {
            "range": charts.y_range(picture, measure, picture.chosen_by(place), current),
            "points": charts.points(picture, measure, current, larger=3),
            "about": phrases.with_cautions(f"{phrases.describe(scenario)}. {caption}", cautions),
        }
        for measure in explore.TITLES
    }
    return {
        "chosen": {"highlight": highlight},
        "content": {"slots": slots, "charts": drawn},
        "poll": live.seconds_to_poll(progress),
    }


def _details(result: Answer, picture: Picture) -> str:
    scenario = result.request.scenario
    said = [parts.caution(text) for text in live.cautions(result)]
    if result.refusal:
        said.append(live.refusal_html(result.refusal, result.command))
    if picture.against == "n":
        limits = limits_at(scenario, result.methods).items()
        sizes = {method: limit.size_where_coverage_falls(scenario.mhr) for method, limit in limits}
        said.append(f"<p>{as_html(phrases.coverage_thresholds(sizes))}</p>")
    if result.rows:
        said.append(measures_table(result.rows).titled())
    return "".join(said)


def _source(result: Answer, picture: Picture, highlight: str) -> str:
    """Says where the sentence's numbers come from, and how far to trust them."""
    scenario, row = result.request.scenario, result.row(highlight)
    doubt = explore.DOUBT if live.theory_is_doubtful(scenario, result.methods) else ""
    if row and explore.has_measures(row):
        if row in result.failing:
            doubt = "<mark>Some fits failed: see below.</mark>"
        return f"{_run(result)} {explore.monte_carlo_errors(row)} {doubt} {_refine_button(result)}"
    # Until then the sentence is the view's.
    if stored := picture.stops.stored((highlight,)).get(picture.stops.place(scenario)):
        return f"{explore.stored_source(stored[0])} {_run(result)}"
    return f"{explore.IN_THEORY} {doubt} {_run(result)}"


def _run(result: Answer) -> str:
    if result.refusal:
        return "Too large to simulate here: see below."
    if result.progress and not result.progress.done:
        return live.progress_html(result.request, result.progress)
    return f"<strong>{live.SOURCE_WORDS[result.source]}</strong>: {result.wanted:,} replicates."


def _refine_button(result: Answer) -> str:
    more = live.next_count(result.wanted)
    if not more or (result.progress and not result.progress.done):
        return ""
    return f'<button name="replicates" value="{more}">Refine to {more:,}</button>'
