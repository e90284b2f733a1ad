"""The steps of the lesson.

Each first pictures its set-up. After a prediction it draws its control and the whole picture, and
returns its explanation.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import streamlit as st

from mhrdash.estimation.estimate import Measure
from mhrdash.reporting import phrases
from mhrdash.reporting.charts import lesson
from mhrdash.reporting.charts.replicates import interval_chart
from mhrdash.reporting.charts.theme import Chart
from mhrdash.results.curves import sweep
from mhrdash.results.request import Request, horizon_request
from mhrdash.simulation.calibration import true_hazard_ratios
from mhrdash.simulation.horizon import summarise_effect, true_effects
from mhrdash.simulation.replicates import intervals
from mhrdash.simulation.scenario import Scenario
from mhrdash.theory.drift import drift, event_weights, twin_arms, two_futures
from mhrdash.theory.prediction import predicted
from mhrdash.ui import live, show

TRIAL = Scenario(setting="counterfactual", n=400, mhr=2, censoring_rate=0)
CENSORED = Scenario(mhr=2, censoring_rate=0.8)
HEAVILY_CENSORED = replace(CENSORED, censoring_rate=0.9)
RANDOMISED = replace(CENSORED, n=1000, confounding_strength=0)
LARGER = replace(RANDOMISED, n=10_000)
FOLLOWED = replace(CENSORED, n=4000)
_HORIZON_REPLICATES = 200
_CONTROL_WIDTH = 420


class Step(NamedTuple):
    title: str
    setup: str
    question: str
    options: tuple[str, ...]
    correct: int
    picture: Callable[[], None]
    reveal: Callable[[], str]


def _bias(scenario: Scenario, method: str) -> float:
    return predicted(scenario, method).rel_bias


def _rate_slider(lowest: int, start: float) -> float:
    percent = round(100 * start)
    return st.slider("Censoring rate", lowest, 95, percent, 5, "%d%%", width=_CONTROL_WIDTH) / 100


def _twins() -> None:
    show.chart(lesson.at_the_start(lesson.depletion(twin_arms(TRIAL))))


def _depletion() -> str:
    people = twin_arms(TRIAL)
    show.chart(lesson.depletion(people))
    halfway = people.time.median()
    left = people[people.time > halfway].groupby("treated").risk.mean()
    return (
        f"Press **Play**. Both arms start with an average risk of {people.risk.mean():.2f}. By "
        f"time {halfway:.0f} it is {left[False]:.2f} among the untreated who are left, but "
        f"{left[True]:.2f} among the treated. High-risk people leave first, and treatment hurries "
        f"them. This is called depletion of susceptibles."
    )


def _own_ratio() -> None:
    whole = lesson.drifting_ratio(drift(TRIAL), TRIAL.mhr)
    alt = "Each person's hazard ratio is constant. The arms' ratio is not yet drawn."
    show.chart(
        lesson.without(
            whole, (lesson.ARMS_RATIO, lesson.AVERAGE_RATIO), "Each person's hazard ratio", alt
        )
    )


def _drift() -> str:
    stops = [quarters / 4 for quarters in range(9)]
    label = "How much people differ in risk"
    strength = st.select_slider(label, stops, 1.0, phrases.strength, width=_CONTROL_WIDTH)
    curves = drift(replace(TRIAL, prognostic_strength=strength))
    show.chart(lesson.drifting_ratio(curves, TRIAL.mhr))
    return (
        f"Each person's hazard ratio, the **conditional** one, is {curves.conditional_hr:.2f} "
        f"throughout. The arms' ratio starts there, and is {curves.hazard_ratio[-1]:.2f} when 99% "
        f"have had the event. A Cox model with treatment alone averages that curve over the "
        f"events. With full follow-up it gives the **marginal** hazard ratio (MHR), held here at "
        f"{TRIAL.mhr:g}. When people are all alike (0×), nothing drifts."
    )


def _events_lost() -> None:
    scenario = replace(TRIAL, censoring_rate=CENSORED.censoring_rate)
    whole = lesson.hidden_follow_up(drift(scenario), scenario.mhr, math.nan)
    alt = "The arms' hazard ratio over time, and the events that censoring hides."
    show.chart(lesson.without(whole, (lesson.REPORTED,), whole.title, alt))


def _censoring() -> str:
    scenario = replace(TRIAL, censoring_rate=_rate_slider(0, CENSORED.censoring_rate))
    estimate = predicted(scenario, "UNADJUSTED").hr
    curves = drift(scenario)
    show.chart(lesson.hidden_follow_up(curves, scenario.mhr, estimate))
    if not scenario.censoring_rate:
        return f"With nobody censored, the Cox model sees every event and reports {estimate:.2f}."
    return (
        f"With {scenario.censoring_rate:.0%} censored, the Cox model reports **{estimate:.2f}** "
        f"for a true MHR of {scenario.mhr:g}. The later an event, the more likely that censoring "
        f"comes first. So the model averages the early part of the curve, which lies nearer the "
        f"conditional hazard ratio of {curves.conditional_hr:.2f}."
    )


def _studies(scenario: Scenario, count: int) -> None:
    request = Request(scenario, ("UNADJUSTED",))
    progress = live.watch(request, count)
    with st.container():
        live.follow(request, progress)
    if len(progress.estimates):
        fits = intervals(progress.estimates[:, 0], scenario.mhr)
        show.chart(interval_chart("UNADJUSTED", fits, zipped=False), phrases.describe(scenario))


def _intervals() -> str:
    draws = {
        "One study": (RANDOMISED, 1),
        "A hundred studies": (RANDOMISED, 100),
        "A hundred, each ten times larger": (LARGER, 100),
    }
    _studies(*draws[st.radio("Draw", list(draws), horizontal=True)])
    small, large = (predicted(one, "UNADJUSTED") for one in (RANDOMISED, LARGER))
    return (
        f"One study cannot show a bias; a hundred can. The estimates centre on "
        f"{small.hr:.2f} at any size, and a larger study only narrows its interval "
        f"around that wrong value. In the long run **{small.coverage:.0%}** of the intervals hold "
        f"the truth with {RANDOMISED.n:,} people, and **{large.coverage:.0%}** with {LARGER.n:,}."
    )


def _two_biases(scenario: Scenario) -> Chart:
    uncensored = replace(scenario, censoring_rate=0)
    biases = {
        name: (_bias(uncensored, name), _bias(scenario, name)) for name in ("UNADJUSTED", "IPTW")
    }
    return lesson.two_biases(biases, scenario.censoring_rate)


def _before_weighting() -> None:
    alt = "Unadjusted, the estimate is too high without censoring, and higher still with it."
    show.chart(lesson.without(_two_biases(CENSORED), ("IPTW",), "Bias before weighting", alt))


def _confounding() -> str:
    strength = st.slider("Confounding strength", 0.0, 2.0, 1.0, 0.25, "%g×", width=_CONTROL_WIDTH)
    scenario = replace(CENSORED, confounding_strength=strength)
    uncensored = replace(scenario, censoring_rate=0)
    show.chart(_two_biases(scenario))
    return (
        f"Without censoring, the unadjusted estimate is "
        f"{phrases.too_far(_bias(uncensored, 'UNADJUSTED'))} and IPTW is "
        f"{phrases.too_far(_bias(uncensored, 'IPTW'))}. With censoring, IPTW is "
        f"**{phrases.too_far(_bias(scenario, 'IPTW'))}**. Weighting rebuilds the trial, and the "
        f"trial has this bias too, however strong or weak the confounding."
    )


def _weights_alone() -> None:
    bias = sweep(HEAVILY_CENSORED, "rel_bias", ("IPTW",))
    chart = lesson.event_weighting(*event_weights(HEAVILY_CENSORED), bias)
    alt = "Event weights rise with risk. Without them, the bias rises with censoring."
    show.chart(replace(chart, title="The weights, and the bias without them", alt=alt))


def _event_weights() -> str:
    scenario = replace(CENSORED, censoring_rate=_rate_slider(5, HEAVILY_CENSORED.censoring_rate))
    bias = sweep(scenario, "rel_bias", ("IPTW", "IPTW_PEW1", "STANDARDISED"))
    show.chart(lesson.event_weighting(*event_weights(scenario), bias))
    return (
        f"Here IPTW is {phrases.too_far(_bias(scenario, 'IPTW'))}, and with the true event "
        f"weights (IPTW_PEW1) it is **{phrases.too_far(_bias(scenario, 'IPTW_PEW1'))}**. The "
        f"weights favour high-risk people, relatively more so in the arm with fewer events. That "
        f"pulls the estimate towards 1: too far at low censoring. At high censoring nearly all "
        f"late follow-up is gone, and no weight brings it back."
    )


def _two_treatments() -> None:
    show.chart(lesson.two_treatments(two_futures(FOLLOWED), true_hazard_ratios(FOLLOWED)[0]))


def _horizon() -> str:
    request, truth = horizon_request(FOLLOWED), two_futures(FOLLOWED)
    progress, estimated = live.watch(request, _HORIZON_REPLICATES), None
    with st.container():
        live.follow(request, progress)
    if len(progress.estimates) >= live.FEWEST_SHOWN:
        (estimated,) = summarise_effect(
            FOLLOWED, Measure.HORIZON_HR, ("DOUBLY_ROBUST",), progress.estimates
        )
    show.chart(lesson.futures(truth, estimated), phrases.describe(FOLLOWED))
    horizon, effects = true_effects(FOLLOWED)
    return (
        f"Up to time {horizon:.0f} the hazard ratio is **{effects[Measure.HORIZON_HR]:.2f}** in "
        f"both futures, and a doubly robust estimator finds it. The uncensored ratio is "
        f"{truth.uncensored[0]:.2f} in one future and {truth.uncensored[1]:.2f} in the other, from "
        f"the very same data. Only an assumption can choose: STANDARDISED assumes that the effect "
        f"lasts.\n\nSo report the hazard ratio **up to a stated time**, with the risks by then."
    )


STEPS = (
    Step(
        "Two identical arms",
        "Picture a perfect trial: the same people in both arms, some at high risk and some at low. "
        "Treatment multiplies everyone's hazard by the same factor, above 1.",
        "Halfway through, which arm's remaining people are at lower risk of their own?",
        ("The untreated arm's", "The treated arm's", "Neither: the arms started identical"),
        1,
        _twins,
        _depletion,
    ),
    Step(
        "The hazard ratio over time",
        "Each person's hazard ratio never changes. But the treated arm is left with hardier people "
        "than the untreated arm.",
        "What does the ratio of the two arms' hazards do over time?",
        ("It stays constant", "It moves towards 1", "It moves away from 1"),
        1,
        _own_ratio,
        _drift,
    ),
    Step(
        "Turn on censoring",
        f"Now people drop out purely at random, whatever their arm or risk. The true marginal "
        f"hazard ratio (MHR), the one that full follow-up would give, is {TRIAL.mhr:g}.",
        "What does a Cox model with treatment alone report, in a huge study?",
        ("More than the MHR", "The MHR: random censoring is harmless", "Less than the MHR"),
        0,
        _events_lost,
        _censoring,
    ),
    Step(
        "One study, then a hundred",
        f"Run a randomised trial of {RANDOMISED.n:,} people with {RANDOMISED.censoring_rate:.0%} "
        f"censored, and compute the 95% interval. Then do it again and again.",
        "If each trial is ten times larger, how often does its interval hold the truth?",
        ("More often", "As often: 95% of the time", "Less often"),
        2,
        partial(_studies, RANDOMISED, 1),
        _intervals,
    ),
    Step(
        "Add confounding, then weight",
        "In an observational study, risk also affects who is treated. Inverse probability of "
        "treatment weighting (IPTW) uses the propensity score to make the arms alike again.",
        "With a correct propensity model, which bias does IPTW remove?",
        ("Confounding only", "The censoring bias only", "Both"),
        0,
        _before_weighting,
        _confounding,
    ),
    Step(
        "Probability-of-event weights",
        "Barros and Häggström propose probability-of-event weights (PEW): multiply each person's "
        "weight by the probability that their event is seen.",
        f"With {HEAVILY_CENSORED.censoring_rate:.0%} censored, how much of the bias does PEW "
        f"remove?",
        ("All of it", "Less than half", "None"),
        1,
        _weights_alone,
        _event_weights,
    ),
    Step(
        "What to report",
        "Two treatments act alike for as long as anyone is followed. Afterwards one keeps "
        "working, and the other stops.",
        "Which hazard ratio can a study estimate well, without knowing which treatment it has?",
        ("The uncensored one", "The one up to a stated time", "Both", "Neither"),
        1,
        _two_treatments,
        _horizon,
    ),
)
