import datetime
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from mhrdash.cohort.files.read import SUFFIXES, read_table
from mhrdash.errors import InputError
from tests.cohort.support import said
from tests.cohort.test_read_formats import ROWS, assert_is_the_cohort, workbook

ODS = "application/vnd.oasis.opendocument.spreadsheet"


def zipped(parts):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return output.getvalue()


def edited(data, *changes):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(re.search(old, text) for text in parts.values()), old
        parts = {name: re.sub(old, new, text) for name, text in parts.items()}
    return zipped(parts)


def ods_cell(value):
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str):
        if value.startswith(("office:", "table:")):
            return f"<table:table-cell {value}/>"
        inside = f'office:value-type="string"><text:p>{value}</text:p>'
        return f"<table:table-cell {inside}</table:table-cell>"
    return f'<table:table-cell office:value-type="float" office:value="{value}"/>'


def ods(**sheets):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = f"<office:document-content {spaces}><office:body><office:spreadsheet>"
    for title, rows in sheets.items():
        content += f'<table:table table:name="{title}">'
        for row in rows:
            content += f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>"
        content += "</table:table>"
    content += "</office:spreadsheet></office:body></office:document-content>"
    manifest = f'<manifest:file-entry manifest:media-type="{ODS}"></manifest:file-entry>'
    return zipped({"mimetype": ODS, "META-INF/manifest.xml": manifest, "content.xml": content})


def xls(**sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def read(data, **options):
    return read_table(data, "a", **options)


@pytest.mark.parametrize(("kind", "write"), [("xlsx", workbook), ("xls", xls), ("ods", ods)])
def test_each_kind_finds_the_sheet_and_keeps_its_row_numbers(kind, write):
    rows = [[], [], [None, "Trial A"], *([None, *row] for row in ROWS), [], [None, "Total", 4]]
    table = read(write(Notes=[["Read me"]], Blank=[], Data=rows))
    assert kind in SUFFIXES
    assert_is_the_cohort(table.frame)
    assert table.frame.index.tolist() == [5, 6, 7, 8, 9, 10]
    assert table.frame["event"].dtype == "int64"
    assert table.sheets == ("Notes", "Blank", "Data")


def test_strict_ooxml():
    old, new = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    data = edited(
        workbook(Data=[[*ROWS[0], "entry"], *([*row, 777] for row in ROWS[1:])]),
        (f"{old}/spreadsheetml/2006", f"{new}/spreadsheetml"),
        (f"{old}/officeDocument/2006/relationships", f"{new}/officeDocument/relationships"),
        ('t="n"><v>777', 't="d"><v>2024-01-31'),
    )
    frame = read(data).frame
    assert_is_the_cohort(frame)
    assert frame["entry"][2] == pd.Timestamp("2024-01-31")


def test_a_hidden_sheet_comes_second():
    data = workbook(Old=ROWS, New=ROWS[:4])
    assert len(read(data).frame) == 6
    assert len(read(edited(data, ('(name="Old"[^>]*)visible', r"\1hidden"))).frame) == 3


def test_error_cells_old_and_new():
    data = workbook(Data=[["a", 2020], [1, 2], ["#N/A", "#REF!"], [3, "#NUM!"], [4, 5], [6, 7]])
    data = edited(data, ('(<c r="B1") t="n"><v>2020', r'\1 t="str"><v>b'), ("#NUM!", "#SPILL!"))
    frame = read(data).frame
    assert frame["a"].isna().to_dict() == {2: False, 3: True, 4: False, 5: False, 6: False}
    assert frame["b"].dropna().tolist() == ["2", "#SPILL!", "5", "7"]


def test_a_number_among_the_names_is_shown_as_typed():
    assert list(read(workbook(Data=[["a", 2020], [1, 2], [3, 4]])).frame) == ["a", "2020"]


def test_dates_and_durations():
    days = [datetime.date(2024, 1, 31), "NA", datetime.date(1895, 5, 1)]
    spans = [datetime.timedelta(hours=hours) for hours in (36, 6, -48)]
    frame = read(workbook(Data=[["n", "a", "b"], *zip([1, 2, 3], days, spans, strict=True)])).frame
    assert frame["a"].dtype.kind == "M"
    assert frame["a"].dropna().dt.date.tolist() == days[::2]
    assert frame["b"].tolist() == [1.5, 0.25, -2]
    spans = [f'office:value-type="time" office:time-value="PT{h}H00M00S"' for h in ("36", "06")]
    frame = read(ods(Data=[["n", "b"], *enumerate(spans)])).frame
    assert frame["b"].tolist() == [1.5, 0.25]


@pytest.mark.parametrize("form", ["yyyy-mm-dd", "[h]:mm"])
@pytest.mark.parametrize("number", [3e6, 20240131999, -1e12, 1e300])
def test_an_impossible_date_or_duration_does_not_fail_the_file(form, number):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=ROWS)))
    for row, value in enumerate(["visit", 45000, number], start=1):
        book.active.cell(row, 6, value).number_format = form
    output = io.BytesIO()
    book.save(output)
    assert_is_the_cohort(read(output.getvalue()).frame)


