"""Plans in their authors' own terms: as keywords, flags, links and boxes, and read back."""

import io
import math
import re
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mhrdash
from mhrdash.reporting.markup import as_plain
from mhrdash.reporting.panel import form, planner, planner_form
from mhrdash.reporting.planning.answer import answer_to
from mhrdash.results.command_line import command_line
from mhrdash.theory.planning.study import FIELDS, PlannedStudy
from mhrdash.ui.session.choices import CHOICES, completed
from tests.planned_studies import AS_STATED, COHORTS, REDUCE_IT, TRIALS, Simulated, trial
from tests.theory.test_planning import HEART, plan, row

FORM = CHOICES["sample_size"]
IN_A_YEAR = {"years": 1, "months": 12, "days": 365.25}


def texts_of(given, **typed):
    """Returns the boxes that a link with these flags fills, after some typing."""
    return FORM.from_text(urlencode(given)) | typed


def shown(given, **typed):
    return planner.content(texts_of(given, **typed))["slots"]


@pytest.mark.parametrize("name", AS_STATED)
def test_a_published_plan_gives_its_size_by_every_route(name, run):
    given, size = AS_STATED[name]
    found = plan(**given)
    assert found.table.people[0] == pytest.approx(size, rel=0.01) and not found.warnings
    line = command_line("plan", flags=given).removeprefix("mhrdash ")
    printed = pd.read_csv(io.StringIO(run(f"{line} --format csv")[1]))
    pd.testing.assert_frame_equal(printed, found.table, False)
    assert f"You need <strong>{found.table.people[0]:,} people" in shown(given)["lead"]
    assert completed({key: str(one) for key, one in given.items()})["way"] == "sample_size"


def test_a_ratio_and_a_power_alone_give_the_events(run):
    found = plan(**REDUCE_IT)
    exact = 4 * (norm.ppf([0.975, 0.9]).sum() / math.log(0.85)) ** 2
    known = {"hr": 0.85, "events": 1592, "power": 0.9, "schoenfeld_events": exact}
    assert found.table.iloc[0].dropna().to_dict() == pytest.approx(known)
    assert list(found.table) == list(plan(**HEART).table)
    assert "needs 1,592 events" in found.protocol and "how often controls have" in repr(found)
    assert '"people": null' in run("plan --hr 0.85 --format json")[1]
    assert "1,592 events" in shown(REDUCE_IT | {"find": "events"})["lead"]
    two_medians = row(control_median=17, treated_median=20, power=0.9, allocation="2:1")
    assert two_medians.schoenfeld_events == pytest.approx(exact * 9 / 8)


def test_no_check_value_is_taken_for_a_slip():
    for given, *_ in (TRIALS | COHORTS).values():
        assert "unit of each time" not in plan(**given).protocol


def restated(random, hr, hazard, by, accrual, follow_up, treated, controls):
    """Returns one of the ways to state this plan, whose times are in years."""
    given = {"time_unit": str(random.choice(list(IN_A_YEAR)))}

    def time(years):
        unit = random.choice([*IN_A_YEAR, None])
        amount = years * IN_A_YEAR[unit or given["time_unit"]]
        return f"{amount}{random.choice([unit[0], f' {unit}'])}" if unit else amount

    def arm(name, rate):
        survival = math.exp(-rate * by)
        return [
            {f"{name}_risk": 1 - survival, "by": time(by)},
            {f"{name}_survival": survival, "by": time(by)},
            {f"{name}_median": time(math.log(2) / rate)},
            {f"{name}_rate": rate},
        ]

    for ways in (
        arm("control", hazard),
        [{"hr": hr}, *arm("treated", hr * hazard)],
        [{"alpha": 0.04}, {"alpha": 0.02, "sides": 1}],
        [
            {"allocation": f"{treated}:{controls}"},
            {"treated_share": treated / (treated + controls)},
        ],
    ):
        given |= random.choice(ways)
    return given | {"accrual": time(accrual), "follow_up": time(follow_up), "loss": 0.03}


@pytest.mark.parametrize("seed", range(8))
def test_every_way_of_stating_a_plan_gives_one_answer_and_a_link_holds_the_way(seed):
    random = np.random.default_rng(seed)
    hr, hazard = random.uniform(0.5, 0.9) ** random.choice([-1, 1]), random.uniform(0.05, 0.5)
    (by, accrual, follow_up), arms = random.uniform(0.5, 4, 3), random.integers(1, 4, 2)
    risk, share = 1 - math.exp(-hazard * by), arms[0] / arms.sum()
    expected = row(**trial(hr, risk, by, accrual, follow_up, 0.03, alpha=0.04, treated_share=share))
    assert expected.people * arms[0] % arms.sum() == 0
    for _ in range(6):
        given = restated(random, hr, hazard, by, accrual, follow_up, *arms)
        assert list(row(**given)) == pytest.approx(list(expected), rel=1e-6), given
        texts = texts_of(given)
        assert FORM.from_text(FORM.to_text(texts)) == texts
        on_the_page = planner_form.study_of(texts)
        assert given.keys() - on_the_page.given().keys() <= {"time_unit", "treated_share"}
        assert answer_to(on_the_page).row() == pytest.approx(expected.to_dict(), rel=1e-6), given


