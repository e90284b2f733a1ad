"""The planner, against simulation, gsDesign and rpact, and a case solved by hand."""

import inspect
import io
import math
import re
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mhrdash
from mhrdash import InputError
from mhrdash.results.command_line import command_line
from mhrdash.theory.planning import curves, people
from mhrdash.theory.planning.allocation import block_of
from mhrdash.theory.planning.sizing import detectable, solve
from mhrdash.theory.planning.study import FIELDS, PlannedStudy
from tests.planned_studies import COHORTS, TRIALS, Simulated, cohort, trial

DESIGNS = TRIALS | COHORTS
HEART = trial(0.8, 0.11, 1, 1.5, 0.75, power=0.9)
CARRIED = TRIALS["carried"].given


def plan(**given):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return mhrdash.plan(**given)


def row(**given):
    return plan(**given).table.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_a_size_is_what_one_very_large_simulated_study_asks_for(name):
    given = DESIGNS[name].given
    found, (log_hr, variance, with_event) = row(**given), Simulated(given).one_large_study()
    assert found.hr == pytest.approx(math.exp(log_hr), rel=0.005)
    assert found.events == pytest.approx(found.people * with_event, rel=0.01)
    reach = norm.ppf([1 - given.get("alpha", 0.05) / 2, given.get("power", 0.8)]).sum()
    needed = variance * (reach / math.log(found.hr)) ** 2
    # With 15% treated and weights for everyone, a few heavy rows make that variance unsteady.
    is_unsteady = name in ("database", "sicker", "healthier")
    assert found.people == pytest.approx(needed, rel=0.05 if is_unsteady else 0.01)
    if name in TRIALS:
        assert found.people % sum(block_of(given.get("treated_share", 0.5))) == 0


@pytest.mark.parametrize("name", ["common", "alike", "heart", "harm", "long"])
def test_equal_arms_need_a_little_more_than_the_peers_ask_for(name):
    """They plan for the log-rank test. docs/validation.md has the designs where we differ more."""
    assert all(1 <= row(**TRIALS[name].given).people / one < 1.04 for one in TRIALS[name].peers)


def test_the_models_constants_and_other_ratios():
    assert people.risk_spread(0.75) == pytest.approx(1.1766, abs=1e-4)
    assert people.propensity_model(0.15, 0.75) == pytest.approx((-2.057, 1.017), abs=1e-3)
    assert row(**HEART).lifelong_hr == pytest.approx(0.863, abs=1e-3)
    assert row(**HEART).schoenfeld_events == pytest.approx(844.1, abs=0.05)
    assert row(**CARRIED).hr == pytest.approx(0.756, abs=1e-3)


@pytest.mark.parametrize(("hr", "share"), [(0.05, 0.5), (0.6, 0.2), (20, 0.7)])
def test_rare_events_are_two_poisson_counts(hr, share):
    """The log ratio of two counts has the variance 1/d₀ + 1/d₁."""
    found = row(**trial(hr, 1e-5, 1, 0, 2, treated_share=share))
    control, treated = 2e-5 * (1 - share), 2e-5 * hr * share
    needed = (1 / control + 1 / treated) * (norm.ppf([0.975, 0.8]).sum() / math.log(hr)) ** 2
    assert found.people == pytest.approx(needed, rel=2e-3)
    assert found.events == pytest.approx(found.people * (control + treated), rel=2e-3)


def test_the_design_effect_has_its_closed_form():
    """For a normal logit, E[1/e] = 1 + exp(τ²/2 − μ), and likewise for 1 − e."""
    mu, tau = people.propensity_model(0.15, 0.75)
    expected = 0.15 * 0.85 * (2 + 2 * math.exp(tau**2 / 2) * math.cosh(mu))
    assert row(**cohort(0.7, 0.08, 0.15, 0.75)).design_effect == pytest.approx(expected)
    assert row(**HEART).design_effect == 1


