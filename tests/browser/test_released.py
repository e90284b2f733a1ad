"""What a release stored in a browser's tab still opens."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.driver import settle, visit
from tests.released import tab
from tests.released.test_released import RELEASES, saved

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("release", RELEASES[2:])
def test_a_tabs_choices_and_lesson_come_back(release, server, new_visitor):
    old, page = saved(release, "tab"), new_visitor(f"{server.url}/running_hr")
    host = urlsplit(server.url).netloc
    storage = {key.replace("HOST", host): value for key, value in old["storage"].items()}
    page.evaluate("storage => Object.assign(sessionStorage, storage)", storage)
    page.reload()
    settle(page)
    if release in RELEASES[:4]:  # since then, the link holds this
        expect(page.get_by_role("switch", name="Add event weights")).to_be_checked()
    else:
        page.get_by_role("link", name="Your cohort").click()
        expect(page.get_by_text("By 1,095 days").first).to_be_visible()
        page.get_by_role("link", name="What if").click()
        page.wait_for_url(lambda url: set(tab.PLAN.split("&")) <= set(re.split("[?&]", url)))
    visit(page, f"{server.url}/learn")
    assert [tab.go_to_step(page, step) for step in (*tab.STEPS, 8)] == old["lesson"]
