import io
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.read import read_table
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.prepare.times import DateOrderOpen, read_follow_up
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError

SPELLINGS = {
    pattern: lambda day, pattern=pattern: day.strftime(pattern)
    for pattern in (
        *("%Y-%m-%d", "%Y/%m/%d", "%Y-%m-%dT00:00:00Z", "%d%b%Y", "%d-%b-%y", "%d %B %Y"),
        *("%b %d, %Y", "%d%b%Y:00:00:00", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y 12:00 AM"),
    )
} | {
    "a number": lambda day: int(day.strftime("%Y%m%d")),
    "a date": lambda day: day,
    "a timestamp": pd.Timestamp,
    "a serial": lambda day: (day - date(1899, 12, 30)).days,
}
SPANS = st.lists(
    st.tuples(st.dates(date(1960, 1, 1), date(2030, 1, 1)), st.integers(0, 5000)),
    min_size=1,
    max_size=12,
)


def lengths(starts, ends, order=None, otherwise=None):
    columns = [Column(pd.Series(one), "end") for one in (ends, otherwise) if one]
    start = Column(pd.Series(starts), "start")
    return read_follow_up(columns, None, start, order, False, False, []).time.tolist()


@pytest.mark.slow
@settings(max_examples=300, derandomize=True, deadline=None)
@given(SPANS, st.sampled_from(list(SPELLINGS)), st.sampled_from(list(SPELLINGS)))
def test_follow_up_is_right_or_the_order_is_asked_for(spans, first, second):
    orders = {
        name[1] + name[4] + "y"
        for name in (first, second)
        if name[:5] in ("%d/%m", "%m/%d", "%d.%m")
    }
    if len(orders) > 1:
        second, orders = first, {first[1] + first[4] + "y"}
    starts = [SPELLINGS[first](day) for day, _ in spans]
    ends = [SPELLINGS[second](day + timedelta(days)) for day, days in spans]
    wanted = [days for _, days in spans]
    if (first == "a serial") != (second == "a serial") and min(wanted) >= 1462:
        with pytest.raises(InputError, match="may count days from"):  # 1904 would fit too
            lengths(starts, ends, next(iter(orders), None))
        return
    assert lengths(starts, ends, next(iter(orders), None)) == wanted
    try:
        assert lengths(starts, ends) == wanted
    except DateOrderOpen:
        assert orders


def test_one_telling_date_settles_every_column():
    assert lengths(["01/02/2020", "03/02/2020"], ["02/03/2020", "13/02/2020"]) == [30, 10]
    assert lengths(["01/02/2020", "02/03/2020"], ["02/03/2020", "02/13/2020"]) == [32, 10]
    with pytest.raises(DateOrderOpen, match=r'"02/03/2020" in row 0.*date_order='):
        lengths(["01/02/2020"], ["02/03/2020"])


def test_other_dates_packed_into_numbers():
    assert (
        lengths([201512, 201601], [201601, 201603])
        == lengths(["2015-12", "2016-01"], ["2016-01", "2016-03"])
        == [31, 60]
    )
    assert lengths([31122015, 1012016], [1012016, 1032016]) == [1, 60]


def test_a_placeholder_date_is_noticed():
    days = [f"2020-01-{day}" for day in range(10, 30)]
    start, end, doubts = (
        Column(pd.Series([*days, "1900-01-01", "1899-12-30"]), "s"),
        Column(pd.Series(["2021-01-01"] * 22)),
        [],
    )
    read_follow_up([end], None, start, None, False, False, doubts)
    assert "120 years from its other dates" in doubts[0].message() and len(doubts) == 1
    for never in ("9999-12-31", 99991231):
        with pytest.raises(InputError, match="stands for no date"):
            lengths(["2020-01-01"] * 2, ["2021-01-01", never])


def test_a_zone_in_one_column_only_is_ignored():
    assert lengths(["2020-01-01T00:00+02:00"], ["2020-01-03"]) == [2]


def test_clock_times_zones_and_mixed_cells():
    assert lengths(
        ["2020-01-01 06:00", "2020-01-01T23:00+02:00"],
        ["2 Jan 2020 6:00 pm", "2020-01-02T09:00+00:00"],
    ) == [1.5, 0.5]
    starts = [datetime(2020, 1, 1), "1st January 2020", 43831]
    assert lengths(starts, ["2020-01-11", None, None], otherwise=[None, 20200121, 20200131]) == [
        10,
        20,
        30,
    ]


@pytest.mark.parametrize(
    ("starts", "ends", "message"),
    [
        (
            ["2020-01-01"] * 3,
            ["2020-02-01", "2020-03-01", "2020-02-30"],
            "not a date.*missing=.*end=2020-02-30",
        ),
        (
            ["13/01/2020"] * 2,
            ["01/13/2021", "14/01/2021"],
            '"01/13/2021" .* in the order day, month',
        ),
        (["2020-05-01"], ["2020-04-01"], "ends before it starts"),
        (["2020-05-01"], [120], "of the same kind"),
    ],
)
def test_refusals(starts, ends, message):
    with pytest.raises(InputError, match=message):
        lengths(starts, ends)


@pytest.mark.parametrize("language", ["de", "es", "fr", "it", "nl", "pl", "pt", "ru", "sv", "tr"])
@pytest.mark.parametrize("pattern", ["d MMM y", "d MMMM y"])
def test_month_names_in_other_languages(language, pattern):
    starts = [date(2020, month, 5) for month in range(1, 13)]
    written = [format_date(day, pattern, language) for day in starts]
    assert lengths(written, ["2021-01-01"] * 12) == [
        (date(2021, 1, 1) - day).days for day in starts
    ]


def test_a_month_that_two_languages_read_differently_is_not_guessed():
    with pytest.raises(InputError, match="not a date"):
        lengths(["5 listopad 2020"], ["2021-01-01"])  # October in Croatian, November in Czech


@pytest.mark.parametrize("origin", [date(1904, 1, 1), date(1960, 1, 1), date(1970, 1, 1)])
def test_days_from_another_origin_stop(origin):
    starts = [date(2015, 1, 1) + timedelta(7 * row) for row in range(30)]
    ends = [day + timedelta(90 * row) for row, day in enumerate(starts)]
    for pair in (
        ([(day - origin).days for day in starts], ends),
        (starts, [(day - origin).days for day in ends]),
    ):
        with pytest.raises(InputError, match="may count days from"):
            lengths(*pair)


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_a_serial_number_among_a_workbooks_dates_follows_its_epoch(epoch):
    book, file = Workbook(), io.BytesIO()
    book.epoch = epoch
    book.active.append(["start", "end", "event", "arm"])
    for row in range(1, 13):
        end = datetime(2020, 1, 1) + timedelta(row)
        book.active.append(
            [datetime(2020, 1, 1), end if row % 4 else (end - epoch).days, 1, row % 2]
        )
    book.save(file)
    frame = read_table(file.getvalue(), "a.xlsx").frame
    cohort = prepare(frame, Specification("end", "event", "arm", start="start"))
    assert sorted(cohort.time) == list(range(1, 13))
