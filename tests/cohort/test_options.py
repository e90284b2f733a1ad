"""Populations, weights, competing events and splines, against independent values."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mhrdash.cohort.estimates import survival_curves
from mhrdash.estimation.estimate import difference_se
from mhrdash.estimation.weights import FULL_MATCHING
from mhrdash.reporting.cohort.html_report import html_report
from mhrdash.reporting.cohort.sections import SECTIONS, items_of
from mhrdash.reporting.cohort.verdict import verdict
from tests.cohort.support import analyse, analysis_of, effects, findings_of
from tests.cohort.test_cases import CASES
from tests.cohort.test_effects import values
from tests.cohorts import COMPETING_ROLES, COVARIATES, Design, competing_cohort, competing_truth
from tests.reference import STORED, cohort_path, gbsg, needs_r, roles_of

POPULATIONS = ("all", "treated", "overlap")
USUAL = {"time": "days", "event": "died", "treatment": "drug", "covariates": "age,sex"}
COMPETING = USUAL | {"time": "t", "event": "status", "event_value": 1, "covariates": "age"}
COUNTED = USUAL | {"time": "years", "covariates": "old,sex"}
ROTTERDAM = pytest.param("rotterdam", marks=needs_r)


def case(name):
    return pd.read_csv(CASES / f"{name}.csv")


def cohort(name):
    """As in tests/r/options.R."""
    if name == "rotterdam":
        return pd.read_csv(cohort_path(name)), roles_of(name) | {
            "horizon": 1825,
            "terms": "splines",
        }
    if name == "gbsg":
        return gbsg(), roles_of("gbsg2") | {"horizon": 1825}
    rows = case("competing")
    weighted = rows.assign(s=1 + (rows.index + 1) % 3 * (rows.status != 1))
    return {
        "competing": (rows, COMPETING | {"horizon": 4, "competing_value": 2}),
        "sampled": (case("case_cohort"), USUAL | {"horizon": 1500, "weights": "sampling_weight"}),
        "counted": (case("aggregated_counts"), COUNTED | {"horizon": 4, "counts": "count"}),
        "both": (weighted, COMPETING | {"horizon": 4, "weights": "s", "terms": "splines"}),
        "u_shaped": (case("u_shaped"), USUAL | {"horizon": 870, "covariates": "bmi"}),
    }[name]


@pytest.mark.parametrize("population", POPULATIONS)
@pytest.mark.parametrize("name", ["competing", "sampled", "counted", "both", ROTTERDAM])
def test_matches_r(name, population):
    wanted = json.loads((STORED / "options.json").read_text())[name][population]
    frame, choices = cohort(name)
    findings = findings_of(frame, **choices, population=population)
    for method, pair in wanted["ratios"].items():
        assert findings.ratios.of(method)[:2] == pytest.approx(pair, abs=1e-5), method
    weighted, risks = findings.effects.fits.estimates["IPTW"], wanted["risk_differences"]
    kinds = ["risk_difference", "competing_risk_difference"]
    for kind, value, se in zip(kinds, risks["value"], risks["se"], strict=True):
        assert weighted.get(kind, (0, 0))[:2] == pytest.approx((value, se), abs=1e-5), kind
    # R's has every event time, where ours has fifty intervals and a ridge.
    ours, (value, se) = findings.effects.fits.estimates["DOUBLY_ROBUST"], wanted["doubly_robust"]
    assert ours["risk_difference"][:2] == pytest.approx((value, se), abs=0.05 * se)


@pytest.mark.parametrize(
    ("name", "choices", "wanted", "errors"),
    [
        ("competing", {}, (-0.216, -0.1001, 0.300), (0.144, 0.0533, 0.158)),
        ("sampled", {}, (-0.886, -0.0254, 24.1), (0.292, 0.0093, 8.0)),
        ("u_shaped", {"terms": "splines"}, (-0.087, -0.0394, 15.5), (0.129, 0.0526, 31.4)),
        ("gbsg", {"population": "treated"}, (-0.489, -0.1862, 145.3), (0.135, 0.0513, 47.2)),
        ("gbsg", {"terms": "splines"}, (-0.496, -0.1819, 157.9), (0.138, 0.0482, 48.3)),
        *(
            pytest.param("rotterdam", {"population": one, "terms": "linear"}, *row, marks=needs_r)
            for one, *row in (
                ("overlap", (-0.086, -0.0149, 56.0), (0.097, 0.0281, 26.6)),
                ("treated", (-0.008, 0.0040, 23.4), (0.116, 0.0331, 38.0)),
            )
        ),
    ],
)
def test_check_values(name, choices, wanted, errors):
    """From the study's specification, which allows a sixth of a standard error."""
    frame, usual = cohort(name)
    found, se = values(effects(frame, **usual | choices))
    assert (np.abs([found - wanted, se - errors]) < np.array(errors) / 6).all()


