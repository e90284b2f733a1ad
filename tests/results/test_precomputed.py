import hashlib

import pandas as pd
import pytest

from mhrdash import Scenario, simulate
from mhrdash.results import precomputed
from mhrdash.results.curves import limits_at, stored_levels
from mhrdash.results.grid_design import (
    FIGURE_SCENARIOS,
    GRID_METHODS,
    WRONG_MODEL_SCENARIOS,
    GridDesign,
)
from mhrdash.results.published import comparison
from mhrdash.results.running_theory import PERCENTS, limit_curves
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.replicates import ENGINE_VERSION
from mhrdash.simulation.running import figure_methods, run_cutoffs
from mhrdash.simulation.scenario import PAPER_FIELDS
from mhrdash.theory.by_method import limit_of, with_theory
from mhrdash.theory.running import running_limits

GRID, STORED = precomputed.summaries(), precomputed.stored_methods()


def limit_for(row):
    return limit_of(Scenario(**{name: getattr(row, name) for name in PAPER_FIELDS}), row.method)


def test_complete_small_and_described():
    assert len(GRID) == (540 + 60) * len(STORED) and set(GRID_METHODS) <= set(STORED)
    assert (GRID.replicates == 1000).all() and GRID.notna().all().all()
    assert sum(path.stat().st_size for path in precomputed.FOLDER.iterdir()) < 5e6
    wanted = {
        "format_version": 1,
        "engine_version": ENGINE_VERSION,
        "seed": 1,
        "command": GridDesign(methods=STORED).command(),
    }
    assert wanted.items() <= precomputed.manifest().items()


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(n=2000, mhr=0.5, censoring_rate=0.9),
        Scenario(n=2000, mhr=1.25, censoring="weibull", censoring_rate=0),
        Scenario(n=2000, setting="counterfactual", censoring="weibull", censoring_rate=0.3),
        WRONG_MODEL_SCENARIOS[0],
    ],
)
def test_stored_summaries_are_current(scenario):
    stored, fresh = (simulate(scenario, methods=STORED, cache=cache) for cache in (True, False))
    assert (stored.attrs["source"], fresh.attrs["source"]) == ("precomputed", "live")
    pd.testing.assert_frame_equal(stored, fresh, rtol=1e-6, atol=1e-9)


def test_stored_curves_are_current_and_end_at_the_truth():
    scenario = Scenario(n=50_000, mhr=2, censoring_rate=0)
    assert scenario in FIGURE_SCENARIOS
    methods = figure_methods(scenario.setting)
    curves = precomputed.curves_of(scenario, methods).set_index(["percent", "method"])
    fresh = run_cutoffs(scenario, methods, 1, range(39, 40))[0]
    assert curves.loc[40, ["log_hr", "se"]].to_numpy() == pytest.approx(fresh, abs=1e-6)
    for method, truth in (("CONDITIONAL", 0.93316), ("IPTW", 0.69315)):
        end = curves.loc[100, method]
        assert abs(end.log_hr - truth) < 3 * end.se


@pytest.mark.parametrize(
    ("fields", "arguments"),
    [
        ({"mhr": 2.001}, {}),
        ({"n": 2002}, {}),
        ({"waning": True}, {}),
        ({}, {"seed": 2}),
        ({}, {"replicates": 999}),
    ],
)
def test_a_neighbour_is_never_passed_off(fields, arguments):
    def found(fields, arguments):
        request = {"methods": PAPER_METHODS, "replicates": 1000, "seed": 1} | arguments
        return precomputed.lookup(Scenario(**{"n": 2000} | fields), **request)

    assert found({}, {}) and not found(fields, arguments)


def test_stored_theory_is_current_and_complete():
    stored = precomputed.stored_theory()
    assert len(stored) == len(stored_levels()) * len(with_theory(STORED))
    for levels in stored_levels()[::97]:
        scenario = Scenario(**levels)
        for method, limit in limits_at(scenario, with_theory(STORED)).items():
            assert limit == pytest.approx(limit_of(scenario, method), rel=1e-5, abs=1e-5)
    other_design = Scenario(prognostic_strength=2)
    assert limits_at(other_design, ("IPTW",))["IPTW"] == limit_of(other_design, "IPTW")


