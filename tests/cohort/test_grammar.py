"""A range, a fixed time, a product or another column gives what an edited file would."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mhrdash import InputError
from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from tests.cohort.support import analyse, effects, findings_of
from tests.cohorts import Design

FRAME = Design(theta=300).draw(400, 1).round(2)
FRAME["time"] = np.ceil(FRAME.time)
ROW = FRAME.index.to_numpy()
BEGIN = pd.Timestamp("2015-01-01") + pd.to_timedelta(pd.Series(ROW % 90), "D")
DATED = FRAME.assign(begin=BEGIN, time=BEGIN + pd.to_timedelta(FRAME.time, "D"))
TWO = {"covariates": "X1,X2"}


def same(first, second):
    return first.estimate.to_numpy() == pytest.approx(second.estimate.to_numpy(), abs=1e-9)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.sampled_from(["<", "<=", ">", ">="]), st.sampled_from([-0.5, 0, 0.25]), st.booleans())
def test_a_range_makes_the_arms(sign, limit, is_control):
    inside = FRAME.eval(f"X4 {sign} {limit}")
    role = "control_value" if is_control else "treated_value"
    found = effects(FRAME, treatment="X4", **TWO, **{role: f"{sign} {limit}"})
    assert same(found, effects(FRAME.assign(treatment=inside != is_control), **TWO))


def test_two_ranges_leave_out_those_between_and_must_not_overlap():
    arms = {"treatment": "X4", "treated_value": ">0.5", "control_value": "<0"}
    kept = FRAME[(FRAME.X4 > 0.5) | (FRAME.X4 < 0)]
    assert same(effects(FRAME, **arms, **TWO), effects(kept.assign(treatment=kept.X4 > 0), **TWO))
    with pytest.raises(InputError, match="two meanings"):
        effects(FRAME, **arms | {"control_value": "<1"}, **TWO)
    with pytest.raises(InputError, match="it runs from"):
        effects(FRAME, treatment="X4", treated_value=">50", **TWO)


def test_a_level_or_a_column_of_that_name_wins():
    banded = FRAME.assign(treatment=np.where(FRAME.treatment, ">5", "7"))
    assert analyse(banded, treated_value=">5").equals(analyse(FRAME))
    named = FRAME.assign(**{"100": 150, "X1:X2": FRAME.X4})
    assert analyse(named, censor_at="100").equals(analyse(FRAME, censor_at=150))
    assert analyse(named, covariates="X1:X2").equals(analyse(FRAME, covariates="X4"))


@pytest.mark.parametrize("values", [">0", [">=1"], [1, ">0"], [">3", 1, 2, 3]])
@pytest.mark.parametrize("most", [5, 40])
def test_a_count_of_events(values, most):
    counts = FRAME.assign(event=FRAME.event * (1 + ROW % most))
    assert analyse(counts, event_value=values).equals(analyse(FRAME))


def test_a_competing_event_in_any_spelling():
    status = np.where(FRAME.event, 1, 2 * (ROW % 3 == 0))
    wanted = effects(FRAME.assign(event=status), event_value=1, competing_value=2)
    causes = FRAME.assign(event=np.where(status == 2, 2 + ROW % 20, status))
    for value in (">1", "event>=2"):
        assert same(effects(causes, event_value=1, competing_value=value), wanted)
    died = FRAME.assign(died=np.where(ROW % 3, None, "Y"), cause=(ROW % 3 == 0) * (1 + ROW % 7))
    for value in ("died=y", {"died": "Y"}, "cause>0"):
        assert same(effects(died, competing_value=value), wanted)
    with pytest.raises(InputError, match=r'No row has the competing value "died=N"\. It has "Y"'):
        effects(died, competing_value="died=N")


def test_a_length_stops_follow_up():
    cut = FRAME.assign(time=FRAME.time.clip(upper=150), event=FRAME.event * (FRAME.time <= 150))
    assert same(effects(FRAME, censor_at=150), effects(cut))
    assert same(effects(DATED, start="begin", censor_at="150"), effects(cut))
    deaths = DATED.assign(time=DATED.time.where(FRAME.event == 1))
    everyone = cut.assign(time=cut.time.where(cut.event == 1, 150))
    assert same(effects(deaths, event="time", start="begin", censor_at=150), effects(everyone))
    late = findings_of(deaths, start="begin", time_if_missing=150).judgement.reasons[0]
    assert late.remedies[0].changes == (("censor_at", "150"),)


@pytest.mark.parametrize("end", ["2015-08-31", "31/08/2015", 20150831, date(2015, 8, 31)])
def test_a_date_stops_follow_up(end):
    column = effects(DATED.assign(end=pd.Timestamp("2015-08-31")), start="begin", censor_at="end")
    assert same(effects(DATED, start="begin", censor_at=end), column)
    assert not same(effects(DATED, start="begin"), column)


@pytest.mark.parametrize(("end", "said"), [(20150831, "20150831."), (150, "150 days.")])
def test_the_methods_never_call_a_date_a_number_of_days(end, said):
    methods = methods_paragraph(findings_of(DATED, start="begin", censor_at=end))
    assert f"Follow-up was censored at {said}" in methods


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        ({"censor_at": "2015-08-31"}, "Give a length of follow-up"),
        ({"censor_at": "a year"}, "no column .* A length such as 365"),
        ({"covariates": "X1,X1:X2"}, 'needs "X2" among the covariates'),
        ({"covariates": "X1*X2"}, "write X1,X2,X1:X2"),
        ({"covariates": "X1,X1:X1"}, "two different columns"),
        ({"covariates": "X1,X1:treatment"}, "subgroups is out of scope"),
        ({"covariates": "X1,X1:height"}, 'no column "X1:height"'),
    ],
)
def test_what_cannot_be_meant_is_refused(choices, said):
    with pytest.raises(InputError, match=said):
        effects(FRAME, **choices)


def test_a_year_is_not_taken_for_days():
    with pytest.raises(InputError, match="write 2018-12-31"):
        effects(DATED, start="begin", censor_at=2018)
    assert same(effects(DATED, start="begin", censor_at="2018.0"), effects(FRAME))


def test_a_product_is_a_column_of_products():
    site = np.resize([*"abc"], 400)
    frame = FRAME.assign(site=site, first=FRAME.X2 * (site == "a"), second=FRAME.X2 * (site == "b"))
    found = analyse(frame, covariates="X1,X2,site,x2 : SITE")
    wanted = analyse(frame, covariates="X1,X2,site,first,second")
    for method in ("IPTW", "CONDITIONAL"):
        assert found.log_hr[method] == pytest.approx(wanted.log_hr[method], abs=1e-6)
    assert found.log_hr["IPTW"] != pytest.approx(
        analyse(frame, covariates="X1,X2,site").log_hr["IPTW"]
    )


def test_a_product_with_an_empty_cell_adds_nothing():
    frame = FRAME.assign(pregnant=FRAME.X1 * FRAME.X3)
    wanted = analyse(frame, covariates="X1,pregnant")
    assert analyse(frame, covariates="X1,pregnant,X1:pregnant").equals(wanted)


def test_a_date_as_a_covariate_is_a_year():
    wanted = analyse(FRAME.assign(day=ROW % 90), covariates="X2,day").log_hr["IPTW"]
    for found in (
        analyse(DATED, start="begin", covariates="X2,begin"),
        analyse(FRAME.assign(begin=BEGIN.dt.strftime("%d/%m/%Y")), covariates="X2,begin"),
    ):
        assert found.log_hr["IPTW"] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("option", ["only", "missing"])
@pytest.mark.parametrize(("sign", "plain"), [("≥", ">="), ("≤", "<=")])
def test_a_condition_may_have_a_typeset_sign(option, sign, plain):
    typeset, typed = (effects(FRAME, **TWO, **{option: f"X2{one}0.1"}) for one in (sign, plain))
    assert typeset.equals(typed) and not same(typed, effects(FRAME, **TWO))
