"""Shorter follow-up, against the specification's values and against really thinning a cohort."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import mhrdash
from mhrdash import InputError
from mhrdash.cohort.estimates.follow_up_cuts import Cuts, FollowUpEnds
from mhrdash.cohort.estimates.with_shorter_follow_up import (
    SHORTENED_METHODS,
    _Fit,
    clear_drift,
    shortened,
)
from mhrdash.cohort.methods import estimator_of
from mhrdash.reporting.cohort.html_report import report_body
from mhrdash.reporting.cohort.verdict import extrapolation, verdict
from tests.cohort.support import analyse, analysis_of, findings_of
from tests.cohorts import (
    COMPETING_ROLES,
    ROLES,
    Design,
    case_cohort_sample,
    competing_cohort,
    thinned,
)
from tests.reference import cohort_path, gbsg, needs_r, roles_of

HALF_CENSORED = Design(theta=430)


def shorten(frame, **arguments):
    with warnings.catch_warnings(action="ignore"):
        return mhrdash.shorten(frame, **ROLES | arguments)


@pytest.mark.parametrize(
    ("name", "censoring", "rate", "expected"),
    [
        ("gbsg2", "uniform", 0.8, [0.727, 0.853]),
        ("gbsg2", "weibull", 0.9, [0.749, 0.930]),
        pytest.param("rotterdam", "uniform", 0.8, [0.748, 0.767], marks=needs_r),
        pytest.param("rotterdam", "weibull", 0.9, [0.656, 0.718], marks=needs_r),
    ],
)
def test_check_values(name, censoring, rate, expected):
    frame = gbsg() if name == "gbsg2" else pd.read_csv(cohort_path(name))
    table = shorten(frame, **roles_of(name), censoring=censoring, censoring_rate=rate)
    assert list(table.hr) == pytest.approx(expected, abs=0.003)


def _monthly(rows):
    return rows.assign(time=np.ceil(rows.time / 30))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "choices", "censoring"),
    [
        (Design(theta=430, effect_until=100).draw(8000, 1), {}, "uniform"),
        (_monthly(HALF_CENSORED.draw(8000, 2)), {"terms": "splines", "truncate": 0.01}, "weibull"),
        (HALF_CENSORED.draw(8000, 3), {"population": "overlap"}, "administrative"),
        (competing_cohort(8000, 4), COMPETING_ROLES | {"population": "treated"}, "uniform"),
    ],
    ids=["an effect that stops", "ties", "administrative", "competing events"],
)
def test_limits_are_the_mean_of_real_thinnings(rows, choices, censoring):
    def log_ratios(seed):
        analysis = analysis_of(thinned(rows, 0.8, censoring, seed), **choices)
        population = analysis.cohort.population
        return [estimator_of(one, population)(analysis.sample).value for one in SHORTENED_METHODS]

    is_random = censoring != "administrative"
    found = np.array([log_ratios(seed) for seed in range(30 if is_random else 1)])
    # An administrative cut has no chance in it, and differs by at most one event.
    allowed = 3 * found.std(axis=0, ddof=1) / np.sqrt(30) if is_random else 0.004
    limits = shortened(analysis_of(rows, **choices), Cuts((0.8,), censoring)).table.hr
    assert (np.abs(np.log(limits) - found.mean(axis=0)) < allowed).all()


def test_the_default_runs_from_the_cohort_itself_to_95_percent():
    rows = HALF_CENSORED.draw(1500, 1)
    table, whole = shorten(rows), analyse(rows).hr
    assert list(table) == ["censoring_rate", "method", "hr", "shift", "shift_low", "shift_high"]
    assert list(table.censoring_rate.iloc[[0, -1]]) == pytest.approx([1 - rows.event.mean(), 0.95])
    assert list(table.hr[:2]) == pytest.approx(list(whole[["IPTW", "IPTW_PEW2"]]))
    assert list(table["shift"]) == pytest.approx(list(table.hr / whole.IPTW - 1))
    assert list(table.iloc[0, 3:]) == [0, 0, 0]
    printed = f"{1 - rows.event.mean():.4f}"
    assert shorten(rows, censoring_rate=printed).hr[0] == table.hr[0]


@pytest.mark.parametrize("censoring", ["uniform", "weibull", "administrative"])
@pytest.mark.parametrize("unit", [1e-4, 1e9])
def test_the_added_censoring_gives_the_rate(censoring, unit):
    rows = case_cohort_sample(3000, 1)
    rows.time = np.floor(rows.time) * unit  # with ties, and events at time zero
    analysis = analysis_of(rows, **COMPETING_ROLES, weights="weight")
    ends, cohort = FollowUpEnds(analysis), analysis.cohort
    for rate in ends.rates(Cuts()):
        seen = (cohort.status > 0) * ends.uncensored(rate, censoring)
        assert 1 - np.average(seen, weights=cohort.weights) == pytest.approx(rate)
    with pytest.raises(InputError, match="an event at time zero"):
        ends.rates(Cuts((0.95,)))


def test_cohorts_with_no_censoring_and_with_almost_no_events():
    assert shorten(Design(theta=1e12).draw(500, 1)).hr.notna().all()
    rare = shorten(Design(theta=40).draw(8000, 1))
    assert rare.censoring_rate.nunique() == 4 and rare.censoring_rate.min() > 0.97


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"censoring_rate": [0.3, 0.9]}, r"0\.3 is below this cohort's own, 0\.\d{4}\."),
        ({"censoring_rate": "80"}, "from 0 to 0.9999, not '80'. Did you mean 80%. Then write 0.8"),
        ({"censoring_rate": []}, "censoring_rate is empty"),
        ({"censoring": "gamma"}, "must be one of uniform, weibull, administrative"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(InputError, match=words):
        shorten(HALF_CENSORED.draw(300, 1), **arguments)


def test_counts_and_clusters():
    rows = HALF_CENSORED.draw(600, 1)
    twice = pd.concat([rows, rows]).assign(person=[*range(600)] * 2).reset_index(drop=True)
    once = shorten(rows).iloc[:, 2:]
    clustered = shorten(twice, cluster="person").iloc[:, 2:]
    # As ratios. The copies are tied, and Efron's rule moves each ratio a little.
    pd.testing.assert_frame_equal(1 + clustered, 1 + once, rtol=0.01)
    assert (shorten(twice.drop(columns="person")).shift_high < once.shift_high - 0.01)[8:].all()
    counted = shorten(rows.assign(people=2), counts="people")
    pd.testing.assert_frame_equal(counted, shorten(twice.drop(columns="person")))


@pytest.mark.slow
def test_influences_agree_with_the_bootstrap_which_refits_every_model():
    rows, cuts = case_cohort_sample(6000, 1), Cuts((0.6, 0.8))
    own, resampled = (
        shortened(analysis_of(rows, **COMPETING_ROLES, weights="weight", intervals=kind), cuts)
        for kind in ("robust", "bootstrap")
    )
    assert resampled.interval_kind == "bootstrap (200 resamples)" and (own.se != resampled.se).all()
    assert own.se == pytest.approx(resampled.se, rel=0.15)  # three Monte Carlo errors


@pytest.mark.slow
def test_a_flexible_score_starts_from_its_own_ratio():
    rows = HALF_CENSORED.draw(800, 1)
    whole = analyse(rows, propensity="flexible").hr.IPTW
    assert shorten(rows, propensity="flexible").hr[0] == pytest.approx(whole)


def test_a_rate_that_leaves_an_arm_no_events_is_empty_and_says_why():
    table = shorten(HALF_CENSORED.draw(300, 1), censoring_rate=0.999, censoring="administrative")
    assert table.hr.isna().all()
    assert any("IPTW failed at 99.9% censoring" in one for one in table.attrs["warnings"])


@pytest.mark.parametrize(("alpha", "way"), [(0.93, "fallen"), (-0.93, "risen")])
def test_an_effect_that_stops_is_seen_and_no_model_is_quoted(alpha, way):
    findings = findings_of(Design(alpha, 430, effect_until=100).draw(8000, 1))
    assert f"the ratio has {way} as follow-up grew" in verdict(findings).usual
    assert not any(map(str.isdigit, extrapolation(findings)))
    report = report_body(findings, "", "a.csv", ())
    assert "expects it to give" not in report
    assert "if the effect stops" not in report
    assert "Hazards were not proportional in the outcome model" in report


def test_dropped_rows_get_one_verdict_for_both_ratios():
    rows = HALF_CENSORED.draw(1500, 1)
    said = verdict(findings_of(rows.assign(X1=rows.X1.mask(rows.index < 300))))
    assert "only with caution" in said.trust and "Treat it with caution" in said.usual


def test_too_few_events_give_no_claim():
    assert clear_drift(analysis_of(HALF_CENSORED.draw(60, 1), covariates="X1")) is None


def test_a_model_with_few_events_for_each_term_is_not_extrapolated():
    rows = Design().draw(250, 1)
    many, one = findings_of(rows), findings_of(rows, covariates="X4")
    assert many.checks["proportional_hazards"].passed and 20 < rows.event.sum() < 110
    assert "fewer than 10 events for each" in extrapolation(many)
    assert "holds for ever" in extrapolation(one)


@pytest.mark.parametrize(
    ("fold", "errors", "is_mentioned"),
    [(1.2, 2.3, True), (1.2, 2.1, False), (1.005, 5, False), (3, 2.3, True)],
)
def test_the_cohorts_own_drift_is_mentioned_only_where_clear(
    fold, errors, is_mentioned, monkeypatch
):
    fit = _Fit(0.5, np.log(fold), np.log(fold) / errors, df=1e6)
    monkeypatch.setattr(
        "mhrdash.cohort.estimates.with_shorter_follow_up._fits",
        lambda *given: [fit for _ in given[2]],
    )
    said = verdict(findings_of(HALF_CENSORED.draw(500, 1), covariates="X1")).usual
    assert ("has fallen as follow-up grew" in said) == ("does not use this trend" in said)
    assert ("So far" in said) == is_mentioned


def test_the_command_prints_what_python_returns(run, tmp_path):
    rows = HALF_CENSORED.draw(600, 1)
    rows.to_csv(path := tmp_path / "a.csv", index=False)
    line = f"shorten {path} --time time --event event --treatment treatment --covariates X1,X2"
    printed = run(f"{line} --censoring-rate 0.9,0.7 --censoring weibull --format csv")[1]
    table = shorten(rows, covariates="X1,X2", censoring_rate=[0.7, 0.9], censoring="weibull")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), table)
    code, _, said = run(f"{line} --censoring-rate 0.2")
    assert code == 2 and "below this cohort's own" in said
