"""The `mhrdash` command. Results go to standard output, everything else to standard error."""

import errno
import os
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import mhrdash
from mhrdash import settings, terminal
from mhrdash.cohort.analyse import as_names, run_analysis
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.model import Options
from mhrdash.cohort.prepare import Roles, prepare
from mhrdash.cohort.read import read_file
from mhrdash.cohort.reproduce import command_line
from mhrdash.errors import InputError
from mhrdash.results import precomputed
from mhrdash.results.grid import run_grid
from mhrdash.results.plan import Plan
from mhrdash.study.censoring import CENSORING
from mhrdash.study.checks import REPLICATES, SEED, WORKERS, Range, check_choice
from mhrdash.study.methods import check_methods
from mhrdash.study.scenario import DESIGN_FIELDS, PAPER_FIELDS, RANGES, Scenario, check_field

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _option(help: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(help=help, metavar=metavar)


# Values arrive as text, so that flags, URLs and calls meet the same checks and messages.
Text = str | None
Setting = Annotated[Text, _option("observational or counterfactual (an ideal trial).", "NAME")]
Size = Annotated[Text, _option(f"Rows in each data set: {RANGES['n']}.")]
Mhr = Annotated[Text, _option(f"The true marginal hazard ratio: {RANGES['mhr']}.")]
Rate = Annotated[Text, _option(f"The share censored: {RANGES['censoring_rate']}.")]
Distribution = Annotated[Text, _option(f"One of {', '.join(CENSORING)}.", "NAME")]
Prognostic = Annotated[Text, _option("Multiplies the covariates' effects on the hazard: 0 to 3.")]
Confounding = Annotated[Text, _option("Multiplies their effects on treatment: 0 to 3.")]
Share = Annotated[Text, _option(f"The share treated: {RANGES['treated_share']}.")]
Unmeasured = Annotated[bool, typer.Option("--unmeasured", help="No model sees X8 to X10.")]
Waning = Annotated[
    bool, typer.Option("--waning", help="The effect stops at the controls' median event time.")
]
Methods = Annotated[Text, _option("Comma-separated, or all.", "NAMES")]
Replicates = Annotated[str, _option("Data sets to simulate.")]
Seed = Annotated[str, _option("The same seed gives the same numbers.")]
Workers = Annotated[Text, _option("Cores to use; all by default.")]
Format = Annotated[str, _option("table, csv or json.", "NAME")]


def _given(context: typer.Context) -> dict[str, Any]:
    """The scenario's fields that were set by a flag."""
    values = {name: context.params[name] for name in (*PAPER_FIELDS, *DESIGN_FIELDS)}
    return {name: value for name, value in values.items() if value not in (None, False)}


@app.callback(invoke_without_command=True)
def start(context: typer.Context) -> None:
    """Censoring bias in marginal hazard ratios. With no command, starts the dashboard."""
    if context.invoked_subcommand is None:
        serve()


@app.command()
def serve(
    host: Annotated[str, _option("The address to listen on.", "ADDRESS")] = "127.0.0.1",
    port: Annotated[str, _option("The port to listen on.")] = "8501",
) -> None:
    """Start the dashboard."""
    from mhrdash.ui.server import run_server

    settings.check_all()
    run_server(host, Range(1, 65535, whole=True).check("port", port))


@app.command()
def simulate(
    context: typer.Context,
    setting: Setting = Scenario.setting,
    n: Size = str(Scenario.n),
    mhr: Mhr = str(Scenario.mhr),
    censoring_rate: Rate = str(Scenario.censoring_rate),
    censoring: Distribution = Scenario.censoring,
    prognostic_strength: Prognostic = None,
    confounding_strength: Confounding = None,
    treated_share: Share = None,
    unmeasured: Unmeasured = False,
    waning: Waning = False,
    replicates: Replicates = "1000",
    seed: Seed = "1",
    methods: Methods = None,
    workers: Workers = None,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Skip the precomputed study and the cache.")
    ] = False,
    format: Format = "table",
) -> None:
    """Measure each method's bias and coverage in one scenario (the paper's six by default)."""
    scenario, format = Scenario(**_given(context)), check_choice("format", format, terminal.FORMATS)
    count = REPLICATES.check("replicates", replicates)
    with terminal.progress_bar("Simulating") as show:
        table = mhrdash.simulate(
            scenario,
            replicates=count,
            seed=SEED.check("seed", seed),
            methods=methods,
            workers=None if workers is None else WORKERS.check("workers", workers),
            cache=not no_cache,
            progress=lambda done: show(done / count),
        )
    terminal.say(f"Source: {table.attrs['source']}, {count:,} replicates.")
    if table.failed.any():
        terminal.say(f"Up to {table.failed.max():,} fits failed; measures describe the rest.")
    terminal.print_measures(table, format)


@app.command()
def predict(
    context: typer.Context,
    setting: Setting = Scenario.setting,
    n: Size = str(Scenario.n),
    mhr: Mhr = str(Scenario.mhr),
    censoring_rate: Rate = str(Scenario.censoring_rate),
    censoring: Distribution = Scenario.censoring,
    prognostic_strength: Prognostic = None,
    confounding_strength: Confounding = None,
    treated_share: Share = None,
    unmeasured: Unmeasured = False,
    waning: Waning = False,
    methods: Methods = None,
    format: Format = "table",
) -> None:
    """Compute each method's large-sample limit, without simulation."""
    scenario, format = Scenario(**_given(context)), check_choice("format", format, terminal.FORMATS)
    terminal.print_table(mhrdash.predict(scenario, methods=methods), format)


