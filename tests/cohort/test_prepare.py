from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mhrdash.cohort.files.read import read_table
from mhrdash.cohort.guesses.roles import levels
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError
from tests.reference import COHORTS, cohort_path, expected, roles_of

N = 120
ROLES = Specification("time", "event", "arm", ("age", "size"))
ARRAYS = ("time", "event", "treated", "covariates")


def make_frame():
    rng = np.random.default_rng(7)
    columns = {
        "time": rng.integers(0, 40, N).astype(float),
        "event": rng.integers(0, 2, N),
        "arm": rng.integers(0, 2, N),
        "age": rng.normal(60, 9, N),
        "size": rng.permutation(["<=20", "20-50", ">50"] * (N // 3)),
    }
    return pd.DataFrame(columns, index=range(2, N + 2))


FRAME = make_frame()


def run(frame=FRAME, **roles):
    return prepare(frame, replace(ROLES, **roles))


def with_cell(column, value, frame=FRAME):
    changed = frame.astype({column: object})
    changed.loc[12, column] = value
    return changed


def recoded(column, no, yes):
    return FRAME.assign(**{column: FRAME[column].map({0: no, 1: yes})})


def assert_same(found, wanted):
    for field in ARRAYS:
        assert getattr(found, field).tobytes() == getattr(wanted, field).tobytes()


def test_the_arrays_hold_the_rows_that_they_name():
    cohort = run()
    source = FRAME.loc[cohort.rows]
    assert sorted(cohort.rows) == FRAME.index.tolist()
    assert np.array_equal(cohort.time, source.time) and cohort.time.min() == 0
    assert np.array_equal(cohort.event, source.event == 1) and cohort.event.dtype == bool
    assert np.array_equal(cohort.treated, source.arm == 1) and cohort.treated.dtype == bool
    assert cohort.terms == ("age", "size = <=20", "size = >50")
    assert cohort.term_columns == ("age", "size", "size")
    assert np.array_equal(
        cohort.covariates, [source.age, source["size"] == "<=20", source["size"] == ">50"]
    )
    assert cohort.covariates.flags.c_contiguous
    assert cohort.specification == replace(ROLES, event_value="1", treated_value="1")
    assert (cohort.control_value, cohort.incomplete.by_column, cohort.doubts) == ("0", {}, ())


@pytest.mark.parametrize("covariates", [(), ("size",), ("age", "size")])
def test_shuffling_changes_nothing(covariates):
    wanted = run(covariates=covariates)
    found = run(FRAME.sample(frac=1, random_state=1), covariates=covariates)
    assert_same(found, wanted)
    assert found.terms == wanted.terms and np.array_equal(found.rows, wanted.rows)
    assert found.covariates.shape == (len(found.terms), N)


def test_the_order_says_nothing_about_the_outcome():
    cohort = run(FRAME.sort_values(["event", "time"]))
    for values in (cohort.time, cohort.event, cohort.treated):
        assert abs(np.corrcoef(np.arange(N), values)[0, 1]) < 0.3


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.convert_dtypes(),
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
        FRAME.astype("category"),
        FRAME.astype(object),
        FRAME.astype(str).map(" {} ".format),
        FRAME.astype(str).astype("string"),
        FRAME.astype({"event": bool, "arm": "boolean"}),
        FRAME.astype({"size": pd.CategoricalDtype([">50", "unused", "<=20", "20-50"])}),
        FRAME.assign(time=FRAME.time.replace(0, -0.0)),
        FRAME.set_axis(["same"] * N),
        FRAME.assign(time=pd.to_timedelta(FRAME.time, "D").astype(object)),
        FRAME.replace(">50", ">50\udc80"),
        FRAME.rename(columns=lambda name: f" {name.upper()} "),
        with_cell("event", bool(FRAME.event[12])),
    ],
)
def test_any_dtype_gives_the_same_cohort_and_is_left_unchanged(frame):
    before = frame.copy(deep=True)
    assert_same(run(frame), run())
    pd.testing.assert_frame_equal(frame, before)


def test_labels_that_are_not_text():
    cohort = prepare(FRAME.set_axis(range(5), axis=1), Specification("0", 1, 2, (3, "4")))
    assert_same(cohort, run())


@pytest.mark.parametrize(
    ("no", "yes", "value", "used"),
    [
        (False, True, None, "TRUE"),
        ("false", "True", None, "True"),
        ("No", "Yes ", None, "Yes"),
        ("N", "Y", None, "Y"),
        ("0.000", "1.000", None, "1"),
        (1, 2, 2, "2"),
        (1, 2, "2.0", "2"),
        (2.0, 1.0, "1", "1"),
        (1, 0, 0, "0"),
        (True, False, False, "FALSE"),
        (0, 1, "yes", "1"),
        ("no", "yes", True, "yes"),
        (False, True, "1.0", "TRUE"),
        ("Alive", "Dead", " dead", "Dead"),
    ],
)
def test_codings(no, yes, value, used):
    by_event = run(recoded("event", no, yes), event_value=value)
    by_arm = run(recoded("arm", no, yes), treated_value=value)
    assert_same(by_event, run())
    assert_same(by_arm, run())
    assert by_event.specification.event_value[0] == by_arm.specification.treated_value == used


