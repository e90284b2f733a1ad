"""Immortal time, the landmark that mends it, and what randomisation does and does not settle."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

from mhrdash import InputError
from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.verdict import verdict
from mhrdash.settings import SITE
from tests.cohort.support import analysis_of, findings_of
from tests.ordinary_cohorts import COVARIATES, Ordinary, with_waits
from tests.reference import needs_r

RESPONDERS = pd.read_csv(SITE / "tests" / "cases" / "landmark.csv")
ROLES = {"time": "days", "event": "died", "treatment": "responder", "covariates": "age,sex"}
LANDMARK = ROLES | {"start": 180, "drop_before_start": True, "horizon": 915}
TRIAL = Ordinary(confounding=0).draw(1)


def reasons(findings):
    return [str(one.name) for one in findings.judgement.reasons]


def numbers(findings):
    return findings.effects.table[["estimate", "se"]].to_numpy()


@pytest.mark.parametrize("more", [{}, {"randomised": True}, {"covariates": ""}])
def test_immortal_time_is_named_and_a_landmark_offered(more):
    findings = findings_of(RESPONDERS, **ROLES | more, horizon=1095)
    assert "immortal_time" in reasons(findings)
    assert "landmark=..." in findings.checks["immortal_time"].as_doubt().message()
    assert "suggests immortal time" in results_paragraph(findings)


@pytest.mark.parametrize("seed", range(5))
def test_the_check_finds_waits_in_either_arm_and_nothing_without_them(seed):
    def passes(rows):
        return analysis_of(rows, covariates="age").checks["immortal_time"].passed

    rows = with_waits(2000, 0.3, seed)
    assert passes(rows) is passes(rows.assign(treatment=1 - rows.treatment)) is False
    assert passes(with_waits(2000, 0, seed))


def test_a_strong_steady_effect_is_not_immortal_time():
    assert (
        analysis_of(Ordinary(ratio=0.15).draw(1), covariates="age").checks["immortal_time"].passed
    )


def test_a_landmark_is_the_analysis_of_those_who_reach_it():
    findings = findings_of(RESPONDERS, **LANDMARK)
    later = RESPONDERS.query("days > 180").eval("days = days - 180")
    assert numbers(findings) == pytest.approx(numbers(findings_of(later, **ROLES, horizon=915)))
    assert findings.judgement.level == "report"
    iptw = findings.effects.table.query("method == 'IPTW'").estimate.iloc[0]
    assert iptw == pytest.approx(1.03, abs=0.005)  # R's, from tests/r/cases.R
    assert "still followed at the landmark, at 180 days" in results_paragraph(findings)
    methods = methods_paragraph(findings)
    assert "counted from 180 days" in methods and "settled by the landmark" in methods
    assert f"excluded {len(RESPONDERS) - len(later)} whose follow-up had ended by" in methods


def test_a_landmark_can_follow_a_start_date():
    entry = pd.Timestamp("2015-01-01") + pd.to_timedelta(RESPONDERS.index % 30, "D")
    dated = RESPONDERS.assign(entry=entry, days=entry + pd.to_timedelta(RESPONDERS.days, "D"))
    findings = findings_of(dated, **LANDMARK | {"start": "entry + 180"})
    assert numbers(findings) == pytest.approx(numbers(findings_of(RESPONDERS, **LANDMARK)))
    assert findings.specification.start == "entry+180"


@pytest.mark.parametrize("dated", [False, True])
def test_the_landmarks_own_option_stands_for_the_two(dated):
    frame, start = RESPONDERS, None
    if dated:
        entry = pd.Timestamp("2015-01-01") + pd.to_timedelta(frame.index % 30, "D")
        frame, start = (
            frame.assign(entry=entry, days=entry + pd.to_timedelta(frame.days, "D")),
            "entry",
        )
    findings = findings_of(frame, **ROLES, start=start, landmark=180, horizon=915)
    assert numbers(findings) == pytest.approx(numbers(findings_of(RESPONDERS, **LANDMARK)))
    assert (
        numbers(findings_of(frame, **findings.specification.given())) == numbers(findings)
    ).all()
    said = verdict(findings)
    assert "at the landmark, at 180 days" in said.risks and "at 180 days" in said.statements[0].text


@pytest.mark.parametrize("scale", [1, 30])
def test_the_suggested_landmark_lies_among_the_waits(scale):
    rows = with_waits(3000, 0.3, 1).eval(f"time = time * {scale}")
    doubt, *_ = findings_of(rows, covariates="age", time_unit="months").judgement.reasons
    suggested = re.search(r"at least (\S+) months, but you must choose", doubt.finding)[1]
    assert 0.1 < float(suggested) / scale < 0.4


def test_a_limit_of_follow_up_stays_on_the_files_clock():
    limited = findings_of(RESPONDERS, **LANDMARK | {"censor_at": 1000, "horizon": 700})
    assert limited.analysis.cohort.time.max() == 820


def test_a_column_named_like_a_length_is_a_column():
    frame = RESPONDERS.assign(**{"180": 0})
    assert analysis_of(frame, **LANDMARK).cohort.time.size == len(frame)


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        ({"drop_before_start": False}, "In 224 rows, follow-up has ended by the landmark"),
        ({"start": 9999}, "Nobody is followed beyond the landmark of 9,999"),
        ({"start": None, "landmark": "6 months"}, "The landmark must be a number"),
        ({"landmark": 90}, "holds another landmark than 90"),
    ],
)
def test_a_landmark_that_cannot_be_used(choices, said):
    with pytest.raises(InputError, match=said):
        findings_of(RESPONDERS, **LANDMARK | choices)


def test_a_condition_on_time_is_offered_a_landmark_and_never_simply_dropped():
    findings = findings_of(RESPONDERS, **ROLES, only="days>180", horizon=915)
    ((remedy,),) = (one.remedies for one in findings.judgement.reasons)
    assert "treatment was known by 180" in remedy.action
    mended = findings_of(RESPONDERS, **findings.specification.remedied(remedy).given())
    assert numbers(mended) == pytest.approx(numbers(findings_of(RESPONDERS, **LANDMARK)))


def test_a_landmark_must_come_after_every_wait():
    wait = np.minimum(RESPONDERS.days, RESPONDERS.index % 180).where(RESPONDERS.responder == 1)
    frame = RESPONDERS.assign(days_to_response=wait)
    assert "late_treatment" in reasons(findings_of(frame, **LANDMARK | {"start": 90}))
    assert not reasons(findings_of(frame, **LANDMARK))


def test_randomisation_ends_the_caution_and_changes_no_number():
    before, after = (findings_of(TRIAL, covariates=(), randomised=one) for one in (False, True))
    assert (reasons(before), reasons(after)) == (["no_covariates"], [])
    assert (numbers(before) == numbers(after)).all()
    assert "E-value" in results_paragraph(before)
    assert "E-value" not in results_paragraph(after) + methods_paragraph(after)
    assert ", as randomised." in methods_paragraph(after)


@pytest.mark.parametrize("covariates", [(), COVARIATES])
def test_randomisation_does_not_hide_arms_that_differ(covariates):
    findings = findings_of(Ordinary().draw(1), covariates=covariates, randomised=True)
    assert reasons(findings) == ["not_randomised"]


def test_whole_centres_may_be_randomised():
    frame = Ordinary(confounding=0, centres=40).draw(1)
    frame["age"] += np.random.default_rng(1).normal(0, 2, 40)[frame.centre]
    choices = {"covariates": "age", "randomised": True}
    assert "not_randomised" in reasons(findings_of(frame, **choices))
    assert "not_randomised" not in reasons(findings_of(frame, **choices, cluster="centre"))


def test_randomisation_does_not_hide_dropout():
    rows = Ordinary(confounding=0, treated_dropout=0.4).draw(1)
    (doubt,) = findings_of(rows, covariates=(), randomised=True).judgement.reasons
    assert "Did they leave sooner" in doubt.finding
    assert "join later" not in doubt.message()


def test_people_outside_a_trial_are_no_loss_but_lost_outcomes_are():
    choices, is_lost = {"covariates": (), "randomised": True}, TRIAL.index % 4 == 0
    outside = findings_of(TRIAL.assign(treatment=TRIAL.treatment.mask(is_lost)), **choices)
    assert not reasons(outside)
    assert "excluded 750 with no randomised arm" in methods_paragraph(outside)
    lost = findings_of(TRIAL.assign(event=TRIAL.event.mask(is_lost)), **choices)
    assert reasons(lost) == ["complete_rows"]


def test_those_who_reach_a_landmark_are_not_as_randomised():
    findings = findings_of(TRIAL, covariates=(), randomised=True, start=1, drop_before_start=True)
    assert reasons(findings) == ["no_covariates"]
    assert "as randomised" not in methods_paragraph(findings)


def test_a_trial_keeps_those_who_lack_a_covariate():
    frame = TRIAL.assign(severity=TRIAL.severity.mask(TRIAL.index % 5 == 0))
    findings = findings_of(frame, covariates=COVARIATES, randomised=True)
    kept = findings_of(frame, covariates=COVARIATES, keep_missing=True)
    assert (numbers(findings) == numbers(kept)).all() and not reasons(findings)
    assert "Of 3,000 people" in results_paragraph(findings)
    assert re.search("as randomised.* We kept people with no value", methods_paragraph(findings))


@pytest.mark.parametrize(
    ("only", "lost", "left_out"),
    [("kind=1", 0, 0), ("kind=1", 7, 7), (["kind=1", "id>=50"], 0, 50)],
)
def test_intention_to_treat_is_claimed_only_if_nobody_is_left_out(only, lost, left_out):
    rows = TRIAL.assign(id=TRIAL.index, event=TRIAL.event.mask(TRIAL.index < lost))
    frame = pd.concat([rows.assign(kind=1), rows.assign(kind=2)], ignore_index=True)
    methods = methods_paragraph(findings_of(frame, covariates=(), randomised=True, only=only))
    assert (", as randomised" in methods) == (not left_out)
    assert (f"leaves out {left_out} people" in methods) == bool(left_out)


def test_a_trials_results_give_the_cox_ratio_over_all_follow_up():
    ratio = CoxPHFitter().fit(TRIAL[["time", "event", "treatment"]], "time", "event").hazard_ratios_
    said = f"{TRIAL.event.sum():,} events, the unadjusted hazard ratio was {ratio.iloc[0]:.2f} ("
    assert said in results_paragraph(findings_of(TRIAL, covariates=COVARIATES, randomised=True))


@needs_r
def test_colon_keeps_all_619(tmp_path):
    script = 'write.csv(survival::colon, "colon.csv", row.names = FALSE)'
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    roles = {"event": "status", "treatment": "rx", "covariates": "age,nodes", "only": "etype=2"}
    arms = {"treated_value": "Lev+5FU", "control_value": "Obs", "randomised": True}
    findings = findings_of(pd.read_csv(tmp_path / "colon.csv"), **roles, **arms)
    assert "Of 619 people" in results_paragraph(findings)
    assert "as randomised" in methods_paragraph(findings)
