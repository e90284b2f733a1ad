import pytest
from playwright.sync_api import expect

from mhrdash import Scenario
from mhrdash.simulation.risk_spread import strength_for
from mhrdash.theory.implied import implied
from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import lead, settle

pytestmark = pytest.mark.browser


def test_from_a_hazard_ratio_to_a_link_in_four_inputs(server, new_visitor):
    page = new_visitor(f"{server.url}/what_if")
    page.get_by_text("I have a hazard ratio").click()
    for label, value in (("Your hazard ratio", "0.70"), ("People", "40000"), ("Events", "1200")):
        settle(page)
        page.get_by_role("spinbutton", name=label).fill(value)
        page.keyboard.press("Enter")
    mhr = implied(Scenario(censoring_rate=0.97, prognostic_strength=strength_for(0.7)), 0.7).mhr
    answer = f"97.0% censored and a C-index of 0.7, implies a marginal hazard ratio of {mhr:.2f}"
    expect(lead(page)).to_contain_text(answer)
    settle(page)
    expect(lead(new_visitor(page.locator("code").first.inner_text()))).to_contain_text(answer)
    check_both_themes_and_a_phone(page)
