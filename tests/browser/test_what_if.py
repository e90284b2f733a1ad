import pytest
from playwright.sync_api import expect

import mhrdash
from mhrdash import Scenario
from mhrdash.simulation.risk_spread import strength_for
from mhrdash.theory.implied import implied
from tests.browser import forecast
from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import grab, lead, nudge, reload_with, settle

pytestmark = pytest.mark.browser

STUDY = "what_if?way=result&hr=0.72&ci=0.61,0.85&people=5000&events=600&c_index=0.75"


def answer(**choices):
    given = {"hr": 0.72, "ci": (0.61, 0.85), "people": 5000, "events": 600}
    return mhrdash.forecast(**given | choices).attrs["answer"]


def test_from_a_ratio_and_a_share_to_sentences_and_a_link(server, new_visitor):
    page = new_visitor(f"{server.url}/what_if", **forecast.PHONE)
    page.get_by_text("I have a hazard ratio").click()
    forecast.ask_with_a_ratio_and_a_share(page)
    page.get_by_role("button", name="Copy: For your paper").click()
    assert page.evaluate("navigator.clipboard.readText()").endswith("were assumed).")
    settle(page)
    page.get_by_text("Share or reproduce this result").click()
    expect(page.locator("code").last).to_contain_text(
        "forecast --hr 0.72 --people 5000 --events 600"
    )
    expect(lead(new_visitor(page.locator("code").first.inner_text()))).to_have_text(answer(ci=None))


def test_the_slider_the_c_index_and_a_later_report(server, new_visitor):
    page = new_visitor(f"{server.url}/{STUDY}")
    grab(page, "Events by the later time")(0)
    expect(lead(page)).to_have_text(answer(later_events=660))
    assert "later_events" not in page.url
    page.mouse.up()
    page.wait_for_url("**later_events=660**")
    settle(page)
    page.get_by_text("How this works").click()
    nudge(page, "C-index", "Home")
    expect(lead(page)).to_have_text(answer(later_events=660, c_index=0.5))

    page.get_by_text("I have a later report").click()
    page.get_by_label("Its hazard ratio").fill("0.9")
    expect(lead(page)).to_contain_text("Give both the later report's")  # not the slider's
    page.get_by_label("Its events").fill("1200")
    expect(lead(page)).to_have_text(answer(later_events=1200, later_hr=0.9, c_index=0.5))
    settle(page)
    check_both_themes_and_a_phone(page)


def test_what_cannot_be_used_is_named_and_no_answer_stands_beside_it(server, new_visitor):
    page = new_visitor(f"{server.url}/{STUDY}")
    for label, good, bad, words in (
        ("Hazard ratio", "0.72", "<b>", "must be a number from 0.01 to 100"),
        ("Hazard ratio", "0.72", "0.9", "from below your ratio to above it"),
        ("95% CI to", "0.85", "", "both ends"),
        ("Events", "600", "5001", "more events (5,001) than people"),
        ("Events", "600", "5000", "your ratio is final"),
        ("Events", "600", "12%", "“Events” must be a whole number"),
        ("or % censored", "", "120", "must be a percentage"),
        ("or % censored", "", "50", "do not agree"),
    ):
        box = page.get_by_label(label, exact=True)
        box.clear()
        box.press_sequentially(bad)
        settle(page)
        if label == "or % censored":
            page.reload()
        expect(lead(page)).to_contain_text(words)
        expect(page.locator(".mhr-paper")).to_be_hidden()
        expect(page.get_by_text("Share or reproduce")).to_be_hidden()
        expect(box).to_have_value(bad)
        box.fill(good)
        expect(lead(page)).to_have_text(answer())


def test_a_released_link_keeps_its_c_index_and_its_design(server, new_visitor):
    link = "what_if?way=result&hr=0.7&people=40000&events=1200&censoring=weibull&dropout_by_arm=2"
    page = new_visitor(f"{server.url}/{link}")
    design = Scenario(
        censoring="weibull",
        censoring_rate=0.97,
        prognostic_strength=strength_for(0.7),
        dropout_by_arm=2,
    )
    expect(
        page.get_by_text(f"marginal hazard ratio of {implied(design, 0.7).mhr:.2f}")
    ).to_be_visible()
    expect(
        page.get_by_text("The forecast leaves out weibull censoring, the treated")
    ).to_be_visible()
    expect(page.locator(".mhr-source")).to_contain_text("a C-index of 0.7,")


def test_an_example_is_known_by_its_empty_box_and_never_by_its_value(server, new_visitor):
    page = new_visitor(f"{server.url}/what_if?way=result")
    paper = page.locator("[data-slot=paper]")
    expect(page.locator(".mhr-source")).not_to_contain_text("C-index")
    page.get_by_text("I have a later report").click()
    texts = {"Hazard ratio": "0.8", "Events": "1000", "Its hazard ratio": "0.9", "Its ev": "2000"}
    for label, text in texts.items():
        page.get_by_role("textbox", name=label).first.fill(text)
    expect(lead(page)).to_have_text("Give the number of people too.")
    expect(paper).to_be_hidden()
    page.get_by_label("People", exact=True).fill("10000")
    settle(page)
    page.reload()
    expect(paper).to_contain_text("in 10,000 people")
    expect(paper).to_contain_text("95% prediction interval")


def test_a_tab_that_held_a_result_until_040_still_has_it(server, new_visitor):
    page = new_visitor(f"{server.url}/learn")
    numbers = {"hr": "0.72", "ci": "0.61,0.85", "people": "5000", "events": "600", "way": "result"}
    reload_with(page, pages=numbers)
    page.get_by_role("link", name="What if").click()
    expect(lead(page)).to_have_text(answer())
