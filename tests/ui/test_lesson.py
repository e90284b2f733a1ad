"""The answers that the lesson marks as right are what the engine finds."""

import re
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from mhrdash.reporting import named_trials
from mhrdash.reporting.panel import lesson
from mhrdash.reporting.panel.lesson_steps import STEPS
from mhrdash.reporting.panel.view import packed
from mhrdash.results import trials
from mhrdash.results.lesson import (
    CENSORED,
    FOLLOWED,
    HEAVILY_CENSORED,
    LARGER,
    RANDOMISED,
    RUNS,
    TRIAL,
    estimates_of,
)
from mhrdash.theory.by_method import limit_of
from mhrdash.theory.drift import drift, twin_arms, two_futures
from mhrdash.ui.session.choices import CHOICES
from tests.ui.driver import shown_in, unlabelled_keys, unpacked


def bias(scenario, method):
    return limit_of(scenario, method).relative_bias(scenario.mhr)


def answer(number):
    return STEPS[number - 1].answer


def test_treated_survivors_are_hardier():
    people = twin_arms(TRIAL)
    left = people[people.time > people.time.median()].groupby("treated").risk.mean()
    assert left[True] < left[False] and answer(1) == "The treated arm's"


def test_ratio_drifts_towards_one():
    curves = drift(TRIAL)
    assert curves.hazard_ratio[0] == pytest.approx(np.exp(0.93316), rel=1e-3)
    assert (np.diff(curves.hazard_ratio) < 0).all() and curves.hazard_ratio[-1] > 1
    # The picture's events put the average where its line stands.
    average = np.trapezoid(np.log(curves.hazard_ratio) * curves.events, curves.time)
    assert np.exp(average / np.trapezoid(curves.events, curves.time)) == pytest.approx(2, abs=0.02)
    assert answer(2) == "It moves towards 1"


@pytest.mark.parametrize("rate", [0.3, 0.8])
def test_censoring_hides_its_share_of_events_and_raises_the_estimate(rate):
    scenario = replace(TRIAL, censoring_rate=rate)
    people = twin_arms(replace(scenario, n=20_000))
    seen, hidden = people[people.event], people[~people.event]
    assert (seen.time == seen.event_time).all() and (hidden.time < hidden.event_time).all()
    assert len(hidden) / len(people) == pytest.approx(rate, abs=0.01)
    assert hidden.event_time.median() > seen.event_time.median()
    assert bias(scenario, "UNADJUSTED") > 0 and answer(3) == "More than the MHR"


def test_larger_trials_miss_more():
    small, large = (limit_of(one, "UNADJUSTED").coverage(2, one.n) for one in (RANDOMISED, LARGER))
    assert large < small and answer(4) == "Less often"


def test_weighting_removes_confounding_only():
    uncensored = replace(CENSORED, censoring_rate=0)
    assert bias(uncensored, "UNADJUSTED") > bias(uncensored, "IPTW") == 0 < bias(CENSORED, "IPTW")
    for strength in (0, 2):
        confounded = replace(CENSORED, confounding_strength=strength)
        assert bias(confounded, "IPTW") == pytest.approx(bias(CENSORED, "IPTW"), abs=0.005)
    assert answer(5) == "Confounding only"


def test_event_weights_overshoot_then_fall_short():
    light, heavy = replace(CENSORED, censoring_rate=0.3), HEAVILY_CENSORED
    assert bias(light, "IPTW_PEW1") < 0
    assert 0.5 < bias(heavy, "IPTW_PEW1") / bias(heavy, "IPTW") < 1
    assert answer(6) == "Less than half"


def test_the_two_futures_differ_only_after_follow_up():
    futures = two_futures(FOLLOWED)
    seen = futures.time <= futures.end_of_follow_up
    assert futures.lasting[seen] == pytest.approx(futures.stopping[seen], rel=1e-6)
    assert futures.uncensored[0] == pytest.approx(2) and futures.uncensored[1] < 1.5
    assert answer(7) == "The one up to a stated time within follow-up"


def test_real_trials_drift_on_average_and_chance_is_usually_larger():
    rows = trials.endpoints()
    slope, final, half = trials.slope(rows), np.log(rows.final_hr), np.log(rows.half_hr)
    assert slope.value == pytest.approx(np.linalg.lstsq(final.to_frame(), half)[0][0])
    assert 1 < slope.low < slope.value == pytest.approx(1.07, abs=0.01)
    assert trials.slope(rows[rows.outcome == "OS"]).low < 1
    assert 0.5 < (half < final).mean() < 0.75
    assert (abs(half - slope.value * final) > abs((slope.value - 1) * final)).mean() > 0.5
    assert answer(8) == "Further from 1 on average, with many exceptions"