def test_stored_running_theory_is_current_and_complete():
    stored = precomputed.stored_running_theory()
    assert len(stored.groupby(list(stored_levels()[0]))) == len(stored_levels())
    for levels in stored_levels()[::401]:
        methods = (*figure_methods(levels["setting"]), "IPTW_PEW1", "IPTW_PEW2")
        fresh = running_limits(Scenario(**levels), methods, PERCENTS).limit_hr
        curves = limit_curves(Scenario(**levels), methods)
        assert [y for one in curves.values() for y in one] == pytest.approx(list(fresh), abs=1e-4)


def test_agreement_with_the_paper():
    counts = comparison().groupby("measure").agrees.agg(["sum", "size"])
    assert (counts["size"] == 504).all()
    assert counts["sum"].rel_bias >= 499
    assert min(counts["sum"].sd, counts["sum"].coverage) >= 479


def test_the_papers_tables_are_unedited():
    """The digest is that of the 504 rows of arXiv:2402.09086, as they were transcribed."""
    text = precomputed.published().to_csv(index=False, lineterminator="\n")
    digest = "45631917ed005a6717bdbac4858eebfbb758675977a6405d98007e0765def3a0"
    assert hashlib.sha256(text.encode()).hexdigest() == digest


@pytest.mark.slow
def test_limits_predict_the_bias_at_the_largest_size():
    """Matching has a real small-sample bias in one corner: see docs/validation.md."""
    rows = GRID[(GRID.n == 10_000) & GRID.method.isin(PAPER_METHODS)]
    gap = rows.rel_bias - [limit_for(row).relative_bias(row.mhr) for row in rows.itertuples()]
    missed = gap.abs() > 0.003 + 3 * rows.rel_bias_mcse
    corner = rows.eval("setting == 'observational' and mhr == 2 and censoring_rate == 0.9")
    corner &= rows.method.str.startswith("PSM")
    assert corner.sum() == 6 and missed.sum() <= 4 and not (missed & ~corner).any()
    assert (gap[corner].abs() <= 0.02).all()


def test_theory_predicts_coverage():
    for row in GRID[(GRID.n >= 6000) & GRID.method.isin(with_theory(STORED))].itertuples():
        gap = abs(limit_for(row).coverage(row.mhr, row.n) - row.coverage)
        assert gap <= 0.02 + 3 * row.coverage_mcse, row


def test_standardisation_removes_the_bias():
    observational = GRID[GRID.setting == "observational"]
    own = observational[observational.method == "STANDARDISED"]
    assert (own.rel_bias.abs() <= 0.01 * (1 + (own.n == 2000)) + 3 * own.rel_bias_mcse).all()
    assert ((own.coverage - 0.95).abs() <= 0.01 + 3 * own.coverage_mcse).all()
    heavy = observational[observational.censoring_rate >= 0.7]
    rmse = heavy.pivot(index=list(PAPER_FIELDS), columns="method", values="rmse")
    assert (rmse[list(PAPER_METHODS)].min(axis=1) > rmse.STANDARDISED).all()


def test_every_method_is_biased_in_the_stored_wrong_models():
    for scenario in WRONG_MODEL_SCENARIOS[:2]:
        table = simulate(scenario, methods=STORED)
        assert (table.rel_bias > 10 * table.rel_bias_mcse).all()


def test_stored_dropout_cases_are_as_the_pages_describe_them():
    by_arm, by_both = (
        simulate(scenario, methods=GRID_METHODS).set_index("method").rel_bias
        for scenario in WRONG_MODEL_SCENARIOS[2:]
    )
    assert (by_arm.filter(like="PEW") > 0.07).all() and abs(by_arm.IPTW) < 0.01
    assert (by_both.drop("STANDARDISED") < -0.1).all()
