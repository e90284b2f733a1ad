"""What a cohort's worker process does. The table stays there, and only small answers come back."""

import gc
import os
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import psutil

from mhrdash import settings
from mhrdash.cohort.checks.calendar_time import sign_at_a_glance
from mhrdash.cohort.checks.run import Analysis, examine
from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.estimates.follow_up_cuts import Cuts
from mhrdash.cohort.estimates.over_all_follow_up import HazardRatios, hazard_ratios
from mhrdash.cohort.estimates.up_to_horizon import horizon_range
from mhrdash.cohort.estimates.with_longer_follow_up import Forecast
from mhrdash.cohort.estimates.with_no_censoring import similar_design
from mhrdash.cohort.estimates.with_shorter_follow_up import shortened
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.files.read import read_table
from mhrdash.cohort.findings import Findings, bootstrap_in_one_pass, findings_at
from mhrdash.cohort.guesses.roles import Guess, guess_roles, guess_value, levels
from mhrdash.cohort.guesses.suggestions import Suggestions
from mhrdash.cohort.labels import Labels, labels_in_the_file, labels_of, unit_of
from mhrdash.cohort.names_in_text import Names, names_in_the_text
from mhrdash.cohort.prepare.cohort import Cohort, prepare
from mhrdash.cohort.specification import MEANING, WORDING, Specification, options_of
from mhrdash.cohort.statements import Statement, statements
from mhrdash.errors import InputError, out_of_memory
from mhrdash.processes import crash_without_a_dump
from mhrdash.reporting.cohort import reproduce
from mhrdash.reporting.cohort.description import three_rows
from mhrdash.reporting.cohort.html_report import report_body
from mhrdash.reporting.cohort.methods_paragraph import Methods, methods_of
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.sections import Block, Item, items_of
from mhrdash.reporting.cohort.verdict import doubts_below, verdict
from mhrdash.reporting.cohort.verdict_layout import verdict_html
from mhrdash.reporting.cohort.words import (
    as_coded,
    names_without_words,
    question,
)
from mhrdash.reporting.tables import Table
from mhrdash.results.export import to_csv
from mhrdash.simulation.scenario import Scenario
from mhrdash.stats import compiled
from mhrdash.theory.forecast import InterimResult

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_WIDTH = 5, 40, 30


class Stage(NamedTuple):
    text: str
    share: float = 0.0  # roughly, of the question's work


class Reply(NamedTuple):
    value: Any = None
    refusal: InputError | None = None
    fault: str = ""  # where any other error happened. Its message might quote the table.


class Overview(NamedTuple):
    columns: tuple[str, ...]
    rows: int
    first_rows: Table
    notes: tuple[Doubt, ...]
    sheets: tuple[str, ...]
    guess: Guess | Specification
    example: tuple[str, str] | None  # its name, and its CSV


class Summary(NamedTuple):
    """What the page shows of an analysis, besides its sections."""

    question: str
    verdict: str
    doubts: list[Doubt]
    three_rows: Table
    forecast: InterimResult | None  # what it starts from
    is_named: bool  # no code of the file stands in the paragraphs
    similar_design: tuple[Scenario, list[str]] | None
    command: str
    python: str
    results_paragraph: str
    methods: Methods


