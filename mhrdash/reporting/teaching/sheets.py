"""The problem set as two HTML files to print: one for students, and one for the lecturer."""

import re
from collections.abc import Sequence
from html import escape
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from mhrdash.errors import InputError
from mhrdash.reporting.markup import OFFLINE_HEAD, as_html
from mhrdash.reporting.pages import PAGES
from mhrdash.reporting.panel.lesson_steps import STEPS
from mhrdash.reporting.phrases import listed
from mhrdash.reporting.teaching.problems import Link, Problem
from mhrdash.results import trials
from mhrdash.version import VERSION

_TITLE = "Censoring and the hazard ratio"
_WEB_ADDRESS = re.compile(r"https?://[^\s/?#]+[^\s#]*", re.I)
_FILE_NAME = re.compile(r"[^/\\:]+\.html?", re.I)
_PAGE = re.compile(rf"(https?://.+)/(?:{'|'.join(PAGES)})", re.I)
_LESSON_MINUTES, _PROBLEM_MINUTES, _CLOSING_MINUTES = 15, 6, 6
_IN_CLASS = 4  # problems, none of which needs a server
_CREDIT = (
    f"After Barros and Häggström, arXiv:2402.09086. The real trials, the forecast, the planner and "
    f"the cohort's analysis go beyond the paper. The trials' figures are recomputed from published "
    f"curves ({trials.CREDIT}), and differ a little from those in print. The cohort is the German "
    f"Breast Cancer Study Group's. Made by mhrdash {VERSION}."
)


class Site(NamedTuple):
    """Where students open the pages: on a server, or in the exported file."""

    address: str
    is_file: bool

    @classmethod
    def checked(cls, address: str, is_file: bool, this_server: str = "") -> "Site":
        """Returns the site at an address that a lecturer typed. Raises InputError."""
        address = address.strip().partition("#")[0]
        if is_file and not (_WEB_ADDRESS.fullmatch(address) or _FILE_NAME.fullmatch(address)):
            raise InputError(
                "The file's address must start with https:// or http://, or be its name alone, "
                "such as lesson.html."
            )
        path = address.partition("?")[0].rstrip("/")
        # A server may itself stand under a page's name, such as /study.
        page = None if path == this_server else _PAGE.fullmatch(path)
        if is_file and page:
            raise InputError("That is a page of a server. Give the file's own address.")
        if is_file:
            return cls(address, is_file)
        if not _WEB_ADDRESS.fullmatch(address):
            raise InputError("The server's address must start with https:// or http://.")
        if path.lower().endswith((".html", ".htm")):
            raise InputError("That is a file. Give the server's own address.")
        return cls(page[1] if page else path, is_file)

    def anchor(self, link: Link) -> str:
        address = quote(self.address) if _FILE_NAME.fullmatch(self.address) else self.address
        target = f"{address}{'#' if self.is_file else ''}{link.path}"
        return f'<a href="{escape(target)}" target="_blank" rel="noopener">{escape(link.label)}</a>'

    def can_do(self, problem: Problem) -> bool:
        return not (self.is_file and problem.needs_server)


def _document(title: str, body: str) -> str:
    styles = Path(__file__).with_name("sheet.css").read_text(encoding="utf-8")
    return (
        f"{OFFLINE_HEAD}<title>{title}</title><style>{styles}</style></head><body><main>"
        f'<h1>{title}</h1>{body}<p class="small">{escape(_CREDIT)}</p></main></body></html>\n'
    )


def _heading(number: int, problem: Problem) -> str:
    mark = ' <span class="mark">needs a server</span>' if problem.needs_server else ""
    return f"<h2>{number}. {escape(problem.title)}{mark}</h2>"


def _links(site: Site, problem: Problem, links: Sequence[Link]) -> str:
    if not links or not site.can_do(problem):
        return ""
    return f' <span class="links">→ {" · ".join(map(site.anchor, links))}</span>'


