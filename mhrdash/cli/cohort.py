"""The work of `mhrdash analyse` and `mhrdash effects`."""

from collections.abc import Iterable
from pathlib import Path

from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.files.read import read_file
from mhrdash.cohort.findings import Findings, findings_of
from mhrdash.cohort.hazard_ratios import population_column
from mhrdash.cohort.judgement import Level
from mhrdash.cohort.specification import Specification, Stage
from mhrdash.errors import InputError
from mhrdash.reporting import terminal
from mhrdash.reporting.cohort_description import in_a_few_lines
from mhrdash.reporting.markup import literal
from mhrdash.reporting.verdict import extrapolation, verdict
from mhrdash.reporting.verdict_layout import verdict_text, wrapped
from mhrdash.results.command_line import as_flag


def run(
    name: str, file: Path, specification: Specification, format: str, report: Path | None
) -> None:
    if report and report.exists() and report.samefile(file):
        raise InputError(f"--report would overwrite {file}. Give the report another name.")
    data = read_file(file, **specification.given(Stage.READING))
    _warn(data.notes)
    with terminal.progress_bar("Bootstrap") as show:
        findings = findings_of(data.frame, specification, show)
    if format == "table":
        _print_verdict(findings, name == "effects")
    else:
        if findings.judgement.level is not Level.REPORT:
            terminal.say(f"Verdict: {findings.judgement.level}")
        _warn(findings.judgement.doubts)
        shown = findings.effects if name == "effects" else findings.ratios
        terminal.print_table(shown.table, format)
    if report:
        from mhrdash.reporting.html_report import html_report

        report.write_text(html_report(findings, file.name, data.notes), "utf-8")


def _warn(doubts: Iterable[Doubt]) -> None:
    for doubt in doubts:
        kind = "Note" if doubt.severity is Severity.NOTE else "Warning"
        terminal.say(f"{kind}: {doubt.message(as_flag)}")


def _print_verdict(findings: Findings, with_effects: bool) -> None:
    print(verdict_text(verdict(findings)), end="\n\n", flush=True)
    lines = (wrapped(literal(line), "  ") for line in in_a_few_lines(findings))
    print("What was analysed", *lines, sep="\n", end="\n\n", flush=True)
    _warn(findings.judgement.doubts)
    if not with_effects:
        print(wrapped(extrapolation(findings)), end="\n\n")
    shown = findings.effects if with_effects else findings.ratios
    table = shown.table.assign(interval=shown.table.method.map(shown.fits.interval_kinds))
    table["population"] = population_column(table.method, findings.specification.population)
    if findings.checks.failed:
        table["undermined_by"] = [",".join(findings.checks.undermining(m)) for m in table.method]
    terminal.print_table(table, "table")