def test_every_level_is_a_valid_value():
    for pair in [(0.1, 0.25), (False, True), ("A.", " b"), ("1: x", "2: y"), (1e-7, 1e22)]:
        frame = recoded("arm", *pair)
        first, second = levels(frame.arm)
        cohort = run(frame, treated_value=second)
        assert (cohort.control_value, cohort.specification.treated_value) == (first, second)


def test_levels():
    assert levels(pd.Series([10, 2.0, None, "2", "NA", "b", " B", "b"])) == ["2", "10", "b"]
    assert levels(pd.Series(range(13))) == levels(pd.Series([], dtype=object)) == []
    assert levels(pd.Series([0] * 2000 + [1])) == ["0", "1"]


def test_a_cohort_without_censoring():
    assert run(FRAME.assign(event=1)).event.all()
    assert run(FRAME.assign(event="dead"), event_value="dead").event.all()


def test_incomplete_rows_are_counted_by_column():
    frame = with_cell("age", None, with_cell("size", " NA")).assign(unused=np.nan)
    frame.loc[[3, 4], "time"] = np.nan
    cohort = run(frame)
    assert (cohort.flow.rows, cohort.incomplete.by_column) == (N, {"time": 2, "age": 1, "size": 1})
    assert set(FRAME.index) - set(cohort.rows) == {3, 4, 12}


def test_categories():
    frame = FRAME.assign(grade=[3, 3, 1, 2] * 30, smoker=[True, True, False] * 40)
    assert run(frame, covariates=("grade", "smoker")).terms == ("grade", "smoker = TRUE")
    forced = run(frame, covariates=("grade",), categorical=("GRADE",))
    assert forced.terms == ("grade = 1", "grade = 2")


def test_a_level_seen_only_in_dropped_rows_makes_no_term():
    assert run(with_cell("age", None, with_cell("size", "huge"))).terms == run().terms


def test_measurements_with_all_values_distinct_are_not_identifiers():
    cost = np.random.default_rng(1).choice(5000, N, replace=False)
    frame = FRAME.assign(lipid=cost).rename(columns={"age": "body mass index"})
    assert len(run(frame, covariates=("lipid", "body mass index")).terms) == 2


@pytest.mark.parametrize(
    ("frame", "roles", "warning"),
    [
        (FRAME.assign(time=pd.to_timedelta(FRAME.time, "D")), {}, '"time" were read as days'),
        (FRAME.rename(columns={"event": "Cens"}), {"event": "cens"}, "suggests the opposite"),
        (FRAME.assign(size=["a", "A", "b"] * 40), {}, 'one category: "A" and "a"'),
        (FRAME.assign(size=["0", "1", "2+"] * 40), {}, "was read as categories"),
        (with_cell("age", 999), {}, '"999" in row 12, far from its other values'),
    ],
)
def test_warnings(frame, roles, warning):
    cohort = run(frame, **roles)
    assert len(cohort.doubts) == 1 and warning in cohort.doubts[0].message()
    assert sorted(cohort.time) == sorted(FRAME.time)


