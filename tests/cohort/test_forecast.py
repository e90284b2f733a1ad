"""A cohort gets the forecast that its IPTW ratio would get if it were typed in."""

import warnings

import pandas as pd
import pytest

import mhrdash
from mhrdash.reporting.cohort import length_of_follow_up
from mhrdash.reporting.cohort.verdict import verdict
from tests.cohort.support import findings_of
from tests.cohorts import COMPETING_ROLES, ROLES, Design, competing_cohort


def report(rows, **choices):
    with warnings.catch_warnings(action="ignore"):
        return mhrdash.report(rows, **ROLES | choices)


def typed_in(found, people):
    iptw = found.hazard_ratios.set_index("method").loc["IPTW"]
    ci = iptw.ci_low, iptw.ci_high
    return mhrdash.forecast(hr=iptw.hr, ci=ci, people=people, events=iptw.events)


def test_it_is_the_same_in_python_the_verdict_and_the_picture():
    rows = Design().draw(1500, 1)
    table = typed_in(found := report(rows), 1500)
    pd.testing.assert_frame_equal(found.forecast, table, atol=1e-6)
    wanted = "this study should give about {:.2f} (95% prediction interval {:.2f} to {:.2f})"
    assert wanted.format(*table.loc[0, ["hr", "low", "high"]]) in " ".join(repr(found).split())
    line, cohort = length_of_follow_up.picture(findings_of(rows)).figure["data"][-2:]
    assert [line["x"][0], line["y"][0]] == pytest.approx(cohort["x"] + cohort["y"])
    assert [line["x"][-1], line["y"][-1]] == pytest.approx([0, table.hr[1]])


def test_a_case_cohort_sample_is_forecast_for_its_whole_cohort():
    rows = Design().draw(4000, 1)
    rows["w"] = 4 - 3 * rows.event
    sample = rows[(rows.event == 1) | (rows.index % 4 == 0)]
    found = report(sample, weights="w")
    pd.testing.assert_frame_equal(found.forecast, typed_in(found, sample.w.sum()), atol=1e-6)


@pytest.mark.parametrize(
    ("rows", "choices", "reason"),
    [
        (competing_cohort(600, 1), COMPETING_ROLES, "competing events"),
        (
            pd.concat([Design().draw(400, 1).assign(id=range(400))] * 2),
            {},
            "should not be reported",
        ),
        (Design(theta=1e9).draw(400, 1), {}, "everyone has had the event"),
    ],
)
def test_it_is_withheld_with_the_reason(rows, choices, reason):
    rows = rows.reset_index(drop=True)
    with pytest.raises(mhrdash.InputError, match=reason):
        report(rows, **choices).forecast  # noqa: B018
    findings = findings_of(rows, **choices)
    assert reason in verdict(findings).usual and "expect" not in verdict(findings).usual
    names = [trace["name"] for trace in length_of_follow_up.picture(findings).figure["data"]]
    assert "Forecast" not in names and "This cohort" in names
