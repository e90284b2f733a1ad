"""Rows that are intervals of one person's follow-up, and rows that come in clusters."""

import numpy as np
import pandas as pd

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import has_word, quote
from mhrdash.cohort.out_of_scope import CHANGING_TREATMENT
from mhrdash.cohort.prepare.doubts.identifiers import Identifier, label_codes
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy, Without

START_WORDS = r"t?start|begin|entry|enter|from|index|baseline|enrol\w*|accept|random\w*|diag\w*|dx"
_FEWEST_CLUSTERS = 3
_MOST_COLUMNS_TRIED = 60


def refuse_intervals(
    selection: Selection,
    time: str,
    start: str | None,
    identifier: Identifier | None,
    event: np.ndarray,
    treated: np.ndarray,
) -> None:
    """Raises InputError if the rows are start–stop intervals of people's follow-up.

    In start–stop rows, each of a person's rows starts where the one before it stopped.
    """
    repeats = identifier is not None and identifier.repeats
    if identifier and not repeats:
        return
    end = selection.column(time)
    person = label_codes(selection.column(identifier.name)) if identifier else np.zeros(event.size)
    order = np.arange(event.size)
    if identifier:
        stops = next(iter(end.readings.values()), None)
        order = np.argsort(person, kind="stable") if stops is None else np.lexsort((stops, person))
    before, after = order[:-1], order[1:]
    same = (person[before] == person[after]) & (person[before] >= 0)
    candidates = [name for name in selection.names if name != time]
    candidates.sort(key=lambda name: not has_word(name, START_WORDS))
    for name in candidates[:_MOST_COLUMNS_TRIED]:
        if not (repeats or has_word(name, START_WORDS)):
            return
        starts, stops = (
            one.as_text().to_numpy(zero_copy_only=False) for one in (selection.column(name), end)
        )
        later = same & (stops[before] != stops[after]) & (starts[after] != "0")
        if not identifier and later.all():
            continue  # nobody starts at zero, so these are dates or ages at entry
        linked = later & (starts[after] == stops[before])
        if linked.sum() < max(5, 0.8 * later.sum()):
            continue
        switches = (treated[before] != treated[after])[linked].any()
        recurrent = event[before][linked].mean() > 0.8 and not switches
        if recurrent and identifier and identifier.within_clusters and start == name:
            return  # asked for: the gaps between one person's events
        changing = ", and the treatment changes within a person" if switches else ""
        finding = (
            f"These rows are intervals of follow-up, which cannot be analysed here: in "
            f"{linked.sum():,} rows {quote(name)} is the {quote(time)} of the row before{changing}."
        )
        if recurrent and (starts == "0").any():
            action = "For the time to the first event, keep only the first intervals"
            raise InputError(finding, Remedy(action, only=f"{name}=0"))
        raise InputError(
            f"{finding} Make one row for each person, with the treatment that they had at the "
            f"start. {CHANGING_TREATMENT}"
        )


def read_clusters(column: Column, kept: np.ndarray, treated: np.ndarray) -> np.ndarray:
    clusters = pd.factorize(label_codes(column)[kept])[0]
    fewest = min(np.unique(clusters[arm]).size for arm in (treated, ~treated))
    if fewest < _FEWEST_CLUSTERS:
        raise InputError(
            f"Column {quote(column.name)} makes only {counted(fewest, 'cluster')} in one arm, too "
            f"few for a standard error. Unclustered intervals hold for these clusters alone.",
            Remedy("Leave the clusters out", cluster=Without()),
        )
    return clusters
