"""A verdict as HTML and as text."""

import textwrap
from html import escape

from mhrdash.cohort.checks import Check
from mhrdash.cohort.judgement import Level
from mhrdash.reporting.markup import as_html, as_plain, literal
from mhrdash.reporting.verdict import Verdict

VERDICT_CSS = """
.mhr-verdict { display: grid; gap: 0.5rem 2.5rem; grid-template-columns: 3fr 2fr; }
@media (max-width: 60rem) { .mhr-verdict { grid-template-columns: 1fr; } }
.mhr-verdict > * { min-width: 0; overflow-wrap: anywhere; }
.mhr-verdict h2 { font-size: 1.05rem; font-weight: 600; margin: 0 0 0.3rem; padding: 0; }
.mhr-verdict p { margin: 0 0 0.7rem; }
.mhr-verdict .mhr-lead { font-size: 1.2rem; line-height: 1.45; }
.mhr-verdict ul { list-style: none; margin: 0; padding: 0; }
.mhr-verdict li { margin: 0 0 0.35rem; font-size: 0.93rem; }
.mhr-verdict summary { cursor: pointer; }
.mhr-verdict :is(li, .mhr-trust) { border-left: 4px solid #85888F; padding: 0.15rem 0.6rem; }
.mhr-verdict :is(li, .mhr-trust).mhr-pass { border-color: #009E73; }
.mhr-verdict :is(li, .mhr-trust).mhr-fail { border-color: #D55E00; background: rgba(213, 94, 0,
0.1); }
"""
_STATES = {True: ("pass", "passes"), False: ("fail", "fails"), None: ("unknown", "not run")}
_TITLES = ("What to report", "The usual hazard ratio", "The checks")


def wrapped(sentence: str, indent: str = "") -> str:
    plain = as_plain(sentence)
    return textwrap.fill(plain, 100, initial_indent=indent, subsequent_indent=" " * len(indent))


def verdict_html(verdict: Verdict) -> str:
    def item(check: Check) -> str:
        style, state = _STATES[check.passed]
        body = f"<strong>{check.title}: {state}.</strong> {escape(check.finding)}"
        if check.passed is False:
            summary = "<summary>What it undermines</summary>"
            body += f"<details>{summary}{escape(check.consequence)}</details>"
        return f'<li class="mhr-{style}">{body}</li>'

    style = _STATES[verdict.level is Level.REPORT][0]
    report, usual, checks = (f"<h2>{title}</h2>" for title in _TITLES)
    return (
        f'<div class="mhr-verdict"><div>{report}'
        f'<p class="mhr-lead" role="status">{as_html(verdict.report)}</p>'
        f'<p class="mhr-trust mhr-{style}">{as_html(verdict.trust)}</p>'
        f"{usual}<p>{as_html(verdict.usual)}</p></div>"
        f"<div>{checks}<ul>{''.join(map(item, verdict.checks))}</ul></div></div>"
    )


def verdict_text(verdict: Verdict) -> str:
    checks = [
        wrapped(f"{check.name}: {literal(check.finding)}", f"  {_STATES[check.passed][1]:9}")
        for check in verdict.checks
    ]
    parts = (
        [wrapped(verdict.report, "  "), wrapped(verdict.trust, "  ")],
        [wrapped(verdict.usual, "  ")],
        checks,
    )
    return "\n\n".join(
        "\n".join([title, *lines]) for title, lines in zip(_TITLES, parts, strict=True)
    )
