"""What a cohort's worker process does. The table stays there, and only small answers come back."""

import gc
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from mhrdash.cohort.analysis import Analysis, examine
from mhrdash.cohort.censoring_bias import similar_design
from mhrdash.cohort.doubts import Doubt
from mhrdash.cohort.effects import horizon_range
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.files.read import read_table
from mhrdash.cohort.findings import findings_at
from mhrdash.cohort.hazard_ratios import HazardRatios, hazard_ratios
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import levels, prepare
from mhrdash.cohort.prepare.guess import Guess, guess_roles, guess_value
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.cohort.prepare.suggestions import Suggestions
from mhrdash.errors import InputError
from mhrdash.reporting import cohort_sections as sections
from mhrdash.reporting import reproduce
from mhrdash.reporting.cohort_sections import Block, Item
from mhrdash.reporting.html_report import report_body
from mhrdash.reporting.methods_paragraph import methods_paragraph
from mhrdash.reporting.tables import Table
from mhrdash.reporting.verdict import time_name, verdict
from mhrdash.reporting.verdict_layout import verdict_html
from mhrdash.results.export import to_csv
from mhrdash.simulation.scenario import Scenario
from mhrdash.ui.cohort_controls import naming_controls

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_WIDTH = 5, 40, 30


class Stage(NamedTuple):
    text: str
    share: float = 0.0  # roughly, of the question's work


class Reply(NamedTuple):
    value: Any = None
    refusal: str = ""  # an InputError's message
    fault: str = ""  # where any other error happened. Its message might quote the table.


class Overview(NamedTuple):
    columns: tuple[str, ...]
    rows: int
    first_rows: Table
    notes: tuple[str, ...]
    guess: Guess | Roles
    csv: str  # of an example


class Results(NamedTuple):
    """All that the page shows of one analysis, so that a detail or the report refits nothing."""

    verdict: str
    doubts: list[Doubt]
    time_name: str
    up_to_the_horizon: list[Item]
    whole_follow_up: list[Item]
    on_request: dict[str, list[Item]]
    similar_design: tuple[Scenario, list[str]] | None
    command: str
    python: str
    methods_paragraph: str
    report_body: str


class Workspace(Suggestions):
    """One table. Its methods are the questions that a page may ask."""

    def __init__(
        self,
        name: str,
        content: bytes | None,
        reading: dict[str, str],
        tell: Callable[[Stage], None],
    ) -> None:
        """Without `content`, `name` is an example's."""
        self._name, self._reading, self._tell = name, reading, tell
        self._example = EXAMPLES[name] if content is None else None
        self._notes: tuple[str, ...] = ()
        tell(Stage("Reading the file"))
        if content is None:
            frame = EXAMPLES[name].load()
            self._frame = frame.set_axis(frame.index + 1)
        else:
            table = read_table(content, name, **reading)
            self._frame, self._notes = table.frame, table.notes
        super().__init__(self._frame)
        self._analysis: Analysis | None = None
        self._asked: tuple[Roles, Options] | None = None
        self._ratios: HazardRatios | None = None

    def overview(self) -> Overview:
        def cell(value: object) -> str:
            text = f"{value:.6g}" if isinstance(value, float) else str(value)
            return "" if pd.isna(value) else text[:_PREVIEW_WIDTH]

        frame, example = self._frame, self._example
        start = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
        rows = [[cell(value) for value in row] for row in start.itertuples()]
        first = Table("The first rows", ["Row", *map(str, start.columns)], rows)
        guess = example.roles if example else guess_roles(frame)
        csv = to_csv(frame) if example else ""
        return Overview(tuple(frame.columns), len(frame), first, self._notes, guess, csv)

    def levels(self, column: str) -> tuple[list[str], str | None]:
        """A column's values, and the one that plainly means yes."""
        return levels(self._frame[column]), guess_value(self._frame[column])

    def horizons(self, roles: Roles, options: Options) -> tuple[float, float, float]:
        return horizon_range(self._examined(roles, options).sample)

    def results(self, roles: Roles, options: Options, horizon: float) -> Results:
        analysis, example = self._examined(roles, options), self._example
        if self._ratios is None:
            self._ratios = hazard_ratios(analysis, self._begin("Fitting every method", 0.2))
        progress = self._begin("Estimating the effects up to the horizon", 0.55)
        findings = findings_at(analysis, self._ratios, horizon, progress)
        self._tell(Stage("Drawing the charts", 0.9))
        truth = example.truth if example and roles == example.roles else None
        file_name = "example-cohort.csv" if example else self._name
        command = reproduce.cohort_command(findings, file_name, self._reading)
        return Results(
            verdict_html(verdict(findings), naming_controls),
            findings.doubts,
            time_name(findings),
            _to_send(sections.up_to_the_horizon(findings)),
            _to_send(sections.whole_follow_up(findings, truth)),
            {title: _to_send(items(findings)) for title, items in sections.ON_REQUEST.items()},
            similar_design(analysis.sample, findings.bias) if findings.bias else None,
            command,
            reproduce.cohort_python(findings),
            methods_paragraph(findings),
            report_body(findings, example.about if example else self._name, self._notes, command),
        )

    def _examined(self, roles: Roles, options: Options) -> Analysis:
        if self._analysis is None or self._asked != (roles, options):
            self._analysis = self._ratios = None
            self._tell(Stage("Checking the data and the assumptions", 0.05))
            self._analysis = examine(prepare(self._frame, roles), options)
            self._asked = (roles, options)
        return self._analysis

    def _begin(self, text: str, start: float) -> Callable[[float], None]:
        self._tell(Stage(text, start))
        return lambda done: self._tell(Stage(f"{text}: bootstrap, {done:.0%}", start + 0.35 * done))


def _to_send(items: Iterable[Item]) -> list[Item]:
    """A table's values for download come from a closure, which cannot cross to the server."""

    def whole(block: Block) -> Block:
        if isinstance(block, Table) and block.data:
            return block._replace(data=partial(pd.DataFrame, block.data()))
        return block

    return [whole(item) if isinstance(item, Block) else tuple(map(whole, item)) for item in items]


def serve(pipe: Any) -> None:
    """Answers questions until the server closes the pipe. Each may come with a table to open."""
    workspace = None
    with suppress(EOFError, OSError):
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
                reply = Reply(refusal=str(error))
            except Exception as error:
                trace = "".join(traceback.format_tb(error.__traceback__))
                reply = Reply(fault=f"{trace}{type(error).__name__}")
            pipe.send(reply)
