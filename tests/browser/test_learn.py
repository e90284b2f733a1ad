"""The lesson on the dashboard. tests/ui has every step, and test_export.py takes them all."""

import re

import pytest
from playwright.sync_api import expect

from mhrdash.reporting.panel.lesson_steps import STEPS
from mhrdash.reporting.teaching import sheets
from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import download, lead, settle, visit
from tests.test_teaching import FILE, SERVER, all_problems, figures, problem

pytestmark = pytest.mark.browser


def test_predict_play_and_keep_the_summary(server, new_visitor):
    page = new_visitor(f"{server.url}/learn", 375, 667)
    expect(page.get_by_text("Treated: 200 left", exact=True)).to_be_visible()
    page.get_by_text(next(iter(STEPS[0].options)), exact=True).click()
    expect(page.get_by_text("” is tempting")).to_be_visible()
    for part in (lead(page), page.locator(".mhr-plot"), page.get_by_role("slider")):
        expect(part).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Play").press("Enter")
    expect(lead(page)).to_contain_text("At time 300")

    page.get_by_role("button", name="Next step").press("Enter")
    expect(page.locator("h1")).to_be_focused()
    page.wait_for_url("**step=2")
    page.get_by_role("button", name=next(iter(STEPS[1].options))).focus()
    for key in ("ArrowDown", "Tab", "Tab"):
        page.keyboard.press(key)
    expect(page.locator(".mhr-feedback")).to_be_hidden()
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", pressed=True)).to_have_text(list(STEPS[1].options)[2])
    saved = download(page, page.get_by_role("button", name="Save as SVG")).decode()
    assert "true marginal hazard ratio of 2" in saved and "1× (C-index" in saved
    page.get_by_role("radio", name="Summary").click()
    expect(page.get_by_text("Now plan a study of your own")).to_be_visible()
    saved = download(page, page.get_by_role("link", name="Save this summary")).decode()
    assert all(step.takeaway.split("'")[0] in saved for step in STEPS) and "Häggström" in saved

    page.get_by_role("button", name="Start again").click()
    expect(page.get_by_text("Treated: 200 left", exact=True)).to_be_visible()
    page.get_by_text(STEPS[0].answer, exact=True).click()
    settle(page)
    check_both_themes_and_a_phone(page)


@pytest.mark.parametrize("site", [SERVER, FILE])
def test_the_students_sheet_prints_on_two_pages(browser, site):
    with browser.new_page() as page:
        page.set_content(sheets.for_students(all_problems(), site))
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2


@pytest.mark.validation
def test_the_problems_that_need_a_server_give_the_lecturers_answers(server, new_visitor):
    page = new_visitor(f"{server.url}/learn")
    page.get_by_text("For teachers").click()
    expect(page.get_by_text("works only on this computer")).to_be_visible()
    sheet = download(page, page.get_by_role("button", name="The students' sheet")).decode()
    page.goto("about:blank")
    page.set_content(sheet)
    planner, cohort = (
        page.get_by_role("link", name=name).get_attribute("href")
        for name in ("Plan this trial", "Your cohort")
    )

    (people, events, *_), (ratio, more_people, power) = map(figures, problem(5).parts)
    visit(page, planner)
    expect(lead(page).first).to_contain_text(f"{people} people, with about {events} events")
    page.get_by_text("My ratio comes from an earlier study").click()
    page.locator("[name=earlier_people]").fill("2000")
    page.locator("[name=earlier_events]").fill("200")
    expect(lead(page).first).to_contain_text(re.compile(f"{more_people} people.*{ratio}"))
    page.get_by_role("radio", name="the power").click()
    page.locator("[name=people]").fill(people)
    expect(lead(page).first).to_contain_text(f"{power} power")

    visit(page, cohort)
    for days, part in zip(("1825", "730"), problem(6).parts, strict=False):
        page.get_by_role("textbox", name="Horizon").fill(days)
        page.keyboard.press("Enter")
        for figure in figures(part):
            expect(page.locator(".mhr-verdict")).to_contain_text(figure)


def test_labels_stand_clear_on_the_smallest_phone(server, new_visitor):
    def ends(labels, start, size):
        boxes = (one.bounding_box() for one in labels.all())
        return [(box[start], box[start] + box[size]) for box in boxes]

    page = new_visitor(f"{server.url}/learn?step=3", 320, 640)
    page.get_by_text(STEPS[2].answer, exact=True).click()
    expect(page.get_by_text("Event hidden")).to_be_visible()
    settle(page)
    upper, lower = sorted(ends(page.locator(".y2tick text"), "y", "height"))
    assert upper[1] < lower[0]
    visit(page, server.url)
    line, _ = ends(page.locator(".mhr-marks span"), "x", "width")[0]
    labels = ends(page.locator(".textpoint text"), "x", "width")
    assert len(labels) == 4 and not any(left < line < right for left, right in labels)
