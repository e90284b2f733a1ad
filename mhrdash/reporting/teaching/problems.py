"""The problem set: each question, its links, its answer and the mistakes to expect.

Every figure in an answer is computed here, from the same values as its link, and stands in bold.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import urlencode

import pandas as pd

from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.findings import findings_of
from mhrdash.cohort.specification import OPTIONS
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.notebook import Report
from mhrdash.reporting.forecast import table_and_words
from mhrdash.reporting.planning import words
from mhrdash.results import precomputed, trials
from mhrdash.results.command_line import as_text
from mhrdash.results.curves import Row
from mhrdash.simulation.scenario import PAPER_FIELDS, Scenario
from mhrdash.stats.performance import ratio_interval
from mhrdash.theory.forecast import USUAL_C_INDEX
from mhrdash.theory.planning.sizing import solve
from mhrdash.theory.planning.study import PlannedStudy


class Link(NamedTuple):
    label: str
    path: str  # with its query, as it follows the server's address or the file's "#"


class Part(NamedTuple):
    """One question and its answer, in the markup of `markup.py`."""

    question: str
    answer: str
    links: tuple[Link, ...] = ()


class Problem(NamedTuple):
    title: str
    setup: str
    parts: tuple[Part, ...]
    mistakes: str
    point: str  # what the class should take from it
    basis: str  # where the answers' figures come from
    page: str  # for a student who has the sheet on paper, and so no link
    needs_server: bool = False


def _link(label: str, page: str, **query: Any) -> Link:
    texts = {name: as_text(value) for name, value in query.items()}
    return Link(label, f"/{page}{'?' if texts else ''}{urlencode(texts, safe=',')}")


def _explore(label: str, scenario: Scenario) -> Link:
    return _link(label, "", **{name: getattr(scenario, name) for name in PAPER_FIELDS})


def _stored(scenario: Scenario, method: str = "IPTW") -> Row:
    (row,) = precomputed.rows_of(scenario, (method,))
    return row


def _reported(row: Row) -> str:
    return f"**{row['mhr'] + row['bias']:.2f}**"


def _simulated(*rows: Row) -> str:
    ratio, bias, coverage = (
        max(row[f"{name}_mcse"] for row in rows) for name in ("bias", "rel_bias", "coverage")
    )
    return (
        f"Simulated, with {rows[0]['replicates']:,} replicates each. Monte Carlo errors are at "
        f"most {ratio:.3f} (ratio), {bias:.1%} (relative bias) and {coverage:.1%} (coverage)."
    )


def _perfect_trial() -> Problem:
    small = Scenario(setting="counterfactual", n=2000, mhr=0.5, censoring_rate=0.8)
    large = replace(small, n=10_000)
    useless = replace(large, mhr=1)
    few, many, none = map(_stored, (small, large, useless))
    return Problem(
        "A good drug in a perfect trial",
        f"With everyone followed to their event, a drug's hazard ratio would be {small.mhr:g}. "
        f"This is its true marginal hazard ratio (MHR). An ideal trial tests it in {small.n:,} "
        f"people, of whom {small.censoring_rate:.0%} are censored, purely at random.",
        (
            Part(
                f"Predict: on average, will the trial report less than {small.mhr:g}, exactly "
                f"that, or more? Give your reason, and then check.",
                f"Less: {_reported(few)}. Censoring hides late events, and the arms' ratio is "
                f"furthest from 1 early on, before the controls have lost their frailest people.",
                (_explore("Explore this trial", small),),
            ),
            Part(
                f"Predict what {large.n:,} people would do to that ratio, and to how often its 95% "
                f"confidence interval (CI) holds the MHR. Check, and explain.",
                f"The ratio stays at {_reported(many)}, while coverage falls from "
                f"**{few['coverage']:.0%}** to **{many['coverage']:.0%}**. The interval narrows "
                f"around a value that is not the MHR.",
                (_explore("The larger trial", large),),
            ),
            Part(
                "A colleague concludes that random censoring can make a useless drug look good. "
                "Can it? Decide, and then check.",
                f"No: the trial reports {_reported(none)}. With no effect, both arms lose their "
                f"frailest people equally fast, so nothing drifts.",
                (_explore("A drug with an MHR of 1", useless),),
            ),
        ),
        "Predicting a weaker benefit: the lesson's treatment was harmful, so “too high” is learnt "
        "in place of “further from 1”. Taking (c) to hold for any censoring: dropout that depends "
        "on both arm and risk can invent an effect.",
        "Random censoring exaggerates an effect, and size is no cure.",
        _simulated(few, many, none),
        "Explore, in the counterfactual setting",
    )


def _event_weights() -> Problem:
    scenarios = [Scenario(mhr=0.5, censoring_rate=rate) for rate in (0.2, 0.6, 0.9)]
    rows = [(_stored(one), _stored(one, "IPTW_PEW2")) for one in scenarios]
    rates = [phrases.rate(one.censoring_rate) for one in scenarios]
    changes = "; ".join(
        f"at {rate}, from **{phrases.percent(plain['rel_bias'], signed=True)}** to "
        f"**{phrases.percent(weighted['rel_bias'], signed=True)}**"
        for rate, (plain, weighted) in zip(rates, rows, strict=True)
    )
    return Problem(
        "Should you always use the fix?",
        f"The same drug, with its MHR of {scenarios[0].mhr:g}, is studied in a cohort of "
        f"{scenarios[0].n:,}, by weighting (IPTW). A reviewer asks you to add estimated "
        f"probability-of-event weights (IPTW_PEW2), “since they remove the bias from censoring”.",
        (
            Part(
                f"Predict whether they remove most of the bias with {phrases.listed(rates)} "
                f"censored. Then compare the two methods' relative bias, in the table under the "
                f"charts.",
                f"They do at {rates[0]}, where they overshoot a little, and at {rates[1]}. At "
                f"{rates[2]} they remove less than half. The relative bias goes, {changes}.",
                tuple(
                    _explore(f"{rate} censored", one)
                    for rate, one in zip(rates, scenarios, strict=True)
                ),
            ),
            Part(
                "Answer the reviewer in two sentences.",
                "The weights help at moderate censoring, but leave most of the bias where it is "
                "worst, since nobody was seen late. We can add them as a second analysis, but "
                "cannot claim that they give the MHR.",
            ),
        ),
        "Taking “closer to the truth” for “unbiased”. Reading a negative bias as a diluted effect: "
        "for a protective drug, it is an exaggerated benefit.",
        "No weight brings back follow-up that nobody saw.",
        _simulated(*(row for pair in rows for row in pair)),
        "Explore, in the observational setting",
    )


class _Published(NamedTuple):
    """A real trial's result, rounded as a paper would print it."""

    hr: float
    ci: tuple[float, float]
    people: int
    events: int

    def __str__(self) -> str:
        low, high = self.ci
        return f"{self.hr:.2f} (95% CI {low:.2f} to {high:.2f}) after {self.events} events"

    def link(self, label: str, **later: float) -> Link:
        given = self._asdict() | later
        return _link(label, "what_if", way="result", **given, c_index=USUAL_C_INDEX)

    def forecast(self, events: int) -> str:
        table, _ = table_and_words(*self, events, None, USUAL_C_INDEX)
        (row,) = table.itertuples()
        low, high = map(phrases.ratio_end, (row.low, row.high))
        return f"**{phrases.ratio(row.hr)}** (95% prediction interval **{low}** to **{high}**)"


