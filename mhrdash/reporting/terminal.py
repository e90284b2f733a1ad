"""Tables, progress and messages for the command line."""

import errno
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from mhrdash.reporting.markup import wrapped
from mhrdash.results.export import to_csv, to_json
from mhrdash.simulation.risk_spread import c_index
from mhrdash.stats.performance import MEASURES

FORMATS = ("table", "csv", "json")
Formatters = Mapping[str, Callable[[float], str]] | None  # by column


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def is_closed_output(error: OSError) -> bool:
    """Says whether the error means that our output's reader left, as `head` does."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        # That is Windows's name for a closed pipe, and for much else. So try the pipe again.
        try:
            print(flush=True)
        except OSError:
            return True
    return error.errno == errno.EPIPE and not error.filename


def print_table(table: pd.DataFrame, format: str, formatters: Formatters = None) -> None:
    if format == "table":
        usual = "{:.4f}".format
        print(table.to_string(index=False, formatters=formatters, float_format=usual, na_rep="-"))
    else:
        sys.stdout.write(to_csv(table) if format == "csv" else to_json(table))


def print_answer(
    answer: str,
    table: pd.DataFrame,
    format: str,
    use: str,
    text: str,
    formatters: Formatters = None,
) -> None:
    """Prints an answer, its table, and the `text` to paste. A program is sent the table alone."""
    if format != "table":
        say(answer)
        print_table(table, format)
        return
    print(answer, end="\n\n")
    print_table(table, format, formatters)
    print(f"\nFor your {use}", wrapped(text, "  "), sep="\n")


def print_measures(table: pd.DataFrame, format: str) -> None:
    """Prints a table of performance measures.

    In the format "table", each measure has its error beside it, and what all rows share is printed
    once.
    """
    if format != "table":
        print_table(table, format)
        return
    if "prognostic_strength" in table:
        table = table.assign(c_index=table.prognostic_strength.map(c_index).round(3))
    readable = table.drop(columns=[f"{name}_mcse" for name in MEASURES])
    for name in MEASURES:
        pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
        readable[name] = [
            "-" if pd.isna(value) else f"{value:.3f} ({error:.3f})" for value, error in pairs
        ]
    shared = [
        name
        for name in readable.columns.drop(["method", "failed", *MEASURES])
        if readable[name].nunique(dropna=False) == 1
    ]
    print(", ".join(f"{name} {table[name].iloc[0]}" for name in shared))
    print(readable.drop(columns=shared).to_string(index=False))
    print("Monte Carlo standard errors are in brackets.")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. A log gets a line for each tenth, not a bar."""
    console = Console(stderr=True)
    # No refresh thread: workers start at once only from a process that has no other thread.
    hidden = not console.is_terminal
    bar = Progress(console=console, auto_refresh=False, transient=True, disable=hidden)
    with nullcontext() if hidden else bar:  # older releases of rich end a hidden bar with a newline
        task, tenths = bar.add_task(label, total=1, visible=False), 0

        def show(share: float) -> None:
            nonlocal tenths
            bar.update(task, completed=share, visible=True, refresh=True)
            if hidden and int(share * 10) > tenths:
                tenths = int(share * 10)
                say(f"{label}: {10 * tenths}%")

        yield show