@pytest.mark.parametrize(
    "choices",
    [{}, {"population": "treated", "terms": "splines", "truncate": 0.01, "cluster": "ward"}],
)
def test_counts_equal_the_rows_written_out(choices):
    rows = case("competing").assign(people=lambda rows: rows.id % 4, ward=lambda rows: rows.id // 5)
    written = (
        rows.loc[rows.index.repeat(rows.people)].drop(columns="id").sample(frac=1, random_state=1)
    )
    for call in (analyse, effects):
        found = call(rows, **COMPETING, **choices, counts="people")
        wanted = call(written, **COMPETING, **choices)
        assert found.equals(wanted) and found.attrs["verdict"] == wanted.attrs["verdict"]


@pytest.mark.slow
@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from(POPULATIONS), st.sampled_from([1e-3, 1, 250]))
def test_equal_sampling_weights_change_no_estimate(seed, population, weight):
    frame = competing_cohort(500, seed).assign(s=weight)
    choices = COMPETING_ROLES | {"population": population, "horizon": 3}
    plain, weighted = findings_of(frame, **choices), findings_of(frame, **choices, weights="s")
    pd.testing.assert_frame_equal(weighted.effects.table, plain.effects.table, atol=1e-6)
    for method in ("IPTW", "IPTW_IPCW", "CONDITIONAL"):
        assert weighted.ratios.of(method).value == pytest.approx(plain.ratios.of(method).value)
    assert weighted.ratios.fits.interval_kinds["PSM"] == "left out"
    assert "no estimate from matching: " in str(weighted.judgement.remarks)


def test_competing_event_and_censoring_solved_by_hand():
    # Controls: an event at 1 (risk 1/5), a competing one at 2 (1/5), a censoring at 3, and an event
    # at 4 among two, which adds 3/5 × 1/2. Treated: a competing event at 1, then 3/4 × 1/3 at 3.
    frame = pd.DataFrame(
        {"time": [1, 2, 3, 4, 9, 1, 3, 9, 9], "event": [1, 2, 0, 1, 0, 2, 1, 0, 0]}
    ).assign(treatment=[0] * 5 + [1] * 4)
    table = effects(frame, covariates=[], event_value=1, horizon=5).estimate
    wanted = {
        "control_risk": 1 / 2,
        "treated_risk": 1 / 4,
        "control_competing_risk": 1 / 5,
        "treated_competing_risk": 1 / 4,
        "risk_difference": -1 / 4,
        "rmst_difference": (4 / 5 + 3 / 10) - 2 / 4,
    }
    assert table["IPTW"][list(wanted)].to_dict() == pytest.approx(wanted)
    # Without the censored row, the doubly robust risks are the shares who had each event.
    table = effects(frame.drop(index=2), covariates=[], event_value=1, horizon=5).estimate
    assert table["DOUBLY_ROBUST"][list(wanted)[:4]].tolist() == pytest.approx([2 / 4, *[1 / 4] * 3])


def test_the_competing_truths_are_the_specifications():
    wanted = [(-0.4305, -0.1479, 0.3019), (-0.3130, -0.1612, 0.3292), (-0.3916, -0.1543, 0.3140)]
    assert [competing_truth(one) for one in POPULATIONS] == pytest.approx(
        np.array(wanted), abs=2e-4
    )


@pytest.mark.slow
def test_finds_the_truth_with_competing_events():
    """`make validation` has every population, and measures bias and coverage."""
    table = effects(competing_cohort(40_000, 1), **COMPETING_ROLES, horizon=4)
    found, se = values(table)
    assert (np.abs(found - competing_truth("all")) < 3 * se).all()


def test_a_competing_event_is_not_censoring_in_a_trial():
    frame = competing_cohort(4000, 1, is_trial=True)
    findings = findings_of(frame, **COMPETING_ROLES)
    assert (
        findings.checks["random_censoring"].passed and "Do not rely" not in verdict(findings).usual
    )
    assert f"instead of {(frame.event == 0).mean():.0%}," in verdict(findings).usual


@pytest.mark.parametrize(
    ("labels", "competing"),
    [
        (["0", "1", "2"], ("2",)),
        (["Alive", "cancer", "other death"], ("other death",)),
        (["Censored", "cancer", "Lost to follow-up"], ()),
        (["0: Dead", "1: Relapse", "2: Alive"], ("0: Dead",)),
    ],
)
def test_which_values_compete_is_guessed(labels, competing):
    frame = case("competing")
    frame["status"] = frame.status.map(dict(enumerate(labels)))
    found = analysis_of(frame, **COMPETING | {"event_value": labels[1]}).cohort
    assert found.specification.competing_value == competing and found.censoring_is_known


