"""The text claims no more than was checked, and says each thing once."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm, t

import mhrdash
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.specification import Stage
from mhrdash.estimation.estimate import ErrorKind, Estimate
from mhrdash.reporting.cohort.methods_paragraph import methods_of, methods_paragraph
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.verdict import verdict
from mhrdash.reporting.cohort.verdict_layout import verdict_html
from mhrdash.reporting.cohort.words import p_in_words
from mhrdash.settings import SITE
from tests.cohort.support import findings_of
from tests.ordinary_cohorts import Ordinary, with_waits
from tests.reference import needs_r

CASES = SITE / "tests" / "cases"
FEW_TREATED = {"time": "years", "treatment": "drug", "covariates": "age,sex,bmi,diet"}


def all_that_is_said(findings):
    parts = verdict_html(verdict(findings)), results_paragraph(findings)
    return " ".join([*parts, methods_paragraph(findings)])


def test_immortal_time_that_is_missed_is_not_called_absent():
    findings = findings_of(with_waits(300, 1, 0), covariates="age")
    assert findings.judgement.level == "report"  # and wrong: the true ratio is 1
    said = all_that_is_said(findings)
    assert not re.search("no problem|passes|[wW]e checked", said)
    assert "does not rule it out" in said and "cannot rule out immortal time" in said
    assert "assumes that treatment was settled when follow-up began" in methods_of(findings).main


def test_a_difference_over_the_usual_limit_is_explained_wherever_it_stands():
    findings = findings_of(pd.read_csv(CASES / "few_treated.csv"), **FEW_TREATED, terms="splines")
    assert findings.checks["balance"].passed
    for text in (results_paragraph(findings), verdict(findings).trust):
        assert re.search(r"0.17\.\** That is over the usual limit of 0.1", text)
    assert "usual limit" not in all_that_is_said(findings_of(Ordinary().draw(1), covariates="b1"))


def test_a_horizon_is_said_to_come_from_the_data_only_if_it_did():
    usual = findings_of(rows := Ordinary(n=600).draw(1), covariates="age")
    given = findings_of(rows, covariates="age", horizon=usual.effects.horizon)
    assert ["from the data" in methods_of(one).main for one in (usual, given)] == [True, False]
    assert usual.specification.horizon is None  # so that Reproduce says the same


def test_the_first_question_asks_when_the_covariates_were_measured():
    frame = pd.read_csv(CASES / "changed_covariate.csv")
    roles = {"time": "years", "treatment": "on_drug"}
    asked = verdict(findings_of(frame, **roles, covariates="age,sex,biomarker")).statements
    assert len(asked) == 3 and "measured before treatment began" in asked[0].text
    assert "measured" not in verdict(findings_of(frame, **roles, covariates=())).statements[0].text


def test_a_failed_propensity_model_gives_one_warning_with_no_codes():
    rows = Ordinary(n=600).draw(1)
    doubts = findings_of(rows.assign(treatment=rows.age > 0), covariates="age,b1").judgement.doubts
    (said,) = (one.finding for one in doubts if one.severity > 1)
    assert "treatment perfectly" in said and not re.search("[A-Z]+_[A-Z]|PSM", said)


def test_the_examples_texts_are_no_longer_than_those_of_0_5():
    example = EXAMPLES["A real example"]
    chosen = example.specification.given(Stage.MEANING, Stage.WORDING)
    findings = findings_of(example.load(), **chosen, terms="splines")
    main, supplement, _ = (str(one).split() for one in methods_of(findings))
    assert len(main) <= 160 and len(main + supplement) <= 273
    assert len(results_paragraph(findings).split()) <= 149


@pytest.mark.parametrize("df", [2.5, 11, np.inf])
def test_a_p_value_is_students_or_the_normals(df):
    widening = 1.2 * t.ppf(0.975, df) / norm.ppf(0.975)
    found = Estimate(-0.5, 0.2, ErrorKind.ROBUST, None, widening, df)
    assert found.p_value == pytest.approx(2 * t.sf(0.5 / 0.24, df))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([80, 400]), st.sampled_from([None, "centre"]))
def test_a_p_value_never_contradicts_its_interval(seed, n, cluster):
    rows = Ordinary(n=n, ratio=0.6, hazard=0.15).draw(seed).assign(centre=np.arange(n) % 12)
    findings = findings_of(rows, covariates="age", cluster=cluster)
    effects, ratios = findings.effects.table, findings.ratios.table.assign(estimand="horizon_hr")
    for row in pd.concat([effects, ratios]).dropna(subset="ci_low").itertuples():
        null = 1 if row.estimand == "horizon_hr" else 0
        assert (row.p_value < 0.05) != (row.ci_low <= null <= row.ci_high), row


@pytest.mark.parametrize(
    ("p", "words"),
    [
        (4e-4, "< 0.001"),
        (0.0023, "= 0.002"),
        (0.0496, "= 0.0496"),
        (0.052, "= 0.052"),
        (1, "> 0.99"),
    ],
)
def test_a_p_value_shows_its_side_of_the_level(p, words):
    assert p_in_words(p) == f"P {words}"


@pytest.mark.parametrize("ci", [(0.7, 1.16), None])
def test_a_forecast_finds_no_benefit_in_a_null_result(ci):
    said = mhrdash.forecast(hr=0.9, ci=ci, people=2000, events=240).attrs["answer"]
    assert "do not rule out no effect" in said and not re.search("benefit|is right|stay", said)


@needs_r
def test_time_lost_to_both_events_is_the_time_alive_and_free_of_both(tmp_path):
    """By R's weighted Aalen–Johansen curves, that is 73.9 months for men and 84.0 for women."""
    script = 'write.csv(survival::mgus2, "mgus2.csv", row.names = FALSE)'
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    roles = {"time": "ptime", "event": "pstat", "treatment": "sex", "covariates": "age,mspike"}
    chosen = {"competing_value": "death=1", "treated_value": "M", "terms": "splines"}
    findings = findings_of(pd.read_csv(tmp_path / "mgus2.csv"), **roles, **chosen, horizon=120)
    lost = re.search(r"time lost was (\S+) .*, and (\S+) ", results_paragraph(findings)).groups()
    assert sum(float(one.replace("−", "-")) for one in lost) == pytest.approx(84.0 - 73.9, abs=0.3)
