import gc

import numpy as np
import pandas as pd
import pytest

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.guesses.roles import Guess, guess_roles, guess_value
from mhrdash.cohort.guesses.suggestions import Suggestions
from tests.reference import cohort_path, expected, gbsg, needs_r


def frame_of(amounts, flags, rows=200):
    rng = np.random.default_rng(3)
    return pd.DataFrame(
        {name: rng.exponential(50, rows) for name in amounts}
        | {name: rng.integers(0, 2, rows) for name in flags}
    )


@pytest.mark.parametrize(
    ("time", "event", "treatment"),
    [
        ("time", "status", "trt"),
        ("T", "E", "Z"),
        ("Follow-up (days)", "Died", "Treatment group"),
        ("OS_MONTHS", "OS_STATUS", "ARM"),
        ("survivalTime", "vitalStatus", "rx"),
    ],
)
def test_usual_names(time, event, treatment):
    others = ("age_years", "z1", "smoking_status", "age group", "T stage")
    frame = frame_of([*others[:2], time], [*others[2:], treatment, event])
    assert guess_roles(frame) == Guess(time, event, treatment, others)


def test_the_time_goes_with_the_event_and_other_outcomes_are_left_out():
    frame = frame_of(["pfs_months", "os_months", "bmi"], ["os_event", "pfs_event", "arm"])
    assert guess_roles(frame) == Guess("os_months", "os_event", "arm", ("bmi",))


@pytest.mark.parametrize("rows", [200, 20_000])
def test_unusable_columns_are_not_offered(rows):
    frame = frame_of(["time", "age"], ["event", "arm"], rows)
    frame = frame.assign(
        v1=np.arange(rows),
        patient_id=np.arange(rows) * 37,
        label=[f"P{row}" for row in range(rows)],
        constant=1,
        sparse=frame.age.where(frame.index % 5 == 0),
        entry=pd.date_range("2020-01-01", periods=rows),
        centre=np.arange(rows) % 7,
        arm_name=frame.arm.map({0: "a", 1: "b"}),
    )
    assert guess_roles(frame) == Guess("time", "event", "arm", ("age",))


def test_nothing_is_invented():
    assert guess_roles(frame_of(["a"], ["b"])) == Guess(None, None, None, ("a", "b"))
    assert guess_roles(pd.DataFrame()) == Guess(None, None, None, ())


R_NAMES = {"time": "rfstime", "cens": "status", "horTh": "hormon", "menostat": "meno"} | {
    "tsize": "size",
    "tgrade": "grade",
    "pnodes": "nodes",
    "progrec": "pgr",
    "estrec": "er",
}


def test_gbsg_as_r_names_it():
    frame = gbsg().replace({"no": "0", "yes": "1"}).astype({"horTh": int}).rename(columns=R_NAMES)
    guess = guess_roles(frame.assign(pid=3 * frame.index + 1))
    assert (guess.time, guess.event, guess.treatment) == ("rfstime", "status", "hormon")
    assert set(guess.covariates) == {"age", "meno", "size", "grade", "nodes", "pgr", "er"}


@needs_r
def test_rotterdam():
    roles = expected("rotterdam")["roles"]
    guess = guess_roles(pd.read_csv(cohort_path("rotterdam")))
    assert (guess.time, guess.event) == (roles["time"], roles["event"])
    assert guess.treatment == roles["treatment"]
    assert set(guess.covariates) - {"year"} == set(roles["covariates"])


@pytest.mark.parametrize(
    ("values", "guess"),
    [
        ([0, 1.0, None], "1"),
        ([True, False], "TRUE"),
        (["no", "Yes"], "Yes"),
        (["Dead", "Alive"], "Dead"),
        (["control", "treated"], "treated"),
        (["Placebo", "Aspirin"], "Aspirin"),
        (["1: Alive", "2: Dead"], "2: Dead"),
        (["0: Dead", "1: Alive"], "0: Dead"),
        ([1, 1], "1"),
        ([0, 0], None),
        ([1, 2], None),
        (["F", "M"], None),
        (["open", "keyhole"], None),
        (["dead", "relapsed"], None),
        ([0, 1, 2], None),
        ([None], None),
    ],
)
def test_guess_value(values, guess):
    assert guess_value(pd.Series(values)) == guess


def test_one_is_not_offered_in_a_column_named_for_censoring():
    assert guess_value(pd.Series([0, 1], name="censored")) is None


def test_a_confounder_with_a_stray_word_is_not_left_out_in_silence():
    frame = pd.DataFrame({"weight": ["unknown", *(f"{60 + i % 37}.5" for i in range(99))]})
    assert guess_roles(frame).covariates == ("weight",)


def test_suggestions_keep_no_whole_column():
    """Ten columns of a million rows took the dashboard past its limit of memory."""
    frame = pd.DataFrame(
        np.random.default_rng(1).integers(9, size=(100_000, 5)), columns=[*"abcde"]
    )
    suggestions, names = Suggestions(frame), tuple(frame)
    assert not suggestions.missing_codes(names, ()) and not suggestions.has_gaps(names)
    gc.collect()
    held = [one for one in gc.get_objects() if type(one) is Column]
    assert not [one for one in held if one.name in names and len(one.index) == len(frame)]