@pytest.mark.parametrize(("write", "formula"), [(workbook, "=1+1"), (ods, 'table:formula="=1+1"')])
def test_formulas_without_saved_values(write, formula):
    rows = [[*ROWS[0], "bmi"], *([*row, formula] for row in ROWS[1:]), ["Total", formula]]
    table = read(write(Data=rows))
    assert_is_the_cohort(table.frame)
    assert said(table.notes)[-1].startswith('In "bmi", formulas have no saved values')
    only = [ROWS[0], *[[formula] * 5] * 3]
    for data in (write(Data=only), write(Notes=[["Read me"], ["first"]], Data=only)):
        with pytest.raises(InputError, match=r"no saved values.*recalculate"):
            read(data)


def test_saved_values_of_formulas_are_read_but_stand_in_zeros_are_not():
    data = workbook(Data=[["a", "b"], [1, "=A2"], [2, "=A3"], [3, "=A4"]])
    saved = read(edited(data, (r"A2</f><v ?/>", "A2</f><v>7</v>"), ("<v ?/>", "<v>0</v>")))
    assert (saved.frame["b"].tolist(), saved.notes) == ([7, 0, 0], ())
    assert read(edited(data, ("><f>", ' t="str"><f>'))).notes == ()
    zeros = read(edited(data, ("<v ?/>", "<v>0</v>")))
    assert zeros.frame["b"].isna().all()
    assert "no saved values" in said(zeros.notes)[0]


def test_a_password_is_named():
    plain = xls(Data=ROWS)
    after_start = plain.index(b"\x09\x08\x10\x00") + 20
    for data in (
        plain[:after_start] + b"\x2f\x00" + plain[after_start + 2 :],
        b"\xd0\xcf\x11\xe0" + bytes(1020) + "EncryptedPackage".encode("utf-16-le"),
        edited(ods(Data=ROWS), ("></manifest", "><manifest:encryption-data/></manifest")),
    ):
        with pytest.raises(InputError, match="has a password"):
            read(data)


@pytest.fixture
def small_limit(fresh_reader, monkeypatch):
    monkeypatch.setenv("MHRDASH_COHORT_MB", "80")


def with_cell(data, column, row):
    cell = f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row>'
    return edited(data, ("(?s)(Lund(?!.*Lund).*)</sheetData>", rf"\1{cell}</sheetData>"))


@pytest.mark.parametrize("column", ["Z", "XFD"])
def test_one_far_cell_is_refused(column, small_limit, capfd):
    with pytest.raises(InputError, match="cells far from the table"):
        read(with_cell(workbook(Data=ROWS), column, 1_048_576))
    assert capfd.readouterr() == ("", "")


def test_a_far_cell_on_another_sheet_does_no_harm(small_limit):
    data = workbook(Junk=[["Lund"]], Data=[row[:4] for row in ROWS])
    table = read(with_cell(data, "XFD", 1_048_576))
    assert len(table.frame) == 6
    assert '"Junk" is too large' in said(table.notes)[1]


def test_repeated_rows_count_unless_empty(small_limit):
    repeated = '<table:table-row table:number-rows-repeated="1000000">'
    padding = f'{repeated}<table:table-cell table:number-columns-repeated="1024"/>'
    data = edited(ods(Data=ROWS), ("</table:table>", f"{padding}</table:table-row></table:table>"))
    assert_is_the_cohort(read(data).frame)
    with pytest.raises(InputError, match="limit"):
        read(edited(ods(Data=ROWS[:1]), ("<table:table-row>", repeated)))
    with pytest.raises(InputError, match="limit"):
        wide = 'table:number-columns-repeated="16000" office:value-type="float" office:value="1"'
        read(edited(ods(Data=[[wide]]), ("<table:table-row>", repeated)))


def test_one_long_text_in_many_cells_counts_each_time(small_limit):
    with pytest.raises(InputError, match="more memory than the limit of 80 MB"):
        read(xls(Data=[["a", "b"], *[[1, "x" * 30_000]] * 5_000]))