@app.command()
def results(format: Format = "table") -> None:
    """Print everything precomputed."""
    format = check_choice("format", format, terminal.FORMATS)
    terminal.print_measures(precomputed.summaries(), format)


@app.command()
def grid(
    context: typer.Context,
    out: Annotated[Path, _option("The folder to write, or to resume.", "DIR")],
    setting: Setting = None,
    n: Size = None,
    mhr: Mhr = None,
    censoring_rate: Rate = None,
    censoring: Distribution = None,
    prognostic_strength: Prognostic = None,
    confounding_strength: Confounding = None,
    treated_share: Share = None,
    unmeasured: Unmeasured = False,
    waning: Waning = False,
    replicates: Replicates = "1000",
    seed: Seed = "1",
    methods: Methods = "all",
    workers: Workers = None,
    scheduler: Annotated[Text, _option("Run on this Dask scheduler.", "ADDRESS")] = None,
) -> None:
    """Recompute the study. A factor given as a comma-separated list replaces the paper's."""
    factors = {
        name: tuple(dict.fromkeys(check_field(name, value) for value in str(text).split(",")))
        for name, text in _given(context).items()
    }
    plan = Plan(
        factors,
        check_methods(methods),
        REPLICATES.check("replicates", replicates),
        SEED.check("seed", seed),
    )
    cores = settings.workers() if workers is None else WORKERS.check("workers", workers)
    with terminal.progress_bar("Grid") as show:
        run_grid(plan, out, cores, scheduler, show)
    terminal.say(f"Results are in {out / precomputed.SUMMARIES}.")


@app.command()
def analyse(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, xlsx, Stata, SPSS, SAS or Parquet.")],
    time: Annotated[str, _option("The follow-up time.", "COLUMN")],
    event: Annotated[str, _option("Whether follow-up ended with the event.", "COLUMN")],
    treatment: Annotated[str, _option("The arm.", "COLUMN")],
    covariates: Annotated[str, _option("Comma-separated.", "COLUMNS")] = "",
    event_value: Annotated[Text, _option("Means an event, unless 0/1 or yes/no.", "VALUE")] = None,
    treated_value: Annotated[Text, _option("Means treated, unless 0/1 or yes/no.", "VALUE")] = None,
    categorical: Annotated[str, _option("Covariates whose numbers are codes.", "COLUMNS")] = "",
    propensity: Annotated[str, _option("logistic or flexible.", "NAME")] = "logistic",
    trim: Annotated[str, _option("Hold weights within this quantile and its mirror.")] = "0",
    intervals: Annotated[str, _option("robust, clustered or bootstrap.", "NAME")] = "robust",
    encoding: Annotated[Text, _option("Of a text file, such as cp1251.", "NAME")] = None,
    decimal: Annotated[Text, _option("A point or a comma.", "MARK")] = None,
    sheet: Annotated[Text, _option("Of a workbook.", "NAME")] = None,
    format: Format = "table",
    report: Annotated[Path | None, _option("Also write an HTML report.", "FILE")] = None,
    horizon: Annotated[Text, _option("The time that the report's summaries reach to.")] = None,
) -> None:
    """Estimate the hazard ratio of your own cohort by every method."""
    format = check_choice("format", format, terminal.FORMATS)
    options = Options(propensity, trim, intervals)  # type: ignore[arg-type]
    if report and report.exists() and report.samefile(file):
        raise InputError(f"--report would overwrite {file}. Give the report another name.")
    if horizon is not None and not report:
        raise InputError("--horizon applies to the report. Add --report FILE, or leave it out.")
    given = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
    reading = {name: value for name, value in given.items() if value}
    table = read_file(file, **reading)
    for note in table.notes:
        terminal.say(f"Note: {note}")
    roles = Roles(
        time,
        event,
        treatment,
        as_names(covariates),
        event_value,
        treated_value,
        as_names(categorical),
    )
    with terminal.progress_bar("Bootstrap") as show:
        analysis = run_analysis(prepare(table.frame, roles), options, show)
    for warning in (*analysis.warnings, *analysis.notes):
        terminal.say(f"Warning: {warning}")
    findings = Findings(analysis)
    if format == "table":
        print(textwrap.fill(f"{findings.contrast} {findings.headline}".replace("**", ""), 100))
        kinds = list(analysis.interval_kinds.values())
        terminal.print_table(analysis.estimates.assign(interval=kinds), format)
    else:
        terminal.print_table(analysis.estimates, format)
    if report:
        from mhrdash.cohort.report import html_report

        end = findings.horizon(horizon)
        command = command_line(analysis, file.name, reading, end)
        report.write_text(html_report(findings, end, file.name, table.notes, command), "utf-8")


def main() -> None:
    try:
        app()
    except InputError as error:
        terminal.say(f"Error: {error}")
        sys.exit(2)
    except BrokenPipeError:  # as in `mhrdash results | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        terminal.say(
            f"Error: cannot use {error.filename or 'a file'}: {error.strerror or error}. "
            f"{'Make room, and run again' if error.errno == errno.ENOSPC else 'Check the path'}."
        )
        sys.exit(2)
