"""The `mhrdash` command. Results go to standard output, everything else to standard error."""

import errno
import math
import os
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import mhrdash
from mhrdash import settings
from mhrdash.cli import flags
from mhrdash.cli.flags import Format, Methods, Replicates, Seed, Text, Workers, option, path_option
from mhrdash.cli.listing import ListedInGroups
from mhrdash.errors import InputError, parts_of
from mhrdash.estimation.methods import METHODS
from mhrdash.plurals import counted
from mhrdash.reporting import phrases, terminal
from mhrdash.reporting.forecast import table_and_words
from mhrdash.reporting.markup import wrapped
from mhrdash.reporting.planning.api import StudyPlan
from mhrdash.reporting.planning.words import OUT_OF_SCOPE
from mhrdash.results import precomputed
from mhrdash.results.command_line import as_flag
from mhrdash.results.curves import theory_may_fail
from mhrdash.results.grid import run_grid
from mhrdash.results.grid_design import GRID_METHODS, GridDesign
from mhrdash.results.running import running_ratios
from mhrdash.results.simulate import ESTIMANDS
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.risk_spread import c_index, strength_for
from mhrdash.simulation.running import CUTOFFS, figure_methods
from mhrdash.simulation.scenario import Scenario, check_field
from mhrdash.simulation.study_methods import check_methods
from mhrdash.theory import implied as inverse
from mhrdash.theory.forecast import USUAL_C_INDEX
from mhrdash.theory.planning.study import PlannedStudy
from mhrdash.validation import (
    REPLICATES,
    SEED,
    WORKERS,
    Range,
    check_choice,
    check_each,
    check_output,
)
from mhrdash.version import VERSION

app = typer.Typer(
    cls=ListedInGroups, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
command = partial(app.command, cls=flags.RepeatsNoted)
Given = dict[str, Any]
CohortFile = Annotated[
    Path,
    typer.Argument(
        help="Text, a workbook, R, Stata, SPSS, SAS or Parquet.", callback=flags.with_home
    ),
]
ReportFile = Annotated[Path | None, path_option("Also write an HTML report.")]
_FILE_REMEDIES = {
    errno.ENOSPC: "Make room, and run again",
    errno.EACCES: "Check the path, and close the file if a program such as Excel has it open",
}


def _with_strength(fields: Given, several: bool = False) -> Given:
    """Returns the fields with `--c-index` replaced by the prognostic strength that gives it.

    With `several`, the flag holds a comma-separated list, and each value is converted.
    """
    if "c_index" not in fields:
        return fields
    if "prognostic_strength" in fields:
        raise InputError("--c-index and --prognostic-strength set the same thing. Give one.")
    given = fields["c_index"]
    strengths = ",".join(map(str, check_each(strength_for, given if several else [given])))
    return dict(
        ("prognostic_strength", strengths) if name == "c_index" else (name, value)
        for name, value in fields.items()
    )


def _scenario(fields: Given) -> Scenario:
    return Scenario(**_with_strength(fields))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mhrdash {VERSION}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Censoring bias in marginal hazard ratios. With no command, starts the dashboard."""
    if context.invoked_subcommand is None:
        serve()


@command()
def serve(
    host: Annotated[str, option("The address to listen on.", "ADDRESS")] = "127.0.0.1",
    port: Annotated[str, option("The port to listen on.")] = "8501",
) -> None:
    """Start the dashboard."""
    from mhrdash.ui.server import run_server

    settings.check_all()
    run_server(host, Range(1, 65535, whole=True).check("port", port))


@command()
@flags.grouped(fields=flags.SCENARIO)
def simulate(
    fields: Given,
    replicates: Replicates = "1000",
    seed: Seed = "1",
    methods: Methods = None,
    estimand: Annotated[str, option(f"One of {', '.join(ESTIMANDS)}.", "NAME")] = "mhr",
    workers: Workers = None,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Skip the precomputed study and the cache.")
    ] = False,
    format: Format = "table",
) -> None:
    """Measure each method's bias and coverage in one scenario (the paper's six by default)."""
    scenario, format = _scenario(fields), check_choice("format", format, terminal.FORMATS)
    count = REPLICATES.check("replicates", replicates)
    with terminal.progress_bar("Simulating") as show:
        table = mhrdash.simulate(
            scenario,
            replicates=count,
            seed=SEED.check("seed", seed),
            methods=methods,
            workers=None if workers is None else WORKERS.check("workers", workers),
            estimand=estimand,
            cache=not no_cache,
            progress=lambda done: show(done / count),
        )
    terminal.say(f"Source: {table.attrs['source']}, {count:,} replicates.")
    if table.failed.any():
        failed = counted(table.failed.max(), "fit")
        terminal.say(f"Up to {failed} failed; measures describe the rest.")
    terminal.print_measures(table, format)


@command()
@flags.grouped(fields=flags.SCENARIO)
def predict(
    fields: Given,
    methods: Methods = None,
    format: Format = "table",
) -> None:
    """Predict each method's estimate, coverage and power from theory, without simulation."""
    scenario, format = _scenario(fields), check_choice("format", format, terminal.FORMATS)
    table = mhrdash.predict(scenario, methods=methods)
    terminal.say(
        "--mhr is the ratio over a lifetime, which is nearer 1 than a real study's. To size a "
        "study from the ratio that it should find, use mhrdash plan."
    )
    for caution in phrases.doubts_about_power(scenario):
        terminal.say(f"Warning: {caution}")
    if theory_may_fail(scenario, table.se.max()):
        terminal.say(
            "Warning: there are too few events, or too little overlap, to trust se, coverage and "
            "power here. mhrdash simulate measures the coverage."
        )
    terminal.print_table(table, format)


