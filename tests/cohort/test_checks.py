"""Each way in which a cohort can mislead gets the right number or the right doubt."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from mhrdash.cohort.estimates.with_no_censoring import similar_design
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.weights import INVERSE_PROPENSITY
from mhrdash.reporting.cohort.html_report import html_report
from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from mhrdash.reporting.cohort.sections import whole_follow_up
from mhrdash.reporting.cohort.verdict import extrapolation, verdict
from tests.cohort.support import analyse, analysis_of, effects, findings_of
from tests.cohorts import COVARIATES, Design, truth
from tests.reference import STORED_COHORTS, cohort_path, expected, needs_r, roles_of

NAMES = [
    "random_censoring",
    "proportional_hazards",
    "balance",
    "overlap",
    "complete_rows",
    "one_row_each",
    "model_form",
    "immortal_time",
]


def failed(findings):
    return [check.name for check in findings.checks.failed]


def doubly_robust_hr(findings):
    return findings.effects.fits.estimates["DOUBLY_ROBUST"]["horizon_hr"]


@pytest.mark.parametrize("name", STORED_COHORTS)
def test_hazards_test_matches_r(name):
    tests = analysis_of(pd.read_csv(cohort_path(name)), **roles_of(name)).diagnostics.hazards
    ours = [test.p for test in (*tests.by_column.values(), tests.overall)]
    assert ours == pytest.approx(list(expected(name)["zph"].values()), rel=1e-5)


def test_hazards_check_values():
    """R survival 3.5-3, `cox.zph(transform = "rank")` on gbsg."""
    frame = pd.read_csv(cohort_path("gbsg2"))
    frame["tgrade"] = frame.tgrade.str.len()  # as in R's gbsg
    tests = analysis_of(frame, **roles_of("gbsg2")).diagnostics.hazards
    ours = [*(tests.by_column[name].p for name in ("horTh", "age", "tgrade")), tests.overall.p]
    assert ours == pytest.approx([0.613141, 0.001744, 0.011656, 0.010026], abs=5e-7)


@pytest.mark.slow
def test_an_effect_that_stops_is_not_extrapolated_in_silence():
    design = Design(effect_until=50)
    findings = findings_of(design.draw(9000, 1), horizon=90)
    assert failed(findings) == ["proportional_hazards"]
    assert '"treatment"' in findings.checks["proportional_hazards"].finding
    assert "cannot be estimated here" in extrapolation(findings)
    estimate = doubly_robust_hr(findings)
    assert abs(estimate.value - truth(design, 90)[0]) < 3 * estimate.se
    assert findings.judgement.level == "report"
    forest = list(whole_follow_up(findings))[2][0]
    marked = [name for name in forest.figure["layout"]["yaxis"]["ticktext"] if "⚠" in name]
    assert marked == ["STANDARDISED ⚠", "CONDITIONAL ⚠"]
    assert "Hazards were not proportional" in methods_paragraph(findings)
    report = html_report(findings, "file", ())
    assert "between early and late" in report and 'class="warning"' not in report


@needs_r
def test_rotterdam():
    findings = findings_of(pd.read_csv(cohort_path("rotterdam")), **roles_of("rotterdam"))
    assert failed(findings) == [*NAMES[:4], "model_form"]
    said = verdict(findings)
    assert "treated are censored 2.4 times as fast" in said.checks[0].finding
    assert '0.55, in "chemo"' in said.checks[2].finding
    assert '48% of people have "nodes" below 1' in said.checks[3].finding
    assert said.level == "do_not_report"
    assert findings.judgement.reasons[0].remedies[0].changes == (("population", "treated"),)
    assert "Do not rely on it" in said.usual and "cannot be estimated" in extrapolation(findings)


def test_dropout_by_arm_and_risk():
    design = Design(alpha=0, dropout_by_arm=3, dropout_by_risk=1.5, theta=250.7)
    findings = findings_of(design.draw(50_000, 1), same_period=True)
    assert failed(findings) == ["random_censoring"]
    finding = findings.checks["random_censoring"].finding
    assert "treated are censored 3.0 times" in finding and "By their covariates" in finding
    design, _ = similar_design(findings.analysis.sample, findings.bias)
    assert (design.dropout_by_arm, design.dropout_by_risk) == pytest.approx((3, 1.5), rel=0.02)
    assert findings.bias.relative == pytest.approx(0.8277 - 1, abs=0.015)  # IPTW's limit
    assert "Do not rely on it" in verdict(findings).usual and verdict(findings).level == "report"
    assert "Methods disagree" in findings.judgement.doubts[-1].finding
    assert abs(doubly_robust_hr(findings).value) < 3 * doubly_robust_hr(findings).se


@pytest.mark.slow
def test_trimming_a_small_arm_is_within_it_and_its_cost_is_said():
    """Any trimming brings some confounding back. An interval that then misses must be doubted."""
    misled = doubted = 0
    for seed in range(20):
        frame = Design(alpha=0, intercept=-3.7, theta=300).draw(20_000, seed)
        analysis = analysis_of(frame, truncate=0.05)
        sample = analysis.sample
        clipped = INVERSE_PROPENSITY(sample) != sample.baseline.inverse_propensity
        assert clipped[sample.baseline.treated].mean() == pytest.approx(0.1, abs=0.003)
        estimate = METHODS["IPTW"].estimator(sample)
        if "balance" in analysis.checks.undermining("IPTW"):
            doubted += analysis.checks["balance"].remedies[0].changes == (("truncate", 0),)
        else:
            misled += abs(estimate.value) > 1.96 * estimate.se
    assert misled <= 1 and doubted > 10


def test_with_no_covariates_the_bias_cannot_be_estimated():
    frame = Design(confounding=0).draw(6000, 1)
    findings = findings_of(frame, covariates=[])
    assert "cannot be estimated with no covariates" in extrapolation(findings)
    assert "cannot be estimated" in extrapolation(findings)
    assert "only if treatment was randomised" in findings.judgement.reasons[0].finding
    checks = effects(frame, covariates=[]).attrs["checks"]
    assert checks == dict(zip(NAMES, [True, True, None, None, True, None, None, True], strict=True))


def test_unadjusted_is_never_the_headline():
    frame = Design().draw(2000, 1)
    frame["given"] = frame.treatment * (1 + frame.X2.abs())
    findings = findings_of(frame, covariates=[*COVARIATES, "given"])
    said = verdict(findings)
    assert "No adjusted effect" in said.risks and said.level == "do_not_report"
    assert (
        f"{math.exp(findings.ratios.of('UNADJUSTED').value):.2f}" not in said.risks + said.usual
        and not said.figures
    )
    assert failed(findings) == ["overlap"] and not methods_paragraph(findings)
    assert "No adjusted effect" in html_report(findings, "file", ())


def test_a_part_of_the_cohort_that_is_never_treated():
    frame = Design(confounding=0).draw(3000, 1)
    hidden = frame.assign(X2=np.exp(frame.X2).round())
    hidden["treatment"] *= hidden.X2 > 0
    check = analysis_of(hidden).checks["overlap"]
    assert (
        check.passed is False
        and '"X2" below 1, and none of them is in the treated' in check.finding
    )
    assert check.remedies[-1].changes == (("only", "X2>=1"),)
    assert not analysis_of(hidden, only="X2>=1").checks.failed

    frame["treatment"] *= frame.X2 + frame.X4 + frame.X7 + frame.X10 > 0
    assert "beyond any in the treated arm" in analysis_of(frame).checks["overlap"].finding


@pytest.mark.parametrize(("lost", "passed"), [(50, True), (300, False)])
def test_complete_rows(lost, passed):
    frame = Design().draw(1000, 1)
    frame.loc[: lost - 1, "X4"] = np.nan
    assert analyse(frame).attrs["checks"]["complete_rows"] is passed


@pytest.mark.parametrize("curved", [0, 0.8])
def test_disagreement_is_said(curved):
    """Matching on a score that follows X2 balances X2², where weighting by that score does not."""
    frame = Design(confounding=0).draw(20_000, 1)
    chance = expit(frame.X2 + curved * (frame.X2**2 - 1) * (frame.X2 > 0))
    random = np.random.default_rng(1)
    frame = frame.assign(treatment=random.random(20_000) < chance, event=1)
    frame["time"] = random.exponential(np.exp(-curved * frame.X2**2))
    said = [
        doubt.finding
        for doubt in findings_of(frame).judgement.doubts
        if doubt.name == "disagreement"
    ]
    assert bool(said) == bool(curved) and all("and matching" in message for message in said)


@pytest.mark.validation
def test_trivial_departures_in_a_huge_cohort_pass():
    design = Design(alpha=0.1, effect_until=60, dropout_by_arm=1.1, dropout_by_risk=1.05)
    analysis = analysis_of(design.draw(400_000, 1))
    found = analysis.diagnostics
    assert max(found.censoring.by_arm.p, found.censoring.by_covariates.p) < 1e-6
    assert found.hazards.by_column["treatment"].p < 1e-3
    assert all(analysis.checks[name].passed for name in NAMES[:5])