ROW = np.arange(N)
X = {"covariates": ("age", "size", "x")}
REFUSALS = [
    (FRAME[:0], {}, "no rows"),
    (FRAME, {"time": "tme"}, 'no column "tme". Similar names: "time"'),
    (FRAME, {"time": "qqq"}, 'The columns are "time", "event"'),
    (FRAME.assign(Age=1), {"covariates": ("AGE",)}, 'any of the columns "age" and "Age"'),
    (FRAME, {"covariates": ("ARM",)}, '"arm" is chosen as both “Treatment” and a covariate'),
    (FRAME, {"categorical": ("time",)}, '"time" is marked as categories'),
    (with_cell("time", -3), {}, 'negative in 1 row, first row 12 with "time" "-3"'),
    (with_cell("time", np.inf), {}, '"time" has an infinite value: "inf" in row 12'),
    (with_cell("time", "lost"), {}, '"time" should hold numbers but has "lost" in row 12'),
    (with_cell("time", "10²"), {}, '"time" should hold numbers but has "10²" in row 12'),
    (FRAME.assign(time=pd.Timestamp("2024-01-31")), {}, "holds dates.*start="),
    (FRAME.assign(time="31/01/2024"), {}, 'holds dates, such as "31/01/2024" in row 2'),
    (FRAME.assign(time=["1.5", "2,5"] * 60), {}, 'marks: "1.5" in row 2 and "2,5" in row 3'),
    (recoded("event", 1, 2), {}, '"event" has "1" and "2". Choose .*event_value='),
    (recoded("arm", 1, 2), {}, '"arm" has "1" and "2". Choose .*treated_value='),
    (recoded("event", "alive", "dead"), {}, '"alive" and "dead". Choose .*event_value='),
    (recoded("event", "0: Dead", "1: Alive"), {}, "event_value="),
    (recoded("arm", "N", "T"), {}, "treated_value="),
    (recoded("event", 1, 2), {"event_value": "yes"}, '"1" and "2", but not "yes"'),
    (FRAME, {"event_value": 2}, '"0" and "1", but not "2"'),
    (with_cell("event", 2), {}, '"2" in row 12.*event_value=.*missing=..event=2'),
    (with_cell("arm", "both"), {}, '"both" in row 12.*control_value='),
    (FRAME.assign(arm=ROW), {}, '"arm" has over 12 different values.*treated_value='),
    (FRAME.assign(arm=1), {}, '"arm" has only one arm, "1"'),
    (FRAME.assign(age=FRAME.age.where(FRAME.arm == 1)), {}, '"age" is empty in 57 .* "arm" is "0"'),
    (FRAME.assign(event=0), {}, '"0" in every row, so there are no events'),
    (FRAME.assign(event=FRAME.event * FRAME.arm), {}, 'no events.* where "arm" is "0"'),
    (FRAME.assign(x=ROW[::-1] + 1001), X, '"x" looks like an identifier'),
    (FRAME.assign(x=[f"P{row}" for row in ROW]), X, '"x" looks like an identifier'),
    (FRAME.assign(PatientID=ROW**2), {"covariates": ("PatientID",)}, "like an identifier"),
    (with_cell("age", "old"), {}, '"age" should hold numbers but has "old" in row 12'),
    (with_cell("age", "18ish"), {}, '"age" should hold numbers but has "18ish" in row 12'),
    (with_cell("x", "?", FRAME.assign(x=ROW % 3)), X, r'"\?" in row 12.*categorical='),
    (with_cell("age", -np.inf), {}, '"age" has an infinite value: "-inf" in row 12'),
    (FRAME.assign(x=[f"{row} {('kg', 'lb')[row % 2]}" for row in ROW % 60]), X, "60 categories"),
    (FRAME.assign(x=["01/02/2024", "03/04/2024"] * 60), X, "date_order="),
    (FRAME.assign(time=["soon", "late"] * 60), {}, r"rewrite it: .* 2020-01-31\.$"),
    (FRAME.assign(x=[f"c{row % 60}" for row in ROW]), X, '"x" has 60 categories'),
    (FRAME.assign(x=ROW % 60), {**X, "categorical": ("x",)}, '"x" has 60 categories'),
    (FRAME.assign(event=1, x=[*"abcdef"] * 20)[:9], X, r'terms \(5 from "x"\).* 9 complete rows'),
    (FRAME.assign(x=0.1), X, '"x" is constant: it is "0.1"'),
    (FRAME.assign(x=["AA", "Aa", "aa"] * 40), X, '"AA", "Aa" and "aa" count as one'),
    (FRAME.assign(x=1950 - FRAME.age * 12), X, 'covariates "age" and "x" are collinear'),
    (FRAME.assign(x=FRAME["size"] == "20-50"), X, 'covariates "size" and "x" are collinear'),
    (FRAME.assign(x=1 - FRAME.arm), X, 'treatment "arm" is collinear with "x"'),
    (FRAME.assign(x="NA"), X, '"x" has no values'),
    (
        FRAME.assign(age=FRAME.age.where(ROW < 20), x=FRAME.age.where(ROW >= 20)),
        X,
        'Of 120 rows, none is complete: "age" lacks 100, "x" lacks 20',
    ),
]


@pytest.mark.parametrize(("frame", "roles", "message"), REFUSALS)
def test_refusals_name_the_cause(frame, roles, message):
    with pytest.raises(InputError, match=message):
        run(frame, **roles)


@pytest.mark.parametrize("name", COHORTS)
def test_the_reference_cohorts_keep_the_rows_that_r_keeps(name):
    wanted = expected(name)
    roles = roles_of(name)
    table = read_table(cohort_path(name).read_bytes(), name)
    cohort = prepare(table.frame, Specification(**roles))
    assert (cohort.flow.rows, len(cohort.time)) == (wanted["n_rows"], wanted["n_used"])
    assert (cohort.treated.sum(), cohort.event.sum()) == (wanted["n_treated"], wanted["events"])
    # gbsg2 calls its event "cens", but the event value is given.
    assert cohort.doubts == ()
