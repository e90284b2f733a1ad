"""The planner's page, as people use it."""

import signal

import pytest
from playwright.sync_api import expect

from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import lead, settle
from tests.browser.forecast import PHONE
from tests.planned_studies import AS_STATED, cohort
from tests.theory.test_planning import HEART, plan

pytestmark = pytest.mark.browser

LINK = "what_if?hr=0.8&control_risk=0.11&by=1&accrual=1.5&follow_up=0.75&power=0.9"


def box(page, label):
    return page.get_by_role("textbox", name=label)


def fill(page, **texts):
    for label, text in texts.items():
        box(page, label.replace("_", " ")).fill(text)


def copied(page, title="For your protocol"):
    button = page.get_by_role("button", name=f"Copy: {title}")
    button.click()
    expect(button).to_have_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def test_a_cancer_trial_from_the_front_door_to_its_protocol_on_a_phone(server, new_visitor):
    page = new_visitor(server.url, **PHONE)
    page.get_by_role("button", name="Plan a study").click()
    expect(lead(page).first).to_contain_text("An example")
    page.get_by_role("radio", name="months").click()
    page.get_by_label("For controls").select_option("median")
    fill(page, Hazard_ratio="0,7", median="12", Recruitment="24", Allocation="2:1")
    expect(page.get_by_text("fill in “Further follow-up”.")).to_be_visible()
    expect(page.get_by_role("button", name="Copy")).to_have_count(0)
    fill(page, Further="18", Lost="5")
    expect(lead(page).last).to_contain_text("You need")
    times = {"control_median": 12, "accrual": 24, "follow_up": 18, "time_unit": "months"}
    expected = plan(hr=0.7, treated_share=2 / 3, loss=0.05, **times).protocol
    assert copied(page) == expected
    page.get_by_text("Share or reproduce").click()
    assert copied(new_visitor(copied(page, "Link"))) == expected


def test_a_cohort_of_fixed_size_survives_a_reload_and_back(server, new_visitor, run):
    page = new_visitor(f"{server.url}/{LINK}")
    expect(box(page, "c-statistic")).to_be_hidden()
    page.get_by_text("Power with another size").click()
    for name in ("a cohort", "the detectable ratio", "follow-up"):
        page.get_by_role("radio", name=name).click()
    fill(page, People_in_all="20,000", risk="8", By_what="3", Recruitment="4", Further="1")
    fill(page, Lost="10", Share="15", statistic="0.75", Power="80")
    settle(page)
    expected = plan(**cohort(None, 0.08, 0.15, 0.75, people=20_000)).protocol
    page.get_by_text("I have a hazard ratio").click()
    settle(page)
    page.reload()
    settle(page)
    page.get_by_text("I am planning").click()
    assert copied(page) == expected and "overlap weights" in expected
    page.get_by_text("Share or reproduce").click()
    assert expected in " ".join(run(copied(page, "Command").removeprefix("mhrdash "))[1].split())
    page.get_by_role("radio", name="a randomised trial").click()
    expect(page.locator("[data-slot=protocol]")).to_contain_text("randomised 1:1")
    settle(page)
    page.go_back()
    expect(page.get_by_role("radio", name="a cohort")).to_be_checked()
    assert copied(page) == expected
    check_both_themes_and_a_phone(page)


def test_no_old_answer_stands_beside_a_bad_or_a_new_value(server, new_visitor):
    page = new_visitor(f"{server.url}/{LINK}")
    fill(page, risk="110")
    for _ in ("as typed", "after a reload"):
        expect(lead(page).first).to_contain_text("“Controls' risk” must be a percentage")
        expect(box(page, "risk")).to_have_value("110")
        expect(page.locator(".mhr-paper:visible, .mhr-plot:visible")).to_have_count(0)
        settle(page)
        page.reload()
    fill(page, risk="0.11")
    expect(page.get_by_role("alert")).to_contain_text("If you meant 11%, type 11.")
    settle(page)

    page.evaluate("navigator.clipboard.writeText('mine')")
    server.send_signal(signal.SIGSTOP)
    try:
        fill(page, risk="11")
        page.get_by_role("button", name="Copy: For your").click()
        expect(page.get_by_text("Nothing was copied")).to_be_visible()
        assert page.evaluate("navigator.clipboard.readText()") == "mine"
    finally:
        server.send_signal(signal.SIGCONT)
    settle(page)
    assert copied(page) == plan(**HEART).protocol


def test_switching_the_unit_converts_what_was_typed_even_straight_after_a_key(server, new_visitor):
    page = new_visitor(f"{server.url}/{LINK}")

    def switched_to(unit):
        page.get_by_role("radio", name=unit).click()
        return [box(page, one).input_value() for one in ("By what", "Recruitment", "Further")]

    fill(page, Recruitment="2,5")
    assert switched_to("months") == ["12", "30", "9"]
    fill(page, Further="7")
    assert switched_to("years") == ["1", "2.5", "7 months"]
    expected = plan(**HEART | {"accrual": 2.5, "follow_up": "7m"}).protocol
    assert copied(page) == expected
    page.reload()
    settle(page)
    assert copied(page) == expected
    assert switched_to("days") == ["365.25", "2.5 years", "7 months"]
    fill(page, By_what="1,461", Recruitment="")
    assert switched_to("months") == ["1,461 days", "", "7"]


def test_two_arms_values_are_read_back_and_a_folded_error_is_in_sight(server, new_visitor):
    page = new_visitor(f"{server.url}/what_if", **PHONE)
    for arm in ("For controls", "For the treated"):
        page.get_by_label(arm).select_option("survival")
    fill(page, **{"Controls' survival": "60", "Treated's survival": "70"})
    fill(page, By_what="5", Recruitment="0", Further="5")
    assert copied(page) == plan(**AS_STATED["R-help"][0]).protocol
    lead(page).first.scroll_into_view_if_needed()
    reading = page.get_by_text("40% of controls and 30% of the treated").first
    expect(reading).to_be_in_viewport(ratio=1)
    expect(page.locator(".mhr-plot:visible .scatterlayer .trace")).to_have_count(2)

    page.get_by_text("What it assumes").click()
    box(page, "C-index").evaluate("box => box.scrollIntoView({block: 'center'})")
    fill(page, **{"C-index": "75"})
    expect(page.get_by_text("“C-index” must be").last).to_be_in_viewport()
    page.get_by_role("radio", name="only the events").click()
    expect(lead(page).first).to_contain_text("You need 244 events")
    expect(box(page, "Recruitment")).to_be_hidden()