def _published(endpoint: str) -> _Published:
    (row,) = trials.as_published().query("endpoint == @endpoint").itertuples()
    hr, low, high = (
        round(float(x), 2) for x in ratio_interval(math.log(row.final_hr), row.final_se)
    )
    return _Published(hr, (low, high), row.people, row.events)


_FORECAST = f"The forecast, from theory, with a C-index of {USUAL_C_INDEX}."
_FORECAST_PAGE = "What if, under “I have a hazard ratio” (in the file, Your result)"


def _published_ratio() -> Problem:
    trial = _published("ExteNET_2A")
    return Problem(
        "Judge a published ratio",
        f"The ExteNET trial compared neratinib with placebo in {trial.people:,} people with breast "
        f"cancer. Its published curves of disease-free survival give a hazard ratio of "
        f"{trial}. Suppose that a leaflet says: “It cuts your hazard by about a third, for life.”",
        (
            Part(
                "What share of the people were censored? What is wrong with the leaflet?",
                f"**{1 - trial.events / trial.people:.0%}**. The ratio describes the time that was "
                f"observed, when few had had the event. The trial says nothing of a lifetime.",
            ),
            Part(
                "Predict the ratio once the trial has twice the events, if each person's effect "
                "stays the same. Check. Which could move it more: the drift towards 1, or chance?",
                f"About {trial.forecast(2 * trial.events)}. The drift is small beside the "
                f"interval's width, so chance could move it far more.",
                (trial.link("Forecast this result"),),
            ),
            Part(
                "Drag the slider under the chart to everyone. A critic calls the published ratio "
                "biased, and wants this one printed in its place. Do you agree?",
                f"No. It would be {trial.forecast(trial.people)}, which rests on a model of "
                f"events that nobody saw, further ahead than it was tested. The published ratio is "
                f"right for its own period, and needs that period stated beside it.",
            ),
        ),
        "Calling every censored ratio wrong. Reading the prediction interval, which is about the "
        "next report, as a CI for the true effect.",
        "A published ratio is right for its own follow-up, and for no other.",
        _FORECAST,
        _FORECAST_PAGE,
    )


