import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import proportional_hazard_test

import mhrdash
from mhrdash import Scenario
from mhrdash.cohort import diagnostics, follow_up
from mhrdash.cohort.analysis import run_analysis
from mhrdash.cohort.censoring_bias import CohortLimits, similar_design
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.reporting.cohort_findings import Findings
from mhrdash.reporting.html_report import html_report
from mhrdash.simulation.calibration import calibrate, ideal_trial_log_hr
from mhrdash.simulation.generate import data_set
from mhrdash.simulation.paper_design import COVARIATES
from mhrdash.simulation.population import population_of
from tests.reference import COHORTS, cohort_path, expected, roles_of

ROLES = {"time": "time", "event": "event", "treatment": "treatment"}


def analyse(frame, **arguments):
    with warnings.catch_warnings(action="ignore"):
        return mhrdash.analyse(frame, **ROLES | {"covariates": COVARIATES} | arguments).set_index(
            "method"
        )


def analysis_of(frame, covariates=COVARIATES, **options):
    return run_analysis(prepare(frame, Roles(**ROLES, covariates=covariates)), Options(**options))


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


def test_recovers_the_known_bias():
    scenario = Scenario(n=200_000, censoring_rate=0.8)
    analysis = analysis_of(data_set(scenario, 1))
    table, limits = analysis.estimates.set_index("method"), CohortLimits(analysis.sample)
    for method, truth in (("IPTW", 2.3346), ("STANDARDISED", 2)):
        assert abs(table.log_hr[method] - math.log(truth)) < 3 * table.se[method]
    assert limits.censored / limits.uncensored - 1 == pytest.approx(0.167, abs=0.01)

    within = ideal_trial_log_hr(
        population_of(scenario), calibrate(replace(scenario, censoring_rate=0)), stop=90
    )
    log_hr, se = follow_up.ipcw_up_to(analysis.sample, 90)
    assert max(abs(log_hr - within), abs(math.log(limits.up_to(90)) - within)) < 3 * se
    design, held = similar_design(analysis.sample, limits)
    assert (design.n, design.censoring_rate, design.treated_share, held) == (200_000, 0.8, 0.51, [])
    assert design.prognostic_strength == pytest.approx(1, abs=0.03)


def test_uncensored_cohort_is_not_moved():
    limits = CohortLimits(analysis_of(data_set(Scenario(n=3000, censoring_rate=0), 1)).sample)
    assert limits.censored == pytest.approx(limits.uncensored, rel=1e-3)


def test_one_outlier_is_warned_of_and_trimming_tames_it():
    rows = data_set(Scenario(n=3000), 1)
    outlier = rows.index[rows.treatment == 1][0]
    rows.loc[outlier, "X7"] = -25
    with pytest.warns(UserWarning, match=rf"Extreme weights: row {outlier} alone holds 99\.9"):
        mhrdash.analyse(rows, **ROLES, covariates=COVARIATES)
    assert not analyse(rows, trim=0.01).attrs["warnings"]


@pytest.mark.parametrize(
    ("predicted", "failed"),
    [
        ("treatment", {"IPTW", "IPTW_PEW2", "PSM", "PSM_PEW2", "IPTW_IPCW"}),
        ("event", {"IPTW_PEW2", "PSM_PEW2", "STANDARDISED", "CONDITIONAL"}),
    ],
)
def test_separation_names_the_column_and_spares_the_other_methods(rows, predicted, failed):
    rows["site"] = np.where((rows[predicted] == 0) & (rows.index < 60), "rare", "usual")
    analysis = analysis_of(rows, (*COVARIATES, "site"))
    assert set(analysis.estimates.method[analysis.estimates.hr.isna()]) == failed
    assert analysis.warnings and all(
        "separation" in w.message and "'site = rare' predicts" in w.message
        for w in analysis.warnings
    )
    findings = Findings(analysis)
    assert "site = rare" in html_report(findings, findings.horizon(), "file", ())