def test_a_link_holds_the_chosen_way_when_other_boxes_are_filled_too():
    texts = texts_of(HEART, control_rate="0.2", treated_median="9", effect="median")
    again = planner_form.study_of(FORM.from_text(FORM.to_text(texts)))
    assert (again.control_risk, again.control_rate, again.hr) == (0.11, None, None)
    assert again.treated_median == 9


def test_two_arms_values_give_the_ratio_under_proportional_hazards():
    found = plan(control_risk=0.4, treated_risk=0.3, by=5, accrual=0, follow_up=5)
    assert found.table.hr[0] == pytest.approx(math.log(0.7) / math.log(0.6))
    assert "Under proportional hazards, that is a hazard ratio of 0.698" in found.protocol


def test_a_cohort_stated_by_its_arms_keeps_its_ratio_when_the_baseline_is_varied():
    given = {"control_median": 4, "accrual": 4, "follow_up": 1, "c_statistic": 0.65}
    by_risk = plan(**given, treated_risk=0.5, by=5).protocol
    assert (
        by_risk.partition("People join")[2]
        == plan(**given, hr=0.8).protocol.partition("People join")[2]
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        # 1 − 0.89² and 1 − 0.89^1.6.
        (HEART, "By 2 years, 21% of controls and 17% of the treated would have the event, if all"),
        (HEART, "followed for 2.25 years and the last for 0.75 years, so the study takes 2.25"),
        (trial(0.7, 0.4, 3, 24, 18, time_unit="months"), "By 3 years, over 99% of controls"),
        (trial(0.7, 0.4, 3, 24, 18, time_unit="months"), "takes 42 months (3.5 years)"),
        (trial(0.7, 0.7, 5, 0, 5), "By 5 years, 70% of controls and 57% of the treated"),
        (trial(0.7, 0.3, 3, 2, 3), "The first to join is followed for 5 years"),
        (trial(0.5, 0.36, "90d", 0, "90d"), "By 90 days, 36% of controls and 20% of the treated"),
        (trial(0.5, 0.36, "90d", 0, "90d"), "Everyone is followed for 90 days"),
        (trial(0.5, 0.36, 0.5, 0.5, 0), "By 6 months, 36% of controls"),
        (trial(0.99, 0.2, 1, 0, 1), "20.0% of controls and 19.8% of the treated"),
        (trial(0.5, 0.36, 1, 0, 1, c_statistic=0.6), "if all were followed, or 20% if treated"),
    ],
)
def test_a_plan_is_read_back(given, words):
    assert words in as_plain(answer_to(PlannedStudy(**given)).reading)


def test_the_risks_that_are_read_back_are_those_of_simulated_people():
    given = trial(0.7, 0.3, 2, 0, 4)
    ((_, _, treated, _, event),) = Simulated(given, pool=15).draws(100_000, 1)
    said = re.findall(r"(\d+)% of", answer_to(PlannedStudy(**given)).reading)
    simulated = [100 * event[~treated].mean(), 100 * event[treated].mean()]
    # A point for rounding and chance, and one since these people's ratio is not quite constant.
    assert [*map(int, said)] == pytest.approx(simulated, abs=2)


def test_the_chart_draws_the_stated_risks_and_marks_the_follow_up():
    given = {"control_survival": 0.6, "treated_survival": 0.7, "by": 5}
    chart = planner.content(texts_of(given, accrual="2", follow_up="3"))["charts"]["risk"]
    controls, treated, band = chart["figure"]["data"]
    assert (controls["x"][-1], controls["y"][-1], treated["y"][-1]) == (5, 0.4, 0.3)
    assert (min(band["x"]), max(band["x"])) == (3, 5)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"loss": ""}, "“Lost each year” is empty. For none, type 0."),
        ({"allocation": "200:1"}, "“Allocation” is out of range"),
        ({"allocation": "2:"}, "“Allocation” must be treated to controls"),
        ({"by": "3 ye"}, "“By what time” must be a number"),
        ({"find": "events", "design": "cohort"}, "Find “the size”"),
        ({"effect": "risk", "control_risk": "9"}, "is empty, so its example was used"),
        ({"hr": "0·8", "by": "1·0"}, "5,898 people"),
        ({"time_unit": "days", "by": "1 y", "accrual": "547,875", "follow_up": "0"}, "to 40,000"),
        ({"sides": "1", "alpha": "0,025", "accrual": "18 months"}, "5,898 people"),
    ],
    ids=str,
)
def test_what_the_page_says_of_a_text(typed, words):
    assert words in shown(HEART, **typed)["lead"]


def test_a_raised_decimal_point_is_read_everywhere():
    assert form.number_in("0·72") == 0.72
    assert row(**HEART | {"hr": "0·8"}).people == 5898
    lancet, plain = (
        mhrdash.forecast(hr=f"0{dot}72", ci=f"0{dot}61–0{dot}85", people=5000, events=600)
        for dot in "·."
    )
    pd.testing.assert_frame_equal(lancet, plain)


def test_every_field_has_its_control_and_every_choice_its_options():
    html = planner.view().html
    assert all(f'name="{name}"' in html for name in FIELDS)
    for name, options in planner_form.CHOICES.items():
        for value in options:
            content = planner.content(FORM.from_browser({name: value}))
            assert content["slots"]["lead"].startswith("An example"), (name, value)
