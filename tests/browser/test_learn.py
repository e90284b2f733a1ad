import pytest
from playwright.sync_api import expect

from mhrdash.ui.lesson.steps import STEPS
from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import lead, settle

pytestmark = pytest.mark.browser


@pytest.mark.parametrize(
    "numbers", [(1, 2), pytest.param(range(1, len(STEPS) + 1), marks=pytest.mark.validation)]
)
def test_steps_of_the_lesson(server, new_visitor, numbers):
    """tests/ui runs every step without a browser."""
    page = new_visitor(f"{server.url}/learn?step={numbers[0]}")
    for number in numbers:
        step = STEPS[number - 1]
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
        if number < numbers[-1]:
            page.get_by_role("button", name="Next step").click()
    expect(page.get_by_text("That is the whole lesson.")).to_have_count(int(number == len(STEPS)))
    check_both_themes_and_a_phone(page)
