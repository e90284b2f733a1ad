"""Results for a page: precomputed or cached at once, otherwise from a job that the page follows."""

import math
import time
from dataclasses import dataclass
from html import escape
from typing import Any

import streamlit as st

from mhrdash.reporting.panel.parts import caution
from mhrdash.reporting.reproduce import simulation_command
from mhrdash.results import precomputed
from mhrdash.results.curves import limits_at, theory_may_fail
from mhrdash.results.jobs import Progress, TooLarge
from mhrdash.results.request import Request, Source
from mhrdash.results.workers import live_jobs
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.replicates import DEFAULT_SEED, summarise
from mhrdash.simulation.scenario import Scenario
from mhrdash.simulation.study_methods import STUDY_METHODS
from mhrdash.ui import show
from mhrdash.ui.session import state

# A first small run, and what each click on the button refines it to.
REPLICATE_STEPS = (200, 1000, 5000)
FEWEST_SHOWN = 10
_POLL_SECONDS = 0.5
_REDRAW_SECONDS = 1.4
_COMMON_FAILURES = 0.01
DOUBTFUL_THEORY = (
    "An arm has too few events, or the arms overlap too little, for large-sample theory to hold. "
    "Go by the simulated figures."
)
RUN_IT_YOURSELF = "Run it on your own machine:"
FAILED = "The simulation failed on our side. The server's log has the details."
SOURCE_WORDS = {
    Source.PRECOMPUTED: "Precomputed",
    Source.CACHE: "From the cache",
    Source.LIVE: "Simulated live",
}


def begin_page() -> None:
    st.session_state.watching = set()
    st.session_state.setdefault("waited_for", set())


def end_page() -> None:
    """Cancels the visitor's jobs that this page did not ask for."""
    watching = st.session_state.watching
    live_jobs().leave(state.visitor(), keep={request for request, _ in watching})
    st.session_state.waited_for &= watching


def watch(request: Request, wanted: int) -> Progress:
    """Starts or joins a job, and returns its progress.

    A result that this visitor saw being made stays "live" for as long as they look at it.
    """
    progress = live_jobs().watch(state.visitor(), request, wanted)
    st.session_state.watching.add((request, wanted))
    if not progress.done:
        st.session_state.waited_for.add((request, wanted))
    if (request, wanted) in st.session_state.waited_for:
        return progress._replace(source=Source.LIVE)
    return progress


def follow(request: Request, drawn: Progress) -> None:
    """Shows a progress bar, which redraws the page now and then, and when the job is done."""
    if drawn.failed:
        st.error(FAILED)
    elif not drawn.done:
        _poll(request, drawn, time.monotonic())


@st.fragment(run_every=_POLL_SECONDS)
def _poll(request: Request, drawn: Progress, drawn_at: float) -> None:
    age = time.monotonic() - drawn_at
    progress = drawn if age < _POLL_SECONDS / 2 else watch(request, drawn.wanted)
    count = len(progress.estimates)
    has_news = count > len(drawn.estimates) and (age > _REDRAW_SECONDS or not len(drawn.estimates))
    if progress.done or progress.failed or has_news:
        st.rerun()
    st.progress(count / progress.wanted, progress_text(request, progress))


def progress_text(request: Request, progress: Progress) -> str:
    if progress.queue_full:
        return "The server is busy. Your run starts when there is room."
    if not progress.compiled:
        return "Starting the engine. If it has to be compiled first, that takes half a minute."
    unit = "replicates" if request.kind != "running" else "fits"
    return f"Simulating live: {len(progress.estimates):,} of {progress.wanted:,} {unit}."


def progress_html(request: Request, progress: Progress) -> str:
    """Returns an unfinished job's progress bar, for a panel."""
    if progress.failed:
        return f"<mark>{escape(FAILED)}</mark>"
    share = len(progress.estimates) / progress.wanted
    bar = f'<progress aria-label="Simulation" value="{share:.2f}"></progress>'
    return f"{bar} {escape(progress_text(request, progress))}"


def refusal_html(reason: str, command: str) -> str:
    return f"{caution(f'{reason} {RUN_IT_YOURSELF}')}<pre>{escape(command)}</pre>"