@command()
@flags.grouped(fields=flags.SCENARIO)
def running(
    fields: Given, seed: Seed = "1", methods: Methods = None, format: Format = "table"
) -> None:
    """Refit one sample as follow-up lengthens, beside the large-sample limit."""
    scenario, format = _scenario(fields), check_choice("format", format, terminal.FORMATS)
    names = check_methods(methods, tuple(METHODS), figure_methods(scenario.setting))
    with terminal.progress_bar("Refitting") as show:
        table = running_ratios(
            scenario, names, SEED.check("seed", seed), lambda done: show(done / CUTOFFS)
        )
    terminal.say(
        f"One replicate of {scenario.n:,} rows, with 95% CIs. limit_hr is large-sample "
        f"theory, beyond the paper."
    )
    if failed := table.hr.isna().sum():
        terminal.say(f"Left empty: {counted(failed, 'fit')} that failed for want of events.")
    terminal.print_table(table, format)


@command()
def forecast(
    hr: Annotated[str, option("The hazard ratio so far.")],
    people: Annotated[str, option("How many people the study has.")],
    events: Annotated[str, option("How many of them have had the event.")],
    ci: Annotated[Text, option("The ratio's 95% CI, such as 0.61,0.85.", "LOW,HIGH")] = None,
    later_events: Annotated[
        Text, option("All events by a later time; by default twice these, then everyone.", "COUNTS")
    ] = None,
    later_hr: Annotated[Text, option("The ratio that a later report gave, to judge it.")] = None,
    c_index: Annotated[str, option("How much people differ in risk: 0.5 to 0.84.")] = str(
        USUAL_C_INDEX
    ),
    format: Format = "table",
) -> None:
    """Forecast the hazard ratio that the same study will report with more events."""
    format = check_choice("format", format, terminal.FORMATS)
    table, text = table_and_words(hr, ci, people, events, later_events, later_hr, c_index)
    for caution in text.cautions:
        terminal.say(f"Warning: {caution}")
    answer = f"{wrapped(text.lead)}\n{wrapped(text.basis)}"
    terminal.print_answer(answer, table, format, "paper", text.paper)


@command(epilog=OUT_OF_SCOPE)
@flags.grouped(fields=flags.PLANNED)
def plan(fields: Given, format: Format = "table") -> None:
    """Find a study's size, power or smallest detectable ratio, and write its protocol."""
    format = check_choice("format", format, terminal.FORMATS)
    found = StudyPlan(PlannedStudy(**fields))
    for caution in found.warnings:
        terminal.say(f"Warning: {caution}")
    counts = dict.fromkeys(("events", "schoenfeld_events"), "{:.1f}".format)
    terminal.print_answer(repr(found), found.table, format, "protocol", found.protocol, counts)
    terminal.say(wrapped(OUT_OF_SCOPE))


@command()
@flags.grouped(fields=flags.DESIGN)
def implied(
    hr: Annotated[str, option("The reported IPTW hazard ratio.")],
    fields: Given,
    ci: Annotated[Text, option("Its interval, such as 0.6,0.82.", "LOW,HIGH")] = None,
    format: Format = "table",
) -> None:
    """Find the marginal hazard ratio that a reported one implies."""
    design, format = _scenario(fields), check_choice("format", format, terminal.FORMATS)
    interval = None if ci is None else inverse.check_interval(ci)
    found = inverse.implied(design, inverse.REPORTED.check("hr", hr), interval)
    terminal.say(
        f"At a C-index of {c_index(design.prognostic_strength):.2f}. "
        f"{phrases.implied_assumes(design)}"
    )
    if interval and math.isnan(found.mhr_low + found.mhr_high):
        terminal.say(phrases.END_OUT_OF_RANGE)
    terminal.print_table(pd.DataFrame([found]), format)


