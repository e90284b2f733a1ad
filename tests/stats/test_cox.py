import math

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter

from mhrdash.errors import FitError
from mhrdash.stats.conditional_cox import fit_conditional
from mhrdash.stats.cox import fit_marginal
from mhrdash.stats.newton import NoMaximum
from mhrdash.stats.risk_sets import build_risk_sets, censoring_survival
from tests.reference import COHORTS, expected, r_rows
from tests.support import flags


def fit(time, event, treated, weights=None):
    weights = np.ones(len(time)) if weights is None else np.asarray(weights, float)
    sets = build_risk_sets(np.asarray(time, float), np.asarray(event, bool))
    return fit_marginal(sets, np.asarray(treated, bool), weights)


def random_rows(seed, n=150, tied=False):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": random.normal(size=n), "z": random.random(n) < 0.4})
    time = random.exponential(np.exp(-0.7 * frame.z - frame.x))
    return frame.assign(
        time=np.round(time, 1) if tied else time,
        event=random.random(n) < 0.7,
        weight=random.uniform(0.2, 4, n),
    )


def test_case_solved_by_hand():
    # The likelihood r/(2r + 1) · 1/(r + 1) peaks where 2r² = 1.
    assert fit([1, 2, 3], [1, 1, 0], [1, 0, 1]).log_hr == pytest.approx(-math.log(2) / 2)


@pytest.mark.parametrize("name", COHORTS)
@pytest.mark.parametrize("method", ["unadjusted", "IPTW", "IPTW_PEW2", "PSM", "PSM_PEW2"])
def test_matches_r_given_its_weights(name, method):
    rows, wanted = r_rows(name), expected(name)["estimates"][method]
    weights = {
        "unadjusted": np.ones(len(rows)),
        "IPTW": np.where(rows.treated, 1 / rows.ps, 1 / (1 - rows.ps)),
        "PSM": rows.weight,
    }[method.removesuffix("_PEW2")] * (rows.p_event if "PEW2" in method else 1)
    result = fit(rows.time, rows.event, rows.treated, weights)
    assert result[:2] == pytest.approx((wanted["log_hr"], wanted["robust_se"]), abs=1e-6)
    if "PSM" in method:
        by_set = np.bincount(rows.subclass, result.influence)
        assert np.linalg.norm(by_set) == pytest.approx(
            wanted["robust_se_cluster_subclass"], abs=1e-6
        )


@pytest.mark.parametrize("seed", range(3))
def test_matches_lifelines_without_ties(seed):
    rows = random_rows(seed).drop(columns="x")
    model = CoxPHFitter().fit(
        rows,
        "time",
        "event",
        weights_col="weight",
        robust=True,
        fit_options={"precision": 1e-12, "r_precision": 1e-15},
    )
    result = fit(rows.time, rows.event, rows.z, rows.weight)
    assert result[:2] == pytest.approx((model.params_.z, model.standard_errors_.z), abs=1e-6)


@pytest.mark.parametrize("tied", [False, True])
def test_conditional_fit_matches_lifelines(tied):
    rows = random_rows(4, tied=tied).drop(columns="weight")
    model = CoxPHFitter().fit(
        rows, "time", "event", fit_options={"precision": 1e-12, "r_precision": 1e-15}
    )
    sets = build_risk_sets(rows.time.to_numpy(), rows.event.to_numpy())
    result = fit_conditional(sets, np.array([rows.x, rows.z], float))
    assert result.coefficients == pytest.approx(model.params_.to_numpy(), abs=1e-6)
    assert np.linalg.inv(result.information) == pytest.approx(
        model.variance_matrix_.to_numpy(), abs=1e-7
    )


@pytest.mark.parametrize("seed", range(10))
def test_invariances(seed):
    rows = random_rows(seed, tied=True)
    log_hr, se, _ = fit(rows.time, rows.event, rows.z, rows.weight)
    mixed = rows.sample(frac=1, random_state=seed)
    other = fit(mixed.time**2, mixed.event, ~mixed.z, 1e6 * mixed.weight)
    assert other[:2] == pytest.approx((-log_hr, se), abs=1e-9)


@pytest.mark.parametrize(
    ("scale", "gap", "tied"), [(1e-3, 1e-8, True), (1e3, 1e-5, True), (1, 1e-6, False)]
)
def test_nearly_equal_times_are_tied_as_in_r(scale, gap, tied):
    time, event, treated = scale * np.array([0, 1, 1, 2, 3.0]), [1, 1, 1, 1, 0], [0, 1, 0, 0, 1]
    nudged = fit(time + gap * (np.arange(5) == 2), event, treated).log_hr
    assert (nudged == pytest.approx(fit(time, event, treated).log_hr)) == tied


@pytest.mark.parametrize(
    ("event", "treated"),
    [([0, 0, 0, 0], [0, 1, 0, 1]), ([1, 0, 1, 0], [0, 1, 0, 1]), ([1, 1, 1, 1], [1, 1, 0, 0])],
    ids=["no events", "an arm without events", "one arm fails first"],
)
def test_infinite_estimates_are_failures(event, treated):
    with pytest.raises(FitError):
        fit([1, 2, 3, 4], event, treated)
    with pytest.raises(NoMaximum):
        fit_conditional(build_risk_sets(np.arange(4.0), flags(*event)), np.array([treated], float))


def test_censoring_curve_matches_lifelines():
    rows = random_rows(5, tied=True)
    sets = build_risk_sets(rows.time.to_numpy(), rows.event.to_numpy())
    # Moving events a little earlier puts them before the censorings that they tie with.
    curve = KaplanMeierFitter().fit(rows.time + 1 - 0.01 * rows.event, ~rows.event)
    times = rows.time.to_numpy()[sets.order[sets.event_position]]
    assert censoring_survival(sets) == pytest.approx(curve.predict(times + 0.98).to_numpy())
