"""A cohort's findings as one HTML file that needs no network."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import plotly.io
from plotly.offline import get_plotlyjs

from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.specification import OPTIONS, Option
from mhrdash.cohort.statements import Statement
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.methods_paragraph import Methods, methods_of
from mhrdash.reporting.cohort.reproduce import cohort_command, cohort_python
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.sections import (
    DETAILS,
    SECTIONS,
    Block,
    Item,
    items_of,
    paragraph_html,
)
from mhrdash.reporting.cohort.verdict import doubts_below, verdict
from mhrdash.reporting.cohort.verdict_layout import VERDICT_CSS, statements_html, verdict_html
from mhrdash.reporting.cohort.words import as_coded, question
from mhrdash.reporting.markup import OFFLINE_HEAD
from mhrdash.reporting.panel.parts import to_copy
from mhrdash.reporting.panel.view import source_of
from mhrdash.reporting.tables import TABLE_CSS, Table
from mhrdash.results.command_line import as_text
from mhrdash.version import VERSION

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "scikit-learn", "plotly")
_STYLES, _SCRIPT = (
    Path(__file__).with_name(f"report.{suffix}").read_text("utf-8") for suffix in ("css", "js")
)


def _block(block: Block) -> str:
    if isinstance(block, str):
        return paragraph_html(block)
    if isinstance(block, Table):
        return f'<div class="block">{block.titled()}</div>'
    figure = escape(plotly.io.to_json(block.figure, validate=False))
    return (
        f'<div class="block"><div class="mhr-head"><b>{escape(block.title)}</b></div>'
        f'<div role="img" aria-label="{escape(block.alt)}" data-figure="{figure}"></div>'
        f"<noscript><p>This chart needs scripts, which are off. {escape(block.alt)}</p></noscript>"
        f'<p class="mhr-note">{escape(block.note)}</p></div>'
    )


def _pair(*parts: str) -> str:
    return f'<div class="pair">{"".join(parts)}</div>'


def _items(items: Iterable[Item]) -> str:
    return "".join(
        _block(item) if isinstance(item, Block) else _pair(*map(_block, item)) for item in items
    )


def _folded(title: str, content: str) -> str:
    return f'<details class="section"><summary>{escape(title)}</summary>{content}</details>'


def paper_text(title: str, text: str) -> str:
    return f'<div class="mhr-paper">{to_copy(title, text)}</div>' if text else ""


def methods_html(methods: Methods, title: str) -> str:
    """Shows the methods with their references, and the supplement's paragraph on request."""
    if not methods.main:
        return ""
    return (
        paper_text(title, "\n".join([methods.main, *methods.references]))
        + '<details class="mhr-supplement"><summary>Further details of the methods</summary>'
        + f"{paper_text('For a supplement', methods.supplement)}</details>"
    )


def _choices(findings: Findings, source: str) -> Table:
    cohort = findings.analysis.cohort
    chosen = replace(
        findings.specification, control_value=cohort.control_value, horizon=findings.effects.horizon
    )
    libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
    rows = [
        ("Data", source),
        *(
            (option.label, _shown(option, value))
            for name, option in OPTIONS.items()
            if (value := getattr(chosen, name)) not in (None, ()) and value is not False
        ),
        ("Model terms", ", ".join(cohort.terms) or "none"),
        ("Versions", ", ".join([f"mhrdash {VERSION}", *libraries])),
    ]
    return Table("Choices", ["What", "Value"], rows, words=True)


def _shown(option: Option, value: Any) -> str:
    return "Yes" if value is True else option.choices.get(value) or as_text(value)


def html_report(findings: Findings, file_name: str, file_notes: Sequence[Doubt]) -> str:
    return whole_file(report_body(findings, file_name, file_name, file_notes))


def report_body(
    findings: Findings,
    source: str,
    file_name: str | None,
    file_notes: Sequence[Doubt],
    was_asked: bool = False,
) -> str:
    """Returns the report's HTML, without its styles and scripts.

    With no `file_name`, the cohort came from Python, so it is repeated in Python. If the author
    `was_asked` the three questions, each one that is not marked as unsure had a yes.
    """
    chosen = findings.specification
    again = cohort_command(chosen, file_name) if file_name else cohort_python(chosen)
    said, notes = verdict(findings), [one.finding for one in file_notes]
    coded = as_coded(findings.analysis.cohort)
    coding = (
        f"From {file_name or source}. In it, the event is {coded.outcome_label}, and the "
        f"comparison is {coded.treated_label} against {coded.control_label}."
    )

    def answer_to(statement: Statement) -> str:
        if statement.name in chosen.unsure:
            return "The author's answer: not sure."
        return "The author's answer: yes." if was_asked else "Assumed: the author raised no doubt."

    def section(name: str) -> str:
        return _items(items_of(findings, name))

    made = _items([_choices(findings, source), *notes, phrases.OUR_ADDITIONS])
    body = [
        f"<h1>{escape(question(findings))}</h1>",
        f'<p class="mhr-note">{escape(coding)}</p>',
        _pair(verdict_html(said), section("curves")),
        *(
            f'<p class="{"warning" if doubt in findings.judgement.reasons else "mhr-note"}">'
            f"{escape(doubt.finding)}</p>"
            for doubt in doubts_below(findings)
        ),
        paper_text("Results", results_paragraph(findings)),
        methods_html(methods_of(findings), "Methods"),
        section("covariates"),
        section("figures"),
        statements_html(said, answer_to),
        '<p class="mhr-note in-print">The file has further sections. Those that were folded are '
        "left out of this print.</p>",
        *(_folded(SECTIONS[name].title, section(name)) for name in ("shorter", *DETAILS)),
        _folded("How this was made", f"{made}<pre>{escape(again)}</pre>"),
    ]
    return "".join(body)


def whole_file(body: str) -> str:
    """Adds the styles and the scripts, of which Plotly's takes megabytes."""
    return (
        f"{OFFLINE_HEAD}<title>mhrdash cohort report</title>"
        f"<style>{source_of('text.css')}{TABLE_CSS}{VERDICT_CSS}{_STYLES}</style>"
        f"<script>{get_plotlyjs()}</script></head><body><main>{body}</main>"
        f"<script>{source_of('buttons.js')}{_SCRIPT}</script></body></html>"
    )
