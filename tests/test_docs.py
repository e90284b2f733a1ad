"""The manual's numbers are the product's."""

import html
import re
import warnings

import pytest

import mhrdash
from mhrdash.reporting.breaking_points import breaking_points
from mhrdash.results import trials
from mhrdash.results.command_line import flag_of
from mhrdash.results.published import comparison, comparison_as_the_authors_ran_it
from mhrdash.settings import SITE
from mhrdash.theory.planning.sizing import solve
from mhrdash.theory.planning.study import FIELDS, PlannedStudy
from tests.long_runs.forecast import record_lines
from tests.long_runs.trials import slope_lines
from tests.planned_studies import COHORTS, TRIALS

MANUAL = [SITE / "README.md", *sorted((SITE / "docs").glob("*.md"))]


def read(name):
    return (SITE / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", read(name), re.S)


def commands(name):
    lines = "".join(blocks(name, "sh")).splitlines()
    return [line.removeprefix("mhrdash ") for line in lines if line.startswith("mhrdash ")]


@pytest.mark.slow
def test_the_guide_shows_what_its_commands_print(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    codes, printed, _ = zip(*map(run, commands("guide.md")), strict=True)
    assert codes == (0, 0, 0)
    files = [(tmp_path / name).read_text("utf-8") for name in ("breast-cancer.csv", "report.html")]
    everything = " ".join(html.unescape(" ".join([*printed, *files])).split())
    for block in blocks("guide.md", "text"):
        assert " ".join(block.split()) in everything
    results = " ".join(re.findall("^> (.*)", read("guide.md"), re.M))
    assert " ".join(printed[1].split()).endswith(f"Results, for your paper {results}")


@pytest.mark.slow
def test_the_readmes_commands_run_as_typed(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MHRDASH_WORKERS", "1")
    # The browser tests make the real file, which takes a while.
    monkeypatch.setattr("mhrdash.reporting.panel.export.lesson_file", lambda _: "Häggström")
    assert {run(line)[0] for line in commands("../README.md")} == {0}
    assert (tmp_path / "lesson.html").read_text("utf-8") == "Häggström"
    assert "Table 1" in (tmp_path / "report.html").read_text("utf-8")


def test_the_planners_examples_run_and_its_page_has_every_flag(run):
    assert [run(line)[0] for line in commands("planning.md")] == [0, 0, 0]
    assert all(f"`{flag_of(name)}`" in read("planning.md") for name in FIELDS)
    (line,) = (one for one in commands("../README.md") if one.startswith("plan "))
    assert re.match("You (need .*? people)", run(line)[1])[1] in read("../README.md")


@pytest.mark.slow
def test_every_public_name_has_an_example_that_runs(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("example breast-cancer")
    code, names = "".join(blocks("python.md", "python")), {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        exec(code, names)
    assert set(re.findall(r"mhrdash\.(\w+)", code)) == {*mhrdash.__all__, "__version__"}
    public = {name for name in dir(names["found"]) if not name.startswith("_")}
    assert all(f"`{name}`" in read("python.md") for name in public - {"save"})


def test_an_example_never_replaces_another_file(run, tmp_path):
    (path := tmp_path / "mine.csv").write_text("mine")
    code, _, said = run(f"example breast-cancer --out {path}")
    assert (code, path.read_text()) == (2, "mine") and "--out" in said
    assert "breast-cancer, simulated" in run("example lung")[2]


def test_the_teaching_page_counts_the_named_trials():
    rows, page = trials.as_published(), " ".join(read("teaching.md").split())
    assert f"{rows.arm.isna().sum()} of the {len(rows)} endpoints" in page


def test_breaking_points():
    for row in breaking_points().rows:
        assert f"| {' | '.join(row)} |" in read("methods.md")


def test_agreement_counts():
    both, readme = comparison(), " ".join(read("../README.md").split())
    agreeing, allowed = (
        both.groupby("measure").agrees.sum(),
        both.allowed[both.measure == "rel_bias"],
    )
    words = "our bias agrees in {rel_bias}, our SD in {sd} and our CI coverage in {coverage}."
    assert words.format(**agreeing) in readme
    assert f"{100 * allowed.min():.1f} to {100 * allowed.max():.1f} per" in read("validation.md")
    assert "| {rel_bias} | {sd} | {coverage} |".format(**agreeing) in read("validation.md")
    closer = comparison_as_the_authors_ran_it().groupby("measure").agrees.sum()
    assert "| {rel_bias} | {sd} | {coverage} |".format(**closer) in read("validation.md")


@pytest.mark.parametrize("name", TRIALS | COHORTS)
def test_the_planners_sizes_are_those_that_were_simulated(name):
    given, words, peers = (TRIALS | COHORTS)[name]
    sizing = solve(PlannedStudy(**given))
    sizes = [rf"{size:,}(: [\d.]+%)?" for size in (sizing.people, *peers)]
    cells = [re.escape(words), *([f"{sizing.events:,.0f}"] if peers else []), *sizes]
    assert re.search(r"\| " + r" \| ".join(cells) + r" \|", read("validation.md"))


def test_the_forecasts_record():
    lines = [*record_lines(trials.record().reset_index()), *slope_lines(trials.endpoints())]
    assert all(f"| {' | '.join(line)} |" in read("validation.md") for line in lines)
    usual, readme = trials.record().loc["all"], " ".join(read("../README.md").split())
    assert f"In {usual.studies:.0f} real trials" in readme
    assert f"held the final ratio {usual.forecast_holds:.0%} of" in readme


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_files_that_the_manual_and_the_comments_name_exist():
    folders = ("mhrdash", "pages", "tests", "benchmarks")
    paths = [path for folder in folders for path in (SITE / folder).rglob("*")]
    known = [path.as_posix() for path in (*paths, *SITE.glob("*.py"))]
    source = [path for path in (SITE / "mhrdash").rglob("*") if path.suffix in (".py", ".js")]
    for path in (*MANUAL, *source):
        for name in re.findall(r"`([\w/]+\.(?:py|js|css))`", path.read_text("utf-8")):
            assert any(one.endswith(f"/{name}") for one in known), (path.name, name)