@pytest.mark.parametrize("run", RUNS)
def test_stored_simulations_are_current(run):
    request, replicates = RUNS[run]
    fresh = request.compute(range(replicates - 3, replicates))
    assert estimates_of(run)[-3:] == pytest.approx(fresh, rel=1e-5)


@pytest.fixture(scope="module")
def view():
    return unpacked(packed([lesson.view()]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "step"), list(enumerate(STEPS, 1)), ids=range(1, len(STEPS) + 1)
)
def test_a_step_before_and_after_each_prediction(view, number, step):
    slots, (set_up,) = shown_in(view, {"step": lesson.LINKS[number - 1]})
    assert not any(slots[name] for name in ("lead", "feedback", "explanation", "controls"))
    go.Figure(set_up)
    assert not unlabelled_keys(set_up)
    for place, option in enumerate(step.options, 1):
        slots, _ = shown_in(view, {"step": lesson.LINKS[number - 1], f"guess{number}": place})
        is_right = option == step.answer
        assert ("Right." in slots["feedback"]) == is_right != ("tempting" in slots["explanation"])
    for control in step.controls:
        leads = set()
        for value in control.values:
            chosen = {"step": lesson.LINKS[number - 1], f"guess{number}": 1, control.name: value}
            slots, (figure,) = shown_in(view, chosen)
            leads.add(slots["lead"])
            assert not unlabelled_keys(figure)
            assert not re.search(r"\b(nan|inf)\b", "".join(slots.values()))
            if reach := figure["layout"]["yaxis"].get("range"):
                y = [y for one in figure["data"] if "yaxis" not in one for y in one["y"]]
                assert reach[0] <= min(y) and max(y) <= reach[1]
        go.Figure(figure)
        assert len(leads) == len(control.values)


def traces_after_predicting(view, number, **chosen):
    figure = shown_in(view, {"step": number, f"guess{number}": 1} | chosen)[1][0]
    return {trace["name"]: trace for trace in figure["data"]}


def test_the_pictures_show_what_their_text_says(view):
    hidden = traces_after_predicting(view, 3)
    assert len(hidden["Event hidden"]["x"]) == len(hidden["Dropped out"]["x"]) > 10
    assert "Event hidden" not in str(shown_in(view, {"step": 3})[1])
    trials = traces_after_predicting(view, 4)
    assert len(trials["Misses it"]["x"]) > 5 * len(trials["Holds the truth"]["x"])
    for rate in view["stops"]["rate"][1:]:
        weights = traces_after_predicting(view, 6, rate=rate)
        untreated, treated = weights["Untreated"]["y"], weights["Treated"]["y"]
        assert untreated[0] == treated[0] and untreated[-1] > treated[-1]


def test_a_trial_that_did_harm_is_shown_above_one_with_both_arms_named(view):
    slots, (figure,) = shown_in(view, {"step": "trials", "guess8": 1, "trial": "MAINSAIL"})
    assert "hazard ratios" in slots["lead"] and "did worse with lenalidomide." in slots["lead"]
    said = re.search(r"lenalidomide against placebo: overall survival .+?→.(.+?)<", slots["lead"])
    assert float(said[1]) == pytest.approx(1.53, abs=0.02)  # as published
    (picked,) = (one for one in figure["data"] if one["name"] == "The MAINSAIL trial")
    assert min(picked["x"] + picked["y"]) > 1
    assert "LEA" in set(trials.endpoints().trial) - set(view["stops"]["trial"])  # it is mislabelled


def test_no_trial_is_offered_whose_arms_are_codes(view):
    offered = set(view["stops"]["trial"])
    assert not offered & {"CA097375", "CONCEPT", "E1199", "BREC"}  # arm A, CO, P1, experimental
    assert offered >= {"ExteNET", "FIRE3", "RTOG0617"}  # neratinib, FOLFIRI, 74 Gy


def test_ratios_of_the_same_outcome_are_told_apart():
    said = named_trials.in_words("PALOMA3")
    assert "0.42** (first report, 180 events) and" in said
    assert (
        "0.47** (later report, 268 events). Below 1 means that people did better with pal" in said
    )
    for name in named_trials.offered():
        assert "** and **" not in named_trials.in_words(name)


@pytest.mark.parametrize("number", [3, 7])
def test_the_set_up_shows_no_hazard_ratio(view, number):
    (set_up,) = shown_in(view, {"step": number})[1]
    assert "ratio" not in str(set_up).lower()


@pytest.mark.parametrize(
    ("given", "step"), [("8", "summary"), ("Summary", "summary"), ("trials", "trials"), ("3.0", 3)]
)
def test_a_link_names_its_step(given, step):
    assert CHOICES["step"].from_link({"step": given}) == step
