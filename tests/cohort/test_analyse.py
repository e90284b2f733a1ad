import math

import numpy as np
import pandas as pd
import pytest

import mhrdash
from mhrdash import Scenario
from mhrdash.cohort.doubts import note
from mhrdash.cohort.estimates import survival_curves
from mhrdash.cohort.estimates.with_no_censoring import similar_design
from mhrdash.cohort.methods import COHORT_METHODS
from mhrdash.reporting.cohort.html_report import html_report
from mhrdash.simulation.generate import data_set
from tests.cohort.support import analyse, analysis_of, findings_of
from tests.cohorts import COVARIATES, ROLES, Design, truth
from tests.reference import COHORTS, cohort_path, expected, roles_of


@pytest.fixture
def rows():
    return data_set(Scenario(n=800, censoring_rate=0.5), 1)


@pytest.mark.parametrize("name", COHORTS)
def test_matches_r_in_any_row_order(name):
    wanted, frame = expected(name), pd.read_csv(cohort_path(name))
    roles = roles_of(name)
    table = analyse(frame, **roles)
    for method in ("unadjusted", "IPTW", "IPTW_PEW2", "conditional"):
        r = wanted["estimates"][method]
        ours = table.loc[method.upper(), ["log_hr", "se"]].tolist()
        assert ours == pytest.approx([r["log_hr"], r.get("robust_se") or r["model_se"]], abs=1e-6)
    assert (table.n_used.iloc[0], table.events.iloc[0]) == (wanted["n_used"], wanted["events"])
    assert table.attrs["matching_distance"] == pytest.approx(
        wanted["full_matching"]["total_distance"], abs=1e-6
    )
    assert analyse(frame.sample(frac=1, random_state=1), **roles).equals(table)


@pytest.mark.slow
def test_recovers_the_known_bias():
    """2.3346 is IPTW's limit by tests/theory/quadrature.py."""
    findings = findings_of(data_set(Scenario(n=200_000, censoring_rate=0.8), 1), horizon=90)
    for method, limit in (("IPTW", 2.3346), ("STANDARDISED", 2)):
        estimate = findings.ratios.of(method)
        assert abs(estimate.value - math.log(limit)) < 3 * estimate.se
    assert findings.bias.relative == pytest.approx(0.167, abs=0.01)
    stopped = truth(Design(effect_until=90), 3000)[0]
    assert math.log(findings.bias.if_effect_stops) == pytest.approx(stopped, abs=0.01)
    design, held = similar_design(findings.analysis.sample, findings.bias)
    assert (design.n, design.censoring_rate, design.treated_share, held) == (200_000, 0.8, 0.51, [])
    assert design.prognostic_strength == pytest.approx(1, abs=0.03)


def test_uncensored_cohort_is_not_moved():
    findings = findings_of(data_set(Scenario(n=3000, censoring_rate=0), 1))
    assert findings.bias.relative == pytest.approx(0, abs=1e-3)


def test_one_outlier_is_warned_of_and_trimming_tames_it():
    rows = data_set(Scenario(n=3000), 1)
    outlier = rows.index[rows.treatment == 1][0]
    rows.loc[outlier, "X7"] = -25
    with pytest.warns(UserWarning) as raised:
        assert mhrdash.analyse(rows, **ROLES).attrs["checks"]["overlap"] is False
    named = f"Extreme weights: row {outlier} alone holds 99.9"
    assert any(named in str(one.message) for one in raised)
    assert not analyse(rows, truncate=0.01).attrs["warnings"]


@pytest.mark.parametrize(
    ("predicted", "failed"),
    [
        ("treatment", {"IPTW", "IPTW_PEW2", "PSM", "PSM_PEW2", "IPTW_IPCW"}),
        ("event", {"IPTW_PEW2", "PSM_PEW2", "STANDARDISED", "CONDITIONAL"}),
    ],
)
def test_separation_names_the_column_and_spares_the_other_methods(rows, predicted, failed):
    rows["site"] = np.where((rows[predicted] == 0) & (rows.index < 60), "rare", "usual")
    findings = findings_of(rows, covariates=(*COVARIATES, "site"))
    assert failed <= set(COHORT_METHODS) - findings.ratios.fits.estimates.keys()
    assert {
        "UNADJUSTED",
        "IPTW" if predicted == "event" else "CONDITIONAL",
    } <= findings.ratios.fits.estimates.keys()
    assert all("'site = rare' predicts" in doubt.finding for doubt in findings.ratios.fits.doubts)
    assert "site = rare" in html_report(findings, "file", ())


def test_an_arm_without_censoring_is_not_blamed_on_a_covariate(rows):
    uncensored = rows.assign(event=rows.event | rows.treatment)
    censoring, warning = analyse(uncensored, same_period=True).attrs["warnings"]
    assert "The controls are censored over 100 times as fast" in censoring
    assert "from the methods with event weights" in warning and "That is the treatment" in warning