def test_months_and_a_median_say_the_same_as_years_and_a_risk():
    months = {"hr": 0.7, "control_median": 12, "accrual": 18, "follow_up": 12, "loss": 0.05}
    in_years = row(**trial(0.7, 0.5, 1, 1.5, 1, 0.05))
    assert list(row(**months, time_unit="months")) == pytest.approx(list(in_years))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["common", "3:1", "carried", "overlap"])
def test_simulated_studies_have_the_planned_ratio_events_and_power(name):
    given, count = DESIGNS[name].given, 2000
    found = row(**given)
    log_hr, events, is_found = Simulated(given).studies(int(found.people), count)
    assert np.exp(log_hr.mean()) == pytest.approx(found.hr, rel=0.015)
    assert events.mean() == pytest.approx(found.events, rel=0.01)
    allowed = 0.01 + 3 * math.sqrt(found.power * (1 - found.power) / count)
    from_fitted_weights = 0.04 if "c_statistic" in given else 0
    assert -allowed < is_found.mean() - found.power < allowed + from_fitted_weights


def random_designs(count, seed):
    random = np.random.default_rng(seed)
    for _ in range(count):
        given = trial(
            float(np.exp(random.choice([-1, 1]) * random.uniform(0.03, 1.2))),
            10 ** random.uniform(-4, -0.05),
            random.uniform(0.5, 5),
            random.choice([0, random.uniform(0.1, 6)]),
            random.uniform(0.1, 6),
            random.choice([0, random.uniform(0, 0.3)]),
            power=random.uniform(0.5, 0.99),
            alpha=10 ** random.uniform(-3, -1),
            treated_share=random.uniform(0.1, 0.9),
            c_index=random.uniform(0.5, 0.84),
        )
        if random.random() < 0.5:
            given["c_statistic"] = random.uniform(0.5, 0.9)
            given["population"] = str(random.choice(list(people.TILTS)))
            given["baseline_ratio"] = random.uniform(*PlannedStudy(**given).baseline_reach)
        yield given


@pytest.mark.slow
def test_the_size_the_power_and_the_ratio_give_each_other_back():
    for given in random_designs(40, seed=1):
        size, hr, power = solve(PlannedStudy(**given)).people, given["hr"], given["power"]
        block = 1 if "c_statistic" in given else sum(block_of(given["treated_share"]) or [1])
        fewer, enough = (
            solve(PlannedStudy(**given | {"people": one, "power": None})).power
            for one in (size - block, size)
        )
        assert fewer < power <= enough, given
        open_ratio = PlannedStudy(**given | {"hr": None, "people": size, "power": enough})
        found = solve(open_ratio) if hr < 1 else detectable(open_ratio, 1)
        assert found.hr == pytest.approx(hr, rel=1e-5), given


@pytest.mark.slow
def test_more_follow_up_never_gives_fewer_events():
    for given in random_designs(25, seed=2):
        fixed = given | {"people": 10_000, "power": None}
        events = [
            solve(PlannedStudy(**fixed | {"follow_up": length})).events
            for length in (0.1, 0.11, 0.5, 2, 5, 20, 100)
        ]
        assert np.diff(events).min() > -1e-3, given  # once everyone has left, it stands still


@pytest.mark.parametrize("hr", [0.05, 20])
@pytest.mark.parametrize(
    "more",
    [
        {"control_risk": 1e-5},
        {"control_risk": 0.999, "by": 0.01, "c_index": 0.84, "follow_up": 100},
        {"earlier_people": 50, "earlier_events": 50, "c_index": 0.84},
        {"earlier_people": 10**9, "earlier_events": 1, "c_index": 0.5},
        {"c_statistic": 0.95, "treated_share": 0.01, "baseline_ratio": 11, "loss": 0.9},
    ],
    ids=str,
)
def test_the_ends_of_the_ranges_have_answers(hr, more):
    found = row(**HEART | {"hr": hr} | more)
    assert np.isfinite(found).all() and found.events <= found.people
    assert abs(math.log(found.lifelong_hr)) <= abs(math.log(found.hr)) + 1e-6


