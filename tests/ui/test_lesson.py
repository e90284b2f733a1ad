"""The answers that the lesson marks as right are what the engine finds."""

from dataclasses import replace

import numpy as np
import pytest

from mhrdash.theory.drift import drift, twin_arms, two_futures
from mhrdash.theory.limits import limit_of
from mhrdash.ui.lesson.steps import (
    CENSORED,
    FOLLOWED,
    HEAVILY_CENSORED,
    LARGER,
    RANDOMISED,
    STEPS,
    TRIAL,
)


def bias(scenario, method):
    return limit_of(scenario, method).relative_bias(scenario.mhr)


def answer(number):
    return STEPS[number - 1].options[STEPS[number - 1].correct]


def test_treated_survivors_are_hardier():
    people = twin_arms(TRIAL)
    left = people[people.time > people.time.median()].groupby("treated").risk.mean()
    assert left[True] < left[False] and answer(1) == "The treated arm's"


def test_ratio_drifts_towards_one():
    curves = drift(TRIAL)
    assert curves.hazard_ratio[0] == pytest.approx(np.exp(0.93316), rel=1e-3)
    assert (np.diff(curves.hazard_ratio) < 0).all() and curves.hazard_ratio[-1] > 1
    assert answer(2) == "It moves towards 1"


@pytest.mark.parametrize("rate", [0.3, 0.8])
def test_censoring_hides_its_share_of_events_and_raises_the_estimate(rate):
    scenario = replace(TRIAL, censoring_rate=rate)
    curves = drift(scenario)
    assert np.trapezoid(curves.seen, curves.time) == pytest.approx(1 - rate, abs=0.01)
    assert bias(scenario, "UNADJUSTED") > 0 and answer(3) == "More than the MHR"


def test_larger_trials_miss_more():
    small, large = (limit_of(one, "UNADJUSTED").coverage(2, one.n) for one in (RANDOMISED, LARGER))
    assert large < small and answer(4) == "Less often"


def test_weighting_removes_confounding_only():
    uncensored = replace(CENSORED, censoring_rate=0)
    assert bias(uncensored, "UNADJUSTED") > bias(uncensored, "IPTW") == 0 < bias(CENSORED, "IPTW")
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
    assert answer(7) == "The one up to a stated time"