def test_doubtful_times_and_few_events(rows):
    with pytest.raises(mhrdash.InputError, match="'time' is 0 in every"):
        analyse(rows.assign(time=0))
    assert "Few events" in analyse(rows[:25], covariates=[]).attrs["warnings"][0]
    rows.loc[7, "time"] = 99_999
    assert '"time" has "99999" in row 7' in analyse(rows).attrs["warnings"][0]
    rows.loc[7, "time"] = 123_456
    assert "'time' is 123456 in row 7" in analyse(rows).attrs["warnings"][0]


def test_units_and_offsets_of_covariates_do_not_matter(rows):
    rescaled = rows.assign(X2=rows.X2 * 1e9, X4=rows.X4 * 1e-9, X7=rows.X7 + 2e4)
    pd.testing.assert_frame_equal(analyse(rescaled), analyse(rows), atol=1e-6)


def test_without_covariates_the_weighting_methods_coincide(rows):
    table = analyse(rows, covariates=[])
    same = table.log_hr[["IPTW", "PSM", "STANDARDISED", "CONDITIONAL"]]
    assert same.tolist() == pytest.approx([table.log_hr["UNADJUSTED"]] * 4, abs=2e-3)


@pytest.mark.slow
def test_interval_kinds(rows):
    robust, clustered, resampled = (
        analyse(rows, intervals=kind) for kind in ("robust", "clustered", "bootstrap")
    )
    assert robust.log_hr.equals(clustered.log_hr) and robust.log_hr.equals(resampled.log_hr)
    assert list(robust.index[robust.se != clustered.se]) == ["PSM", "PSM_PEW2"]
    assert "clustered" in clustered.attrs["intervals"]["PSM"]
    assert (resampled.se != robust.se).all()
    for method in ("UNADJUSTED", "STANDARDISED", "CONDITIONAL"):
        assert resampled.se[method] == pytest.approx(robust.se[method], rel=3 / math.sqrt(400))


def test_flexible_model_balances_what_the_logistic_misses():
    random = np.random.default_rng(1)
    x = random.normal(size=4000)
    treated = random.random(4000) < np.where(np.abs(x) > 1, 0.8, 0.25)
    time = random.exponential(np.exp(-1.2 * (np.abs(x) > 1)))
    rows = pd.DataFrame({"time": time, "event": 1, "treatment": treated, "x": x})
    logistic, flexible = (
        analyse(rows, covariates="x", propensity=model).loc["IPTW"]
        for model in ("logistic", "flexible")
    )
    assert abs(flexible.log_hr) < 3 * flexible.se < logistic.log_hr


def test_running_ratio_equals_a_refit_of_cut_follow_up(rows):
    curves = survival_curves.running_ratio(analysis_of(rows).sample, "all").set_index(
        ["method", "percent"]
    )
    stop = np.sort(rows.time)[479]
    cut = analyse(
        rows.assign(time=rows.time.clip(upper=stop), event=rows.event * (rows.time <= stop))
    )
    assert curves.loc["IPTW", 60].tolist() == pytest.approx(
        cut.loc["IPTW", ["log_hr", "se"]].tolist()
    )


def test_balance_and_effective_size_solved_by_hand():
    # Three of four are treated where x = 1, and one of four where x = 0: weights 4/3 and 4.
    rows = pd.DataFrame({"x": [1, 1, 1, 0, 1, 0, 0, 0], "treatment": [1] * 4 + [0] * 4, "event": 1})
    analysis = analysis_of(rows.assign(time=[1, 4, 6, 7, 2, 3, 5, 8]), covariates="x")
    differences = analysis.diagnostics.balance.loc["x", ["UNADJUSTED", "IPTW", "PSM"]]
    assert differences.tolist() == pytest.approx([0.5 / math.sqrt(3 / 16), 0, 0], abs=1e-7)
    summary = analysis.diagnostics.weights.iloc[1]
    assert summary[["effective_size", "largest_weight", "largest_row"]].tolist() == pytest.approx(
        [3, 4, 3]
    )


def test_report_keeps_names_as_text(rows):
    name = "</script><b id=x>\x02**"
    rows = rows.assign(treatment=rows.treatment.map({0: "no", 1: name}))
    names = {column: name + column for column in ("X2", "time", "event", "treatment")}
    findings = findings_of(
        rows.rename(columns=names), covariates=("X1", names.pop("X2")), treated_value=name, **names
    )
    page = html_report(findings, name, [note("reading", name)])
    body = page[page.rindex("<body>") :]
    assert "<b id=x>" not in body and "&lt;b id=x&gt;" in body
    assert body.count("<strong>") == body.count("</strong>")
    assert "<script src" not in body and "numba 0." in body
