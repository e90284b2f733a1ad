"""Read a data frame from R's rds and RData files."""

from typing import Any

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Notes
from mhrdash.cohort.files import sheets, size_limits, stored_dates
from mhrdash.cohort.files.convert import whole_if_possible
from mhrdash.cohort.files.r_objects import Value, load, numbers, unwrap
from mhrdash.cohort.files.text import quote_all
from mhrdash.cohort.files.typed_files import COLUMN_LABELS, labelled
from mhrdash.errors import InputError

_SECONDS = {
    "secs": 1,
    "mins": 60,
    "hours": 3_600,
    "days": stored_dates.DAY,
    "weeks": 7 * stored_dates.DAY,
}
_UNIX = "1970-01-01"


def read_r_data(
    data: bytes, sheet: str | None, encoding: str | None, notes: Notes
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Returns one of the file's data frames, and the names of them all."""
    frames = _data_frames(load(data, encoding, notes))
    if not frames:
        raise InputError(
            "The R file holds no data frame. In R, make one with as.data.frame and save it with "
            "saveRDS."
        )
    titles = tuple(filter(None, frames))
    if sheet is not None and titles:
        title = sheets.named(titles, sheet, "file", "data frame")
    else:
        title = max(frames, key=lambda title: _likeness_to_a_cohort(frames[title]))
        sheets.note_choice(titles, title, "file", "data frame", notes)
    return _grid(frames[title], notes), titles


def _data_frames(objects: dict[str, Any]) -> dict[str, Value]:
    """Returns the data frames among the `objects`, and in those that are plain lists, by name."""
    frames = {}
    for name, node in objects.items():
        value = unwrap(node)
        members = {name: value}
        if value.kind == "VEC" and not value.get("class"):
            keys = value.get("names")
            members = {
                f"{name}${keys[at] if keys and keys[at] else at + 1}".lstrip("$"): unwrap(item)
                for at, item in enumerate(value.items)
            }
        for title, member in members.items():
            if member.kind == "VEC" and "data.frame" in member.get("class"):
                frames[title] = member
    return frames


def _count_rows(frame: Value) -> int:
    names = frame.get("row.names")
    # Automatic row names are stored as NA and their count.
    return abs(int(names[1])) if len(names) == 2 and np.ma.is_masked(names) else len(names)


def _likeness_to_a_cohort(frame: Value) -> tuple[bool, int]:
    """Returns a sort key that ranks a table of numbers above code books, and then by rows.

    The order of the objects in a workspace is of no use for that.
    """
    columns = [*map(unwrap, frame.items)]
    has_numbers = any(c.kind in ("INT", "REAL") and not c.get("levels") for c in columns)
    return has_numbers and len(columns) >= 3, _count_rows(frame)


def _grid(frame: Value, notes: Notes) -> pd.DataFrame:
    rows = _count_rows(frame)
    size_limits.check_shape(rows, len(frame.items))
    index = pd.RangeIndex(1, rows + 1)
    names, columns, skipped, labels = [], [], [], dict[str, str]()
    if isinstance(row_names := frame.get("row.names"), list) and row_names:
        names.append("row name")
        columns.append(pd.Series(row_names, index, dtype=object))
    for name, node in zip(frame.get("names") or [""] * len(frame.items), frame.items, strict=True):
        column = _column(unwrap(node), name, index, notes)
        if column is None:
            skipped.append(name)
        else:
            names.append(name)
            columns.append(column)
            # Hmisc, haven and the labelled package all keep it there.
            labels.update((name, one) for one in unwrap(node).get("label") if isinstance(one, str))
    if skipped:
        if not columns:
            raise InputError(
                "The data frame has only lists or matrices. In R, give each value its own column."
            )
        notes.add(f"Columns of lists, matrices or the like were skipped: {quote_all(skipped)}.")
    grid = pd.DataFrame(dict(enumerate(columns)), index, copy=False)
    grid.columns, grid.attrs[COLUMN_LABELS] = names, labels
    return grid


def _column(value: Value, name: str, index: pd.Index, notes: Notes) -> pd.Series | None:
    """Converts an R vector by its class, or returns None if it cannot be a column."""
    if value.kind not in ("LGL", "INT", "REAL", "STR") or len(value.items) != len(index):
        return None
    classes = value.get("class")
    if value.kind == "STR":
        texts = pd.Series(value.items, index, dtype=object)
        return texts.mask(texts.isin(list(value.get("na_values"))))
    if "integer64" in classes:
        whole = value.items.view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min), index)
    cells = pd.Series(numbers(value.items), index, name=name)
    if "factor" in classes:
        labels = dict(enumerate(value.get("levels"), start=1))
        levels = dict.fromkeys(label for label in labels.values() if label is not None)
        factor = pd.Categorical(cells.map(labels), list(levels))
        return pd.Series(factor.remove_unused_categories(), index)
    if "Date" in classes:
        return stored_dates.to_dates(cells, stored_dates.DAY, _UNIX, notes)
    if "POSIXct" in classes:
        moments = stored_dates.to_dates(cells, 1, _UNIX, notes).rename(name)
        return stored_dates.on_the_clock(moments, next(iter(value.get("tzone")), ""), notes)
    if "difftime" in classes:
        unit = _SECONDS.get(next(iter(value.get("units")), ""))
        return stored_dates.to_durations(cells, unit) if unit else None
    if value.kind == "LGL":
        return cells.map({1: "TRUE", 0: "FALSE"}).astype(object)
    cells = cells.mask(cells.isin(numbers(value.get("na_values"))))
    if len(limits := value.get("na_range")) == 2:
        cells = cells.mask(cells.between(*limits))
    if "labels" in value.attributes:
        codes = unwrap(value.attributes["labels"])
        if codes.kind in ("INT", "REAL") and codes.get("names"):
            labels = dict(zip(numbers(codes.items), codes.get("names"), strict=True))
            return labelled(cells, labels, notes)
    return pd.Series(whole_if_possible(cells.to_numpy()), index)
