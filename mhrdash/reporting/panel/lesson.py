"""The lesson's view. It holds every step, so a prediction or a slider needs no server."""

from html import escape
from typing import Any
from urllib.parse import quote

from mhrdash.reporting import lookups
from mhrdash.reporting.markup import OFFLINE_HEAD, as_html
from mhrdash.reporting.panel import parts
from mhrdash.reporting.panel.lesson_steps import STEPS, Control, Step
from mhrdash.reporting.panel.view import View, slider

# What `step` is in a link to each step, and to the summary. Released links keep their step, so one
# that joins later goes by a name.
SUMMARY = "summary"
OLD_LINKS = {"8": SUMMARY}  # from when the lesson had seven steps
LINKS = (*(step.link or number for number, step in enumerate(STEPS, 1)), SUMMARY)
_STEP_BUTTONS = parts.radios(
    "step", {link: str(n) for n, link in enumerate(LINKS, 1)} | {SUMMARY: "Summary"}
)
_HTML = (
    '<h1 tabindex="-1" data-slot="title" data-attention></h1>'
    f'<div class="mhr-buttons" role="radiogroup" aria-label="Step">{_STEP_BUTTONS}</div>'
    '<div class="mhr-telling"><div data-slot="question"></div>'
    '<p class="mhr-feedback" role="status" data-slot="feedback" data-attention></p>'
    '<div data-slot="explanation"></div></div>'
    '<div class="mhr-picture"><div class="mhr-answer">'
    '<p class="mhr-lead" role="status" data-slot="lead"></p></div>'
    f'{parts.card("picture", "main")}<div class="mhr-sliders" data-slot="controls"></div></div>'
    '<div class="mhr-summary" data-slot="summary"></div>'
)
_EMPTY = dict.fromkeys(("question", "feedback", "explanation", "lead", "controls", "summary"), "")
_TO_REPORT = (
    "Give the hazard ratio **up to a stated time** that your study observed well. Add each arm's "
    "risk by then, and the share who were censored. Before you compare two studies' hazard ratios, "
    "compare their follow-up."
)
_SOURCE = (
    "After Barros and Häggström, arXiv:2402.09086. The curves from theory, the real trials and the "
    "advice on what to report go beyond the paper."
)


def _control(control: Control) -> str:
    if control.kind == "list":
        options = "".join(f"<option>{escape(one)}</option>" for one in control.values)
        box = f'<select name="{control.name}">{options}</select>'
        return f'<label class="mhr-list">{control.label} {box}</label>'
    if control.kind != "buttons":
        return parts.slider(control.name, control.label, plays=control.kind == "player")
    buttons = parts.radios(control.name, {one: control.words(one) for one in control.values})
    return (
        f'<div class="mhr-buttons" role="radiogroup" aria-label="{control.label}">{control.label} '
        f"{buttons}</div>"
    )


def _feedback(step: Step, option: str) -> str:
    if option == step.answer:
        return "<strong>Right.</strong>"
    return as_html(f"Not quite. The answer: **{step.answer}.**")


def _explanation(number: int, step: Step, option: str) -> str:
    tempting = f"**Why “{option}” is tempting.** {step.options[option]}"
    paragraphs = [step.explanation] if option == step.answer else [tempting, step.explanation]
    label = "Next step" if number < len(STEPS) else "To the summary"
    return "".join(f"<p>{as_html(text)}</p>" for text in paragraphs) + (
        f'<button class="mhr-primary" name="step" value="{LINKS[number]}">{label}</button>'
    )


def _step(number: int, step: Step) -> lookups.Node:
    guess, options = f"guess{number}", list(step.options)
    # Among radio buttons, the first arrow key would commit a prediction.
    buttons = "".join(
        f'<button name="{guess}" value="{place}" aria-pressed="false">{escape(one)}</button>'
        for place, one in enumerate(options, 1)
    )
    asked = _EMPTY | {
        "title": f"{number}. {step.title}",
        "question": f"<p>{escape(step.setup)}</p><fieldset><legend><strong>Predict first.</strong> "
        f"{escape(step.question)}</legend>{buttons}</fieldset>",
    }

    def shown(*values: Any) -> dict[str, Any]:
        sentence, chart = step.reveal(*values)
        chosen = (
            f"{one.label}: {one.words(value)}"
            for one, value in zip(step.controls, values, strict=True)
            if one.kind != "list"  # the legend names its choice
        )
        about = ". ".join([step.scenario, *chosen])
        return parts.content("picture", chart, about, **asked | {"lead": as_html(sentence)})

    revealed = lookups.across({one.name: one.values for one in step.controls}, shown)
    revealed["slots"] |= {
        "controls": "".join(map(_control, step.controls)),
        "feedback": lookups.by([guess], ["", *(_feedback(step, one) for one in options)]),
        "explanation": lookups.by(
            [guess], ["", *(_explanation(number, step, one) for one in options)]
        ),
    }
    before = parts.content("picture", step.picture(), step.scenario, **asked)
    return lookups.one_of([before, revealed], [0] + [1] * len(options), [guess])


def _summary() -> dict[str, Any]:
    points = "".join(f"<li>{escape(step.takeaway)}</li>" for step in STEPS)
    text = (
        f'<ol>{points}</ol><p class="mhr-feedback"><strong>What to report.</strong> '
        f'{as_html(_TO_REPORT)}</p><p class="mhr-note">{_SOURCE}</p>'
    )
    title = "Summary: censoring and the hazard ratio"
    file = (
        f"{OFFLINE_HEAD}<title>{title}</title></head>"
        '<body style="font: 1rem/1.5 sans-serif; max-width: 44rem; margin: auto; padding: 1rem">'
        f"<h1>{title}</h1>{text}</body></html>"
    )
    buttons = (
        f'<a class="mhr-primary" download="summary.html" href="data:text/html,{quote(file)}">'
        f'Save this summary</a> <button name="step" value="1" data-forget>Start again</button>'
    )
    return {"slots": _EMPTY | {"title": title, "summary": text + buttons}, "charts": {}}


def view() -> View:
    controls = [control for step in STEPS for control in step.controls]
    guesses = {
        f"guess{number}": list(range(len(step.options) + 1)) for number, step in enumerate(STEPS, 1)
    }
    steps = [_step(number, step) for number, step in enumerate(STEPS, 1)]
    return View(
        "lesson",
        _HTML,
        {one.name: slider(one.values, one.words) for one in controls if one.kind != "list"},
        {"step": LINKS} | guesses | {one.name: list(one.values) for one in controls},
        lookups.by(["step"], [*steps, _summary()]),
        dict.fromkeys(guesses, 0) | {one.name: one.start for one in controls},
    )
