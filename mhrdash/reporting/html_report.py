"""A cohort's findings as one HTML file that needs no network."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version

import plotly.io
from plotly.offline import get_plotlyjs

from mhrdash.cohort.options import PROPENSITY_MODELS
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort_findings import Block, Findings, Item
from mhrdash.reporting.tables import TABLE_CSS, Table, emphasised

_LIBRARIES = ("mhrdash", "numpy", "scipy", "pandas", "numba", "lifelines", "scikit-learn", "plotly")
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
        return f"<p>{escape(block)}</p>"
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


def _choices(findings: Findings, source: str, horizon: float) -> Table:
    cohort, options = findings.cohort, findings.analysis.options
    roles = cohort.roles
    rows = {
        "Data": source,
        "Rows": f"{cohort.time.size:,} used of {cohort.n_rows:,}",
        "Time": roles.time,
        "Event": f"{roles.event} = {roles.event_value}",
        "Treated": f"{roles.treatment} = {roles.treated_value}, against {cohort.control_value}",
        "Covariates": ", ".join(cohort.terms) or "none",
        "Propensity model": PROPENSITY_MODELS[options.propensity],
        "Weights trimmed": f"{options.trim:.1%} at each end" if options.trim else "no",
        "Intervals": options.intervals,
        "Horizon": f"{horizon:g}",
        "Versions": ", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
    }
    return Table("Choices", ["What", "Value"], list(rows.items()), words=True)


def html_report(
    findings: Findings, horizon: float, source: str, file_notes: Sequence[str], command: str = ""
) -> str:
    analysis = findings.analysis
    body = [
        "<h1>Censoring and this cohort's hazard ratio</h1>",
        *(f'<p class="warning">{escape(doubt.message)}</p>' for doubt in analysis.warnings),
        f"<p>{emphasised(findings.headline)}</p>",
        _section("Estimates", [*analysis.notes, *findings.answer, findings.glossary]),
        _section("How much censoring moves the estimate", findings.censoring(horizon)),
        _section("More than one number", findings.over_time(horizon)),
        _section("Can you trust it?", findings.trust),
        _section("How this was made", [_choices(findings, source, horizon), *file_notes]),
        f"<pre>{escape(command)}</pre>" if command else "",
    ]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>mhrdash cohort report</title><style>{TABLE_CSS}{_CSS}</style>"
        f"<script>{get_plotlyjs()}</script></head><body><main>{''.join(body)}</main></body></html>"
    )
