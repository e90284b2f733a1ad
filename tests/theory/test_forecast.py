import json
import math
import os
import re
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mhrdash import InputError, Scenario, forecast, predict
from mhrdash.reporting import phrases
from mhrdash.simulation.risk_spread import strength_for
from mhrdash.theory.implied import implied
from tests.support import MHRDASH
from tests.theory import quadrature

STUDY = {"hr": 0.72, "ci": (0.61, 0.85), "people": 5000, "events": 600}
LINE = "forecast --hr 0.72 --ci 0.61,0.85 --people 5000 --events 600"


@pytest.mark.parametrize(
    ("hr", "ci", "people", "events", "later", "c_index", "wanted"),
    [
        (0.72, (0.61, 0.85), 5000, 600, 1200, 0.75, (0.7424, 0.6507, 0.8469)),
        (0.72, (0.61, 0.85), 5000, 600, 5000, 0.75, (0.8000, 0.6177, 1.0360)),
        (0.5, (0.38, 0.66), 600, 230, 480, 0.75, (0.5527, 0.4178, 0.7311)),
        (2.26, (2.0, 2.55), 6000, 1800, 6000, 0.68, (2.0049, 1.5524, 2.5893)),
        (1, (0.8, 1.25), 1000, 300, 600, 0.75, (1, 0.8540, 1.1709)),
    ],
)
def test_check_values(hr, ci, people, events, later, c_index, wanted):
    table = forecast(
        hr=hr, ci=ci, people=people, events=events, later_events=later, c_index=c_index
    )
    assert tuple(table.loc[0, ["hr", "low", "high"]]) == pytest.approx(wanted, abs=2e-4)
    again = quadrature.forecast(hr, ci, people, events, later, c_index)
    assert again == pytest.approx(wanted, abs=2e-4)


def test_people_who_are_alike_leave_only_chance():
    table = forecast(hr=0.5, people=1000, events=100, c_index=0.5)
    assert list(table.hr) == [0.5, 0.5] and "about the same" in table.attrs["answer"]
    assert table.high[0] == pytest.approx(0.5 * math.exp(1.96 * 0.2 * math.sqrt(0.5)), rel=1e-4)


def test_a_stable_estimate_is_not_passed_off_as_a_significant_one():
    table = forecast(**STUDY | {"hr": 0.85, "ci": (0.71, 1.02)})
    assert table.high[0] < 1 and table.attrs["answer"].endswith("do not rule out no effect.")


def test_columns_usual_rows_and_what_was_tested():
    assert list(forecast(**STUDY)) == ["events", "censoring_rate", "hr", "low", "high", "tested"]
    assert forecast(**STUDY).iloc[:, :2].values.tolist() == [[1200, 0.76], [5000, 0]]
    assert list(forecast(**STUDY | {"people": 1000}).events) == [1000]
    table = forecast(**STUDY | {"people": 10**8}, later_events=np.array([6001, 6000]))
    assert list(table.tested) == [True, False]
    assert (
        "further than we have tested"
        in forecast(**STUDY | {"people": 9000}, later_events=6001).attrs["answer"]
    )


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0.3, 3), st.integers(20, 900), st.sampled_from([0.6, 0.75, 0.84]))
def test_it_follows_the_limits_that_predict_gives_and_ends_where_implied_does(mhr, events, c_index):
    trial = {"setting": "counterfactual", "mhr": mhr, "prognostic_strength": strength_for(c_index)}
    now, later = (
        predict(Scenario(**trial, censoring_rate=1 - count / 2000), methods="IPTW").limit_hr[0]
        for count in (events, 2 * events)
    )
    table, mirrored = (
        forecast(hr=hr, people=2000, events=events, c_index=c_index) for hr in (now, 1 / now)
    )
    assert list(table.hr) == pytest.approx([later, mhr], rel=1e-4)
    assert list(1 / mirrored.high) == pytest.approx(list(table.low), rel=1e-4)
    design = Scenario(**trial, censoring_rate=1 - events / 2000)
    assert table.hr[1] == pytest.approx(implied(design, now).mhr, rel=1e-5)


