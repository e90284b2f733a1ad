"""Tables as CSV and JSON."""

import json
import re
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[-−+]?[0-9.]+%?")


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