def _two_reports() -> Problem:
    first, second = _published("PALOMA3_1A"), _published("PALOMA3_2A")
    supposed = 0.65
    later = {"later_count": second.events}
    return Problem(
        "One trial, two reports",
        f"The PALOMA-3 trial added palbociclib or placebo to fulvestrant in {first.people} people. "
        f"The curves of progression-free survival in its first report give a hazard ratio of "
        f"{first}. Those in a later one give {second.hr:.2f} after {second.events} events. Suppose "
        f"that an editorial says: “The drug is wearing off.”",
        (
            Part(
                "Give two reasons why the ratio could move, even if the drug's effect on each "
                "person never changed. Then check whether they are enough.",
                f"Chance in the new events, and the loss of high-risk people, which is faster with "
                f"placebo. They are enough: they would give {first.forecast(second.events)}.",
                (first.link("Compare the two reports", later_hr=second.hr, **later),),
            ),
            Part(
                f"Had the later ratio been {supposed}, would that prove the editorial right? "
                f"Check, and name another explanation.",
                "No. It lies outside that interval, so those two reasons are unlikely to be all. "
                "But people switching treatment would do the same, and so would a first report "
                "that was made early because it looked good.",
                (first.link(f"With {supposed}", later_hr=supposed, **later),),
            ),
        ),
        "Comparing the two reports as if they were separate trials, though the second holds all "
        "the first one's events. Taking (a) to prove that nothing wears off.",
        "A ratio that moves towards 1 need not mean an effect that fades.",
        _FORECAST,
        f"{_FORECAST_PAGE}, with “I have a later report of the same study”",
    )


