"""Checks of "I have a hazard ratio" that the dashboard and the exported file share."""

import numpy as np
import pytest
from playwright.sync_api import expect

from mhrdash import InputError
from mhrdash.reporting.forecast import table_and_words
from mhrdash.reporting.panel.forecast import C_INDEXES
from mhrdash.reporting.panel.forecast_form import given_by, to_link
from mhrdash.theory.forecast import InterimResult

PHONE = {"width": 390, "height": 664}  # what a browser's own bars leave
IN_THE_SCRIPT = """async cases => {
  const [{forecast}] = await viewsIn('what_if');
  return cases.map(given => {
    const [, limits] = forecast.tables.find(([c]) => c === given.c_index);
    const row = forecaster(forecast, limits, given)?.(given.later_events);
    return row ? [row, forecastWords(forecast, given, row)] : null;
  });
}"""


def ask_with_a_ratio_and_a_share(page):
    answer, paper = page.locator(".mhr-lead"), page.locator("[data-slot=paper]")
    expect(page.get_by_text("This is an example")).to_be_visible()
    expect(page.get_by_role("button", name="Copy")).to_have_count(0)
    page.get_by_label("Hazard ratio", exact=True).fill("0,72")
    page.get_by_label("or % censored").fill("88%")
    expect(answer).to_contain_text("twice the events, expect about 0.74.")
    expect(paper).to_contain_text("0.72, with 88% of people censored")
    expect(paper).to_contain_text("we expect about 0.74 with twice the events, allowing")
    for one in (answer, paper):
        expect(one).to_be_in_viewport(ratio=1)
    page.get_by_label("People", exact=True).fill("5 000")
    expect(paper).to_contain_text("0.72 after about 600 events in 5,000 people (88% censored)")
    expect(page.get_by_text("is an example")).to_have_count(0)


def cases(count=150):
    random = np.random.default_rng(1)
    for _ in range(count):
        people = int(10 ** random.uniform(1.5, 7))
        events = int(
            np.clip(
                people * random.choice([random.random(), 1e-4 ** random.random()]), 1, people - 1
            )
        )
        hr, reach = (
            round(np.exp(random.normal(0, random.choice([0.4, 1.4]))), 2),
            random.uniform(1, 6),
        )
        hr = float(np.clip(hr, 0.03, 60))
        ends = hr * np.exp(
            np.array([-1, random.choice([1, 1, 2])]) * min(reach / events**0.5, 0.25)
        )
        later = [people, 2 * events, events + 1, int(events * 30 ** random.random()) + 1]
        yield {
            "hr": hr,
            "ci": [float(f"{end:.5g}") for end in ends] if random.random() < 0.6 else None,
            "people": people,
            "events": events,
            "later_events": int(min(random.choice(later), people)),
            "later_hr": round(hr ** random.uniform(0, 1.1), 2) if random.random() < 0.4 else None,
            "c_index": float(random.choice(C_INDEXES)),
        }


def assert_script_agrees_with_python(page):
    """Numbers to 0.02%, and every word, unless a figure is that near to where it rounds up."""
    given, compared = list(cases()), 0
    for case, found in zip(given, page.evaluate(IN_THE_SCRIPT, given), strict=True):
        if found is None:
            with pytest.raises(InputError, match="too far from 1"):
                table_and_words(**case)
            continue
        (row, words), (table, said) = found, table_and_words(**case)
        figures = table.loc[0, ["hr", "low", "high"]].to_numpy(float)
        tolerance = 2e-4 * max(1, abs(np.log(case["hr"])))
        assert [row["hr"], row["low"], row["high"]] == pytest.approx(figures, rel=tolerance), case
        if np.array_equal(*((figures * (1 + side * tolerance)).round(2) for side in (-1, 1))):
            assert words == said._asdict(), case
            compared += 1
    assert compared > len(given) / 2


TEXTS = {
    "hr": ["", "0.72", "0,72", " 7e-1", "0.", "72%"],
    "low": ["", "", "", "0.61", "0,6"],
    "high": ["", "", "", "0.85", "0.7"],
    "people": ["", "5,000", "5 000", "5.000", "5000.0", "5e3", "500", "50,00"],
    "events": ["", "", "600", "20000", "12%", "1.5"],
    "censored": ["", "", "88", "87,6 %", "120", "0.88"],
    "later_hr": ["", "", "", "", "0.8"],
    "later_count": ["", "", "", "", "1,200", "100"],
}
READ_IN_THE_SCRIPT = """async cases => {
  const [{forecast}] = await viewsIn('what_if');
  return cases.map(texts => [studyIn(forecast, texts), textsToLink(texts)]);
}"""


def assert_script_reads_the_boxes_as_python_does(page):
    random, answered = np.random.default_rng(1), 0
    cases = [{box: str(random.choice(one)) for box, one in TEXTS.items()} for _ in range(3000)]
    for texts, (study, link) in zip(cases, page.evaluate(READ_IN_THE_SCRIPT, cases), strict=True):
        assert {name: ",".join(np.atleast_1d(text)) for name, text in link} == to_link(texts)
        try:
            given = given_by(texts)
            InterimResult.checked(*given[:4], 0.75).later_counts(given.later_count)
        except InputError:
            assert study.get("fault"), texts
            continue
        own = (study["hr"], study["ci"] and tuple(study["ci"]), study["people"], study["events"])
        assert own == given[:4] and bool(study["examples"]) == given.is_example, texts
        assert study["hasNoSize"] != given.has_size, texts
        answered += 1
    assert answered > 50
