"""The manual's numbers are the product's."""

import re
from urllib.parse import parse_qsl, urlsplit

import pytest

from mhrdash import Scenario, simulate
from mhrdash.reporting.phrases import percent
from mhrdash.results.published import comparison
from mhrdash.settings import SITE
from mhrdash.ui.what_if.plan import breaking_points

MANUAL = [SITE / "README.md", *sorted((SITE / "docs").glob("*.md"))]


def read(name):
    return (SITE / "docs" / name).read_text(encoding="utf-8")


def exercise_answers():
    """For each exercise: what its links show, and what the guide says in bold."""

    def reported(row):
        return f"{row.mhr + row.bias:.2f}"

    def covered(row):
        return f"{row.coverage:.0%}"

    def bias(row):
        return percent(row.rel_bias, signed=True)

    asked = [
        ("IPTW", reported, covered),
        ("IPTW", reported),
        ("IPTW", reported, covered),
        ("IPTW_PEW1", bias),
        ("STANDARDISED", bias),
        ("IPTW,IPTW_PEW1", reported),
    ]
    for text, (method, *readings) in zip(
        read("teaching.md").split("\n### ")[1:], asked, strict=True
    ):
        queries = [
            dict(parse_qsl(urlsplit(link).query)) for link in re.findall(r"\((http\S+?)\)", text)
        ]
        rows = [
            row
            for query in queries
            for row in simulate(Scenario(**query), methods=method).itertuples()
        ]
        yield (
            [reading(row) for reading in readings for row in rows],
            re.findall(r"\*\*(.+?)\*\*", text),
        )


def test_teachers_answers():
    for shown, stated in exercise_answers():
        assert shown == stated


def test_breaking_points():
    for row in breaking_points().rows:
        assert f"| {' | '.join(row)} |" in read("methods.md")


def test_agreement_counts():
    agreeing = comparison().groupby("measure").agrees.sum()
    assert "| {rel_bias} | {sd} | {coverage} |".format(**agreeing) in read("validation.md")


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
