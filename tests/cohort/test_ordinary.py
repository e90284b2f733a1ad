"""The faults of ordinary cohorts that their data can show. tests/long_runs has the rates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from mhrdash.cohort.prepare.sample import curved_terms
from mhrdash.estimation.added_terms import strongest_product
from mhrdash.estimation.kaplan_meier import KaplanMeierCurves
from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from mhrdash.stats.contingency import g_statistic
from tests import ordinary_cohorts as designs
from tests.cohort.support import analysis_of, effects, findings_of
from tests.ordinary_cohorts import COVARIATES, Ordinary, sham_by_a_product, with_dates

BASE = Ordinary().draw(1)


def found_in(frame, **choices):
    return findings_of(frame, **{"covariates": COVARIATES, "terms": "splines"} | choices)


def reasons(findings):
    return [doubt.name for doubt in findings.judgement.reasons]


def after_the_remedy(frame, findings):
    remedy = findings.judgement.reasons[0].remedies[0]
    chosen = replace(findings.specification.remedied(remedy), horizon=None)
    return findings_of(frame, **chosen.given())


def errors_from(findings, ratio):
    estimate = findings.effects.fits.estimates["DOUBLY_ROBUST"]["horizon_hr"]
    return abs(estimate.value - np.log(ratio)) / estimate.se


@pytest.mark.slow
def test_arms_from_different_years_are_doubted_and_adjusting_mends_that():
    design = replace(designs.CALENDAR, n=30_000)
    dated = with_dates(rows := design.draw(1))
    omitted = found_in(dated, start="start", same_period=True)  # the dates contradict it
    adjusted = after_the_remedy(dated, omitted)
    assert reasons(omitted) == ["calendar_time"] and not reasons(adjusted)
    truth = design.truth(adjusted.effects.horizon / 365.25)[0]
    assert errors_from(adjusted, truth) < 2 < errors_from(omitted, truth)

    undated = found_in(rows.drop(columns="year"))
    assert "Did they join later?" in undated.judgement.reasons[0].finding
    assert not reasons(found_in(rows, covariates=[*COVARIATES, "year"]))


def test_a_date_of_entry_that_was_not_chosen_is_checked_and_an_end_is_not():
    entry = pd.Timestamp("2010-01-01") + pd.to_timedelta(
        BASE.index % 900 + 700 * BASE.treatment, "D"
    )
    for column in (entry, entry.dt.year, entry.dt.strftime("%d/%m/%Y")):
        (doubt,) = found_in(BASE.assign(q=column), same_period=True).judgement.reasons
        assert 'By "q", the treated started' in doubt.finding
    assert not reasons(found_in(BASE.assign(end=2010 + BASE.index % 3 + BASE.time)))


def test_a_start_that_only_the_treated_have_does_not_mend_their_wait():
    waited = BASE.assign(wait=BASE.treatment * BASE.time / 2)
    assert found_in(waited, start="wait").judgement.level == "do_not_report"


def test_completed_years_are_doubted_and_completed_days_are_not():
    assert "rounded_down" in reasons(found_in(BASE.assign(time=BASE.time // 1), horizon=1))
    assert not reasons(found_in(BASE.assign(time=BASE.time * 365 // 1 * (BASE.index > 30))))


def test_dropout_in_one_arm_is_asked_about_unless_the_dates_settle_it():
    rows = Ordinary(treated_dropout=0.25).draw(1)
    assert reasons(found_in(rows)) == ["calendar_time"]
    assert not reasons(found_in(rows, same_period=True))
    dated = with_dates(rows.assign(year=2010 + rows.index % 10))
    assert not reasons(found_in(dated, start="start"))


def test_a_few_rows_that_are_lost_by_their_outcome():
    rows = designs.LOST_BY_OUTCOME.draw(1)
    check = found_in(rows).checks["complete_rows"]
    assert check.passed is False and rows.severity.isna().mean() < 0.1
    assert "Among the treated" in check.finding and '"severity"' in check.finding
    assert reasons(found_in(rows, keep_missing=True)) == ["kept_by_outcome"]
    assert not reasons(found_in(BASE.assign(severity=BASE.severity.mask(BASE.index % 16 == 0))))


def test_the_likelihood_ratio_statistic_is_scipys():
    for table in np.random.default_rng(1).integers(0, 30, (20, 2, 2)):
        wanted = stats.chi2_contingency(table, False, "log-likelihood").statistic
        assert g_statistic(table) == pytest.approx(wanted)


def test_whole_years_are_doubted_only_where_they_matter():
    rows = designs.WHOLE_YEARS.draw(1)
    assert reasons(found_in(rows, same_period=True)) == ["coarse_times"]
    months = replace(designs.WHOLE_YEARS, steps_a_year=12).draw(1)
    assert not reasons(found_in(months, same_period=True))
    assert not reasons(found_in(Ordinary(n=500, steps_a_year=1).draw(1)))


def test_the_actuarial_curve_by_hand():
    """Of ten, two die and four leave in the first step: 1 − 2/8. Then one of four dies."""
    arm = {"time": [1] * 6 + [2] * 4, "event": [1, 1, 0, 0, 0, 0, 1, 0, 0, 0]}
    rows = pd.concat([pd.DataFrame(arm).assign(treatment=z) for z in (0, 1)], ignore_index=True)
    sample = analysis_of(rows, covariates="").sample
    curves = KaplanMeierCurves(sample, 2, halfway=~sample.event & (sample.time == 1))
    assert curves.values[0] == pytest.approx([0.75, 0.75 * 0.75])


@pytest.mark.parametrize("terms", ["linear", "splines"])
def test_a_product_that_confounds_is_found_and_adding_it_mends_that(terms):
    rows = sham_by_a_product(8000, prognostic=1)
    before = found_in(rows, terms=terms)
    after = after_the_remedy(rows, before)
    assert reasons(before)[0] == "model_form" and "age:b1" in after.specification.covariates
    assert not reasons(after) and errors_from(after, 1) < 2 < errors_from(before, 1)
    assert before.headline["horizon_hr"].value == pytest.approx(after.headline["horizon_hr"].value)
    assert 'the product of age and "b1"' in methods_paragraph(after)


def test_a_product_that_only_treatment_follows_passes():
    check = found_in(sham_by_a_product(8000, prognostic=0)).checks["model_form"]
    assert check.passed and "changes little" in check.finding


@pytest.mark.filterwarnings("ignore:'C' was deprecated:FutureWarning")
def test_the_products_score_test_is_near_scikit_learns_likelihood_ratio():
    rows = sham_by_a_product(1000, prognostic=0)

    def deviance(columns):
        fit = LogisticRegression(C=np.inf, tol=1e-8).fit(columns, rows.treatment)
        return 2 * log_loss(rows.treatment, fit.predict_proba(columns), normalize=False)

    plain, allowed = rows[COVARIATES], np.triu(np.ones((5, 5), bool), 1)
    gains = {
        (first, second): deviance(plain)
        - deviance(plain.assign(x=plain.iloc[:, [first, second]].prod(axis=1)))
        for first, second in np.argwhere(allowed).tolist()
    }
    sample = analysis_of(rows, covariates=COVARIATES).sample
    first, second, p = strongest_product(sample, [1, 2, 3, 4, 5], allowed)
    assert (first, second) == max(gains, key=gains.get)
    assert stats.chi2.isf(p / len(gains), 1) == pytest.approx(max(gains.values()), rel=0.1)


def crowded(curve, n=1500):
    """With 30 columns of noise, and too few treated for a spline of each."""
    random = np.random.default_rng(1)
    rows = pd.DataFrame(random.normal(size=(n, 31)), columns=[f"x{at}" for at in range(31)])
    time = random.exponential(np.exp(-curve * np.abs(rows.x7)))
    outcome = {"time": np.minimum(time, 1), "event": time < 1, "treatment": rows.index < 110}
    return rows.assign(**outcome), {"covariates": list(rows.columns)}


def test_the_splines_that_fit_go_to_the_covariate_that_curves():
    rows, choices = crowded(curve=1)
    findings = found_in(rows, **choices)
    assert curved_terms(findings.analysis.cohort, findings.analysis.sample) == ["x7"]
    assert 'The exceptions were "x7"' in methods_paragraph(findings)
    assert found_in(rows, **choices, terms="linear").checks["model_form"].passed is not None


@pytest.mark.parametrize("terms", ["linear", "splines"])
def test_lines_are_never_passed_against_lines(terms):
    rows, choices = crowded(curve=0)
    check = found_in(rows, **choices, terms=terms).checks["model_form"]
    assert check.passed is None and "too few" in check.finding


def reach(table, estimand="risk_difference", method="DOUBLY_ROBUST"):
    row = table.loc[method, estimand]
    return (row.ci_high - row.estimate) / row.se


def test_with_identical_clusters_the_leverage_gives_the_usual_factor():
    """Each of G equal clusters holds 1/G of both arms, so the variance grows by G/(G − 1)."""
    rows = BASE[:800].assign(treatment=BASE.index[:800] % 2, centre=BASE.index[:800] // 100)
    findings = found_in(rows, covariates="", cluster="centre")
    estimate = findings.headline["risk_difference"]
    totals = np.bincount(findings.analysis.cohort.clusters, estimate.influence)
    df = 2 * (totals**2).sum() ** 2 / (totals**4).sum()
    wanted = (8 / 7) ** 0.5 * stats.t.ppf(0.975, df)
    assert reach(effects(rows, covariates="", cluster="centre")) == pytest.approx(wanted)
    assert "Satterthwaite" in methods_paragraph(findings)


def test_only_few_events_or_clusters_widen_an_interval():
    for choices in ({}, {"cluster": "ward"}):
        table = effects(BASE.assign(ward=BASE.index // 10), covariates=COVARIATES, **choices)
        assert reach(table) == pytest.approx(1.959964)
    small = effects(rows := BASE[:120], covariates="", horizon=4)
    events = rows[rows.time <= 4].groupby("treatment").event.sum().min()
    assert reach(small) == pytest.approx(stats.t.ppf(0.975, events), rel=0.02)
    assert reach(small, method="IPTW") == pytest.approx(1.959964)


def test_the_risk_that_nobody_could_be_followed_for_widens_the_interval():
    rows = designs.CALENDAR.draw(1)
    table = effects(rows, covariates=[*COVARIATES, "year"], horizon=5)
    risk = np.exp(rows[COVARIATES] @ [0.6, 0.6, 0.4, 0.3, 0] - 0.22 - 0.05 * (rows.year - 2015))
    hazard, possible = 0.08 * risk * 0.7**rows.treatment, np.minimum(2020.5 - rows.year, 5)
    unseen = 1 - np.expm1(-hazard * possible).sum() / np.expm1(-hazard * 5).sum()
    # The censoring model is smooth, so it reaches its floor later than follow-up really ends.
    assert 1.96 / (1 - unseen / 3) < reach(table) < 1.96 / (1 - unseen)


def test_events_count_by_their_weights_and_not_by_the_terms():
    said = effects(designs.RARE_EVENTS.draw(1), covariates=COVARIATES).attrs["warnings"]
    assert any("Few events: the treated arm" in one and "widened" in one for one in said)
    rows, choices = crowded(curve=0, n=230)
    assert rows.event.sum() < 5 * 31 and "few_events" not in reasons(found_in(rows, **choices))