def _study_size() -> Problem:
    given: dict[str, Any] = {"hr": 0.7, "control_risk": 0.4, "by": 3, "accrual": 2, "follow_up": 5}
    earlier: dict[str, Any] = {"earlier_people": 2000, "earlier_events": 200}
    study = PlannedStudy(**given | earlier)
    usual, carried = solve(PlannedStudy(**given)), solve(study)
    short = solve(PlannedStudy(**given | earlier, people=usual.people))
    plan = {"page": "what_if", "way": "sample_size"} | given
    return Problem(
        "Size the next trial",
        f"An earlier trial found a hazard ratio of {study.hr}, after {study.earlier_events} events "
        f"in {study.earlier_people:,} people. Yours will recruit for {study.accrual:g} years and "
        f"follow for {study.follow_up:g} more, and {given['control_risk']:.0%} of controls have "
        f"the event by {study.by:g} years. You want {usual.study.power:.0%} power.",
        (
            Part(
                f"How many people do you need to detect {study.hr}? What share of them will have "
                f"the event, and what share did in the earlier trial?",
                f"**{usual.people:,}** people, with about **{usual.events:,.0f}** events. That is "
                f"**{usual.events / usual.people:.0%}**, against "
                f"**{earlier['earlier_events'] / earlier['earlier_people']:.0%}** before.",
                (_link("Plan this trial", **plan),),
            ),
            Part(
                "So is that size too small, right or too large? Predict. Then open “My ratio comes "
                "from an earlier study”, and enter its people and events. Find the power of your "
                "first size too. Which size would you ask for?",
                f"Too small. With this follow-up the ratio weakens to **{carried.hr:.3f}**, which "
                f"needs **{carried.people:,}** people. The first size would have "
                f"**{words.power(short.power)}** power. Real trials drift about half as far as the "
                f"model, so the larger size is the cautious one, and one in between can be argued.",
            ),
        ),
        "Reasoning that longer follow-up gives more events, and so needs fewer people. It does "
        "give more, but the ratio to detect is then nearer 1.",
        "A ratio borrowed from a shorter trial makes a longer one too small.",
        f"The planner, from theory, with a C-index of {study.c_index}.",
        "What if, under “I am planning a study”",
        needs_server=True,
    )


def _example_up_to(horizon: int) -> Report:
    """Analyses the real example with the options that its page starts with."""
    example = EXAMPLES["A real example"]
    chosen = replace(example.specification, terms=OPTIONS["terms"].page_default, horizon=horizon)
    return Report(findings_of(example.load(), chosen))


def _effects(found: Report) -> str:
    ratio = found.effects.query("method == 'DOUBLY_ROBUST' and estimand == 'horizon_hr'").iloc[0]
    risks: pd.Series = found.curves.groupby("arm").risk.last()
    return (
        f"the risk of relapse or death was **{risks['treated']:.1%}** with therapy and "
        f"**{risks['control']:.1%}** without, and the hazard ratio up to then was "
        f"**{ratio.estimate:.2f}** (95% CI **{ratio.ci_low:.2f}** to **{ratio.ci_high:.2f}**)"
    )


def _what_to_report() -> Problem:
    planned, early = 1825, 730
    return Problem(
        "What would you report?",
        f"The real example follows women with breast cancer, with or without hormonal therapy. "
        f"Your protocol asks about five years, so type {planned} days in the box for the horizon.",
        (
            Part(
                "Write the main result for an abstract, in one sentence of your own.",
                f"By five years, {_effects(_example_up_to(planned))}. Look for the time, both "
                f"risks and an interval.",
                (_link("Your cohort", "cohort"),),
            ),
            Part(
                f"Now try {early} days. A co-author wants whichever horizon looks best, and "
                f"another says that one of the two results must be wrong. Answer both.",
                f"By two years, {_effects(_example_up_to(early))}. The two answer different "
                f"questions, and the early one rests on fewer events. Keep the protocol's horizon: "
                f"one that is chosen for its result makes the CI misleading.",
            ),
            Part(
                "Name one thing that must be true for the result to be causal, and that no check "
                "of this file can show.",
                "That nothing unmeasured affects both who was treated and the outcome. Accept too "
                "that each woman was followed from the moment that treatment was decided, or that "
                "dropout tells nothing more of her risk.",
            ),
        ),
        "A ratio with no time. Writing “no effect” for an interval that holds 1. Expecting the "
        "early ratio to be the stronger one: in one study, chance can outweigh the drift.",
        "Report the ratio up to a stated time, with each arm's risk by then.",
        "Doubly robust estimates, with splines, as the page starts.",
        "Your cohort, with “A real example”",
        needs_server=True,
    )


def problems() -> tuple[Problem, ...]:
    """Returns the problems with their answers, which takes a few seconds."""
    return (
        _perfect_trial(),
        _event_weights(),
        _published_ratio(),
        _two_reports(),
        _study_size(),
        _what_to_report(),
    )


def send_problems(pipe: Any) -> None:
    pipe.send(problems())
