from pathlib import Path

import pandas as pd
import pytest

from mhrdash.cohort.files.read import SUFFIXES, read_file, read_table
from mhrdash.errors import InputError
from tests.cohort.support import said
from tests.cohort.test_read_formats import FRAME

FILES = Path(__file__).parents[1] / "r" / "files"  # written by files.R


@pytest.mark.parametrize(
    "name",
    [
        *("gzip.rds", "bzip2.rds", "xz.rds", "plain.rds", "version2.rda"),
        *("tibble.rds", "data_table.rds", "list.rds", "workspace.RData"),
    ],
)
def test_every_form_gives_the_same_table(name):
    frame = read_table((FILES / name).read_bytes(), "misnamed.csv").frame
    assert name.split(".")[1].lower() in SUFFIXES
    assert frame.fillna(-1).to_dict("list") == FRAME.fillna(-1).to_dict("list")
    assert frame.index.tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("name", "dtype", "first", "last"),
    [
        ("stage", "category", "2", "1"),
        ("smoker", "string", "TRUE", "FALSE"),
        ("count", "float64", 4, 6),
        ("town", "string", "Umeå", "Malmö"),
        ("digits", "float64", 100_000, 3),
        ("entry", "datetime64[us]", pd.Timestamp("2020-02-29"), pd.Timestamp("1899-12-31")),
        ("typo", "string", "2020-01-01", "10233-09-21"),
        ("seen", "datetime64[us]", pd.Timestamp(2020, 7, 1, 0, 30), pd.Timestamp(2020, 1, 1, 12)),
        ("weeks", "timedelta64[us]", pd.Timedelta(14, "D"), pd.Timedelta(3.5, "D")),
        ("hours", "timedelta64[us]", pd.Timedelta(36, "h"), pd.Timedelta(1, "h")),
        ("status", "category", "2: Dead", "1: Alive"),
        ("height", "float64", 170, 180),
    ],
)
def test_kinds_of_column(name, dtype, first, last):
    cells = read_file(FILES / "kinds.rds").frame[name]
    assert str(cells.dtype) == dtype
    assert cells.dropna().to_dict() == {1: first, 3: last}


def test_what_cannot_be_converted_is_skipped_with_a_note():
    table = read_file(FILES / "kinds.rds")
    assert table.frame[["row name", "down", "scaled", "weight"]].loc[3].tolist() == ["P3", 1, 1, 80]
    typo, weight, skipped = said(table.notes)
    assert '"typo" has an impossible date, "10233-09-21" in row 3' in typo
    assert 'labelled values "99: Unknown"' in weight
    assert skipped.endswith('skipped: "visits", "outcome" and "bytes".')


def test_the_data_frame_is_found_or_can_be_set():
    path = FILES / "workspace.RData"
    table = read_file(path)
    assert table.sheets == ("codes", "pilot", "cohort")
    assert '3 data frames, and "cohort" was read' in said(table.notes)[0]
    assert len(read_file(path, sheet="Pilot").frame) == 3
    with pytest.raises(InputError, match=r'no data frame "fit".*"codes", "pilot"'):
        read_file(path, sheet="fit")


@pytest.mark.parametrize(
    ("name", "message"),
    [("vector", "no data frame"), ("ascii", "usual binary form"), ("huge", "1,000,000 rows")],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        read_file(FILES / f"{name}.rds")


@pytest.mark.parametrize("name", ["gzip.rds", "bzip2.rds", "xz.rds", "plain.rds", "version2.rda"])
def test_a_cut_off_file_is_refused(name):
    data = (FILES / name).read_bytes()
    for length in (len(data) // 2, len(data) - 3):
        with pytest.raises(InputError, match="damaged"):
            read_table(data[:length], name)


def test_text_in_a_code_page():
    data = (FILES / "plain.rds").read_bytes()
    data = data.replace(b"\0\4\0\x09\0\0\0\4Oslo", b"\0\0\0\x09\0\0\0\4" + "Омск".encode("cp1251"))
    assert "encoding=" in said(read_table(data, "a.rds").notes)[0]
    assert read_table(data, "a.rds", encoding="cp1251").frame["site"][2] == "Омск"
