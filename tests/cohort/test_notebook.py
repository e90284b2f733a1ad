"""`mhrdash.report` hands over the same numbers as the other calls, under the frame's own index."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import mhrdash
from tests.cohorts import COMPETING_ROLES, competing_cohort


@pytest.fixture(scope="module")
def rows():
    frame = competing_cohort(900, 1).set_axis([f"p{k}" for k in range(900, 0, -1)])
    frame.loc["p7", "X1"] = np.nan
    return frame


@pytest.fixture(scope="module")
def report(rows):
    with pytest.warns(UserWarning) as caught:
        found = mhrdash.report(rows, **COMPETING_ROLES)
    assert [str(one.message) for one in caught] == found.warnings
    assert {one.filename for one in caught} == {__file__}
    return found


@pytest.mark.parametrize(
    ("name", "call"),
    [("effects", "effects"), ("hazard_ratios", "analyse"), ("shortened", "shorten")],
)
def test_tables(name, call, rows, report):
    with warnings.catch_warnings(action="ignore"):
        table = getattr(mhrdash, call)(rows, **COMPETING_ROLES)
    pd.testing.assert_frame_equal(getattr(report, name), table)
    np.testing.assert_equal(getattr(report, name).attrs, table.attrs)
    assert report.verdict == table.attrs["verdict"] and len(table.attrs["assumptions"]) == 3


@pytest.mark.filterwarnings("ignore:'C' was deprecated")  # its successor is not on Python 3.11
def test_weights_belong_to_their_rows(rows, report):
    complete = rows.dropna()
    x, treated = complete[["X1", "X2"]], complete.treatment
    score = LogisticRegression(C=1e12, tol=1e-10).fit(x, treated).predict_proba(x)[:, 1]
    assert list(report.weights.index) == list(complete.index)
    assert report.weights.propensity.to_numpy() == pytest.approx(score, abs=1e-5)
    expected = np.where(treated, 1 / score, 1 / (1 - score))
    assert report.weights.weight.to_numpy() == pytest.approx(expected, rel=1e-4)
    mean = np.average(x.X1[treated == 1], weights=expected[treated == 1])
    assert report.table_one.weighted_treated_mean[0] == pytest.approx(mean, abs=1e-4)


def test_curves_end_at_the_reported_risks(report):
    ends = report.curves.groupby(["outcome", "arm"]).last()
    risks = report.effects.query("method == 'DOUBLY_ROBUST'").set_index("estimand").estimate
    for arm in ("control", "treated"):
        assert ends.risk["event", arm] == pytest.approx(risks[f"{arm}_risk"], abs=0.002)
        assert ends.risk["competing", arm] == pytest.approx(
            risks[f"{arm}_competing_risk"], abs=0.002
        )
    assert ((ends.ci_low < ends.risk) & (ends.risk < ends.ci_high)).all()


def test_it_shows_its_verdict_and_saves_the_report(report, tmp_path):
    assert "What to report" in repr(report) and "What to report" in report._repr_html_()
    report.save(path := tmp_path / "report.html")
    assert "mhrdash.report(" in path.read_text("utf-8")


def test_a_misspelt_argument_is_refused(rows):
    with pytest.raises(TypeError, match="covariate"):
        mhrdash.report(rows, **COMPETING_ROLES, covariate="X1")
