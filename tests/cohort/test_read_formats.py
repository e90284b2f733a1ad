import base64
import datetime
import io
import zipfile
import zlib
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from mhrdash.cohort.files import guard, size_limits
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.read import SUFFIXES, read_table
from mhrdash.cohort.files.size_limits import MAX_BYTES, MAX_COLUMNS, MAX_ROWS
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError
from tests.cohort.support import said

FRAME = pd.DataFrame(
    {
        "time": [1.234, 35, 241, 7, 19, 88],
        "event": [1, 0, 1, 1, 1, 0],
        "arm": [0, 1, 1, 0, 1, 0],
        "age": [61.5, 48, np.nan, 70, 52, 66],
        "site": ["Lund", "Oslo", "Lund", "Oslo", "Lund", "Lund"],
    }
)
ROLES = Specification("time", "event", "arm", ("age", "site"))
ROWS = [list(FRAME), *FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()]
KINDS = ["xlsx", "parquet", "dta", "sav", "zsav", "xpt"]

# Three rows written with ReadStat's C library, since no Python library writes this format.
SAS7BDAT = (
    "eNrt1E9oHFUYAPA3m42NMZYG95BDwaX2kIOuO2wa4qkuJKIQoZAcvNkqwRZshdJKD3ro3ZNerCePvXsLCOJFEMSr"
    "h4hXEQ892T+2u0523mwyzy0pxB6Cv1+YfPN9+703/95MCHu+/+Pm+W9a8z9/+/lMePaH/LOFF0/M906FXi9r5FnZ"
    "0gphKqvVe9lLvdBqhfZUVs2z0d9ov/HW+tpqf7O/sbbZfpxwgN3xVd/Lv77w04+f/tav4r+7s9GWJdXXOt2lbv72"
    "mfVLV67f2FfvdfJup/tKni93O3neydPZbqwsv7u8tJfvHvf8F5/crra0/8vtncH+8wwAAAAAAAAAAAAAAAAAAAAA"
    "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAABHzK3tncGk+qt3407jeHiuCL88"
    "LNPFqXrfd7G+kIy/+KCM7zTq9Xasv1kVsjL8eb+MS0n961hfT+oXY30lqS/G+uvJ+fx+b3L99gH1ZPro3tky3jm7"
    "evX6B+1CPPvxNOc+vPD+1nsflfXBcDi5HwAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
    "AAAAAAAAAAAAAAAAAAAAAAAAAIDDGvw9HDmy48vhw9MxPxnjVPGXFVspC43xfulhHLeSzDez+6+ZlXFffqKWN2pj"
    "4lTD9rhyOjRHcTFMj2I3OXoIj+KYpb1Sq51Y7W/2NzbXzl27dHlr6+OtK9eKpgtXL4dJF1JdRzPGY09pvcwdq9+/"
    "LNafGd/pev4o6Wsmfc3kHlb16aRvOnneWXKdaR6X1YHr6sET9t0fHm6dHjV/Fcr3qO5uYTfeifnzye/z3VOjuDB+"
    "DydL69V7OzeuZLXf+7P1dTL8nz2Pw7q1vTP4L+apnkojyWeTfC7Jjyf5zFO70pnxN6X4pO47ztxo/+QTHrlZnGk2"
    "/upUvpoNj1/XtQX7Dz/J+kg="
)


