"""An action that follows typing acts on what was typed, or says plainly that it did not act."""

import pytest
from playwright.sync_api import expect

from tests.browser import hasty
from tests.browser.driver import lead, settle
from tests.browser.forecast import PHONE

pytestmark = pytest.mark.browser

PLAN = "what_if?hr=0.8&control_risk=0.11&by=1&accrual=1.5&follow_up=0.75"
FORECAST = "what_if?way=result&hr=0.8&people=5000&events=600"


@pytest.fixture
def arrive(server, new_visitor):
    def open_page(path, **options):
        page = new_visitor(f"{server.url}/{path}", **options)
        hasty.guard(page)
        return page

    return open_page


def box(page, label):
    return page.get_by_role("textbox", name=label).first


def test_a_second_copy_never_leaves_the_first_on_the_clipboard(arrive):
    page = arrive("cohort")
    button = page.get_by_role("button", name="Copy: Results")
    assert "1,700 days" in hasty.copy(page, button)
    for label, text, words in (("Horizon", "1095", "1,095 days"), ("of the event", "xyz", "xyz")):
        hasty.type_into(box(page, label), text)
        # On a slow machine the answer comes too late, and the page asks for a second press.
        assert words in (hasty.copy(page, button, hold_ms=80) or hasty.copy(page, button))
    hasty.type_into(box(page, "Horizon"), "10x")
    assert hasty.copy(page, button) is None
    expect(page.locator(".mhr-notice")).to_contain_text("Nothing was copied")


# While `inTransit` is a list, it holds back what the page sends, as a slow network does.
_HOLD_REQUESTS = """{
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (bytes) {
    window.inTransit ? inTransit.push(() => send.call(this, bytes)) : send.call(this, bytes);
  };
}"""


def test_the_answer_to_one_entry_is_not_copied_for_the_next(new_visitor, server):
    page = new_visitor(f"{server.url}/cohort")
    page.add_init_script(_HOLD_REQUESTS)
    hasty.guard(page)
    page.evaluate("window.inTransit = []")
    for count, (label, text) in enumerate((("Horizon", "1095"), ("of the event", "xyz")), 1):
        hasty.type_into(box(page, label), text)
        page.keyboard.press("Enter")
        page.wait_for_function(
            f"inTransit.length >= {count} && !('typing' in document.body.dataset)"
        )
    page.evaluate("inTransit.shift()(); navigator.clipboard.writeText('mine')")
    expect(page.locator("[aria-label^=Results]")).to_contain_text("1,095 days")
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    hasty.press(button := page.get_by_role("button", name="Copy: Results"))
    assert page.evaluate("navigator.clipboard.readText()") == "mine" and hasty.has_notice(page)
    page.evaluate("inTransit.forEach(deliver => deliver()); inTransit = null")
    settle(page)
    assert "risk of xyz by 1,095 days" in hasty.copy(page, button)


def test_a_pin_takes_the_size_that_was_just_typed(arrive):
    page = arrive("what_if?way=bias&pin_a=mhr:2", height=1000)
    page.get_by_text("Type exact values").click()
    hasty.type_into(box(page, "Study size"), "8000")
    hasty.press(page.get_by_role("button", name="Pin this design as B"))
    assert "8,000" in page.locator("p", has_text="Design B:").inner_text()


def test_a_tab_that_is_tapped_after_typing_opens_and_the_plan_is_kept(arrive):
    page = arrive(PLAN, has_touch=True, **PHONE)
    hasty.type_into(box(page, "Hazard ratio"), "0.7")
    hasty.press(page.locator("button", has_text="I have a hazard ratio"), by_touch=True)
    settle(page)
    assert page.locator("h1").inner_text() == "What would longer follow-up show?"
    hasty.go_back(page)
    assert box(page, "Hazard ratio").input_value() == "0.7" and "hr=0.7" in page.url


@pytest.mark.parametrize("path", [PLAN, FORECAST])
def test_a_value_that_was_typed_before_leaving_is_there_after_back(path, arrive):
    page = arrive(path, has_touch=True, **PHONE)
    hasty.type_into(box(page, "Hazard ratio"), "0.7")
    hasty.press(page.locator(".st-key-phone-pages a", has_text="Learn"), by_touch=True)
    page.wait_for_url("**/learn*")
    settle(page)
    hasty.go_back(page)
    expect(lead(page).first).to_be_visible()
    assert box(page, "Hazard ratio").input_value() == "0.7"
