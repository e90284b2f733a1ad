"""The real trials that the lesson offers by name, and what it says of each."""

import re
from functools import cache
from typing import Any

import pandas as pd

from mhrdash.results import trials

_OUTCOMES = {
    "OS": "overall survival",
    "PFS": "progression-free survival",
    "RPFS": "radiographic progression-free survival",
    "DFS": "disease-free survival",
    "EFS": "event-free survival",
    "RFS": "relapse-free survival",
    "TTF": "time to treatment failure",
    "LRR": "locoregional recurrence",
}
# These three are model-labelled, the last from the titles and years in kmdata's key.
_USUAL_NAMES = re.compile(r"\b(FOLFIRI|FOLFOXIRI|FOLFOX4|XELOX|CMF|5-FU|S-1|T-DM1|TAS-102|Gy)\b")
_NAMES_NO_TREATMENT = ("experimental", "escalated", "classic", "simplified", "maintenance")
_REPORTS = {
    **dict.fromkeys(("PALOMA3_1A", "TRIBE(2)_2B"), "first report"),
    **dict.fromkeys(("PALOMA3_2A", "TRIBE_2"), "later report"),
}


def _is_in_words(arm: str) -> bool:
    return arm not in _NAMES_NO_TREATMENT and not re.search("[A-Z]", _USUAL_NAMES.sub("", arm))


@cache
def _with_direction() -> pd.DataFrame:
    rows = trials.as_published().dropna(subset="arm").sort_values("events", kind="stable")
    has_twin = rows.duplicated(["trial", "arm", "comparator", "outcome"], keep=False)
    return rows.assign(has_twin=has_twin)


def offered() -> list[str]:
    """Returns the trials in which a reader can tell what every arm was."""
    rows = _with_direction()
    is_readable = rows.arm.map(_is_in_words) & rows.comparator.map(_is_in_words)
    return sorted(set(rows.trial) - set(rows.trial[~is_readable]), key=str.casefold)


def _move(row: Any) -> str:
    move = f"**{row.half_hr:.2f}\xa0→\xa0{row.final_hr:.2f}**"
    if row.endpoint in _REPORTS:
        return f"{move} ({_REPORTS[row.endpoint]}, {row.events:,} events)"
    return f"{move} ({row.events:,} events)" if row.has_twin else move


def _moves(rows: pd.DataFrame) -> str:
    return ", ".join(
        f"{_OUTCOMES[str(outcome)]} {' and '.join(map(_move, own.itertuples()))}"
        for outcome, own in rows.groupby("outcome")
    )


def _who_did_worse(rows: pd.DataFrame) -> str:
    arm = rows.arm.iloc[0] if rows.arm.nunique() == 1 else "the treatment named first"
    is_above = rows[["half_hr", "final_hr"]].to_numpy() > 1
    if is_above.any():
        below = "" if is_above.all() else ", and below 1 better"
        return f"Above 1 means that people did worse with {arm}{below}."
    return f"Below 1 means that people did better with {arm}."


def in_words(name: str) -> str:
    """Says how a trial's ratios moved, and which arm did worse, in the markup of `markup.py`."""
    own = _with_direction()[_with_direction().trial == name]
    said = [f"{name}: hazard ratios with half the events → with all."]
    for (arm, comparator), rows in own.groupby(["arm", "comparator"]):
        said.append(f"For {arm} against {comparator}: {_moves(rows)}.")
    said.append(_who_did_worse(own))
    if (own.has_twin & ~own.endpoint.isin(_REPORTS)).any():
        said.append("It has several subgroups or analyses.")
    if len(own) < (trials.endpoints().trial == name).sum():
        said.append("Endpoints whose direction is unclear are left out.")
    return " ".join(said)