@pytest.fixture
def save(tmp_path):
    def saved(kind, frame=FRAME, **options):
        path = tmp_path / f"cohort.{kind}"
        {
            "csv": lambda: frame.to_csv(path, index=False),
            "xlsx": lambda: frame.to_excel(path, index=False),
            "parquet": lambda: frame.to_parquet(path),
            "dta": lambda: pyreadstat.write_dta(frame, path, **options),
            "sav": lambda: pyreadstat.write_sav(frame, path, **options),
            "zsav": lambda: pyreadstat.write_sav(frame, path, compress=True),
            "xpt": lambda: pyreadstat.write_xport(frame, path, **options),
        }[kind]()
        return path.read_bytes()

    return saved


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def assert_is_the_cohort(frame, roles=ROLES):
    found, expected = prepare(frame, roles), prepare(FRAME, ROLES)
    for field in ("time", "event", "treated", "covariates", "terms"):
        assert np.array_equal(getattr(found, field), getattr(expected, field))
    assert found.incomplete.by_column == {"age": 1}


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_gives_the_same_cohort_whatever_its_name(kind, save):
    table = read_table(save(kind), "misnamed.csv")
    assert kind in SUFFIXES
    assert_is_the_cohort(table.frame)
    assert table.frame.index[0] == (2 if kind == "xlsx" else 1)
    assert table.notes == ()


def test_an_old_stata_file(save):
    assert_is_the_cohort(read_table(save("dta", version=10), "old.dta").frame)


def test_a_sas_data_set():
    frame = read_table(zlib.decompress(base64.b64decode(SAS7BDAT)), "a.sas7bdat").frame
    assert frame.fillna(-1).to_dict("list") == {
        "time": [1.5, 20, -1],
        "event": [1, 0, 1],
        "arm": ["Drug", "Placebo", "Drug"],
    }


@pytest.mark.parametrize("kind", ["dta", "sav"])
@pytest.mark.parametrize("value", [2, "2", "dead", "2: Dead"])
def test_a_labelled_value_is_chosen_by_code_or_label(kind, value, save):
    labels = {"event": {1: "Alive", 2: "Dead"}, "arm": {0: "Usual care", 1: "Surgery"}}
    data = save(kind, FRAME.assign(event=FRAME.event + 1), variable_value_labels=labels)
    frame = read_table(data, "a").frame
    assert frame["event"].tolist()[:2] == ["2: Dead", "1: Alive"]
    assert_is_the_cohort(frame, Specification("time", "event", "arm", ("age", "site"), value))


def test_declared_missing_values_are_missing_and_other_labels_are_noted(save):
    coded = FRAME.fillna(99)
    assert_is_the_cohort(read_table(save("sav", coded, missing_ranges={"age": [99]}), "a").frame)
    table = read_table(save("sav", coded, variable_value_labels={"age": {99: "Unknown"}}), "a")
    assert table.frame["age"].max() == 99
    assert 'labelled values "99: Unknown"' in said(table.notes)[0]


@pytest.mark.parametrize("kind", ["sav", "dta", "xpt"])
def test_undecodable_text_is_read_with_a_note_and_spoils_no_other(kind, save):
    data = save(kind, FRAME.replace("Lund", "Lönd")).replace(b"Oslo", b"G\xe4vl")
    table = read_table(data, "a")
    assert table.frame["site"].tolist()[:2] == ["Lönd", "Gävl"]
    assert "encoding=" in said(table.notes)[0]
    assert read_table(data, "a", encoding="windows-1251").frame["site"][2] == "Gдvl"
    with pytest.raises(InputError, match="encoding="):
        read_table(data, "a", encoding="utf-8")


def test_an_impossible_date_in_a_file_from_spss():
    table = read_table((Path(__file__).parents[1] / "cases" / "typo_date.sav").read_bytes(), "a")
    assert table.frame.shape == (300, 8)
    assert table.frame["visit"].str.fullmatch(r"\d{4}-\d\d-\d\d").sum() == 299
    assert '"visit" has an impossible date' in said(table.notes)[0]


