"""Tables as text, and the lines that reproduce a result."""

import json
import re
from dataclasses import fields
from typing import Any

import pandas as pd

from mhrdash.study.methods import PAPER_METHODS
from mhrdash.study.scenario import PAPER_FIELDS, Scenario, design_changes

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[-−+]?[0-9.]+%?")
_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"±": r"$\pm$", "−": "$-$"}
)


def _inert(cell: Any) -> Any:
    """Spreadsheets run text that starts like a formula, unless an apostrophe leads it."""
    if isinstance(cell, str) and _NUMBER.fullmatch(cell):
        return cell.replace("−", "-")
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def to_csv(table: pd.DataFrame) -> str:
    safe = table.rename(columns=_inert)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_inert)
    return safe.to_csv(index=False, lineterminator="\n")


def to_json(table: pd.DataFrame) -> str:
    finite = table.replace([float("inf"), float("-inf")], float("nan"))
    return json.dumps(finite.astype(object).where(finite.notna(), None).to_dict("records")) + "\n"


def to_latex(table: pd.DataFrame, caption: str) -> str:
    """A table that needs no LaTeX package. Cells are printed as they are."""

    def line(cells: Any) -> str:
        return " & ".join(str(cell).translate(_LATEX) for cell in cells) + r" \\"

    return "\n".join(
        [
            r"\begin{table}",
            r"\centering\footnotesize",
            rf"\caption{{{caption.translate(_LATEX)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.columns) - 1)}}}",
            r"\hline",
            line(table.columns),
            r"\hline",
            *map(line, table.itertuples(index=False)),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def scenario_values(scenario: Scenario) -> dict[str, Any]:
    """The paper's five factors, and any design option that differs from the paper's."""
    shown = {*PAPER_FIELDS, *design_changes(scenario)}
    return {f.name: getattr(scenario, f.name) for f in fields(scenario) if f.name in shown}


def as_text(value: Any) -> str:
    """As a flag or a URL spells it."""
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()


def command_line(scenario: Scenario, methods: tuple[str, ...], replicates: int, seed: int) -> str:
    words = ["mhrdash simulate"]
    for name, value in scenario_values(scenario).items():
        flag = "--" + name.replace("_", "-")
        words.append(flag if value is True else f"{flag} {as_text(value)}")
    words.append(f"--replicates {replicates} --seed {seed}")
    if methods != PAPER_METHODS:
        words.append(f"--methods {','.join(methods)}")
    return " ".join(words)


def python_lines(scenario: Scenario, methods: tuple[str, ...], replicates: int, seed: int) -> str:
    values = ", ".join(f"{name}={value!r}" for name, value in scenario_values(scenario).items())
    chosen = "" if methods == PAPER_METHODS else f", methods={list(methods)!r}"
    return (
        f"from mhrdash import Scenario, simulate\n\n"
        f"scenario = Scenario({values})\n"
        f"table = simulate(scenario, replicates={replicates}, seed={seed}{chosen})"
    )
