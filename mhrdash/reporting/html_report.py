"""A cohort's findings as one HTML file that needs no network."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from importlib.metadata import version
from typing import Any

import plotly.io
from plotly.offline import get_plotlyjs

from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.specification import OPTIONS, Option
from mhrdash.remedy import as_argument
from mhrdash.reporting import phrases
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort_sections import SECTIONS, Block, Item, items_of, paragraph_html
from mhrdash.reporting.markup import OFFLINE_HEAD
from mhrdash.reporting.methods_paragraph import methods_paragraph
from mhrdash.reporting.reproduce import cohort_command, cohort_python
from mhrdash.reporting.tables import TABLE_CSS, Table
from mhrdash.reporting.verdict import doubts_below, verdict
from mhrdash.reporting.verdict_layout import VERDICT_CSS, verdict_html
from mhrdash.results.command_line import as_flag, as_text
from mhrdash.version import VERSION

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "scikit-learn", "plotly")
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
.pair { display: grid; gap: 2rem; grid-template-columns: 1fr 1fr; }
@media (max-width: 50rem) { .pair { grid-template-columns: 1fr; } }
.pair > * { min-width: 0; }
.note { font-size: 0.87rem; color: #444; }
.warning { background: #fde8e8; border-left: 5px solid #b3261e; padding: 0.6rem 1rem; }
pre { white-space: pre-wrap; background: #f3f3f3; padding: 0.6rem; }
.mhr-figures strong { font-size: 1.15rem; }
.mhr-table { max-height: none !important; }
"""


def _block(block: Block) -> str:
    if isinstance(block, str):
        return paragraph_html(block)
    if isinstance(block, Chart):
        drawn = plotly.io.to_html(
            block.figure,
            {"displayModeBar": False},
            include_plotlyjs=False,
            full_html=False,
            validate=False,
        )
        body = f'<div role="img" aria-label="{escape(block.alt)}">{drawn}</div>'
    else:
        body = block.html()
    return (
        f'<div><h3>{escape(block.title)}</h3>{body}<p class="note">{escape(block.note)}</p></div>'
    )


def _section(title: str, items: Iterable[Item]) -> str:
    parts = (
        _block(item)
        if isinstance(item, Block)
        else f'<div class="pair">{"".join(map(_block, item))}</div>'
        for item in items
    )
    return f"<h2>{escape(title)}</h2>{''.join(parts)}"


def _choices(findings: Findings, source: str) -> Table:
    cohort = findings.analysis.cohort
    chosen = replace(findings.specification, control_value=cohort.control_value)
    libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
    rows = [
        ("Data", source),
        *(
            (option.label, _shown(option, getattr(chosen, name)))
            for name, option in OPTIONS.items()
        ),
        ("Model terms", ", ".join(cohort.terms) or "none"),
        ("Versions", ", ".join([f"mhrdash {VERSION}", *libraries])),
    ]
    return Table("Choices", ["What", "Value"], rows, words=True)


def _shown(option: Option, value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if value in option.choices:
        return option.choices[value]
    return phrases.MISSING if value in (None, ()) else as_text(value)


def html_report(findings: Findings, file_name: str, file_notes: Sequence[Doubt]) -> str:
    return whole_file(report_body(findings, file_name, file_name, file_notes))


def report_body(
    findings: Findings, source: str, file_name: str | None, file_notes: Sequence[Doubt]
) -> str:
    """With no `file_name`, the cohort came from Python."""
    spell, again = as_argument, cohort_python(findings.specification)
    if file_name is not None:
        spell, again = as_flag, cohort_command(findings.specification, file_name)
    paragraph, notes = methods_paragraph(findings), [one.message(spell) for one in file_notes]
    body = [
        "<h1>The effect of treatment in this cohort</h1>",
        verdict_html(verdict(findings), spell).replace("<details>", "<details open>"),
        *(
            f'<p class="{"warning" if doubt in findings.judgement.reasons else "note"}">'
            f"{escape(doubt.message(spell))}</p>"
            for doubt in doubts_below(findings)
        ),
        *(_section(one.title, items_of(findings, name)) for name, one in SECTIONS.items()),
        _section("How this was made", [_choices(findings, source), *notes, phrases.OUR_ADDITIONS]),
        f"<pre>{escape(again)}</pre>",
        _section("A methods paragraph for your paper", paragraph.splitlines()) if paragraph else "",
    ]
    return "".join(body)


def whole_file(body: str) -> str:
    """With the styles, and Plotly's megabytes."""
    return (
        f"{OFFLINE_HEAD}<title>mhrdash cohort report</title>"
        f"<style>{TABLE_CSS}{VERDICT_CSS}{_CSS}</style>"
        f"<script>{get_plotlyjs()}</script></head><body><main>{body}</main></body></html>"
    )
