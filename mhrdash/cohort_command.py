"""The work of `mhrdash analyse` and `mhrdash effects`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mhrdash.cohort.analysis import Analysis, examine
from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.effects import choose_horizon, effects_up_to
from mhrdash.cohort.files.read import read_file
from mhrdash.cohort.findings import Findings, findings_at
from mhrdash.cohort.hazard_ratios import hazard_ratios
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.errors import InputError
from mhrdash.reporting import terminal
from mhrdash.reporting.reproduce import cohort_command
from mhrdash.reporting.verdict import extrapolation, verdict
from mhrdash.reporting.verdict_layout import as_text, verdict_text


def run(
    name: str,
    file: Path,
    roles: dict[str, Any],
    options: dict[str, Any],
    reading: dict[str, str],
    horizon: str | None,
    format: str,
    report: Path | None,
) -> None:
    chosen, wants_effects = Options(**options), name == "effects"
    wants_all = format == "table" or report is not None
    if report and report.exists() and report.samefile(file):
        raise InputError(f"--report would overwrite {file}. Give the report another name.")
    if horizon is not None and not (wants_effects or wants_all):
        raise InputError(
            "--horizon changes none of these columns. Use mhrdash effects, or add --report FILE."
        )
    reading = {flag: value for flag, value in reading.items() if value}
    data = read_file(file, **reading)
    for note in data.notes:
        terminal.say(f"Note: {note}")
    analysis = examine(prepare(data.frame, Roles(**roles)), chosen)
    end = choose_horizon(analysis.sample, horizon)
    if not wants_all:
        _print_rows(analysis, end if wants_effects else None, format)
        return

    with terminal.progress_bar("Bootstrap") as show:
        ratios = hazard_ratios(analysis, lambda share: show(share / 2))
        findings = findings_at(analysis, ratios, end, lambda share: show((1 + share) / 2))
    if format == "table":
        _print_verdict(findings, wants_effects)
    else:
        _warn(analysis.all_doubts(findings.effects.doubts if wants_effects else ratios.fits.doubts))
        terminal.print_table(findings.effects.table if wants_effects else ratios.table, format)
    if report:
        from mhrdash.reporting.html_report import html_report

        command = cohort_command(findings, file.name, reading)
        report.write_text(html_report(findings, file.name, data.notes, command), "utf-8")


def _warn(doubts: Iterable[Doubt]) -> None:
    for doubt in doubts:
        terminal.say(f"{'Note' if doubt.severity is Severity.NOTE else 'Warning'}: {doubt.message}")


def _print_rows(analysis: Analysis, horizon: float | None, format: str) -> None:
    """The effects up to `horizon`, or with none the hazard ratios."""
    with terminal.progress_bar("Bootstrap") as show:
        if horizon is None:
            ratios = hazard_ratios(analysis, show)
            table, doubts = ratios.table, ratios.fits.doubts
        else:
            effects = effects_up_to(analysis, horizon, show)
            table, doubts = effects.table, effects.doubts
    _warn(analysis.all_doubts(doubts))
    terminal.print_table(table, format)


def _print_verdict(findings: Findings, with_effects: bool) -> None:
    print(verdict_text(verdict(findings)), end="\n\n", flush=True)
    unseen = findings.ratios.fits.doubts if with_effects else ()
    _warn(doubt for doubt in findings.doubts if doubt not in unseen)
    if not with_effects:
        print(as_text(extrapolation(findings)), end="\n\n")
    shown = findings.effects if with_effects else findings.ratios
    table = shown.table.assign(interval=shown.table.method.map(shown.fits.interval_kinds))
    if findings.analysis.failed_checks:
        table["undermined_by"] = [",".join(findings.analysis.undermining(m)) for m in table.method]
    terminal.print_table(table, "table")
