import csv
import io
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mhrdash.cohort.files import guard
from mhrdash.cohort.files.read import read_file, read_table
from tests.cohort.support import said
from tests.cohort.test_read_formats import workbook

NAMES = ["id", "days", "event", "arm", "age"]
PEOPLE = [[f"P{n}", 30 * n, n % 2, "AB"[n % 2], 50 + n] for n in range(1, 13)]
TITLES = [["Trial A"], ["Trial A", "final"], ["Rows:", 12], ["Outcome", "", "Arm", "Baseline"]]
COMMENTS = [
    ["# exported 2024-01-31"],
    ["## version 2"],
    ["# one", "two", "three", "four", "five", "six", "seven"],
    ["#Patient", "Follow-up", "Status", "Drug", "Age at entry"],
    ["#STRING", "NUMBER", "NUMBER", "STRING", "NUMBER"],
    ["#1", 1, 1, 1, 1],
]
UNITS = [["", "days", "", "", "years"], ["text", "(days)", "0/1", "A/B", "[years]"]]


@st.composite
def layouts(draw):
    names = [draw(st.sampled_from(["id", "#id", "#"])), *NAMES[1:]]
    # Below a comment as wide as the table, nothing tells whether #id is a comment too.
    comments = COMMENTS if names == NAMES else COMMENTS[:2]
    above = draw(st.lists(st.sampled_from([[], *TITLES, *comments, *UNITS]), max_size=6))
    blanks = st.lists(st.just([]), max_size=2)
    below = draw(blanks) + draw(st.lists(st.sampled_from(UNITS), max_size=1)) + draw(blanks)
    return [*above, names, *below], names


def assert_is_the_table(frame, top, names):
    assert list(frame) == names
    assert frame.to_numpy().tolist() == PEOPLE
    assert frame.index[0] == len(top) + 1


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(layouts(), st.sampled_from(",;\t"))
def test_any_mix_above_the_data_gives_the_same_table(layout, separator):
    top, names = layout
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(top + PEOPLE)
    with patch.object(guard, "guarded", lambda read, _: read(None)):  # 150 forks are slow
        assert_is_the_table(read_table(text.getvalue().encode(), "a").frame, top, names)


@settings(derandomize=True, database=None, deadline=None, max_examples=15)
@given(layouts())
def test_any_mix_in_a_workbook_does_too(layout):
    top, names = layout
    assert_is_the_table(read_table(workbook(Data=top + PEOPLE), "a").frame, top, names)


def test_a_file_from_cbioportal():
    table = read_file(Path(__file__).parents[1] / "cases" / "hash_header.txt")
    assert table.frame.loc[6, ["PATIENT_ID", "OS_DAYS"]].tolist() == ["P001", 180]
    assert tuple(said(table.notes)) == (
        "The column names are in row 5. Comment lines (#) above it were skipped.",
    )


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("#id,time\n1,5\n2,6\n", ["#id", "time"]),
        ("# ,time\n1,5\n2,6\n", ["#", "time"]),
        ("#,time\n#1,5\n#2,6\n", ["#", "time"]),
        ("id,time\n#1,5\n#2,6\n", ["id", "time"]),
        ("# id time\n1 5\n2 6\n", ["id", "time"]),
        ("#id,sex\nP1,m\nP2,f\n", ["#id", "sex"]),
        ("# by me, today\nid,sex\nP1,m\nP2,f\n", ["id", "sex"]),
        ("# by me, today, here\n,time,x\n1,5,0\n2,6,1\n", ["column 1", "time", "x"]),
        ('# he said, "go\nid,time\n1,5\n2,6\n', ["id", "time"]),
        ("# a note, or two\n" * 300 + "id;time\n1;5\n2;6\n", ["id", "time"]),
    ],
    ids=range(10),
)
def test_names_and_people_that_start_like_comments(text, names):
    frame = read_table(text.encode(), "a").frame
    assert (list(frame), len(frame)) == (names, 2)