def test_an_earlier_ratio_is_never_made_stronger():
    given = trial(0.7, 0.1, 1, 1, 1)
    earlier = {"earlier_people": 300, "earlier_events": 240}
    pd.testing.assert_frame_equal(plan(**given, **earlier).table, plan(**given).table)
    assert row(**given).people == 2026
    assert "We use that ratio as it is." in plan(**given, **earlier).protocol
    for events, given in zip((15, 60, 150, 290), random_designs(4, seed=3), strict=True):
        sizing = solve(PlannedStudy(**given, earlier_people=300, earlier_events=events))
        ratios = [sizing.hr, *curves.by_follow_up(sizing).ratios]
        assert np.abs(np.log(ratios)).max() <= abs(math.log(given["hr"])) + 1e-7, given


def test_a_weakened_ratios_protocol_gives_its_grounds_and_the_size_without_it():
    said = plan(**CARRIED).protocol
    assert "0.756 rests on the assumed C-index of 0.75" in said
    assert "errs towards a larger study" in said
    assert "With the earlier 0.70 as it is, we would need 456 people" in said


def test_when_only_harm_can_be_detected_that_is_the_answer():
    given = trial(None, 0.02, 1, 1.5, 0.75, people=3000, treated_share=0.1)
    found = plan(**given)
    assert row(**given | {"hr": found.table.hr[0]}).power == pytest.approx(0.8)
    assert max(row(**given | {"hr": hr}).power for hr in np.arange(0.05, 1, 0.1)) < 0.8
    assert "ratio of 2.08 (harm)" in found.protocol
    assert "every benefit (ratios from 0.05 to 1) has less power" in found.protocol


def test_the_answer_says_whether_a_c_index_or_a_c_statistic_was_understood():
    assert "This is a trial" in repr(plan(**HEART, c_index=0.7))
    assert "cohort, not a trial: the c-statistic of 0.7" in repr(plan(**HEART, c_statistic=0.7))


def test_the_follow_up_curve_is_what_each_length_would_give():
    curve = curves.by_follow_up(sizing := solve(PlannedStudy(**CARRIED)))
    longest = CARRIED | {"people": sizing.people, "follow_up": curve.lengths[-1]}
    carried = row(**longest)
    assert [curve.ratios[-1], curve.powers[-1]] == pytest.approx([carried.hr, carried.power])
    fixed = row(**longest | {"hr": sizing.hr, "earlier_people": None, "earlier_events": None})
    assert curve.powers_at_one_ratio[-1] == pytest.approx(fixed.power) and fixed.hr < carried.hr


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"control_risk": 11}, "Did you mean 11%. Then write 0.11"),
        ({"control_risk": 1}, "Did you mean 1%"),
        ({"power": 90}, "Did you mean 90%"),
        ({"hr": 0.04}, "from 0.05 to 20"),
        ({"hr": 1}, "below or above 1"),
        ({"hr": 1.000001}, "over 10,000,000,000 people"),
        ({"hr": None}, "Give hr to find the size"),
        ({"people": 100}, "nothing to find"),
        ({"hr": None, "people": 10}, "With about [\\d.]+ events, no .* or follow_up.$"),
        (
            {"hr": None, "people": 300, "c_statistic": 0.9, "treated_share": 0.15},
            "about 48 events, and weights that raise .* make population overlap",
        ),
        ({"by": None}, "control_risk with by"),
        ({"control_median": 2}, "Give only one"),
        ({"accrual": None}, "both accrual and follow_up"),
        ({"accrual": 0, "follow_up": 0}, "Nobody would be followed"),
        ({"time_unit": "weeks"}, "one of years, months, days"),
        ({"by": "3 fortnights"}, "write it as 3y, 18m or 90d"),
        ({"by": "0y"}, "by must be a number from 0.001"),
        ({"by": 1826}, "to 1,200"),
        ({"sides": 3}, "one of 2, 1"),
        ({"allocation": "200:1"}, "out of range: it must be from 1:99 to 99:1"),
        ({"allocation": "2-1"}, "such as 1:1 or 2:1"),
        ({"allocation": "2:1", "treated_share": 0.6}, "Give only one"),
        ({"allocation": "2:1", "c_statistic": 0.7}, "makes this a weighted cohort.*give c_index"),
        ({"treated_risk": 0.09}, "hr and treated_risk set the same thing"),
        ({"hr": None, "treated_survival": 0.89}, "make the arms the same"),
        ({"hr": None, "treated_survival": 0.09}, "give a hazard ratio of 20.7"),
        ({"control_risk": None, "control_rate": 0.1}, "control_rate has none"),
        (
            {"hr": None, "treated_risk": 0.09, "c_statistic": 0.7, "baseline_ratio": 1.2},
            "the arms differ even without treatment",
        ),
        ({"accrual": None, "follow_up": None, "c_statistic": 0.7}, "both accrual and follow_up"),
        ({"earlier_people": 100}, "give both"),
        ({"earlier_people": 100, "earlier_events": 101}, "more than earlier_people"),
        ({"hr": None, "people": 999, "earlier_people": 9, "earlier_events": 5}, "needs its ratio"),
        ({"population": "overlap"}, "Give its c_statistic"),
        ({"c_statistic": 0.6, "baseline_ratio": 2}, "can only be from 0.67 to 1.51"),
        ({"c_statistic": 0.5, "baseline_ratio": 1.1}, "baseline_ratio must be 1"),
    ],
    ids=str,
)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        plan(**HEART | changes)


