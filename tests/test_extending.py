"""What docs/architecture.md calls one entry is one entry."""

import numpy as np
import pytest

from mhrdash import Scenario, predict, simulate
from mhrdash.settings import SITE
from mhrdash.simulation.censoring import CENSORING, Censoring
from tests.ui.driver import open_page, text

EXPONENTIAL = Censoring(
    "exponential",
    "people are censored at a constant rate",
    lambda t: np.exp(-t),
    lambda u: -np.log1p(-u),
    lambda t: t,
    lambda h: h,
    in_paper=False,
    has_last_day=False,
)


@pytest.fixture(autouse=True)
def exponential_censoring(monkeypatch):
    monkeypatch.setitem(CENSORING, "exponential", EXPONENTIAL)


def test_a_new_censoring_distribution_has_its_theory_and_its_simulation():
    scenario = Scenario(censoring="exponential", dropout_by_arm=2)
    found = simulate(scenario, methods="IPTW", replicates=100, workers=1).iloc[0]
    wanted = predict(scenario, methods="IPTW").rel_bias[0]
    assert found.rel_bias == pytest.approx(wanted, abs=3 * found.rel_bias_mcse)


def test_it_shortens_a_cohort_and_is_named_in_the_report(run, tmp_path):
    roles = "--time days --event died --treatment drug --covariates age"
    path, report = SITE / "tests" / "cases" / "clean.csv", tmp_path / "report.html"
    assert run(f"shorten {path} {roles} --censoring exponential --report {report}")[0] == 0
    assert EXPONENTIAL.what_happens in report.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", ["explore", "what_if", "running_hr"])
def test_it_is_chosen_on_the_pages(page, jobs):
    app = open_page(page, censoring="exponential", n=300, replicates=20)
    assert "exponential" in [one.value for one in (*app.selectbox, *app.radio)]
    assert "In this link" not in text(app)