def test_an_arm_without_censoring_is_not_blamed_on_a_covariate(rows):
    (warning,) = analyse(rows.assign(event=rows.event | rows.treatment)).attrs["warnings"]
    assert "PEW2 failed" in warning and "That is the treatment" in warning


def test_doubtful_times_and_few_events(rows):
    with pytest.raises(mhrdash.InputError, match="'time' is 0 in every"):
        analyse(rows.assign(time=0))
    assert "Few events" in analyse(rows[:25], covariates=[]).attrs["warnings"][0]
    rows.loc[7, "time"] = 99_999
    assert "'time' is 99999 in row 7" in analyse(rows).attrs["warnings"][0]


def test_units_and_offsets_of_covariates_do_not_matter(rows):
    rescaled = rows.assign(X2=rows.X2 * 1e9, X4=rows.X4 * 1e-9, X7=rows.X7 + 2e4)
    pd.testing.assert_frame_equal(analyse(rescaled), analyse(rows), atol=1e-6)


def test_without_covariates_the_weighting_methods_coincide(rows):
    table = analyse(rows, covariates=[])
    same = table.log_hr[["IPTW", "PSM", "STANDARDISED", "CONDITIONAL"]]
    assert same.tolist() == pytest.approx([table.log_hr["UNADJUSTED"]] * 4, abs=2e-3)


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


def test_restricted_mean_matches_lifelines_and_a_bootstrap(rows):
    sample = analysis_of(rows.assign(time=rows.time.round(-1))).sample
    curve = follow_up.weighted_curves(sample)[1]

    def area(counts):
        with warnings.catch_warnings(action="ignore"):
            fit = KaplanMeierFitter().fit(curve.time, curve.event, weights=curve.weight * counts)
        return fit.predict(np.arange(0, 150, 10)).sum() * 10

    mean, variance = curve.restricted_mean(150)
    assert mean == pytest.approx(area(1))
    weights = np.random.default_rng(1).exponential(size=(300, curve.time.size))
    assert math.sqrt(variance) == pytest.approx(
        np.std([area(w) for w in weights]), rel=3 / math.sqrt(600)
    )


def test_running_ratio_equals_a_refit_of_cut_follow_up(rows):
    curves = follow_up.running_ratio(analysis_of(rows).sample).set_index(["method", "percent"])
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
    analysis = analysis_of(rows.assign(time=[1, 4, 6, 7, 2, 3, 5, 8]), ("x",))
    differences = diagnostics.balance(analysis.cohort, analysis.sample).loc["x"]
    assert differences.tolist() == pytest.approx([0.5 / math.sqrt(3 / 16), 0, 0], abs=1e-7)
    summary = diagnostics.weight_summary(analysis.cohort, analysis.sample).iloc[1]
    assert summary[["effective_size", "largest_weight", "largest_row"]].tolist() == pytest.approx(
        [3, 4, 3]
    )


def test_proportional_hazards_check_finds_a_waning_effect():
    rows = data_set(Scenario(n=1500, censoring_rate=0.2, waning=True), 1)
    p_values = diagnostics.proportional_hazards(analysis_of(rows).sample)
    frame = rows.drop(columns="id")
    wanted = proportional_hazard_test(CoxPHFitter().fit(frame, "time", "event"), frame).summary.p
    assert p_values.to_dict() == pytest.approx(wanted.to_dict(), abs=1e-3)
    assert p_values.treatment < 1e-6


def test_report_keeps_names_as_text(rows):
    name = "</script><b id=x>"
    findings = Findings(analysis_of(rows.rename(columns={"X2": name}), ("X1", name)))
    page = html_report(findings, findings.horizon(), name, [name], name)
    body = page[page.rindex("<body>") :]
    assert "<b id=x>" not in body and "&lt;b id=x&gt;" in body
    assert "<script src" not in body and "lifelines 0." in body