def test_the_ends_that_a_refusal_names_are_allowed():
    sizes = [row(**HEART, c_statistic=0.6, baseline_ratio=one).people for one in (0.67, 1.51)]
    assert sizes[0] > sizes[1]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (HEART, None),
        (trial(0.3, 0.01, 1, 0.5, 1), "under 100 events"),
        (trial(0.5, 0.3, 2, 2, 2, treated_share=0.03), "events in one arm"),
        (cohort(0.7, 0.08, 0.15, 0.69), None),
        (cohort(0.7, 0.08, 0.15, 0.85, population="overlap"), None),
        (cohort(0.7, 0.08, 0.15, 0.75, population="treated"), "weights for the treated"),
        (cohort(0.7, 0.08, 0.15, 0.92, population="overlap"), "over 0.9 was tested"),
        (CARRIED, None),
        ({"hr": 0.7}, None),
        ({"hr": 0.3}, "under 100 events"),
        ({"hr": 0.7, "allocation": "1:3"}, "unequal arms"),
        (HEART | {"earlier_people": 100, "earlier_events": 80}, None),
        (trial(0.7, 0.4, 3, 24, 18), "last 42 years. Check the unit of each time"),
        (trial(0.7, 0.4, 3, 24, 18, time_unit="months"), "3 months may be a slip for 3 years"),
        (trial(0.7, 0.4, 3, 12, 18, time_unit="months"), None),  # ten times, and no more
        (trial(0.7, 0.1, 1, 12, 6), "this plan has 12 years of recruitment and 6 years of"),
        (trial(0.7, None, None, "24m", "18m", control_median="2m"), "slip for 2 years"),
        (trial(0.7, 0.4, 10, 5, 15), None),
    ],
)
def test_a_rough_plan_says_so_in_its_protocol_too(given, words):
    found = plan(**given)
    assert [words in one for one in found.warnings] == ([True] if words else [])
    assert all(f"[Caution: {one}]" in found.protocol for one in found.warnings)
    assert ("Caution" in found.protocol) == bool(words)


def test_a_rough_cohort_gets_the_size_with_overlap_weights_and_with_other_baselines():
    given = cohort(0.7, 0.08, 0.15, 0.75)
    size = row(**given, population="overlap").people
    with pytest.warns(UserWarning, match=f"need {size:,.0f} people. But they answer another"):
        said = " ".join(repr(mhrdash.plan(**given)).split())
    assert "sicker than assumed (baseline ratio 1.5), you would need 13,206 people" in said
    assert f"need {row(**given, baseline_ratio=0.67).people:,.0f} people" in said


