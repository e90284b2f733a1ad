"""The view of "I am planning a study", and its content for any texts in its form."""

from functools import lru_cache
from html import escape
from typing import Any

from mhrdash.reporting import phrases
from mhrdash.reporting.charts.planned_risk import risk_over_time
from mhrdash.reporting.charts.power import against_follow_up, against_size
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.panel import form, parts, planner_form
from mhrdash.reporting.panel.forecast import C_INDEX_GUIDE
from mhrdash.reporting.panel.form import BoxError, Texts
from mhrdash.reporting.panel.view import View
from mhrdash.reporting.planning import reading, words
from mhrdash.reporting.planning.answer import Answer, answer_to
from mhrdash.results.command_line import command_line
from mhrdash.theory.planning import curves
from mhrdash.theory.planning.field import FieldError
from mhrdash.theory.planning.sizing import Sizing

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
_EMPTY = dict.fromkeys(
    ("source", "slips", "cautions", "remarks", "protocol", "needed", "command", "fault"), ""
)


def view() -> View:
    picture = f'class="mhr-picture" data-when="{planner_form.WITH_TIMES}"'
    html = (
        f'{parts.SENTENCE}<div class="mhr-on-a-phone" data-slot="slips"></div>'
        f'<div class="mhr-given">{planner_form.html()}</div>'
        f'<div class="mhr-found"><div class="mhr-on-a-phone">'
        f'<p class="mhr-lead" data-slot="lead"></p><p class="mhr-source" data-slot="source"></p>'
        f'</div><div role="alert" data-slot="cautions"></div>'
        f'<p class="mhr-source" data-slot="remarks"></p><div {picture}>{parts.card("risk")}</div>'
        f'<p class="mhr-note" data-slot="needed"></p>'
        f"{parts.copied('protocol', 'For your protocol')}"
        f'<div {picture}><p class="mhr-note">{escape(words.WHICH_RATIO)}</p></div>'
        f'<details {picture} data-chart="{planner_form.STARTS["chart"]}">'
        f"<summary>Power with another size or follow-up</summary>"
        f"{parts.card('power')}{planner_form.buttons('chart')}</details></div>"
        f"<details><summary>Share or reproduce this plan</summary>{parts.copied('link', 'Link')}"
        f"{parts.copied('command', 'Command')}</details>"
        f'<details data-c_index="{planner_form.STARTS["c_index"]}">'
        f"<summary>What it assumes, and how far to trust it</summary>{_TRUST}"
        f"{form.fields(planner_form.control('c_index'))}{planner_form.FAULT}</details>"
        f'<p class="mhr-note">{escape(words.OUT_OF_SCOPE)}</p>'
    )
    content: dict[str, Any] = {"slots": {}, "charts": {"risk": {}, "power": {}}}
    return View("planner", html, {}, content=content, form="sample_size")


def content(texts: Texts) -> dict[str, Any]:
    """Returns the answer to these texts. Visitors who have typed the same share one."""
    return _content(tuple(texts.items()))


@lru_cache(maxsize=256)
def _content(pairs: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    texts = dict(pairs)
    examples = planner_form.examples(texts)
    hints = {name: f"e.g. {text}" for name, text in examples.items()}
    try:
        found = _found(answer_to(planner_form.study_of(texts)), texts["chart"], [*examples])
    except (FieldError, BoxError) as error:
        fault = planner_form.on_the_page(error, texts) if isinstance(error, FieldError) else error
        slots = _EMPTY | dict.fromkeys(("lead", "fault"), escape(fault.finding))
        return {"slots": slots, "form": {"faults": fault.boxes, "hints": hints, "isWrong": True}}
    return found | {"form": {"faults": [], "hints": hints}}


def _found(answer: Answer, against: str, examples: list[str]) -> dict[str, Any]:
    study, lead, about = answer.study, answer.lead, answer.protocol
    slots = dict(_EMPTY)
    if examples:
        lead = f"An example: {lead[0].lower()}{lead[1:]}"
        about = f"An example. {about}"
        boxes = phrases.listed([*map(planner_form.label_of, examples)])
        slots["needed"] = escape(f"For your own answer and your protocol's text, fill in {boxes}.")
    else:
        slots["protocol"] = escape(answer.protocol)
        slots["command"] = escape(command_line("plan", flags=study.given()))
    slots["lead"], slots["source"] = as_html(lead), as_html(answer.reading)
    slots["remarks"] = escape(" ".join(answer.remarks))
    slots["cautions"] = "".join(map(parts.caution, [*planner_form.slips(study), *answer.cautions]))
    if answer.sizing is None:
        slots["source"] = "For the number of people too, choose “the size”."
        return {"slots": slots}
    slots["slips"] = "".join(map(parts.caution, reading.likely_slips(study)))
    risk, power = (
        parts.content(name, chart, about.removesuffix("."))
        for name, chart in _charts(answer.sizing, against).items()
    )
    return {
        "slots": slots | risk["slots"] | power["slots"],
        "charts": risk["charts"] | power["charts"],
    }


def _charts(sizing: Sizing, against: str) -> dict[str, Chart]:
    study = sizing.study
    shortest, longest = reading.span(study)
    risk = risk_over_time(curves.by_time(sizing, longest), shortest, longest, study.is_cohort)
    if against == "size":
        power = against_size(curves.by_size(sizing), sizing.people, sizing.power)
    else:
        own = study.length("follow_up")
        power = against_follow_up(curves.by_follow_up(sizing), own, study.time_unit)
    return {"risk": risk, "power": power}
