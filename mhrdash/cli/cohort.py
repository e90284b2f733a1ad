"""The work of the commands for cohorts: `analyse`, `effects`, `shorten` and `example`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from mhrdash.cohort.checks.check import EVERY_METHOD
from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.estimates.follow_up_cuts import Cuts
from mhrdash.cohort.estimates.over_all_follow_up import population_column
from mhrdash.cohort.estimates.with_shorter_follow_up import shortened
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.files.read import read_file
from mhrdash.cohort.findings import Findings, findings_of
from mhrdash.cohort.judgement import Level
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.cohort.specification import Specification, Stage
from mhrdash.errors import InputError
from mhrdash.reporting import phrases, terminal
from mhrdash.reporting.cohort.description import in_a_few_lines
from mhrdash.reporting.cohort.length_of_follow_up import how_it_is_done
from mhrdash.reporting.cohort.reproduce import cohort_command
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.verdict import extrapolation, usual_ratio, verdict
from mhrdash.reporting.cohort.verdict_layout import statements_text, verdict_text
from mhrdash.reporting.cohort.words import names_without_words, population
from mhrdash.reporting.markup import literal, wrapped
from mhrdash.results.command_line import as_flag, flag_of
from mhrdash.results.export import to_csv
from mhrdash.validation import check_choice, check_output

_REPORTED = {  # by command
    "analyse": EVERY_METHOD,
    "effects": (DOUBLY_ROBUST, "IPTW"),
    "shorten": (DOUBLY_ROBUST, "IPTW", "IPTW_PEW2"),
}


def run(
    name: str,
    file: Path,
    specification: Specification,
    format: str,
    report: Path | None,
    cuts: Cuts | None = None,
) -> None:
    """Analyses a file for the command `name`, prints the result and writes any report."""
    if report:
        check_output(report)
    if report and report.exists() and report.samefile(file):
        raise InputError(f"--report would overwrite {file}. Give the report another name.")
    data = read_file(file, **specification.given(Stage.READING))
    _warn(data.notes)
    with terminal.progress_bar("Bootstrap") as show:
        shown_cuts = cuts or (Cuts() if report else None)
        findings = findings_of(data.frame, specification, show, shown_cuts)
    if report:  # first, so that it is not lost if nobody reads the output to its end
        from mhrdash.reporting.cohort.html_report import html_report

        report.write_bytes(html_report(findings, file.name, data.notes).encode(errors="replace"))
    if cuts:
        _print_shortened(findings, format)
    elif format == "table":
        _print_verdict(findings, name == "effects")
    else:
        _say_doubts(findings, name)
        shown = findings.effects if name == "effects" else findings.ratios
        terminal.print_table(shown.table, format)
    if report:
        terminal.say(f"The report is in {report}.")


def write_example(name: str | None, out: Path | None) -> None:
    by_name = {example.name: example for example in EXAMPLES.values()}
    if name is None:
        for example in by_name.values():
            print(example.name, wrapped(example.about, "  "), sep="\n")
        return
    example = by_name[check_choice("the example's name", name, by_name)]
    path, content = out or Path(example.file_name), to_csv(example.load()).encode()
    check_output(path)
    if path.is_file() and path.read_bytes() != content:
        raise InputError(f"{path} exists, and holds something else. Give another name with --out.")
    path.write_bytes(content)
    terminal.say(f"{wrapped(example.about)}\nIt is in {path}. To analyse it:")
    recommended = replace(example.specification, terms="splines")
    terminal.say(cohort_command(recommended, str(path), "effects"))


def _say_doubts(findings: Findings, command: str) -> None:
    if findings.judgement.level is not Level.REPORT:
        terminal.say(f"Verdict: {findings.judgement.level}")
    _warn(findings.doubts_about(_REPORTED[command]))


def _print_shortened(findings: Findings, format: str) -> None:
    found = shortened(findings.analysis, findings.cuts)
    _say_doubts(findings, "shorten")
    _warn(found.doubts)
    if format == "table":
        print(wrapped(usual_ratio(findings, population(findings))), end="\n\n")
        print(statements_text(verdict(findings), as_flag), end="\n\n")
    terminal.print_table(found.table, format)
    if format == "table":
        shift = (
            "A shift of 0.05 is a ratio 5% above IPTW's with all follow-up. The last two columns "
            "are its 95% CI."
        )
        print("", wrapped(f"{shift} {how_it_is_done(findings)}"), sep="\n")


def _warn(doubts: Iterable[Doubt]) -> None:
    for doubt in doubts:
        kind = "Note" if doubt.severity is Severity.NOTE else "Warning"
        terminal.say(f"{kind}: {doubt.message(as_flag)}")


def _print_verdict(findings: Findings, with_effects: bool) -> None:
    print(verdict_text(verdict(findings), as_flag), end="\n\n", flush=True)
    lines = (wrapped(literal(line), "  ") for line in in_a_few_lines(findings))
    print("What was analysed", *lines, sep="\n", end="\n\n", flush=True)
    _warn(findings.doubts_about(_REPORTED["effects" if with_effects else "analyse"]))
    if not with_effects:
        print(wrapped(extrapolation(findings)), end="\n\n")
    shown = findings.effects if with_effects else findings.ratios
    table = shown.table.assign(interval=shown.table.method.map(shown.fits.interval_kinds))
    table["population"] = population_column(table.method, findings.specification.population)
    if findings.checks.failed:
        table["undermined_by"] = [",".join(findings.checks.undermining(m)) for m in table.method]
    terminal.print_table(table, "table", {"p_value": phrases.p_value})
    if with_effects and (results := results_paragraph(findings)):
        print("\nResults, for your paper", wrapped(literal(results), "  "), sep="\n", flush=True)
        flags = [flag_of(name) for name, label in findings.labels._asdict().items() if not label]
        chosen = findings.specification
        unnamed = set(names_without_words(findings)) - {chosen.treatment, chosen.event}
        if coded := sorted(name for name in unnamed if findings.names(name) in results):
            flags.append(as_flag("label", tuple(f"{name}=TEXT" for name in coded)))
        if flags:
            terminal.say(
                f"To put words in place of the file's codes, give {phrases.listed(flags)}."
            )
