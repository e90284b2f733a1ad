"""A verdict as HTML and as text."""

from html import escape

from mhrdash.cohort.checks.check import Check
from mhrdash.cohort.judgement import Level
from mhrdash.cohort.statements import REMEDIES
from mhrdash.remedy import Spelling, with_remedies
from mhrdash.reporting import phrases
from mhrdash.reporting.markup import as_html, literal, wrapped
from mhrdash.reporting.verdict import Verdict

VERDICT_CSS = """
.mhr-verdict { display: grid; gap: 0.5rem 2.5rem; grid-template-columns: 1fr 1fr; }
@media (max-width: 60rem) { .mhr-verdict { grid-template-columns: 1fr; } }
.mhr-verdict > * { min-width: 0; overflow-wrap: anywhere; }
.mhr-verdict h2 { font-size: 1.05rem; font-weight: 600; margin: 0 0 0.3rem; padding: 0; }
.mhr-verdict h2.mhr-assumed { margin-top: 0.8rem; }
.mhr-verdict small { display: block; }
.mhr-verdict p { margin: 0; line-height: 1.45; }
.mhr-verdict .mhr-lead { font-size: 1rem; line-height: 1.4; margin: 0 0 0.6rem; }
.mhr-lead dl { display: flex; flex-wrap: wrap; gap: 0 1.2rem; margin: 0 0 0.3rem; }
.mhr-verdict dl { padding: 0; }
.mhr-lead :is(dt, dd) { display: inline; margin: 0; font-size: inherit; font-weight: normal; }
.mhr-lead dt { font-weight: 600; }
.mhr-verdict .mhr-lead p { margin: 0 0 0.35rem; }
.mhr-figures { display: grid; gap: 0.8rem; grid-auto-flow: column; grid-auto-columns: 1fr; }
.mhr-figures > div { display: grid; grid-row: span 3; grid-template-rows: subgrid; gap: 0; }
.mhr-figures span { font-size: 0.85rem; line-height: 1.25; }
.mhr-figures strong { font-size: clamp(1.05rem, 4vw, 1.45rem); line-height: 1.25; }
.mhr-verdict ul { list-style: none; margin: 0; padding: 0; }
.mhr-verdict li { margin: 0 0 0.2rem; font-size: 0.93rem; line-height: 1.4; }
.mhr-verdict details { margin: 0 0 0.6rem; font-size: 0.93rem; }
.mhr-verdict summary { cursor: pointer; }
.mhr-verdict :is(li, .mhr-trust) { border-left: 4px solid #85888F; padding: 0.15rem 0.6rem; }
.mhr-verdict :is(li, .mhr-trust).mhr-pass { border-color: #009E73; }
.mhr-verdict :is(li, .mhr-trust).mhr-fail { border-color: #D55E00; background: rgba(213, 94, 0,
0.1); }
"""
_STATES = {True: ("pass", "passes"), False: ("fail", "fails"), None: ("unknown", "not run")}
_TITLES = (
    "What to report",
    "The usual hazard ratio",
    "The checks",
    "Checks that only other methods need",
)
_ASSUMED = "What the file cannot show, and must be true"


def _by_bearing(verdict: Verdict) -> tuple[list[Check], list[Check]]:
    own = [check for check in verdict.checks if check.bears_on_headline]
    return own, [check for check in verdict.checks if check not in own]


def _check_list(checks: list[Check]) -> str:
    def item(check: Check) -> str:
        style, state = _STATES[check.passed]
        finding = check.finding
        if check.passed is False and not check.bears_on_headline:
            style, finding = "unknown", f"{finding} {check.consequence}"
        title = f"<strong>{check.title}: {state}.</strong>"
        return f'<li class="mhr-{style}">{title} {escape(finding)}</li>'

    return f"<ul>{''.join(map(item, checks))}</ul>"


def _statement_list(verdict: Verdict, spell: Spelling) -> str:
    items = "".join(
        f"<li>{escape(one.text)} <small>{escape(with_remedies('', REMEDIES[one.name], spell))}"
        f"</small></li>"
        for one in verdict.statements
    )
    return f'<h2 class="mhr-assumed">{_ASSUMED}</h2><ul>{items}</ul>'


def statements_text(verdict: Verdict, spell: Spelling) -> str:
    lines = [
        wrapped(literal(one.message(spell)), f"  {number}. ")
        for number, one in enumerate(verdict.statements, 1)
    ]
    return "\n".join([_ASSUMED, *lines])


def verdict_html(verdict: Verdict, spell: Spelling | None = None) -> str:
    """With no `spell`ing of remedies, it is for the page, which has asked about the statements."""
    question = "".join(
        f"<div><dt>{label}:</dt> <dd>{escape(text)}</dd></div>"
        for label, text in verdict.question.items()
    )
    figures = "".join(
        f"<div><span>{label}</span> <strong>{value}</strong> <span>95% CI {interval}</span></div>"
        for label, value, interval in verdict.figures
    )
    own, others = _by_bearing(verdict)
    failed = [check.title.lower() for check in others if check.passed is False]
    outcome = f"{phrases.listed(failed)} failed" if failed else "none failed"
    style = _STATES[verdict.level is Level.REPORT][0]
    report, usual, checks, further = _TITLES
    assumed = _statement_list(verdict, spell) if spell else ""
    return (
        f'<div class="mhr-verdict"><div><h2>{report}</h2><div class="mhr-lead" role="status">'
        f'<dl>{question}</dl><p>{as_html(verdict.risks)}</p><div class="mhr-figures">{figures}'
        f'</div></div><p class="mhr-trust mhr-{style}">{as_html(verdict.trust)}</p>'
        f"{assumed}</div>"
        f"<div><h2>{checks}</h2>{_check_list(own)}<details><summary>{further}: {outcome}</summary>"
        f"{_check_list(others)}</details>"
        f"<h2>{usual}</h2><p>{as_html(verdict.usual)}</p></div></div>"
    )


def verdict_text(verdict: Verdict, spell: Spelling) -> str:
    labelled = [
        *verdict.question.items(),
        *((label, f"{value} (95% CI {interval})") for label, value, interval in verdict.figures),
    ]
    report = [wrapped(literal(f"{label}: {text}"), "  ") for label, text in labelled]
    report.insert(len(verdict.question), wrapped(verdict.risks, "  "))
    checks = [
        [
            wrapped(f"{check.name}: {literal(check.finding)}", f"  {_STATES[check.passed][1]:9}")
            for check in group
        ]
        for group in _by_bearing(verdict)
    ]
    parts = ([*report, wrapped(verdict.trust, "  ")], [wrapped(verdict.usual, "  ")], *checks)
    first, *rest = ("\n".join([title, *lines]) for title, lines in zip(_TITLES, parts, strict=True))
    return "\n\n".join([first, statements_text(verdict, spell), *rest])