class Workspace(Suggestions):
    """One table in a worker process. Its methods are the questions that a page may ask."""

    def __init__(
        self,
        name: str,
        content: bytes | None,
        reading: dict[str, str],
        tell: Callable[[Stage], None],
    ) -> None:
        """Reads an upload or, if there is no `content`, loads the example of that `name`."""
        self._example = EXAMPLES[name] if content is None else None
        self._file_name, self._tell = self._example.file_name if self._example else name, tell
        self._notes: tuple[Doubt, ...] = ()
        self._sheets: tuple[str, ...] = ()
        tell(Stage("Reading the file"))
        if content is None:
            frame = EXAMPLES[name].load()
            self._frame = self._start = frame.set_axis(frame.index + 1)
        else:
            table = read_table(content, name, **reading)
            self._frame, self._start, self._notes = table.frame, table.start, table.notes
            self._sheets = table.sheets
        super().__init__(self._frame)
        self._cohort: tuple[Specification, Cohort] | None = None
        self._analysis: Analysis | None = None
        self._asked: Specification | None = None
        self._findings: Findings | None = None
        self._ratios: HazardRatios | None = None

    def overview(self) -> Overview:
        def cell(value: object) -> str:
            text = f"{value:.6g}" if isinstance(value, float) else str(value)
            return "" if pd.isna(value) else text[:_PREVIEW_WIDTH]

        frame, example = self._frame, self._example
        start = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
        rows = [[cell(value) for value in row] for row in start.itertuples()]
        first = Table("The first rows", ["Row", *map(str, start.columns)], rows)
        guess = example.specification if example else guess_roles(frame)
        file = (example.name, to_csv(frame)) if example else None
        return Overview(
            tuple(frame.columns), len(frame), first, self._notes, self._sheets, guess, file
        )

    def time_for(self, event: str) -> str | None:
        return guess_roles(self._frame, event).time

    def levels(self, column: str) -> tuple[list[str], str | None]:
        """Returns a column's values, and the one that plainly means yes."""
        return levels(self._frame[column]), guess_value(self._frame[column])

    def statements(self, chosen: Specification) -> tuple[Statement, ...]:
        cohort = self._prepared(chosen)
        return statements(cohort, sign_at_a_glance(cohort), unit_of(cohort))

    def horizons(self, chosen: Specification) -> tuple[float, float, float]:
        return horizon_range(self._examined(chosen).sample)

    def wording(self, chosen: Specification) -> tuple[Labels, Labels, dict[str, tuple[str, str]]]:
        """Returns the labels that the file tells, and how it codes the things that they name.

        Then come the text's other names, each with any label of the example's and of the file's.
        """
        cohort = self._prepared(chosen)
        names = Names(cohort, self._example.specification.label if self._example else ())
        in_the_file = Names(cohort)
        others = {
            one: (names.given(one), in_the_file.known(one)) for one in names_in_the_text(cohort)
        }
        return labels_in_the_file(cohort, names), as_coded(cohort), others

    def summary(self, chosen: Specification) -> Summary:
        findings = self._found(chosen)
        analysis, bias = findings.analysis, findings.supported_bias
        return Summary(
            question(findings),
            verdict_html(verdict(findings)),
            doubts_below(findings),
            three_rows(findings, self._start, self._frame),
            _sound_forecast(findings),
            all(findings.labels) and not names_without_words(findings),
            similar_design(analysis.sample, bias) if bias else None,
            reproduce.cohort_command(findings.specification, self._file_name),
            reproduce.cohort_python(findings.specification),
            results_paragraph(findings),
            methods_of(findings),
        )

    def section(self, chosen: Specification, name: str) -> list[Item]:
        findings = self._found(chosen)
        self._tell(Stage("Drawing the charts", 0.95))
        return _to_send(items_of(findings, name))

    def report(self, chosen: Specification) -> str:
        findings = self._found(chosen)
        self._tell(Stage("Writing the report", 0.95))
        source = self._example.about if self._example else self._file_name
        return report_body(findings, source, self._file_name, self._notes, not self._example)

    def _prepared(self, chosen: Specification) -> Cohort:
        """Returns the prepared cohort. New answers to the statements reuse the same rows."""
        plain = replace(chosen, horizon=None, same_period=False, unsure=())
        if self._cohort is None or self._cohort[0] != plain:
            self._cohort = self._analysis = self._ratios = self._findings = None
            self._tell(Stage("Reading the columns"))
            self._cohort = plain, prepare(self._frame, plain)
        cohort = self._cohort[1]
        answered = replace(
            cohort.specification, same_period=chosen.same_period, unsure=chosen.unsure
        )
        return replace(cohort, specification=answered)

    def _examined(self, chosen: Specification) -> Analysis:
        chosen = replace(chosen, horizon=None)  # which changes nothing here
        if self._analysis is None or self._asked != chosen:
            self._analysis = self._ratios = self._findings = None
            cohort = self._prepared(chosen)
            self._tell(Stage("Checking the data and the assumptions", 0.05))
            self._analysis, self._asked = examine(cohort), chosen
        return self._analysis

    def _found(self, chosen: Specification) -> Findings:
        """Returns the findings. A change of labels alone repeats no analysis."""
        unlabelled: dict[str, Any] = dict.fromkeys(options_of(WORDING))
        analysis, example = self._examined(replace(chosen, **unlabelled)), self._example
        labels_of(analysis.cohort, chosen)  # refuses bad ones before a long wait
        if self._findings is None or self._findings.specification.horizon != chosen.horizon:
            bootstrap_in_one_pass(analysis, chosen.horizon, Cuts(), self._tell_of_resamples)
            if self._ratios is None:
                self._tell(Stage("Fitting every method", 0.5))
                self._ratios = hazard_ratios(analysis)
                self._tell(Stage("Shortening the follow-up", 0.6))
                shortened(analysis, Cuts())
            self._tell(Stage("Estimating the effects up to the horizon", 0.7))
            self._findings = findings_at(analysis, self._ratios, chosen.horizon)
            if example and chosen.given(MEANING) == example.specification.given(MEANING):
                self._findings.truth = example.truth
        self._findings.relabel(chosen)
        return self._findings

    def _tell_of_resamples(self, done: float) -> None:
        self._tell(Stage(f"Fitting every method: bootstrap, {done:.0%}", 0.1 + 0.4 * done))


def _sound_forecast(findings: Findings) -> InterimResult | None:
    """Returns None if there is any doubt, since the forecast's own page would not carry it."""
    is_doubted = findings.judgement.reasons or findings.checks.undermining("IPTW")
    if is_doubted or findings.early_and_late() or not isinstance(findings.forecast, Forecast):
        return None
    return findings.forecast.result


def _to_send(items: Iterable[Item]) -> list[Item]:
    """Computes each table's values for download, since a closure cannot cross to the server."""

    def whole(block: Block) -> Block:
        if isinstance(block, Table) and block.data:
            return block._replace(data=partial(pd.DataFrame, block.data()))
        return block

    return [whole(item) if isinstance(item, Block) else tuple(map(whole, item)) for item in items]


def serve(pipe: Any) -> None:
    """Answers questions until the server closes the pipe. Each may come with a table to open."""
    workspace = None
    crash_without_a_dump()
    compiled.before_compiling(lambda: pipe.send(Stage(compiled.WAIT)))
    os.environ["MHRDASH_COHORT_MB"] = str(settings.dashboard_cohort_megabytes())
    with suppress(EOFError, OSError):
        pipe.send(psutil.Process().memory_info().rss)
        while True:
            opening, question, arguments = pipe.recv()
            try:
                if opening:
                    workspace = None
                    gc.collect()
                    name, is_example, reading = opening
                    workspace = Workspace(
                        name, None if is_example else pipe.recv_bytes(), reading, pipe.send
                    )
                reply = Reply(question(workspace, *arguments))
            except InputError as error:
                reply = Reply(refusal=copy(error))
            except MemoryError:
                reply = Reply(refusal=out_of_memory())
            except Exception as error:
                trace = "".join(traceback.format_tb(error.__traceback__))
                reply = Reply(fault=f"{trace}{type(error).__name__}")
            pipe.send(reply)