@pytest.mark.parametrize(
    ("kind", "form", "stored", "shown"),
    [
        ("sav", "DATE11", 13_797_216_000, "2020-01-01"),
        ("sav", "DATETIME20", 13_797_216_090, "2020-01-01T00:01:30"),
        ("dta", "%td", 21_915, "2020-01-01"),
        ("dta", "%tdDD/NN/CCYY", 21_915, "2020-01-01"),
        ("dta", "%tc", 1_893_456_090_000, "2020-01-01T00:01:30"),
        ("xpt", "YYMMDD10.", 21_915, "2020-01-01"),
        ("xpt", "DATETIME20.", 1_893_456_090, "2020-01-01T00:01:30"),
    ],
)
def test_dates_are_dates_or_else_text(kind, form, stored, shown, save):
    def visits(last):
        frame = FRAME.assign(visit=[stored, np.nan, *[stored] * 3, last])
        frame = read_table(save(kind, frame, variable_format={"visit": form}), "a").frame
        assert_is_the_cohort(frame)
        assert frame["visit"].isna().sum() == 1
        return frame["visit"]

    assert visits(stored).dtype.kind == "M"
    assert visits(stored)[1] == pd.Timestamp(shown)
    assert visits(stored * 1000)[1] == visits(-1e30)[1] == shown


@pytest.mark.parametrize(
    ("kind", "form"), [("sav", "TIME8"), ("sav", "DTIME11"), ("xpt", "TIME8."), ("xpt", "HHMM5.")]
)
def test_durations_keep_their_days(kind, form, save):
    data = save(kind, FRAME.assign(time=FRAME.time * 86_400), variable_format={"time": form})
    frame = read_table(data, "a").frame
    assert frame["time"].dtype.kind == "m"
    assert frame["time"][3] == pd.Timedelta(241, "D")


def test_no_odd_parquet_column_fails_the_file():
    odd = {
        "day": pa.array([18_262] * 6, pa.date32()),
        "typo": pa.array([18_262] * 5 + [2**31 - 1], pa.date32()),
        "far": pa.array([0] * 5 + [2**62], pa.timestamp("ms")),
        "local": pa.array([0] * 6, pa.timestamp("ms", "Europe/Oslo")),
        "zone": pa.array([0] * 6, pa.timestamp("ms", "Nowhere/Land")),
        "long": pa.array([86_400] * 5 + [2**62], pa.duration("s")),
        "clock": pa.array([1] * 6, pa.time64("ns")),
        "text": pa.array([b"\xff"] * 6).view(pa.string()),
    }
    output = io.BytesIO()
    pq.write_table(pa.table(FRAME.to_dict("list") | odd), output)
    table = read_table(output.getvalue(), "a")
    assert_is_the_cohort(table.frame)
    assert table.frame.loc[1, ["day", "typo", "local", "long"]].tolist() == [
        pd.Timestamp("2020-01-01"),
        "2020-01-01",
        pd.Timestamp("1970-01-01 01:00"),
        1,
    ]
    assert '"text" has values that cannot be read' in said(table.notes)[-1]


def test_parquet_with_an_index_lists_and_numbers_as_text(save):
    frame = FRAME.assign(visits=[[1]] * 6, time=FRAME.time.astype(str)).set_axis([9, 3, 5, 1, 2, 8])
    table = read_table(save("parquet", frame), "a.parquet")
    assert list(table.frame) == list(FRAME)
    assert_is_the_cohort(table.frame)
    assert tuple(said(table.notes)) == ('Columns of lists or records were skipped: "visits".',)


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_with_delta_encoded_text(encoding):
    output = io.BytesIO()
    FRAME.to_parquet(output, use_dictionary=False, column_encoding={"site": encoding})
    assert encoding in pq.read_metadata(output).row_group(0).column(4).encodings
    assert_is_the_cohort(read_table(output.getvalue(), "a").frame)


def test_a_table_in_the_middle_of_a_sheet():
    rows = [["Trial A"], [], *([None, *row] for row in ROWS[:3]), []]
    rows += [*([None, *row] for row in ROWS[3:]), ["Total", 391.234, 4, 3]]
    table = read_table(workbook(Data=rows), "a.xlsx")
    assert list(table.frame) == list(FRAME)
    assert table.frame.index.tolist() == [4, 5, 7, 8, 9, 10]
    assert_is_the_cohort(table.frame)


