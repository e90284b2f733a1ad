"""What a statistical reviewer asks of the text: its events, E-values, and early and late ratios."""

import math
import re

import numpy as np
import pytest
from lifelines import KaplanMeierFitter

from mhrdash.cohort.estimates.e_value import RiskRatio, e_value, risk_ratio
from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.verdict import verdict
from mhrdash.stats.performance import Z_95
from tests.cohort.support import findings_of
from tests.ordinary_cohorts import COVARIATES, Ordinary

ROWS = Ordinary().draw(1)
USUAL = {"covariates": COVARIATES, "horizon": 5, "time_unit": "years"}


@pytest.mark.parametrize(
    ("ratio", "wanted"),
    [(1, 1), (9 / 8, 1.5), (4 / 3, 2), (1.8, 3), (0.75, 2), (0.5, 2 + 2**0.5)],
)
def test_e_value_by_hand(ratio, wanted):
    """Two links of strength E give a bias of E²/(2E − 1): 9/8 for 1.5, 4/3 for 2, 1.8 for 3."""
    assert e_value(ratio) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("ratio", "wanted"),
    [((1.8, 4 / 3, 2.4), (3, 2)), ((5 / 9, 0.4, 0.75), (3, 2)), ((0.75, 0.5, 1.1), (2, 1))],
)
def test_e_value_of_the_nearer_limit(ratio, wanted):
    assert RiskRatio(*ratio).e_values == pytest.approx(wanted)


def test_risk_ratio_without_covariates_is_kaplan_meiers():
    risks, variance = [], 0
    for _, arm in ROWS.groupby("treatment"):
        curve = KaplanMeierFitter().fit(arm.time, arm.event)
        table, alive = curve.event_table.loc[:5], curve.predict(5)
        greenwood = (table.observed / table.at_risk / (table.at_risk - table.observed)).sum()
        risks.append(1 - alive)
        variance += greenwood * (alive / (1 - alive)) ** 2
    wanted = risks[1] / risks[0] * np.exp(np.array([0, -1, 1]) * Z_95 * variance**0.5)
    found = risk_ratio(findings_of(ROWS, covariates=(), horizon=5).headline)
    assert found == pytest.approx(wanted, rel=0.005)


def test_the_text_counts_the_events_by_the_horizon_and_describes_the_weights():
    findings = findings_of(ROWS, **USUAL | {"covariates": "b1"})
    text, seen = results_paragraph(findings), ROWS[ROWS.time <= 5].groupby("treatment").event.sum()
    assert seen.sum() < ROWS.event.sum()
    assert f"with {seen[1]} and {seen[0]} events by 5 years" in text
    score = ROWS.groupby("b1").treatment.transform("mean")
    weight = 1 / score.where(ROWS.treatment == 1, 1 - score)
    sizes = weight.groupby(ROWS.treatment).agg(lambda one: one.sum() ** 2 / (one**2).sum())
    assert f"effective sample sizes were {sizes[1]:,.0f} and {sizes[0]:,.0f}" in text
    assert "largest standardised difference was 0.00" in text  # the model is saturated


def test_the_largest_difference_is_the_one_that_the_check_found():
    treated = (ROWS.age.abs() > 0.7) ^ (ROWS.index % 4 == 0)
    findings = findings_of(ROWS.assign(treatment=treated), **USUAL)
    size = re.search(r"of (\d\.\d\d), in \"age²\"", findings.checks["balance"].finding)[1]
    assert f"in a covariate or its square was {size}." in results_paragraph(findings)


def test_a_changing_ratio_gets_an_early_and_a_late_figure():
    design = Ordinary(n=12_000, crossing=True)
    findings = findings_of(design.draw(1), **USUAL)
    time, early, late = findings.early_and_late()
    assert time == 2
    for found, truth in ((early, design.truth(2)), (late, design.truth(5, since=2))):
        assert found.value == pytest.approx(math.log(truth[0]), abs=3 * found.se)
    figures = rf"{math.exp(early.value):.2f} \(.*\) up to 2 years, and {math.exp(late.value):.2f}"
    assert re.search(f"chosen from the data, it was {figures}", results_paragraph(findings))
    assert "split the ratio at 2 years, the clearest change" in methods_paragraph(findings)
    assert re.search(figures, verdict(findings).risks)


def test_a_steady_ratio_is_called_an_average_and_no_more():
    text = results_paragraph(findings_of(ROWS, **USUAL))
    assert "Averaged over that period" in text
    assert "Split at" not in text


@pytest.mark.parametrize(
    ("choices", "assumed"),
    [
        ({}, "either the outcome model is right, or the treatment and censoring models are"),
        ({"population": "overlap"}, "the treatment model, which defines this population, is right"),
        ({"truncate": 0.005}, "the outcome model is right, since the weights were truncated"),
    ],
)
def test_the_methods_say_which_models_must_be_right(choices, assumed):
    findings = findings_of(ROWS, **USUAL | choices)
    assert assumed in methods_paragraph(findings)


def test_the_overlap_population_needs_its_treatment_model():
    frame = ROWS.assign(noise=np.random.default_rng(1).normal(size=len(ROWS)))
    frame["treatment"] = (frame.noise.abs() > 0.7) ^ (frame.index % 4 == 0)
    choices = USUAL | {"covariates": [*COVARIATES, "noise"], "population": "overlap"}
    (doubt,) = findings_of(frame, **choices).judgement.reasons
    assert "defined by the treatment model" in doubt.finding
    assert findings_of(frame, **choices, terms="splines").judgement.level == "report"


def test_the_paragraphs_hold_no_raw_diagnostics():
    findings = findings_of(Ordinary(treated_dropout=0.3).draw(1), **USUAL, same_period=True)
    assert "times as fast" in findings.checks["random_censoring"].finding
    text = f"{results_paragraph(findings)} {methods_paragraph(findings)}"
    assert "Censoring depended on the arm" in text
    assert not re.search(r"as fast|p [<=]|IPTW", text)