@pytest.mark.parametrize(
    ("hr", "later_hr", "words"),
    [
        (0.72, 0.8, "can explain the change from 0.72 to 0.80.*switching"),
        (0.72, 0.9, "unlikely to explain.*does not prove that the effect fades"),
        (0.72, 0.6, "unlikely to explain.*may change with time"),
        (1.4, 0.9, "unlikely to explain.*does not prove that the effect fades"),
    ],
)
def test_a_later_ratio_is_judged(hr, later_hr, words):
    table = forecast(hr=hr, people=5000, events=600, later_events=1200, later_hr=later_hr)
    assert re.search(words, table.attrs["answer"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hr": "high"}, "hr must be a number"),
        ({"hr": 0.9}, "does not hold"),
        ({"ci": (0.72, 0.72)}, "two ends of ci are the same"),
        ({"ci": [0.6]}, "two numbers"),
        ({"events": 5001}, "more events"),
        ({"events": 5000}, "your ratio is final"),
        ({"events": 0.12}, "events must be a whole number"),
        ({"later_events": 600}, "more than the 600 so far"),
        ({"later_events": "1,200"}, "no comma in a number"),
        ({"later_events": []}, "later_events must be"),
        ({"later_events": 5001}, "at most the 5,000 people"),
        ({"later_hr": 0.8}, "needs one number"),
        ({"later_hr": 0.8, "later_events": [700, 800]}, "needs one number"),
        ({"c_index": 75}, "write 0.75"),
        ({"hr": 90, "ci": None, "events": 4999, "c_index": 0.84}, "too far from 1"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        forecast(**STUDY | change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"events": 60}, "narrower than is usual for 60 events"),
        ({"hr": 0.62}, "far from the middle"),
        ({"events": 12, "ci": None}, "only 12 events"),
    ],
)
def test_doubtful_input_is_warned_of(change, words):
    with pytest.warns(UserWarning, match=words):
        forecast(**STUDY | change)


def test_the_command_prints_what_python_returns(run):
    code, out, err = run(f"{LINE} --later-events 1200,2400 --format json")
    table = forecast(**STUDY, later_events=[1200, 2400])
    assert (code, json.loads(out)) == (0, table.to_dict("records"))
    assert table.attrs["answer"] in " ".join(err.split())
    assert "For your paper" in run(LINE)[1] and run(f"{LINE} --later-hr 0.8")[0] == 2


@pytest.mark.slow
def test_it_compiles_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([*MHRDASH, *LINE.split()], env=environment, check=True, capture_output=True)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    ("hr", "ci", "is_open"),
    [(0.86, (0.73, 0.99), False), (0.85, (0.73, 1.01), True), (1.2, (1.0, 1.44), True)],
)
def test_the_users_own_interval_decides_whether_no_effect_is_ruled_out(hr, ci, is_open):
    for later in (620, 1200, 5000):
        answer = forecast(**STUDY | {"hr": hr, "ci": ci}, later_events=later).attrs["answer"]
        assert ("do not rule out no effect" in answer) == is_open


def test_an_end_near_one_shows_its_side(run):
    printed = run("forecast --hr 0.85 --ci 0.725,0.9966 --people 5000 --events 600")[1]
    assert "(95% CI 0.725 to 0.997)" in printed
    ends = [phrases.ratio_end(one) for one in (0.9966, 0.99996, 1.004, 1, 0.99, 10.2)]
    assert ends == ["0.997", "0.99996", "1.004", "1.00", "0.99", "10"]


def test_a_ratio_beyond_the_record_is_untested_in_the_table_and_in_the_papers_text(run):
    with pytest.warns(UserWarning, match="tested only for ratios from 0.2 to 5"):
        table = forecast(hr=72, people=5000, events=600)
    assert not table.tested.any()
    printed = " ".join(run("forecast --hr 72 --people 5000 --events 600")[1].split())
    assert printed.endswith("from 0.2 to 5. Check yours.]")


def test_implied_says_what_its_interval_leaves_out(run):
    said = run("implied --hr 0.72 --ci 0.61,0.85 --censoring-rate 0.88")[2]
    assert "leaves out the chance in the events still to come" in said