def test_when_it_cannot_be_told_the_ratio_is_the_same_either_way():
    frame = case("competing")
    first, second = (
        effects(frame.assign(status=frame.status.map(codes)), **COMPETING)
        for codes in ({0: 2, 1: 1, 2: 3}, {0: 3, 1: 1, 2: 2})
    )
    assert first.equals(second) and first.attrs["verdict"] == "caution"
    assert first.estimate.notna().tolist() == [True, True] + [False] * 4
    assert first.attrs["checks"]["random_censoring"] is None


def test_the_verdict_leads_with_splines_when_they_matter():
    frame, choices = cohort("u_shaped")
    linear, curved = (findings_of(frame, **choices, terms=one) for one in ("linear", "splines"))
    assert linear.checks["model_form"].passed is False and linear.judgement.level == "caution"
    assert verdict(linear).figures == verdict(curved).figures
    assert (
        "above come from richer models" in verdict(linear).trust
        and curved.judgement.level == "report"
    )
    assert linear.effects.table.estimate[0] == pytest.approx(1.33, abs=0.005)  # as at 65bf1a9
    assert '"bmi²"' in linear.checks["balance"].finding


def test_an_outlier_gives_no_impossible_figure():
    frame = Design(theta=300).draw(2000, 1)
    frame.loc[frame.time[frame.treatment == 1].idxmax(), "X7"] = -25
    findings = findings_of(frame)
    assert findings.effects.table.query("method == 'DOUBLY_ROBUST'").estimate.isna().all()
    assert findings.judgement.level == "do_not_report"
    assert 1.5 < float(verdict(findings).figures[0].value) < 3


@pytest.mark.parametrize(("arm", "offered"), [(0, "treated"), (1, "overlap")])
def test_a_category_in_one_arm(arm, offered):
    frame = Design().draw(6500, 1)
    rare = frame.index[frame.treatment == arm][:100]
    frame["site"] = np.where(frame.index.isin(rare), "rare", "usual")
    choices = {"covariates": [*COVARIATES, "site"], "horizon": 90}
    check = findings_of(frame, **choices).checks["overlap"]
    assert '"site = rare"' in check.finding
    assert check.remedies[0].changes == (("population", offered),)
    found, se = values(effects(frame, **choices, population=offered))
    wanted, _ = values(effects(frame.drop(index=rare), horizon=90, population=offered))
    assert (np.abs(found - wanted) < 0.05 * se).all()


def test_matching_for_the_treated_weighs_controls_by_their_set():
    sample = analysis_of(Design().draw(500, 1)).sample
    treated, sets = sample.baseline.treated, sample.baseline.matching.sets
    wanted = (np.bincount(sets, treated)[sets] / np.bincount(sets, ~treated)[sets])[~treated]
    found = FULL_MATCHING.for_population("treated")(sample)
    assert found[~treated] == pytest.approx(wanted) and (found[treated] == 1).all()


def test_unequal_arms_are_no_disagreement():
    frame = Design(alpha=2.5, intercept=-3, confounding=0, theta=1e9).draw(20_000, 1)
    findings = findings_of(frame)
    iptw, matched = findings.ratios.of("IPTW"), findings.ratios.of("PSM")
    assert abs(iptw.value - matched.value) > 3 * difference_se(iptw, matched, None)
    assert "disagree" not in str(findings.judgement)


def test_running_bands_follow_clusters():
    people = Design(theta=300).draw(300, 1).assign(id=range(300))
    once, fourfold = (
        survival_curves.running_ratio(
            analysis_of(pd.concat([people] * n), cluster="id").sample, "all"
        )
        for n in (1, 4)
    )
    assert fourfold.se.iloc[-30:].to_numpy() == pytest.approx(
        once.se.iloc[-30:].to_numpy(), rel=0.03
    )


@pytest.mark.parametrize("population", POPULATIONS[1:])
def test_the_report_names_the_population_throughout(population):
    frame, choices = cohort("both")
    findings = findings_of(frame, **choices, population=population)
    people = verdict(findings).risks.partition("This is for ")[2].removesuffix(".")
    assert ("who had" if population == "treated" else "either treatment") in people
    for section in SECTIONS.keys() - {"analysed"}:
        assert people in str(items_of(findings, section)).replace("\\'", "'"), section
    assert "The risk of the competing" in html_report(findings, "file", ())
    assert (findings.effects.table.population == population).all()


@pytest.mark.parametrize("choices", [{"intervals": "bootstrap"}, {"only": "X9=0"}])
def test_a_competing_event_that_a_resample_or_a_subgroup_lacks(choices):
    frame = Design(theta=300).draw(200, 1)
    frame.loc[frame.time[frame.X9 == 1].idxmin(), "event"] = 2
    findings = findings_of(frame, covariates="X1", event_value=1, **choices)
    assert findings.effects.table.se.notna().all()
    assert len(verdict(findings).figures) == (3 if "only" in choices else 4)