def test_the_sheet_with_the_data_is_found_or_can_be_set():
    codes = [["name", "type", "meaning"]] * 12
    data = workbook(Notes=[["Read me"]], Codes=codes, Data=ROWS, Pilot=ROWS[:4], Blank=[])
    table = read_table(data, "a.xlsx")
    assert_is_the_cohort(table.frame)
    assert table.sheets == ("Notes", "Codes", "Data", "Pilot", "Blank")
    assert '"Data" was read' in said(table.notes)[0]
    assert len(read_table(data, "a.xlsx", sheet=" pilot").frame) == 3
    with pytest.raises(InputError, match=r'no sheet "X".*"Notes", "Codes"'):
        read_table(data, "a.xlsx", sheet="X")
    with pytest.raises(InputError, match='"Blank" is empty'):
        read_table(data, "a.xlsx", sheet="Blank")


def test_cells_of_mixed_kinds():
    day = datetime.date(2024, 1, 31)
    rows = [["a", "b", "c"], [1.234, True, day], ["2,5", False, day], ["#DIV/0!", "true", day]]
    frame = read_table(workbook(Data=rows), "a.xlsx").frame
    assert frame["a"].dropna().tolist() == [1.234, 2.5]
    assert frame["b"].tolist() == ["TRUE", "FALSE", "true"]
    assert frame["c"][2] == pd.Timestamp(day)


def test_stored_numbers_do_not_settle_the_mark_of_typed_ones():
    data = workbook(Data=[["a", "b"], [1.5, 1], ["1,234", 2]])
    cells = read_table(data, "a.xlsx").frame["a"]
    with pytest.raises(InputError, match=r'"1,234" in row 3.*decimal='):
        Column(cells, "a").numbers()
    assert read_table(data, "a.xlsx", decimal=",").frame["a"].tolist() == [1.5, 1.234]


def test_a_zip_archive_is_not_a_workbook():
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        archive.writestr("cohort.csv", "a,b\n1,2\n")
    with pytest.raises(InputError, match="zip archive"):
        read_table(output.getvalue(), "a.zip")


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_off_file_is_refused_in_silence(kind, save, capfd):
    data = save(kind)
    for length in (len(data) // 2, len(data) - 50):
        with pytest.raises(InputError, match=rf'"a\.{kind}" could not be read as .* damaged'):
            read_table(data[:length], f"folder/a.{kind}")
    assert capfd.readouterr() == ("", "")


def read_within(limits, read, announce):
    with patch.multiple(size_limits, **limits):
        return read(announce)


@pytest.fixture
def set_limits(monkeypatch):
    """Changes limits here and in the reader's process."""

    def change(**limits):
        guarded = guard.guarded
        monkeypatch.setattr(
            guard, "guarded", lambda read, most: guarded(partial(read_within, limits, read), most)
        )
        for name, value in limits.items():
            monkeypatch.setattr(size_limits, name, value)

    return change


@pytest.mark.parametrize("kind", ["csv", *KINDS])
@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_ROWS", 5, "limit of 5 rows"),
        ("MAX_COLUMNS", 4, "limit of 4 columns"),
        ("MAX_BYTES", 100, "larger than the limit"),
    ],
)
def test_limits(kind, limit, value, message, save, set_limits):
    data = save(kind)
    set_limits(**{limit: value})
    with pytest.raises(InputError, match=message):
        read_table(data, "a")


@pytest.mark.parametrize("kind", ["csv", *KINDS])
def test_a_file_at_the_limits_is_read(kind, save, set_limits):
    assert MAX_BYTES >= 200e6 and MAX_ROWS >= 1e6 and MAX_COLUMNS >= 200
    set_limits(MAX_ROWS=6, MAX_COLUMNS=5)
    assert read_table(save(kind), "a").frame.shape == (6, 5)
