"""The pages that no other test opens. The others are checked where they are tested."""

import pytest
from playwright.sync_api import expect

from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import settle

pytestmark = pytest.mark.browser

PATHS = {
    "what_if?pin_a=mhr:2": "How would the methods fare",
    "running_hr?sample=1": "The running hazard ratio",
    "study": "The whole study",
}


@pytest.mark.parametrize("path", PATHS)
def test_page_is_accessible_in_both_themes_and_fits_a_phone(server, new_visitor, path):
    page = new_visitor(f"{server.url}/{path}")
    expect(page.locator("h1")).to_contain_text(PATHS[path])
    if "running_hr" in path:
        page.locator("summary", has_text="The paper's Figures").click()
        settle(page)
    check_both_themes_and_a_phone(page)
