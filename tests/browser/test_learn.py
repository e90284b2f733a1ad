import pytest
from playwright.sync_api import expect

from mhrdash.ui.lesson.steps import STEPS
from tests.browser.driver import lead, settle

pytestmark = pytest.mark.browser


def test_the_whole_lesson(server, new_visitor):
    page = new_visitor(f"{server.url}/learn")
    for number, step in enumerate(STEPS, start=1):
        expect(page.locator("h1")).to_contain_text(step.title)
        settle(page)
        assert f"step={number}" in page.url
        expect(page.locator(".stPlotlyChart")).to_have_count(1)
        expect(lead(page)).to_have_count(0)
        page.get_by_text(step.options[step.correct], exact=True).click()
        expect(lead(page)).to_have_text("Right.")
        expect(page.locator(".stPlotlyChart")).to_have_count(1)
        settle(page)
        if number == 1:
            expect(page.get_by_text("Treated: 200 left").last).to_be_visible()
            page.get_by_role("button", name="Play").press("Enter")
            expect(page.get_by_text("Treated: 200 left")).to_have_count(0)
        if number < len(STEPS):
            page.get_by_role("button", name="Next step").click()
    expect(page.get_by_text("That is the whole lesson.")).to_be_visible()
    expect(new_visitor(f"{server.url}/learn?step=4").locator("h1")).to_contain_text(STEPS[3].title)
