"""A cohort's findings as one HTML file that needs no network."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version

import plotly.io
from plotly.offline import get_plotlyjs

from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.options import PROPENSITY_MODELS
from mhrdash.reporting import cohort_sections as sections
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort_sections import Block, Item
from mhrdash.reporting.methods_paragraph import methods_paragraph
from mhrdash.reporting.tables import TABLE_CSS, Table
from mhrdash.reporting.verdict import verdict
from mhrdash.reporting.verdict_layout import VERDICT_CSS, verdict_html

_LIBRARIES = ("mhrdash", "numpy", "scipy", "pandas", "numba", "scikit-learn", "plotly")
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
.pair { display: grid; gap: 2rem; grid-template-columns: 1fr 1fr; }
@media (max-width: 50rem) { .pair { grid-template-columns: 1fr; } }
.pair > * { min-width: 0; }
.note { font-size: 0.87rem; color: #444; }
.warning { background: #fde8e8; border-left: 5px solid #b3261e; padding: 0.6rem 1rem; }
pre { white-space: pre-wrap; background: #f3f3f3; padding: 0.6rem; }
.mhr-table { max-height: none !important; }
"""


def _block(block: Block) -> str:
    if isinstance(block, str):
        return sections.paragraph_html(block)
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
    cohort, options = findings.analysis.cohort, findings.analysis.options
    roles = cohort.roles
    rows = {
        "Data": source,
        "Rows": f"{cohort.time.size:,} used of {cohort.n_rows:,}",
        "Kept only": ", ".join(roles.only) or "all rows",
        "Missing codes": ", ".join(roles.missing) or "none declared",
        "Time": roles.time
        + f", or else {roles.time_if_missing}" * bool(roles.time_if_missing)
        + f", from {roles.start}" * bool(roles.start),
        "Event": f"{roles.event} = {roles.event_value}",
        "Treated": f"{roles.treatment} = {roles.treated_value}, against {cohort.control_value}",
        "Covariates": ", ".join(cohort.terms) or "none",
        "Propensity model": PROPENSITY_MODELS[options.propensity],
        "Weights trimmed": f"{options.trim:.1%} at each end, in each arm" if options.trim else "no",
        "Intervals": options.intervals + f", clustered by {roles.cluster}" * bool(roles.cluster),
        "Horizon": f"{findings.effects.horizon:g}",
        "Versions": ", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
    }
    return Table("Choices", ["What", "Value"], list(rows.items()), words=True)


def html_report(
    findings: Findings, source: str, file_notes: Sequence[str], command: str = ""
) -> str:
    return whole_file(report_body(findings, source, file_notes, command))


def report_body(findings: Findings, source: str, file_notes: Sequence[str], command: str) -> str:
    paragraph = methods_paragraph(findings)
    body = [
        "<h1>The effect of treatment in this cohort</h1>",
        verdict_html(verdict(findings)).replace("<details>", "<details open>"),
        *(
            f'<p class="{"note" if doubt.severity is Severity.NOTE else "warning"}">'
            f"{escape(doubt.message)}</p>"
            for doubt in findings.doubts
        ),
        _section(sections.HORIZON_TITLE, sections.up_to_the_horizon(findings)),
        _section(sections.WHOLE_TITLE, sections.whole_follow_up(findings)),
        *(_section(title, items(findings)) for title, items in sections.ON_REQUEST.items()),
        _section("How this was made", [_choices(findings, source), *file_notes]),
        f"<pre>{escape(command)}</pre>" if command else "",
        _section("A methods paragraph for your paper", [paragraph]) if paragraph else "",
    ]
    return "".join(body)


def whole_file(body: str) -> str:
    """With the styles, and Plotly's megabytes."""
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>mhrdash cohort report</title><style>{TABLE_CSS}{VERDICT_CSS}{_CSS}</style>"
        f"<script>{get_plotlyjs()}</script></head><body><main>{body}</main></body></html>"
    )
