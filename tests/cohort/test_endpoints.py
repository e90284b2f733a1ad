"""Files with several endpoints, spare dummies, few treated or another unit."""

import subprocess

import pandas as pd
import pytest
from lifelines import AalenJohansenFitter

from mhrdash import InputError
from mhrdash.cohort.findings import findings_of
from mhrdash.cohort.guesses.roles import guess_roles
from mhrdash.cohort.guesses.suggestions import Suggestions
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification
from mhrdash.reporting.cohort.verdict import verdict
from mhrdash.settings import SITE
from tests.reference import STORED, needs_r

CASES = SITE / "tests" / "cases"
HEARTS = pd.read_csv(CASES / "two_endpoints.csv")
STENTS = {"treatment": "stent", "treated_value": "DES", "covariates": "pscore"}
STENTS |= {"terms": "splines", "horizon": 1095}


def doubted(frame, chosen):
    return [one for one in prepare(frame, chosen).doubts if one.name == "other_endpoint"]


def as_dates(frame):
    entry = pd.Timestamp("2012-01-01") + pd.to_timedelta(frame.id, "D")
    ends = {name: entry + pd.to_timedelta(frame[name], "D") for name in ("days", "mi_days")}
    return frame.assign(entry=entry, **ends)


@pytest.mark.parametrize("start", [None, "entry"])
@pytest.mark.parametrize(
    ("choices", "risks"),
    [
        ({"event": "mi", "competing_value": "death=1"}, ("12.2%", "23.8%")),
        ({"event": "mace"}, ("25.7%", "37.7%")),
    ],
)
def test_a_flag_is_led_to_its_own_time(choices, risks, start):
    frame = as_dates(HEARTS) if start else HEARTS
    chosen = Specification("days", start=start, **STENTS, **choices)
    (doubt,) = doubted(frame, chosen)
    assert dict(doubt.remedies[0].changes) == {"time": "mi_days", "time_if_missing": "days"}
    mended = findings_of(frame, chosen.remedied(doubt.remedies[0]))
    assert mended.judgement.level == "report" and not mended.early_and_late()
    assert all(one in verdict(mended).risks for one in risks)


@pytest.mark.filterwarnings("ignore:Tied event times")
def test_those_risks_are_aalen_johansens():
    for stent, risk in (("DES", 0.122), ("BMS", 0.238)):
        arm = HEARTS[HEARTS.stent == stent]
        status = arm.mi.where(arm.mi == 1, 2 * arm.death)
        fitted = AalenJohansenFitter(seed=1, calculate_variance=False)
        curve = fitted.fit(arm.mi_days.fillna(arm.days), status, 1).cumulative_density_
        assert curve.loc[:1095].iloc[-1, 0] == pytest.approx(risk, abs=0.002)


def test_death_keeps_its_own_time_and_is_told_from_an_infarctions():
    assert findings_of(HEARTS, Specification("days", "death", **STENTS)).judgement.level == "report"
    first = HEARTS.assign(first=HEARTS.mi_days.fillna(HEARTS.days)).drop(columns="mi_days")
    (doubt,) = doubted(first, Specification("first", "death", **STENTS))
    assert dict(doubt.remedies[0].changes) == {"time": "days"}


def test_a_planned_end_of_follow_up_is_no_endpoints_time():
    frame = HEARTS.assign(planned=HEARTS.days + 100 * HEARTS.death, other=HEARTS.death)
    frame["cardiac"] = frame.death * (frame.id % 2)
    assert not doubted(frame.drop(columns="mi_days"), Specification("days", "cardiac", **STENTS))


@pytest.mark.parametrize("restate", [lambda days: days - 1, lambda days: days // 7 * 7])
def test_the_same_time_counted_another_way_is_no_other_endpoints(restate):
    frame = HEARTS.drop(columns="mi_days").assign(day=restate(HEARTS.days).where(HEARTS.death == 1))
    assert not doubted(frame, Specification("days", "death", **STENTS))


def test_the_first_guesses_pair_a_flag_with_its_own_time():
    assert [guess_roles(HEARTS, one).time for one in ("death", "mi")] == ["days", "mi_days"]
    assert Suggestions(HEARTS).time_if_missing("mi_days").guess == "days"


def test_a_composite_is_told_how_to_be_made(run):
    with pytest.raises(InputError, match=r"one flag that is 1 if any .* and one time"):
        prepare(HEARTS, Specification("days", "death,mi", **STENTS))
    line = f"effects {CASES / 'two_endpoints.csv'} --time days --event mi --event death"
    assert "one flag that is 1" in run(f"{line} --treatment stent --treated-value DES")[2]


@needs_r
@pytest.mark.parametrize(
    ("name", "treatment", "pairs"),
    [
        ("rotterdam", "hormon", {"rtime": "recur", "dtime": "death"}),
        ("mgus2", "sex", {"ptime": "pstat", "futime": "death"}),
        ("colon", "sex", {"time.1": "status.1", "time.2": "status.2"}),
    ],
)
def test_public_cohorts_are_doubted_just_with_the_wrong_time(name, treatment, pairs, tmp_path):
    subprocess.run(["Rscript", STORED / "endpoints.R", tmp_path], check=True)
    frame = pd.read_csv(tmp_path / f"{name}.csv")
    for time, own in pairs.items():
        for flag in pairs.values():
            chosen = Specification(time, flag, treatment, treated_value=frame[treatment].max())
            assert bool(doubted(frame, chosen)) == (flag != own)


def test_spare_dummies_and_a_constant_take_one_stop_and_one_remedy():
    frame = pd.read_csv(CASES / "all_dummies.csv")
    covariates = "age,smoke_never,smoke_former,smoke_current,stage_1,stage_2,stage_3,adult"
    chosen = Specification("months", "died", "treated", covariates, terms="splines")
    with pytest.raises(InputError) as stop:
        prepare(frame, chosen)
    (remedy,) = stop.value.remedies
    ratios = findings_of(frame, chosen.remedied(remedy)).ratios.table.set_index("method")
    assert ratios.hr["IPTW"] == pytest.approx(0.67, abs=0.005)  # as in R


def test_with_few_treated_their_own_effect_is_offered():
    frame = pd.read_csv(CASES / "few_treated.csv")
    chosen = Specification("years", "event", "drug", "age,sex,bmi,diet", terms="splines")
    (note,) = (one for one in findings_of(frame, chosen).judgement.doubts if one.remedies)
    figure = verdict(findings_of(frame, chosen.remedied(note.remedies[0]))).figures[0]
    assert figure[1:] == ("0.98", "0.67 to 1.44")


@pytest.mark.parametrize(
    ("more", "is_asked"),
    [
        ({"time_unit": "months"}, True),
        ({"time_unit": "months", "ignore": "days"}, False),
        ({"time_unit": "Day"}, False),
    ],
)
def test_a_unit_that_the_columns_name_denies_is_asked_about(more, is_asked):
    judgement = findings_of(HEARTS, Specification("days", "death", **STENTS, **more)).judgement
    asked = [one for one in judgement.reasons if "Its name says days" in one.finding]
    assert bool(asked) == is_asked == (judgement.level == "caution")
