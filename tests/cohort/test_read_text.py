import codecs
import gzip
import re

import numpy as np
import pandas as pd
import pytest

from mhrdash.cohort.files.read import read_table
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError
from tests.cohort.support import said

CLEAN = """time,event,arm,age,site
1200,1,0,61.5,Umeå
35,0,1,48,Malmö
2410,1,1,-0.25,Umeå
7,1,0,70,Malmö
"""
EXPECTED = {
    "time": [1200, 35, 2410, 7],
    "event": [1, 0, 1, 1],
    "arm": [0, 1, 1, 0],
    "age": [61.5, 48, -0.25, 70],
    "site": ["Umeå", "Malmö", "Umeå", "Malmö"],
}
HEADER, *BODY = CLEAN.splitlines(keepends=True)
SEMICOLONS = CLEAN.replace(",", ";")
QUOTED = re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN)


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(data, "cohort.csv", **options)


def times(content, **options):
    cohort = prepare(read(content, **options).frame, Specification("time", "event", "arm", ()))
    return cohort.time[np.argsort(cohort.rows)].tolist()


SAME_TABLE = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "separate accents": CLEAN.replace("å", "a\u030a"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "semicolons": SEMICOLONS,
    "quoted": QUOTED,
    "spaces before quotes": QUOTED.replace(",", ", "),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "separator after every line": CLEAN.replace("\n", ",\n"),
    "separator after data lines": HEADER + "".join(BODY).replace("\n", ",\n"),
    "empty rows at the end": CLEAN + ",,,,\n\n  \n",
    "exponent": CLEAN.replace("1200", "1.2E+03"),
    "thousands commas": CLEAN.replace("1200", '"1,200.0"'),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200"),
    "typographic minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("35", "３５"),
    "padded with NUL": CLEAN.replace("ö", "ö\0"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_ordinary_forms_give_the_clean_table_without_remark(form):
    table = read(SAME_TABLE[form])
    assert table.frame.to_dict("list") == EXPECTED
    assert table.frame.index.tolist() == [2, 3, 4, 5]
    assert table.notes == table.sheets == ()


@pytest.mark.parametrize(
    ("content", "rows", "note"),
    [
        (CLEAN.encode("cp1252"), [2, 3, 4, 5], "not UTF-8 and was read as Windows-1252"),
        (CLEAN.encode().replace("å".encode(), b"\xe5", 1), [2, 3, 4, 5], "but for a few bytes"),
        (SEMICOLONS.replace(".", ","), [2, 3, 4, 5], 'In "age", the decimal mark was read as a'),
        ("Trial A, final\n\n" + CLEAN, [4, 5, 6, 7], "column names are in row 3"),
        ("Trial A,,,,\n,,,,\n" + CLEAN, [4, 5, 6, 7], "column names are in row 3"),
        ('"Trial\nA"\nRows:,4\n' + CLEAN, [4, 5, 6, 7], "column names are in row 3"),
        ("Outcome,,Arm,Baseline,\n" + CLEAN, [3, 4, 5, 6], "column names are in row 2"),
        (HEADER + "days,-,-,years,\n" + "".join(BODY), [3, 4, 5, 6], "Row 2 holds units"),
        (CLEAN + "Total,3,2,,\n", [2, 3, 4, 5], 'Row 6 ("Total") is not data'),
        (CLEAN + "\nSource: registry\n", [2, 3, 4, 5], 'Row 7 ("Source: registry") is not'),
        ("```csv\n" + CLEAN + "```\n", [3, 4, 5, 6], 'Row 7 ("```") is not data'),
        ("sep=;\n" + SEMICOLONS, [3, 4, 5, 6], ""),
        (CLEAN.replace("\n35", "\n\n,,,,\n35"), [2, 5, 6, 7], ""),
        (CLEAN.replace("\n35", "\n  \n35"), [2, 4, 5, 6], ""),
    ],
)
def test_what_was_detected_is_noted_and_rows_keep_their_numbers(content, rows, note):
    table = read(content)
    assert table.frame.to_dict("list") == EXPECTED
    assert table.frame.index.tolist() == rows
    assert note in " ".join(said(table.notes))


def test_the_encoding_can_be_set():
    data = CLEAN.replace("Umeå", "Омск").replace("ö", "o").encode("cp1251")
    assert read(data, encoding="cp1251").frame["site"].tolist()[0] == "Омск"


@pytest.mark.parametrize("blank", ["", " ", "NA", "n/a", ".", "NaN", "NULL", "#N/A", ".a"])
def test_missing_values(blank):
    frame = read(CLEAN.replace("61.5,Umeå", f"{blank},{blank}")).frame
    assert frame.loc[2].isna().tolist() == [False, False, False, True, True]
    assert frame["age"].tolist()[1:] == [48, -0.25, 70]


def test_none_minus_and_total_are_levels():
    frame = read("cut,t,drug,er\nTotal,1,None,-\nPartial,2,A,+\nTotal,3,A,-\n").frame
    assert frame.loc[2].tolist() == ["Total", 1, "None", "-"]
    assert len(frame) == 3


def test_a_stray_word_in_the_first_row_does_not_lose_the_row():
    assert read(CLEAN.replace("61.5", "old")).frame["age"].tolist() == ["old", "48", "-0.25", "70"]
    assert len(read("time,died\nlost,yes\n4,no\n5,no\n6,yes\n").frame) == 4


def test_numbers_are_read_to_the_last_bit():
    values = np.random.default_rng(1).normal(size=(300, 2))
    frame = read(pd.DataFrame(values, columns=["a", "b"]).to_csv(index=False)).frame
    assert np.array_equal(frame.to_numpy(), values)


def test_names_are_unique_and_trimmed():
    table = read(", a ,a,a (2),2020\n1,2,3,4,5\n6,7,8,9,10\n")
    assert list(table.frame) == ["column 1", "a", "a (3)", "a (2)", "2020"]
    assert tuple(said(table.notes)) == ('Column 3 repeats the name "a": it is "a (3)".',)


def test_row_names_from_r_do_not_shift_the_columns():
    table = read('"time" "event"\n"1" 5 0\n"2" 8 1\n')
    assert table.frame.to_dict("list") == {"row name": [1, 2], "time": [5, 8], "event": [0, 1]}
    assert "row names" in said(table.notes)[0]


def test_a_line_break_in_a_cell_is_not_a_new_row():
    frame = read(CLEAN.replace("Umeå", '"Umeå,\nnorth"', 1)).frame
    assert frame["site"].to_dict() == {2: "Umeå, north", 3: "Malmö", 4: "Umeå", 5: "Malmö"}


def test_short_rows_are_filled_and_noted():
    table = read(CLEAN.replace("48,Malmö", "48"))
    assert table.frame.loc[3].isna().tolist() == [False] * 4 + [True]
    assert said(table.notes)[0].startswith("Row 3 has fewer cells")


POINTS = "time;event;arm\n1.200;1;0\n35;1;1\n"
COMMAS = 'time,event,arm\n"1,200",1,0\n35,1,1\n'


@pytest.mark.parametrize(
    "content",
    [POINTS, COMMAS, POINTS.replace(".", ","), 'time,event,arm,x\n1.200,1,0,"2,5"\n35,1,1,3\n'],
)
def test_thousands_or_decimals_is_not_guessed(content):
    with pytest.raises(InputError, match=r'"1.200" in row 2.* 1\.2 or 1200\. .*decimal='):
        times(content)


@pytest.mark.parametrize(
    ("content", "decimal", "first"),
    [
        (POINTS, ".", 1.2),
        (POINTS, ",", 1200),
        (COMMAS, ".", 1200),
        (COMMAS, ",", 1.2),
        (POINTS.replace(";", ","), None, 1.2),
        (POINTS + "0.125;0;0\n", None, 1.2),
        (POINTS + "2,5;0;0\n", None, 1200),
    ],
)
def test_the_option_the_separator_or_the_column_settles_the_mark(content, decimal, first):
    assert times(content, decimal=decimal)[:2] == [first, 35]


def test_other_columns_settle_the_mark_with_a_note():
    table = read(SEMICOLONS.replace(".", ",").replace("1200", "1.200"))
    assert table.frame.to_dict("list") == EXPECTED
    assert 'Column "time" was read with "," as the decimal mark' in said(table.notes)[1]


def test_an_ambiguous_column_does_not_matter_unless_used():
    assert times("time;event;arm;cost\n5;1;0;1.200\n6;1;1;30\n") == [5, 6]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "The file is empty"),
        (HEADER, {}, "no rows of data"),
        ("".join(BODY), {}, "Row 1 holds data, with no column names"),
        ("time\n1\n2\n", {}, "No columns were found"),
        (CLEAN.replace("-0.25", "-0,25"), {}, "Row 4 has 6 cells but there are 5 column names"),
        (CLEAN.replace("-0.25,Umeå", "-0,25,"), {}, "Row 4 has 6 cells"),
        ("a,b\n1,2,5\n2,3,5\n", {}, "Row 2 has 3 cells"),
        (CLEAN.replace("48,", '48,"'), {}, "Row 3 has a quotation mark"),
        (CLEAN.replace("Malmö", '"Malmö'), {}, "Row 3 has a quotation mark"),
        (CLEAN, {"encoding": "klingon"}, '"klingon" is not known'),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "Line 2 is not valid utf-8"),
        (CLEAN, {"decimal": ";"}, r"no decimal mark"),
        (np.random.default_rng(1).bytes(5000), {}, "not text or a known table format"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "a document, not a workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0), {}, "compressed file"),
        ("%PDF-1.7", {}, "PDF"),
        ("<!DOCTYPE html><table>", {}, "web page"),
        ('[{"time": 1, "event": 0}]', {}, "JSON"),
    ],
)
def test_refusals_name_the_cause(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)