def seconds_to_poll(progress: Progress | None) -> float:
    """Returns the wait between polls, which grows with the server's load. Zero means never."""
    if progress is None or progress.done or progress.failed:
        return 0
    return min(0.4 + 0.05 * progress.jobs, 2)


def study_request(scenario: Scenario, methods: tuple[str, ...]) -> Request:
    """Asks for one of two sets of methods, so that visitors who chose others still share a job."""
    return Request(scenario, PAPER_METHODS if set(methods) <= set(PAPER_METHODS) else STUDY_METHODS)


@dataclass(frozen=True)
class Answer:
    """The simulated measures of one scenario, as far as they are known."""

    request: Request
    methods: tuple[str, ...]
    wanted: int
    all_rows: list[dict[str, Any]]  # of the request's methods; empty until there are enough
    progress: Progress | None = None  # None if precomputed or refused
    refusal: str = ""

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [row for row in self.all_rows if row["method"] in self.methods]

    @property
    def failing(self) -> list[dict[str, Any]]:
        return [row for row in self.rows if row["failed"] >= _COMMON_FAILURES * row["replicates"]]

    @property
    def source(self) -> Source:
        return self.progress.source if self.progress else Source.PRECOMPUTED

    @property
    def command(self) -> str:
        return simulation_command(self.request.scenario, self.methods, self.wanted, DEFAULT_SEED)

    def row(self, method: str) -> dict[str, Any] | None:
        return next((row for row in self.all_rows if row["method"] == method), None)


def answer(scenario: Scenario, methods: tuple[str, ...]) -> Answer:
    request = study_request(scenario, methods)
    stored_count = precomputed.replicate_count()
    wanted = state.get("replicates")
    if rows := precomputed.lookup(scenario, request.methods, wanted or stored_count, DEFAULT_SEED):
        return Answer(request, methods, stored_count, rows)
    wanted = wanted or REPLICATE_STEPS[0]
    try:
        progress = watch(request, wanted)
    except TooLarge as refusal:
        return Answer(request, methods, wanted, [], refusal=str(refusal))
    if len(progress.estimates) < stored_count < wanted:  # refining must not lose precision
        rows = precomputed.lookup(scenario, request.methods, stored_count, DEFAULT_SEED)
    if not rows and (progress.done or len(progress.estimates) >= FEWEST_SHOWN):
        rows = summarise(scenario, request.methods, progress.estimates)
    return Answer(request, methods, wanted, rows, progress)


def refuse(reason: str, command: str) -> None:
    st.warning(f"{show.plain(reason)} {RUN_IT_YOURSELF}")
    st.code(command, "bash", wrap_lines=True)


def status(result: Answer) -> None:
    """Shows where the numbers come from, how far they have come, and how to get more."""
    with st.container(gap="xsmall"):
        if result.refusal:
            refuse(result.refusal, result.command)
        elif result.progress and not result.progress.done:
            follow(result.request, result.progress)
        else:
            finished(result.source, result.wanted)


def theory_is_doubtful(scenario: Scenario, methods: tuple[str, ...]) -> bool:
    widest = max((limit.se for limit in limits_at(scenario, methods).values()), default=0)
    return bool(theory_may_fail(scenario, widest / math.sqrt(scenario.n)))


def cautions(result: Answer) -> list[str]:
    """Returns the reasons to doubt the theory or the simulation."""
    theory = DOUBTFUL_THEORY if theory_is_doubtful(result.request.scenario, result.methods) else ""
    return [one for one in (theory, failed_fits(result)) if one]


def failed_fits(result: Answer) -> str:
    """Returns the caution about fits that failed, or nothing if they are rare."""
    if not (failing := result.failing):
        return ""
    counts = ", ".join(f"{row['method']} {row['failed']:,}" for row in failing)
    return (
        f"Fits failed in some of the {failing[0]['replicates']:,} replicates ({counts}): an "
        f"arm had no events, or a model had no finite fit. The measures describe only the "
        f"others, and may mislead. Raise N or lower the censoring rate."
    )


def next_count(count: int) -> int | None:
    return next((step for step in REPLICATE_STEPS if step > count), None)


def finished(source: Source, count: int, key: str = "refine") -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{SOURCE_WORDS[source]}**: {count:,} replicates.", width="content")
        if more := next_count(count):
            st.button(
                f"Refine to {more:,}", key=key, on_click=lambda: state.change(replicates=more)
            )