def _where(site: Site) -> str:
    where = site.anchor(Link(site.address, "/learn"))
    if _FILE_NAME.fullmatch(site.address):
        return f"The links open {where}, so keep this sheet in the same folder as that file."
    return f"The links open {where}."


def for_students(problems: Sequence[Problem], site: Site) -> str:
    """Returns the sheet of questions, which has no answers and prints on two pages."""
    body = (
        f"<p>Take the lesson first. Write each prediction down before you open its link. "
        f"{_where(site)} If you have only paper, go there, and set the problem's values on the "
        f"page that it names.</p>"
    )
    for number, problem in enumerate(problems, 1):
        parts = "".join(
            f"<li>{as_html(part.question)}{_links(site, problem, part.links)}</li>"
            for part in problem.parts
        )
        page = f"Page: {problem.page}." if site.can_do(problem) else "The file cannot do this one."
        body += (
            f"<section>{_heading(number, problem)}<p>{as_html(problem.setup)} "
            f'<span class="small">{escape(page)}</span></p>'
            f'<ol type="a" class="questions">{parts}</ol></section>'
        )
    return _document(f"{_TITLE}: problems", body)


def _plan(problems: Sequence[Problem], site: Site) -> str:
    lesson = site.anchor(Link("The lesson", "/learn"))
    summary = site.anchor(Link("the lesson's summary", "/learn?step=summary"))
    rows = [
        (
            _LESSON_MINUTES,
            f"{lesson}, on the projector. Take a show of hands at each of its {len(STEPS)} steps.",
            "The arms' ratio drifts towards 1, and censoring hides the late part.",
        ),
        *(
            (_PROBLEM_MINUTES, f"In pairs, problem {number}: {escape(one.title)}", one.point)
            for number, one in enumerate(problems[:_IN_CLASS], 1)
        ),
        (
            _CLOSING_MINUTES,
            f"Ask which prediction failed most often, and why. End with {summary}.",
            problems[-1].point,
        ),
    ]
    ends = list(accumulate(minutes for minutes, _, _ in rows))
    cells = "".join(
        f"<tr><td>{end - minutes}–{end}</td><td>{what}</td><td>{escape(point)}</td></tr>"
        for end, (minutes, what, point) in zip(ends, rows, strict=True)
    )
    rest = listed([str(number) for number in range(_IN_CLASS + 1, len(problems) + 1)])
    afterwards = f"Set problems {rest} as homework, and keep the server running for them."
    if site.is_file:
        afterwards = f"Problems {rest} need a server. Leave them out, or show them on your own."
    return (
        f"<section><h2>A plan for {ends[-1]} minutes</h2><p>Beforehand, send the students' sheet "
        f"round, and try one of its links. {_where(site)} For each problem, give the pairs four "
        f"minutes, and then take answers for two.</p><table><thead><tr><th>Minutes</th>"
        f"<th>What happens</th><th>The point to draw out</th></tr></thead><tbody>{cells}</tbody>"
        f"</table><p>{afterwards} If time is short, drop problem 2.</p></section>"
    )


def for_the_lecturer(problems: Sequence[Problem], site: Site) -> str:
    """Returns the plan of the class, and then each answer with the mistakes to expect."""
    body = _plan(problems, site)
    for number, problem in enumerate(problems, 1):
        parts = "".join(
            f'<li><span class="asked">{as_html(part.question)}</span>'
            f"{_links(site, problem, part.links)}<p>{as_html(part.answer)}</p></li>"
            for part in problem.parts
        )
        body += (
            f'<section>{_heading(number, problem)}<p class="asked">{as_html(problem.setup)}</p>'
            f'<ol type="a">{parts}</ol><p><em>Mistakes to expect.</em> {as_html(problem.mistakes)}'
            f'</p><p class="small">{escape(problem.basis)}</p></section>'
        )
    return _document(f"{_TITLE}: plan and answers", body)