@command()
def results(format: Format = "table") -> None:
    """Print everything precomputed."""
    format = check_choice("format", format, terminal.FORMATS)
    terminal.print_measures(precomputed.summaries(), format)


@command()
@flags.grouped(lists=flags.FACTORS)
def grid(
    out: Annotated[Path, path_option("The folder to write, or to resume.", "DIR")],
    lists: Given,
    replicates: Replicates = "1000",
    seed: Seed = "1",
    methods: Methods = None,
    workers: Workers = None,
    scheduler: Annotated[Text, option("Run on this Dask scheduler.", "ADDRESS")] = None,
) -> None:
    """Recompute the study. A factor given as a comma-separated list replaces the paper's."""
    factors = {
        name: tuple(dict.fromkeys(check_each(partial(check_field, name), str(text))))
        for name, text in _with_strength(lists, several=True).items()
    }
    design = GridDesign(
        factors,
        check_methods(GRID_METHODS if methods is None else methods),
        REPLICATES.check("replicates", replicates),
        SEED.check("seed", seed),
    )
    cores = settings.workers() if workers is None else WORKERS.check("workers", workers)
    with terminal.progress_bar("Grid") as show:
        run_grid(design, out, cores, scheduler, show)
    terminal.say(f"Results are in {out / precomputed.SUMMARIES}.")


@command()
def export(
    out: Annotated[Path | None, path_option("The file to write; lesson.html by default.")] = None,
) -> None:
    """Write the lesson, Explore, Running HR and the forecast as one file that needs no server."""
    from mhrdash.reporting.panel.export import is_lesson_file, lesson_file

    is_named, out = out is not None, out or Path("lesson.html")
    if not is_named and out.is_file() and not is_lesson_file(out):
        raise InputError(f"{out} exists, and holds something else. Give another name with --out.")
    check_output(out)
    with terminal.progress_bar("Exporting") as show:
        content = lesson_file(show).encode()
    out.write_bytes(content)
    terminal.say(f"The lesson is in {out} ({len(content) / 1e6:.1f} MB). Open it in a browser.")


def _cohort_command(name: str, help: str) -> None:
    """Registers `analyse` or `effects`, which share their flags but print different tables."""

    @command(name, help=help)
    @flags.grouped(given=flags.COHORT)
    def run_on_a_file(
        file: CohortFile, given: Given, format: Format = "table", report: ReportFile = None
    ) -> None:
        from mhrdash.cli.cohort import run

        format = check_choice("format", format, terminal.FORMATS)
        run(name, file, flags.specification_of(given), format, report)


_cohort_command("effects", "Estimate your own cohort's effects up to a horizon: what to report.")
_cohort_command("analyse", "Estimate the hazard ratio of your own cohort by every method.")


@command()
@flags.grouped(given=flags.COHORT)
def shorten(
    file: CohortFile,
    given: Given,
    censoring_rate: Annotated[
        Text,
        option(
            "Total rates, such as 0.7,0.8,0.9. By default, from the cohort's own to 0.95.", "RATES"
        ),
    ] = None,
    censoring: Annotated[
        str, option(f"The added censoring: one of {', '.join(CENSORING)}.", "NAME")
    ] = "uniform",
    format: Format = "table",
    report: ReportFile = None,
) -> None:
    """Show how your own cohort's hazard ratio would change with shorter follow-up."""
    from mhrdash.cli.cohort import run
    from mhrdash.cohort.estimates.follow_up_cuts import Cuts

    format = check_choice("format", format, terminal.FORMATS)
    cuts = Cuts.checked(censoring_rate, censoring)
    run("shorten", file, flags.specification_of(given), format, report, cuts)


@command()
def example(
    name: Annotated[Text, typer.Argument(help="Leave it out to list the examples.")] = None,
    out: Annotated[Path | None, path_option("The file to write; NAME.csv by default.")] = None,
) -> None:
    """Write an example cohort as a CSV file."""
    from mhrdash.cli.cohort import write_example

    write_example(name, out)


def main() -> None:
    try:
        app(windows_expand_args=False)  # or * and %NAME% would change even between quotes
    except InputError as error:
        for part in parts_of(error):
            terminal.say(f"Error: {part.message(as_flag)}")
        sys.exit(2)
    except OSError as error:
        if terminal.is_closed_output(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return
        remedy = _FILE_REMEDIES.get(error.errno or 0, "Check the path")
        terminal.say(
            f"Error: cannot use {error.filename or 'a file'}: {error.strerror or error}. {remedy}."
        )
        sys.exit(2)
