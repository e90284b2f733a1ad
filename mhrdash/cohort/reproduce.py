"""The command and the Python lines that repeat a cohort's analysis."""

import shlex
from dataclasses import asdict
from typing import Any

from mhrdash.cohort.analyse import Analysis
from mhrdash.cohort.model import Options


def choices(analysis: Analysis) -> dict[str, Any]:
    """The arguments of `analyse`, without those left at their defaults."""
    roles = {name: value for name, value in asdict(analysis.cohort.roles).items() if value != ()}
    options = asdict(analysis.options).items()
    return roles | {name: value for name, value in options if value != getattr(Options, name)}


def command_line(
    analysis: Analysis, file_name: str, reading: dict[str, str], horizon: float
) -> str:
    report = {"report": "report.html", "horizon": horizon}
    words = ["mhrdash", "analyse", f"./{file_name}" if file_name.startswith("-") else file_name]
    for name, value in (choices(analysis) | reading | report).items():
        if isinstance(value, tuple):  # as a CSV row, since a column's name may hold a comma
            value = ",".join(
                '"' + n.replace('"', '""') + '"' if set(n) & set(',"') else n for n in value
            )
        words += ["--" + name.replace("_", "-"), str(value)]
    return shlex.join(words)


def python_lines(analysis: Analysis) -> str:
    arguments = "".join(f"    {name}={value!r},\n" for name, value in choices(analysis).items())
    call = f"mhrdash.analyse(\n    frame,  # your file, read with pandas\n{arguments})"
    return f"import mhrdash\n\ntable = {call}"
