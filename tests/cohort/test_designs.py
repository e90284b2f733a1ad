"""Files whose study design decides the answer. The right values are those of a clean copy."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import mhrdash
from mhrdash.cohort.files.read import read_file
from mhrdash.remedy import Without
from mhrdash.reporting.cohort.verdict import verdict
from mhrdash.settings import SITE
from tests.cohort.support import analyse, effects, findings_of
from tests.cohorts import Design

FILES = {
    "person_period.csv": {"time": "t", "event": "Y", "treatment": "A", "horizon": 5},
    "in_hospital.csv": {"time": "los_hospital", "event": "hospital_expire_flag", "horizon": 21},
    "studypop.csv": {"time": "survivalTime", "event": "outcomeCount", "treatment": "treatment"}
    | {"cluster": "personSeqId"},
    "stset_late_entry.dta": {"time": "_t", "event": "_d"},
    "alive_with_death_day.csv": {"time": "days_to_death", "event": "vital_status"}
    | {"time_if_missing": "days_to_last_followup", "event_value": "Dead"},
    "dod_only.csv": {"time": "dod", "start": "admitdate", "event": "died_1y", "horizon": 365},
    "cutpoint.csv": {"treatment": "marker"},
    "death_own_column.csv": {"time": "hosp_days", "event": "hosp"},
    "skip_pattern.csv": {"covariates": "age,sex,Smoke100,SmokeNow"},
    "later_death.csv": {"time": "t30", "event": "dth30", "horizon": 30},
    "own_iptw.csv": {"covariates": "", "weights": "iptw"},
    "range_codes.csv": {"time": "time", "treatment": "dose", "treated_value": ">5", "horizon": 730},
    "unavailable_levels.tsv": {"time": "OS_days", "event": "OS_status", "event_value": "DECEASED"}
    | {"treatment": "radiation", "covariates": "age,resection"},
    "reused_controls.csv": {"treatment": "exposed", "same_period": True},
    "on_treatment.csv": {"time": "daysToEvent", "event": "daysToEvent", "treatment": "treatment"}
    | {"time_if_missing": "daysToObsEnd", "censor_at": "daysToCohortEnd", "horizon": 730},
    "no_index_date.csv": {"time": "end_date", "start": "treatment_date", "treatment": "exposed"}
    | {"covariates": ""},
    "no_events_one_arm.csv": {"time": "months", "treatment": "high_risk", "covariates": ""},
    "rare_risks.csv": {"time": "years", "treatment": "arm", "covariates": "", "counts": "n"}
    | {"horizon": 10},
}
DOSED = {"covariates": "age", "only": "dose>2"}
USUAL = {"time": "days", "event": "died", "treatment": "drug", "covariates": "age,sex"}


def case(name):
    choices = USUAL | {"horizon": 1095} | FILES[name]
    return read_file(SITE / "tests" / "cases" / name).frame, choices


def found_in(name, **more):
    frame, choices = case(name)
    return findings_of(frame, **choices | more)


def figures(findings):
    """The ratio, and the risks in percent if treated and if not."""
    names = ("horizon_hr", "treated_risk", "control_risk")
    ratio, *risks = (findings.headline[name].value for name in names)
    return round(np.exp(ratio), 2), *(round(100 * risk, 1) for risk in risks)


@pytest.mark.parametrize(
    ("name", "choices", "wanted"),
    [
        ("in_hospital.csv", {"competing_value": 0}, (None, 23.7, 17.9)),
        ("studypop.csv", {"event_value": ">0"}, (0.74, 22.9, 30.1)),
        ("dod_only.csv", {"time_if_missing": 365}, (0.67, 27.6, 38.7)),
        ("cutpoint.csv", {"treated_value": ">5"}, (0.76, 45.7, 55.2)),
        ("death_own_column.csv", {"competing_value": "death=1"}, (None, 38.3, 39.0)),
        ("skip_pattern.csv", {"fill": "SmokeNow=No"}, (0.63, None, None)),
        ("later_death.csv", {}, (0.56, None, None)),
        ("range_codes.csv", {"missing": "dose=999"}, (0.62, 35.9, 51.0)),
        ("on_treatment.csv", {}, (0.51, 33.5, 55.9)),
        ("rare_risks.csv", {"randomised": True}, (0.76, None, None)),
    ],
)
def test_right_result(name, choices, wanted):
    findings = found_in(name, **choices)
    assert findings.judgement.level == "report"
    assert all(one in (None, got) for one, got in zip(wanted, figures(findings), strict=True))
    resolved = {
        "covariates": ()
    } | findings.specification.given()  # as the report's command repeats it
    assert figures(findings_of(case(name)[0], **resolved)) == figures(findings)


def _report(name, more):
    frame, choices = case(name)
    with warnings.catch_warnings(action="ignore"):
        return mhrdash.report(frame, **choices | more)


@pytest.mark.parametrize(
    ("name", "choices", "level", "said"),
    [
        ("person_period.csv", {}, "do_not_report", "periods of one follow-up"),
        ("person_period.csv", {"id": "ID", "cluster": "ID"}, "do_not_report", "does not mend"),
        ("studypop.csv", {"event_value": 1}, "caution", "event_value='>0'"),
        ("stset_late_entry.dta", {}, "do_not_report", 'at "_t0".* Delayed entry is out of scope'),
        ("alive_with_death_day.csv", {}, "caution", "has a time for it in 40 rows"),
        ("death_own_column.csv", {}, "caution", "competing_value='death=1'"),
        ("skip_pattern.csv", {"covariates": "age,SmokeNow"}, "caution", "fill='SmokeNow=No'"),
        ("own_iptw.csv", {}, "caution", 'the weights "iptw" already make the arms alike'),
        ("range_codes.csv", {}, "caution", "dose=999"),
        (
            "range_codes.csv",
            {"treatment": "sex", "treated_value": "male"} | DOSED,
            "caution",
            "dose=999",
        ),
        ("unavailable_levels.tsv", {}, "caution", "mean unknown.* as missing.*keep_missing=True"),
        ("reused_controls.csv", {}, "do_not_report", '^Both "pnr" and "case.id" repeat'),
        ("reused_controls.csv", {"cluster": "case.id"}, "do_not_report", "^Both"),
        ("rare_risks.csv", {}, "caution", "randomised=True"),
    ],
)
def test_right_doubt(name, choices, level, said):
    judgement = found_in(name, **choices).judgement
    assert judgement.level == level and re.search(said, judgement.reasons[0].message())


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("studypop.csv", "event_value='>0'"),
        ("dod_only.csv", "one length or date for them all"),
        ("cutpoint.csv", "Give the range"),
        ("skip_pattern.csv", '^"SmokeNow" is empty .*fill=.SmokeNow=No'),
        ("no_index_date.csv", '"treatment_date" is empty .* Controls need a start of their own'),
        ("no_events_one_arm.csv", "One arm has no events.* 0 events in the 36 .* 41 .* the 112"),
    ],
)
def test_right_way_on(name, said):
    with pytest.raises(mhrdash.InputError, match=said):
        found_in(name)


def test_codes_in_a_range_of_events_are_doubted():
    findings = found_in("range_codes.csv", event="status", event_value=">0", missing="dose=999")
    assert any("status=99" in one.message() for one in findings.judgement.reasons)


def test_levels_that_mean_unknown_can_be_read_as_missing():
    remedy = found_in("unavailable_levels.tsv").judgement.reasons[0].remedies[0]
    assert figures(found_in("unavailable_levels.tsv", **dict(remedy.changes)))[0] == 0.96


def test_reused_controls_are_counted_by_person():
    assert "148 people" not in repr(_report("reused_controls.csv", {}))
    found = _report("reused_controls.csv", {"cluster": "pnr"})
    assert found.verdict == "report"
    assert found.effects.se[0] == pytest.approx(0.176, abs=5e-4)
    assert "592 rows from 306 people" in found.results_paragraph


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (("daysToCohortEnd", 730), "(--horizon 730)"),
        ((730, "daysToCohortEnd"), "(--horizon 730)"),
        (("daysToCohortEnd", "daysToObsEnd"), "one column that holds the earliest"),
    ],
)
def test_a_second_rule_of_censoring_stops_the_command(run, rules, said):
    flags = "--time daysToEvent --event daysToEvent --treatment treatment"
    flags += "".join(f" --censor-at {one}" for one in rules)
    code, out, err = run(f"effects {SITE / 'tests' / 'cases' / 'on_treatment.csv'} {flags}")
    assert code and not out and said in err


def test_rare_risks_have_the_same_digits():
    risks = verdict(found_in("rare_risks.csv")).risks
    assert "**0.42%**" in risks and "**0.55%**" in risks


def test_a_product_with_the_outcome_is_never_mended_by_adjusting_for_it():
    with pytest.raises(mhrdash.InputError, match="describes the outcome") as error:
        found_in("range_codes.csv", covariates="age,age:died")
    assert [dict(one.changes) for one in error.value.remedies] == [
        {"covariates": Without("age:died")}
    ]


def test_periods_are_mended_by_the_file_alone():
    frame, choices = case("person_period.csv")
    assert not findings_of(frame, **choices).checks["one_row_each"].remedies
    last_rows = findings_of(frame.groupby("ID").tail(1), **choices)
    assert figures(last_rows)[1:] == (60.7, 55.6) and last_rows.checks["one_row_each"].passed


def test_delayed_entry_is_found_by_its_values_under_any_name():
    frame, choices = case("stset_late_entry.dta")
    renamed = frame.rename(columns={"_t0": "q3"})
    assert '"q3"' in findings_of(renamed, **choices).judgement.reasons[0].finding
    others = frame.drop(columns="_t0").assign(
        years=frame._t / 365, relapse=np.minimum(frame._t, 400), visits=frame._t // 300
    )
    assert findings_of(others, **choices).judgement.level == "report"


def test_own_weights_get_words_that_are_true_of_them():
    found = _report("own_iptw.csv", {})
    assert found.hazard_ratios.set_index("method").hr["IPTW"] == pytest.approx(0.8322, abs=5e-5)
    text = repr(found) + found.methods_paragraph
    assert not re.search("sampling|source population", text)
    assert "randomised" not in found.methods_paragraph
    assert "survey package" in " ".join(text.split())


def test_the_three_statements_have_the_cohorts_numbers_and_their_flags(run, tmp_path):
    frame, choices = case("in_hospital.csv")
    flags = " ".join(f"--{name} {value}" for name, value in choices.items())
    line = f"{SITE / 'tests' / 'cases' / 'in_hospital.csv'} {flags} --report {tmp_path}/r.html"
    texts = [run(f"{command} {line}")[1] for command in ("effects", "analyse", "shorten")]
    shown = (tmp_path / "r.html").read_text("utf-8").split("<h1>")[1].split("How this was made")[0]
    assert "in_hospital.csv" in shown and not re.search(r"\(--[a-z]", shown)
    assert shown.count("Assumed: the author raised no doubt") == 3
    for text in texts:
        assert re.search(
            r"1,200 rows is one person.*--only.*The 929 people without the event could still .*"
            r"--competing-value.* same years and centres.*--covariates",
            " ".join(text.split()),
        )
    attrs = effects(frame, **choices).attrs
    assert "competing_value=..." in attrs["assumptions"][1]
    assert "did they leave sooner, by discharge" in attrs["warnings"][0]
    assert (
        "Nobody left early"
        in verdict(found_in("in_hospital.csv", competing_value=0)).statements[1].text
    )


def test_not_sure_brings_a_caution_that_travels_with_the_text():
    found = _report("later_death.csv", {"unsure": "rows"})
    assert found.verdict == "caution" and "Each of the 500 rows" in found.warnings[0]
    assert "[To be resolved before publication: It is not certain" in found.methods_paragraph
    with pytest.raises(mhrdash.InputError, match="rows, censoring"):
        _report("in_hospital.csv", {"unsure": "everything"})


FRAME = Design(theta=300).draw(600, 1).round(1)


def with_a_day_of_death(share):
    is_odd = (FRAME.event == 0) & (FRAME.index % 100 < 100 * share)
    death = FRAME.time.where((FRAME.event == 1) | is_odd)
    frame = FRAME.assign(death_day=death, time=FRAME.time.where(FRAME.event == 0) + 1)
    return frame, {"time": "death_day", "time_if_missing": "time"}


def with_periods(share):
    rows = FRAME.assign(id=FRAME.index).loc[FRAME.index.repeat(2 + int(100 * share))]
    left = rows.groupby("id").cumcount(ascending=False)
    frame = rows.assign(time=rows.time / (1 + left), event=rows.event * (left == 0))
    return frame[frame.id < 100], {"cluster": "id", "covariates": "X2"}


def with_a_code(column, value):
    def make(share):
        return FRAME.assign(**{column: FRAME[column].mask(FRAME.index < 540 * share, value)}), {}

    return make


def without_the_times_of_events(share):
    is_lost = (FRAME.event == 1) & (FRAME.index < 50 + 500 * share)
    return FRAME.assign(time=FRAME.time.mask(is_lost)), {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        with_a_day_of_death,
        with_periods,
        with_a_code("time", 123_456),
        with_a_code("X2", 300),
        with_a_code("X2", 999),
        without_the_times_of_events,
    ],
)
def test_more_of_a_fault_never_gives_less_warning(make):
    order, levels = ["report", "caution", "do_not_report"], []
    for share in (0.02, 0.1, 0.3, 0.6, 1):
        frame, choices = make(share)
        levels.append(order.index(analyse(frame, **choices).attrs["verdict"]))
    assert levels[0] > 0 and levels == sorted(levels)


def test_clustering_does_not_mend_visits_that_survivors_have_more_of():
    rows = FRAME.assign(id=FRAME.index)
    for visits, level in ((1 + FRAME.time // 60, "do_not_report"), (1 + FRAME.index % 3, "report")):
        frame = rows.loc[rows.index.repeat(visits)].reset_index(drop=True)
        frame["visit"] = frame.groupby("id").cumcount()
        assert analyse(frame, cluster="id").attrs["verdict"] == level


def test_the_column_that_loses_most_rows_is_named():
    """As in R's pbc: those outside the trial lack both treatment and laboratory values."""
    row = pd.Series(FRAME.index)
    frame = FRAME.assign(
        treatment=FRAME.treatment.mask(row < 100),
        X2=FRAME.X2.mask(row < 130),
        X4=FRAME.X4.mask(row < 128),
        X7=FRAME.X7.mask(row.between(200, 209)),
    )
    assert '"treatment": 100 rows' in findings_of(frame).checks["complete_rows"].finding
    assert '"X7": 10 rows' in findings_of(frame[100:]).checks["complete_rows"].finding
