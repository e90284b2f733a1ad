"""The view of "I am planning a study", and its content for any texts in its form."""

from functools import lru_cache
from html import escape
from typing import Any

from mhrdash.reporting import phrases
from mhrdash.reporting.charts.power import against_follow_up, against_size
from mhrdash.reporting.markup import as_html, as_plain
from mhrdash.reporting.panel import form, parts, planner_form
from mhrdash.reporting.panel.forecast import C_INDEX_GUIDE
from mhrdash.reporting.panel.form import BoxError, Texts
from mhrdash.reporting.panel.view import View
from mhrdash.reporting.planning import words
from mhrdash.reporting.planning.protocol import protocol
from mhrdash.results.command_line import command_line
from mhrdash.theory.planning import curves
from mhrdash.theory.planning.sizing import Sizing, solve
from mhrdash.theory.planning.study import FieldError

TITLE = "How large must your study be?"
_TRUST = (
    "<p>The plan assumes a constant hazard in the controls, even recruitment, random loss to "
    "follow-up, and an effect that stays the same for each person. It takes the event to be a bad "
    "one. In simulated trials with 100 events or more, the power was within about a point of the "
    "plan's. Weighted cohorts had a few points more.</p>"
    "<p>In public cohorts we compared the plan's variance with the one that the data gave. With a "
    "c-statistic under 0.7, or with overlap weights, nine in ten were within a fifth. But those "
    "plans knew each cohort's true inputs, which you must guess, and their exposures were "
    f"covariates, not treatments.</p><p>{escape(C_INDEX_GUIDE)}</p>"
)
_EMPTY = dict.fromkeys(("source", "cautions", "protocol", "needed", "command"), "")


def view() -> View:
    html = (
        f'{parts.SENTENCE}<div class="mhr-given">{planner_form.html()}</div>'
        f'<div class="mhr-found"><p class="mhr-lead" data-slot="again"></p>'
        f'<div role="alert" data-slot="cautions"></div>'
        f"{parts.copied('protocol', 'For your protocol')}"
        f'<p class="mhr-note" data-slot="needed"></p><div class="mhr-picture">{parts.card("power")}'
        f"{form.buttons('chart', 'Plot power against', planner_form.CHOICES['chart'])}</div></div>"
        f"<details><summary>Share or reproduce this plan</summary>{parts.copied('link', 'Link')}"
        f"{parts.copied('command', 'Command')}</details>"
        f'<details data-c_index="{planner_form.STARTS["c_index"]}">'
        f"<summary>What it assumes, and how far to trust it</summary>{_TRUST}"
        f"{form.fields(planner_form.box('c_index'))}</details>"
        f'<p class="mhr-note">{escape(words.OUT_OF_SCOPE)}</p>'
    )
    return View(
        "planner", html, {}, content={"slots": {}, "charts": {"power": {}}}, form="sample_size"
    )


def content(texts: Texts) -> dict[str, Any]:
    """Returns the answer to these texts. Visitors who have typed the same share one."""
    return _content(tuple(texts.items()))


@lru_cache(maxsize=256)
def _content(pairs: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    texts = dict(pairs)
    examples = planner_form.examples(texts)
    hints = {name: f"e.g. {text}" for name, text in examples.items()}
    try:
        found = _found(solve(planner_form.study_of(texts)), texts["chart"], [*examples])
    except (FieldError, BoxError) as error:
        fault = planner_form.on_the_page(error) if isinstance(error, FieldError) else error
        slots = _EMPTY | dict.fromkeys(("lead", "again"), escape(fault.finding))
        return {"slots": slots, "form": {"faults": fault.boxes, "hints": hints, "isWrong": True}}
    return found | {"form": {"faults": [], "hints": hints}}


def _found(sizing: Sizing, against: str, examples: list[str]) -> dict[str, Any]:
    study, cautions, answer = sizing.study, words.cautions(sizing), words.answer(sizing)
    slots = dict(_EMPTY)
    if examples:
        answer = f"An example: {answer[0].lower()}{answer[1:]}"
        boxes = phrases.listed([*map(planner_form.label_of, examples)])
        slots["needed"] = escape(f"For your own answer and your protocol's text, fill in {boxes}.")
    else:
        slots["protocol"] = escape(protocol(sizing, cautions))
        slots["command"] = escape(command_line("plan", flags=study.given()))
    slots["lead"] = slots["again"] = as_html(answer)
    slots["source"] = escape(" ".join(words.remarks(sizing)))
    slots["cautions"] = "".join(map(parts.caution, [*planner_form.slips(study), *cautions]))
    if against == "size":
        chart = against_size(curves.by_size(sizing), sizing.people, sizing.power)
    else:
        chart = against_follow_up(curves.by_follow_up(sizing), study.follow_up, study.time_unit)
    about = protocol(sizing, cautions)
    if examples:
        about = " ".join([as_plain(answer), *cautions])
    return parts.content("power", chart, about.removesuffix("."), **slots)
