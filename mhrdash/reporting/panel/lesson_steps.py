"""The steps of the lesson: what each says, and what it shows once the student has predicted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mhrdash.estimation.estimate import Measure
from mhrdash.reporting import named_trials, phrases
from mhrdash.reporting.charts import lesson as charts
from mhrdash.reporting.charts.replicates import interval_chart
from mhrdash.reporting.charts.theme import Chart
from mhrdash.results import trials
from mhrdash.results.lesson import (
    CENSORED,
    FOLLOWED,
    HEAVILY_CENSORED,
    LARGER,
    RANDOMISED,
    TRIAL,
    estimates_of,
)
from mhrdash.simulation.calibration import true_hazard_ratios
from mhrdash.simulation.horizon import summarise_effect
from mhrdash.simulation.replicates import intervals
from mhrdash.simulation.scenario import Scenario
from mhrdash.theory.drift import TwoFutures, drift, event_weights, twin_arms, two_futures
from mhrdash.theory.prediction import predicted

Shown = tuple[str, Chart]  # a sentence, in the markup of `markup.py`, and its picture


class Control(NamedTuple):
    name: str
    label: str
    values: Sequence[Any]
    start: Any
    words: Callable[[Any], str] = "{:g}".format
    kind: str = "slider"  # or "player", which has a Play button too, "buttons" or "list"


class Step(NamedTuple):
    title: str
    setup: str
    question: str
    options: dict[str, str]  # for each wrong one, why it is tempting; for the right one, nothing
    explanation: str
    takeaway: str
    picture: Callable[[], Chart]  # of the set-up alone
    controls: tuple[Control, ...]
    reveal: Callable[..., Shown]  # takes each control's value
    scenario: str  # which a saved picture names
    link: str = ""  # in place of its number

    @property
    def answer(self) -> str:
        return next(option for option, tempting in self.options.items() if not tempting)


_RATES = tuple(percent / 100 for percent in range(0, 96, 5))
_PEOPLE_DRAWN = 10  # of each arm
_STRENGTHS = tuple(quarters / 4 for quarters in range(9))
_IDEAL_TRIAL = f"An ideal trial with a true marginal hazard ratio of {TRIAL.mhr:g}"
_OBSERVATIONAL = (
    f"An observational study with a true marginal hazard ratio of {CENSORED.mhr:g}, and uniform "
    f"censoring"
)
_TRIALS = {RANDOMISED.n: (RANDOMISED, "small_trials"), LARGER.n: (LARGER, "large_trials")}


def _bias(scenario: Scenario, method: str) -> float:
    return predicted(scenario, method).rel_bias


@cache
def _twins() -> pd.DataFrame:
    return twin_arms(TRIAL)


def _depletion(time: float) -> Shown:
    people = _twins()
    risks = people[people.time > time].groupby("treated").risk.mean()
    sentence = (
        f"At time {time:g}, the survivors' average risk is **{risks[False]:.2f}** in the untreated "
        f"arm, and **{risks[True]:.2f}** in the treated arm."
    )
    return sentence, charts.depletion(people, time)


def _drift(strength: float) -> Shown:
    curves = drift(replace(TRIAL, prognostic_strength=strength))
    highest = true_hazard_ratios(replace(TRIAL, prognostic_strength=_STRENGTHS[-1]))[0]
    sentence = (
        f"Each person's hazard ratio is **{curves.conditional_hr:.2f}** throughout. The arms' "
        f"ratio starts there, and is **{curves.hazard_ratio[-1]:.2f}** once 99% have had the event."
    )
    return sentence, charts.drifting_ratio(curves, TRIAL.mhr, highest)


def _own_ratio() -> Chart:
    alt = "Each person's hazard ratio is constant. The arms' ratio is not yet drawn."
    answers = (charts.ARMS_RATIO, charts.AVERAGE_RATIO)
    return charts.without(_drift(1.0)[1], answers, "Each person's hazard ratio", alt)


def _some_people(rate: float) -> pd.DataFrame:
    return twin_arms(replace(TRIAL, censoring_rate=rate)).groupby("treated").head(_PEOPLE_DRAWN)


def _dropouts() -> Chart:
    return charts.follow_up_lines(_some_people(CENSORED.censoring_rate))


def _censoring(rate: float) -> Shown:
    people = _some_people(rate)
    estimate = predicted(replace(TRIAL, censoring_rate=rate), "UNADJUSTED").hr
    sentence = (
        f"With {rate:.0%} censored, the Cox model reports **{estimate:.2f}** for a true MHR of "
        f"{TRIAL.mhr:g}. Censoring hid the events of {(~people.event).sum()} of these "
        f"{len(people)} people."
    )
    return sentence, charts.hidden_events(drift(TRIAL), TRIAL.mhr, estimate, people)


def _trials(count: int, n: int) -> Shown:
    scenario, run = _TRIALS[n]
    fits = intervals(estimates_of(run)[:, 0], scenario.mhr, count)
    held = int(((fits.low <= scenario.mhr) & (scenario.mhr <= fits.high)).sum())
    small, large = (
        f"**{predicted(one, 'UNADJUSTED').coverage:.0%}** with {one.n:,}"
        for one in (RANDOMISED, LARGER)
    )
    sentence = (
        f"Trials whose CI holds the truth: **{held} of {count}** so far. In the long run it is "
        f"{small} people in each trial, and {large}."
    )
    return sentence, interval_chart("UNADJUSTED", fits, zipped=False)


def _confounding(strength: float) -> Shown:
    scenario = replace(CENSORED, confounding_strength=strength)
    uncensored = replace(scenario, censoring_rate=0)
    biases = {
        name: (_bias(uncensored, name), _bias(scenario, name)) for name in ("UNADJUSTED", "IPTW")
    }
    sentence = (
        f"With no censoring, the unadjusted estimate is {phrases.too_far(biases['UNADJUSTED'][0])} "
        f"and IPTW is {phrases.too_far(biases['IPTW'][0])}. With censoring, IPTW is "
        f"**{phrases.too_far(biases['IPTW'][1])}**."
    )
    return sentence, charts.two_biases(biases, scenario.censoring_rate)


def _before_weighting() -> Chart:
    alt = "Unadjusted, the estimate is too high without censoring, and higher still with it."
    return charts.without(_confounding(1.0)[1], ("IPTW",), "Bias before weighting", alt)


def _remaining_bias(rate: float) -> Shown:
    biases = {
        method: {one: _bias(replace(CENSORED, censoring_rate=one), method) for one in _RATES}
        for method in ("IPTW", "IPTW_PEW1")
    }
    sentence = (
        f"With {rate:.0%} censored, IPTW is {phrases.too_far(biases['IPTW'][rate])}. With event "
        f"weights it is **{phrases.too_far(biases['IPTW_PEW1'][rate])}**."
    )
    risks, weights = event_weights(replace(CENSORED, censoring_rate=rate))
    return sentence, charts.weights_and_bias(risks, weights, biases, rate)


@cache
def _futures() -> TwoFutures:
    return two_futures(FOLLOWED)


def _stated_time(time: float) -> Shown:
    truth = _futures()
    lasting, stopping = (
        np.interp(time, truth.time, one) for one in (truth.lasting, truth.stopping)
    )
    sentence = f"Up to time {time:g}, the hazard ratio is **{lasting:.2f}** in both futures."
    if time > truth.end_of_follow_up:
        sentence = (
            f"Up to time {time:g}, the hazard ratio is **{lasting:.2f}** if the effect lasts, and "
            f"**{stopping:.2f}** if it stops. The data cannot say which."
        )
    (estimated,) = summarise_effect(
        FOLLOWED, Measure.HORIZON_HR, ("DOUBLY_ROBUST",), estimates_of("horizon")
    )
    return sentence, charts.futures(truth, estimated, time)


_ALL_TRIALS = "All trials"
_TYPICAL_HR = 0.7
_REAL = trials.as_published()


def _all_trials() -> str:
    rows = trials.endpoints()
    further = (rows.half_hr < rows.final_hr).mean()
    value, high, low = (_TYPICAL_HR**slope for slope in trials.slope(rows))
    return (
        f"Halfway, the effect looked stronger in **{further:.0%}** of endpoints. On average, a "
        f"final ratio of {_TYPICAL_HR:.2f} had been **{value:.2f}** (95% CI {low:.2f} to "
        f"{high:.2f})."
    )


def _real_trials(name: str) -> Shown:
    sentence = _all_trials() if name == _ALL_TRIALS else named_trials.in_words(name)
    return sentence, charts.real_trials(_REAL, name, trials.CREDIT)


STEPS = (
    Step(
        "Two identical arms",
        "Picture a perfect trial: the same people in both arms, some at high risk and some at low. "
        "The treatment is harmful, and multiplies everyone's hazard by the same factor.",
        "Halfway through, which arm's survivors are healthier?",
        {
            "The untreated arm's": "That arm does better, so it seems healthier. But it does "
            "better by keeping more of its frail people alive.",
            "The treated arm's": "",
            "Neither: the arms started identical": "Randomisation does make the arms alike, but "
            "only at the start. From then on, each loses people at its own pace.",
        },
        "High-risk people have their events first, and a harmful treatment hurries them. So the "
        "treated arm is left with hardier people. This is called **depletion of susceptibles**.",
        "High-risk people have their events first, so even randomised arms become unlike.",
        lambda: _depletion(0)[1],
        (Control("time", "Time", range(0, 301, 10), 150, kind="player"),),
        _depletion,
        _IDEAL_TRIAL,
    ),
    Step(
        "The hazard ratio over time",
        "Each person's hazard ratio never changes. But the treated arm is left with hardier people "
        "than the untreated arm.",
        "What does the ratio of the two arms' hazards do over time?",
        {
            "It stays constant": "It does for each person. But an arm's hazard is an average over "
            "those who are left, and they change.",
            "It moves towards 1": "",
            "It moves away from 1": "The survival curves do move apart, since events add up. But "
            "the hazard concerns only those still at risk.",
        },
        "A person's own ratio is the **conditional** hazard ratio. A Cox model with treatment "
        "alone averages the arms' curve over events, not over time. Most events come early, where "
        "the curve is high. With full follow-up, that average is the **marginal** hazard ratio "
        "(MHR). The slider shows other populations with the same MHR of 2. If people are all alike "
        "(0×), nothing drifts.",
        "The arms' hazard ratio therefore drifts towards 1. Its average over full follow-up is "
        "the marginal hazard ratio (MHR).",
        _own_ratio,
        (Control("spread", "How much people differ in risk", _STRENGTHS, 1.0, phrases.strength),),
        _drift,
        _IDEAL_TRIAL,
    ),
    Step(
        "Turn on censoring",
        f"Now people drop out purely at random, whatever their arm or risk. The true marginal "
        f"hazard ratio (MHR), the one that full follow-up would give, is {TRIAL.mhr:g}.",
        "What does a Cox model with treatment alone report, in a huge study?",
        {
            "More than the MHR": "",
            "The MHR: random censoring is harmless": "That is what textbooks say, and it is true "
            "if the arms' hazard ratio is constant. Here it is not.",
            "Less than the MHR": "Losing data often seems to dilute an effect. But what is lost "
            "here is the late follow-up, where the effect looks weakest.",
        },
        "The later an event, the more likely that censoring comes first. So the model averages "
        "mostly the early part of the curve, which lies further from 1.",
        "Random censoring hides late events, so the estimate lands further from 1 than the MHR.",
        _dropouts,
        (Control("dropout", "Censoring rate", _RATES, CENSORED.censoring_rate, phrases.rate),),
        _censoring,
        f"{_IDEAL_TRIAL}, and uniform censoring",
    ),
    Step(
        "One study, then a hundred",
        f"Run a randomised trial of {RANDOMISED.n:,} people with {RANDOMISED.censoring_rate:.0%} "
        f"censored, and compute the 95% confidence interval (CI). Then do it again and again.",
        "If each trial is ten times larger, how often does its interval hold the truth?",
        {
            "More often": "More data do cure chance error. But they leave a bias untouched.",
            "As often: 95% of the time": "That is what a 95% CI promises, but only for an "
            "estimate that has no bias.",
            "Less often": "",
        },
        "One study cannot show a bias, but a hundred can. Switch between the two sizes: the "
        "estimates centre on the same wrong value, and the larger trials' intervals narrow around "
        "it. **Play** runs the trials one by one.",
        "A larger study does not help: its interval narrows around the wrong value.",
        lambda: _trials(1, RANDOMISED.n)[1],
        (
            Control(
                "trials", "Trials run", (1, 2, 3, 5, 10, 20, 35, 50, 75, 100), 100, kind="player"
            ),
            Control("size", "People in each", tuple(_TRIALS), LARGER.n, "{:,}".format, "buttons"),
        ),
        _trials,
        f"Randomised trials with a true marginal hazard ratio of {RANDOMISED.mhr:g}, and "
        f"{RANDOMISED.censoring_rate:.0%} uniform censoring",
    ),
    Step(
        "Add confounding, then weight",
        "In an observational study, risk also affects who is treated. Inverse probability of "
        "treatment weighting (IPTW) uses the propensity score to make the arms alike again.",
        "With a correct propensity model, which bias does IPTW remove?",
        {
            "Confounding only": "",
            "The censoring bias only": "Weights for censoring do exist, and have a similar name. "
            "But these weights use only who was treated.",
            "Both": "Weighting is said to mimic a randomised trial, and it does. But that trial "
            "has the censoring bias too.",
        },
        "Weighting makes the arms alike at the start, and so rebuilds the trial of step 3. The "
        "bias that is left is almost the same, however strong or weak the confounding.",
        "Propensity score weighting (IPTW) removes confounding, but not this bias.",
        _before_weighting,
        (Control("confounding", "Confounding strength", _STRENGTHS, 1.0, "{:g}×".format),),
        _confounding,
        _OBSERVATIONAL,
    ),
    Step(
        "Probability-of-event weights",
        "Barros and Häggström propose probability-of-event weights (PEW): multiply each person's "
        "weight by the probability that their event is seen.",
        f"With {HEAVILY_CENSORED.censoring_rate:.0%} censored, how much of the bias does PEW "
        f"remove?",
        {
            "All of it": "Correct weights did remove all confounding. But weights can only "
            "rebalance what was seen, and nobody was seen late.",
            "Less than half": "",
            "None": "It is true that no weight brings back lost follow-up. But these weights still "
            "pull the estimate the right way.",
        },
        "The weights favour high-risk people, and by a larger factor among the untreated, who have "
        "fewer events. That pulls the estimate towards 1: too far when few are censored, and not "
        "far enough when most are.",
        "Probability-of-event weights help, but little when nearly everyone is censored.",
        lambda: charts.event_weights(
            *event_weights(HEAVILY_CENSORED), HEAVILY_CENSORED.censoring_rate
        ),
        (Control("rate", "Censoring rate", _RATES, HEAVILY_CENSORED.censoring_rate, phrases.rate),),
        _remaining_bias,
        _OBSERVATIONAL,
    ),
    Step(
        "What to report",
        f"A large study ends with {FOLLOWED.censoring_rate:.0%} of its people censored. Its data "
        f"are clean, and every confounder was measured.",
        "Which hazard ratio can the data alone tell you?",
        {
            "The MHR, over full follow-up": "It is the usual target, and a model will give you a "
            "number. But that number assumes what happens after the study.",
            "The one up to a stated time within follow-up": "",
            "Both": "The curves look smooth enough to extend. But many futures fit the same data.",
            "Neither": "After so much bias, it may seem hopeless. But the time that was observed "
            "is known well.",
        },
        "Suppose that the effect lasts, or that it stops when follow-up ends. The study's data are "
        "the same in both futures, but the MHR is not. Drag the time back into follow-up, and the "
        "two agree. So report the hazard ratio **up to a stated time**, with each arm's risk by "
        "then.",
        "No data can show what happens after follow-up ends.",
        lambda: charts.observed_curves(drift(FOLLOWED), _futures().end_of_follow_up),
        (Control("stated", "Stated time", range(20, 501, 15), 305),),
        _stated_time,
        phrases.sentence(phrases.describe(FOLLOWED)),
    ),
    Step(
        "Does this happen in real trials?",
        f"Take {len(_REAL)} endpoints of {_REAL.trial.nunique()} phase III cancer trials. Shorten "
        f"each one's follow-up until half of its events are left, and find its ratio again.",
        "How do the halfway ratios compare with the final ones?",
        {
            "Nearly all are further from 1": "That is what the model of this lesson shows, for a "
            "huge study. But in a real trial, chance usually moves the ratio more than the drift.",
            "Further from 1 on average, with many exceptions": "",
            "No different, apart from chance": "In any one trial the drift is hard to tell from "
            "chance. It shows only when many are put together.",
        },
        "The drift is there, but it is small, and **chance is usually larger**. So one trial's "
        "change proves little, whichever way it goes. For overall survival alone, the drift is not "
        "clear. And these curves cannot say whether its cause is "
        "the loss of high-risk people, or effects that fade.",
        "In real trials the drift is there on average, but chance is usually larger.",
        lambda: charts.final_ratios(_REAL, trials.CREDIT),
        (
            Control(
                "trial",
                "Pick out a trial",
                (_ALL_TRIALS, *named_trials.offered()),
                _ALL_TRIALS,
                str,
                "list",
            ),
        ),
        _real_trials,
        f"{len(_REAL)} endpoints of phase III cancer trials",
        link="trials",
    ),
)