def test_a_protocol_states_every_input():
    times = {"accrual": 31, "follow_up": 17, "time_unit": "months", "loss": 0.025}
    test = {"power": 0.85, "alpha": 0.01, "treated_share": 0.35, "c_index": 0.72}
    earlier = {"hr": 0.655, "earlier_people": 1234, "earlier_events": 321}
    weights = {"c_statistic": 0.66, "baseline_ratio": 1.25, "population": "treated"}
    given = times | test | earlier | weights | {"control_median": 43}
    other_ways = {name for name in FIELDS if name.startswith(("control_", "treated_"))}
    assert FIELDS.keys() - given.keys() - other_ways == {"people", "by", "sides", "allocation"}
    found = plan(**given)
    for words in (
        *("median time to the event of 43 months", "over 31 months", "ends 17 months after"),
        *("2.5% are lost to follow-up each year", "85% power", "1% level (one-sided 0.5%)"),
        *("35% to be treated", "C-index of 0.72", "of 0.655, with 321 events in 1,234 people"),
        *("c-statistic of 0.66", "1.25 times the hazard", "(ATT)"),
        f"{found.table.people[0]:,} people",
        f"we expect {found.table.hr[0]:.3f}",
    ):
        assert words in found.protocol


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "5,898 people randomised 1:1 (2,949 treated and 2,949 controls), we expect about 853"),
        ({"accrual": 0}, "Everyone is followed for 0.75 years; nobody is lost"),
        ({"follow_up": 0}, "ends when the last one joins"),
        ({"treated_share": 0.667}, "randomised 2:1 (4,"),
        ({"people": 593, "power": None}, "1:1 (about 296 treated and 297 controls)"),
        ({"allocation": "1.41:1"}, "randomised 1.41:1 (about "),
        ({}, "Schoenfeld's formula gives 845 events"),  # 844.1
        ({"sides": 1, "alpha": 0.0155}, "one-sided 1.55% level (two-sided 3.1%)"),
        (
            {"by": "1 Year", "accrual": "18m", "follow_up": "90d"},
            "18 months, and follow-up ends 90 days",
        ),
        ({"treated_share": 0.67}, "randomised with 67% to treatment"),
        ({"people": 5880, "power": None}, "gives 89% power"),  # 89.9%
        ({"c_index": 0.5}, "all have the same risk"),
    ],
    ids=str,
)
def test_a_protocols_words_follow_its_inputs(changes, words):
    assert words in plan(**HEART | changes).protocol


@pytest.mark.parametrize("size", [800, 6000, 10**6])
def test_the_ratios_that_the_words_call_detectable_have_the_power(size):
    given = HEART | {"hr": None, "people": size}
    said = " ".join(repr(plan(**given)).split())
    benefit, harm = re.search(r"ratio of (\S+) \(or, for harm, (\S+),", said).groups()
    for ratio in (benefit, harm):
        assert 0.9 <= row(**given | {"hr": ratio, "power": None}).power < 0.93


def test_the_command_prints_what_the_call_returns(run):
    line = command_line("plan", flags=CARRIED).removeprefix("mhrdash ")
    code, printed, said = run(f"{line} --format csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), plan(**CARRIED).table, False)
    assert code == 0 and "you would need 456 people" in " ".join(said.split())
    assert "gsDesign or rpact" in said
    assert plan(**CARRIED).protocol in " ".join(run(line)[1].split())
    assert "Give its --c-statistic" in run(f"{line} --population overlap")[2]
    assert list(inspect.signature(mhrdash.plan).parameters) == list(FIELDS)


@pytest.mark.slow
def test_it_calls_no_compiled_kernel():
    script = (
        "import numba.core.dispatcher as d, mhrdash\n"
        "d.Dispatcher._compile_for_args = None\n"
        f"mhrdash.plan(**{CARRIED}, c_statistic=0.6)\n"
        "print('planned', flush=True)\n"
        "mhrdash.predict(mhrdash.Scenario())\n"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stdout == "planned\n" and ran.returncode  # the second call does need one
