"""A verdict as HTML and as text."""

from collections.abc import Callable
from html import escape

from mhrdash.cohort.checks.check import Check
from mhrdash.cohort.judgement import Level
from mhrdash.cohort.statements import Statement
from mhrdash.remedy import Spelling
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.verdict import Verdict
from mhrdash.reporting.markup import as_html, literal, wrapped

VERDICT_CSS = """
.mhr-verdict { overflow-wrap: anywhere; }
.mhr-verdict h2 { font-size: 1.05rem; font-weight: 600; margin: 0 0 0.3rem; padding: 0; }
.mhr-verdict small { display: block; }
.mhr-verdict p { margin: 0; line-height: 1.45; }
.mhr-verdict .mhr-lead { font-size: 1.08rem; line-height: 1.4; margin: 0 0 0.7rem; }
.mhr-verdict .mhr-lead p { margin: 0 0 0.5rem; font-size: inherit; }
.mhr-figures { display: grid; gap: 0.8rem; grid-auto-flow: column; grid-auto-columns: auto; }
.mhr-figures:has(> :nth-child(4)) { grid-auto-flow: row; grid-template-columns: 1fr 1fr; }
.mhr-figures > div { display: grid; grid-row: span 3; grid-template-rows: subgrid; gap: 0; }
.mhr-figures span { font-size: 0.85rem; line-height: 1.25; }
.mhr-figures strong { font-size: clamp(1.05rem, 4vw, 1.45rem); line-height: 1.25; }
.mhr-verdict ul { list-style: none; margin: 0; padding: 0; }
.mhr-verdict li { margin: 0.2rem 0 0; font-size: 0.93rem; line-height: 1.4; }
.mhr-verdict details { margin: 0.4rem 0 0; font-size: 0.93rem; }
.mhr-verdict summary { cursor: pointer; }
.mhr-verdict :is(li, .mhr-trust) { border-left: 4px solid #85888F; padding: 0.15rem 0.6rem; }
.mhr-verdict .mhr-trust.mhr-pass { border-color: #009E73; }
.mhr-verdict :is(li, .mhr-trust).mhr-fail { border-color: #D55E00; background: #D55E001A; }
"""
# A check that finds nothing says what it looked at, and gets no word or colour of approval.
_STATES = {True: "", False: " fails", None: " could not run"}
_TITLES = (
    "What to report",
    "The usual hazard ratio",
    "What we could check",
    "Checks that only other methods need",
)
_ASSUMED = "What the file cannot show, and must be true"


def _by_bearing(verdict: Verdict) -> tuple[list[Check], list[Check]]:
    own = [check for check in verdict.checks if check.bears_on_headline]
    return own, [check for check in verdict.checks if check not in own]


def _check_list(checks: list[Check]) -> str:
    def item(check: Check) -> str:
        finding, style = check.finding, "fail" if check.passed is False else "unknown"
        if check.passed is False and not check.bears_on_headline:
            style, finding = "unknown", f"{finding} {check.consequence}"
        title = f"<strong>{check.title}{_STATES[check.passed]}:</strong>"
        return f'<li class="mhr-{style}">{title} {escape(finding)}</li>'

    return f"<ul>{''.join(map(item, checks))}</ul>"


def statements_html(verdict: Verdict, remark_on: Callable[[Statement], str]) -> str:
    items = "".join(
        f"<li>{escape(one.text)} <small>{escape(remark_on(one))}</small></li>"
        for one in verdict.statements
    )
    return f'<div class="mhr-verdict"><h2>{_ASSUMED}</h2><ul>{items}</ul></div>'


def statements_text(verdict: Verdict, spell: Spelling) -> str:
    lines = [
        wrapped(literal(one.message(spell)), f"  {number}. ")
        for number, one in enumerate(verdict.statements, 1)
    ]
    return "\n".join([_ASSUMED, *lines])


def _outcomes(checks: list[Check]) -> str:
    """Names the checks that fail or could not run, or else lists them all."""
    if all(one.passed for one in checks):
        return phrases.listed([one.title.lower() for one in checks])
    verbs = {False: ("fails", "fail"), None: ("could not run",) * 2}
    groups = {
        state: [one.title.lower() for one in checks if one.passed is state] for state in verbs
    }
    return "; ".join(
        f"{phrases.listed(titles)} {verbs[state][len(titles) > 1]}"
        for state, titles in groups.items()
        if titles
    )


def verdict_html(verdict: Verdict) -> str:
    """Returns the verdict as HTML, with the checks folded away.

    A check that fails has a warning of its own, which follows the verdict.
    """
    figures = "".join(
        f"<div><span>{escape(label)}</span> <strong>{escape(value)}</strong> "
        f"<span>95% CI {interval}</span></div>"
        for label, value, interval in verdict.figures
    )
    folds = "".join(
        f"<details><summary>{title}: {_outcomes(checks)}</summary>{_check_list(checks)}</details>"
        for title, checks in zip(_TITLES[2:], _by_bearing(verdict), strict=True)
    )
    style = "pass" if verdict.level is Level.REPORT else "fail"
    return (
        f'<div class="mhr-verdict"><h2>{_TITLES[0]}</h2><div class="mhr-lead" role="status">'
        f'<p>{as_html(verdict.risks)}</p><div class="mhr-figures">{figures}</div></div>'
        f'<p class="mhr-trust mhr-{style}">{as_html(verdict.trust)}</p>{folds}</div>'
    )


def verdict_text(verdict: Verdict, spell: Spelling) -> str:
    figures = (
        literal(f"{one.label}: {one.value} (95% CI {one.interval})") for one in verdict.figures
    )
    report = [wrapped(line, "  ") for line in (verdict.risks, *figures, verdict.trust)]
    states = {True: "checked", False: "fails", None: "not run"}
    checks = [
        [
            wrapped(f"{one.name}: {literal(one.finding)}", f"  {states[one.passed]:9}")
            for one in group
        ]
        for group in _by_bearing(verdict)
    ]
    parts = (report, [wrapped(verdict.usual, "  ")], *checks)
    first, *rest = ("\n".join([title, *lines]) for title, lines in zip(_TITLES, parts, strict=True))
    return "\n\n".join([first, statements_text(verdict, spell), *rest])
