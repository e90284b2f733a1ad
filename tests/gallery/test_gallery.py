"""The texts are those that were read, and each printed figure is what its words name in R."""

import json
import math
import re
from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import norm

from mhrdash.reporting.cohort.methods_paragraph import methods_of
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from tests.gallery import texts
from tests.reference import STORED

IN_R = json.loads((STORED / "gallery.json").read_text())
OPTIONS = {option for one in texts.COHORTS for option in one["options"]} - {"crossing"}
N = r"([+−]?[\d,.]*\d)"
CI = rf"{N}(?:%| months| percentage points)? \(95% CI {N}%? to {N}"
# By R's name for a figure: the words that lead up to it.
WITH_A_CI = {
    "treated_risk": r"(?:risk|incidence) of .*? was ",
    "control_risk": r"(?:risk|incidence) of .*?\) with .*? and ",
    "risk_difference": "a difference of ",
    "treated_competing_risk": "That of .*? was ",
    "control_competing_risk": r"That of .*? was .*?\) and ",
    "log_hr": "the marginal .*? was ",
    "early_log_hr": "chosen from the data, it was ",
    "late_log_hr": "up to 12 months, and ",
    "time_lost": "restricted mean (?:time lost|survival time) was ",
    "competing_time_lost": "time lost was .*?, and ",
    "log_risk_ratio": "The risk ratio .*?was ",
    "unadjusted_log_hr": "Over all follow-up, .*? was ",
}
ONLY_SOMETIMES = ("log_risk_ratio", "unadjusted_log_hr")  # for a cohort, and for a trial


def printed(pattern, text):
    found = re.search(pattern, text)
    return found and [float(one.replace(",", "").replace("−", "-")) for one in found.groups()]


@pytest.mark.parametrize("part", texts.PARTS, ids=lambda part: part.__name__)
def test_the_texts_are_those_that_were_read(part):
    read = (texts.HERE / f"{part.__name__}.md").read_text("utf-8")
    assert texts.snapshot(part).splitlines() == read.splitlines(), texts.__doc__


def test_every_pair_of_options_is_there():
    rows = [[one["population"], *(o in one["options"] for o in OPTIONS)] for one in texts.COHORTS]
    assert len(OPTIONS) == 9
    for first, second in combinations(zip(*rows, strict=True), 2):
        assert {*zip(first, second, strict=True)} == {*product(first, second)}


@pytest.mark.parametrize("place", range(len(texts.COHORTS)))
def test_a_cohorts_description_is_rs(place):
    findings, wanted = texts.findings_in(place), IN_R["cohorts"][place]
    text = results_paragraph(findings)
    assert printed(rf", {N} (?:had|were) .*? and {N} (?:had|were)", text) == wanted["people"]
    assert printed(rf"with {N} and {N} events", text) == wanted["events"]
    assert (printed(rf"{N} and {N} competing events", text) or [0, 0]) == wanted["competing_events"]
    excluded = re.search(r"we excluded (.*?)\. [A-Z]|$", methods_of(findings).main)[1] or ""
    assert sum(map(int, re.findall(r"(?:^|and )(\d+) w", excluded))) == wanted["excluded"]
    follow_up = printed(rf"follow-up was {N} months.*?IQR {N} to {N}", text)
    assert follow_up == pytest.approx(wanted["follow_up"], abs=0.051)
    sizes = printed(rf"sample sizes were {N} and {N}", text)
    assert sizes == pytest.approx(wanted["effective_sizes"], abs=0.5)
    largest = printed(rf"or its square was {N}", text)
    assert largest == pytest.approx([wanted["largest_difference"]], abs=0.01)


@pytest.mark.parametrize("place", range(1, len(texts.COHORTS)))
def test_a_cohorts_effects_are_rs(place):
    """R uses every event time and no penalty, for which the specification allows a sixth of an SE.

    The first cohort is left out, since its figures are a richer model's, as it says.
    """
    findings, wanted = texts.findings_in(place), IN_R["cohorts"][place]
    text, is_widened = results_paragraph(findings), "small-sample" in methods_of(findings).main
    seen = {name: printed(words + CI, text) for name, words in WITH_A_CI.items() if name in wanted}
    assert [name for name in seen if not seen[name]] in ([one] for one in ONLY_SOMETIMES)
    for name, figures in filter(lambda pair: pair[1], seen.items()):
        (value, se), rounding = wanted[name], 0.005 / figures[1] if "log" in name else 0.05
        own, low, high = np.log(figures) if "log" in name else figures
        if name == "time_lost" and "survival time" in text:
            own = -own
        assert own == pytest.approx(value, abs=se / 6 + rounding), name
        reach = (high - low) / 2 / norm.ppf(0.975)
        assert 0.95 * se - rounding < reach < (1.25 if is_widened else 1.05) * se + rounding, name
    if e_value := printed(rf"E-value of {N}", text):
        assert e_value[0] == pytest.approx(wanted["e_value"], rel=0.1)
    if not is_widened:
        statistic, said = abs(np.divide(*wanted["log_hr"])), re.search(rf"P (.) {N}", text)
        lowest, highest = 2 * norm.sf([statistic + 1 / 6, statistic - 1 / 6])
        assert lowest - 5e-4 < float(said[2]) and (
            said[1] == "<" or float(said[2]) < highest + 5e-3
        )


@pytest.mark.parametrize("title", IN_R["forecasts"])
def test_a_forecast_is_what_a_large_trial_gives_in_r(title):
    wanted = IN_R["forecasts"][title]
    text = texts.forecast_text(texts.STUDIES["forecasts"][title]).paper
    assert printed(rf"{N}% censored", text) == pytest.approx([wanted["censored"]], abs=0.5)
    assert printed(rf"[Aa]t {N} events", text) == [wanted["events"]]
    figures = printed(rf"to give {N} .*?interval {N} to {N}", text)
    figures = figures or printed(rf"interval \({N} to {N}", text)
    for own, in_r in zip(figures[::-1], wanted["later"][::-1], strict=False):
        assert math.isclose(own, in_r, rel_tol=0.015)  # rounding, and R's Monte Carlo error


@pytest.mark.parametrize("title", IN_R["plans"])
def test_a_plan_is_what_exponential_times_give_in_r(title):
    """People who differ in risk, as ours do, move a size by a percent or two."""
    wanted, found = IN_R["plans"][title], texts.plan_of(texts.STUDIES["plans"][title])
    for name, words in {
        "schoenfeld_events": rf"(?:formula gives|needs) {N} events",
        "people": rf"With {N} people",
        "events": rf"expect about {N} events",
        "power": rf"That gives {N}% power",
    }.items():
        own = printed(words, found.protocol)
        if name in wanted and (own or name != "schoenfeld_events"):  # else it gives a power
            assert own == pytest.approx([wanted[name]], rel=0.03), name
    if "hr" in wanted:
        ratio = printed(rf"to detect a hazard ratio of {N}", found.protocol)
        assert ratio == pytest.approx([wanted["hr"]], abs=0.011)  # it is rounded away from 1
        said = " ".join(repr(found).split())
        years, *risks = printed(rf"By {N} years, (?:over )?{N}% of controls and {N}%", said)
        in_r = [wanted[arm][int(years) - 1] for arm in ("control_risk", "treated_risk")]
        assert risks == pytest.approx(in_r, abs=1)
