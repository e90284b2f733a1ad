import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.driver import lead, settle

pytestmark = pytest.mark.browser

PATHS = {
    "?methods=all": "Random censoring biases",
    "learn?step=4": "One study, then a hundred",
    "what_if?pin_a=mhr:2": "What if this were your study",
    "what_if?way=result&ci=0.7,0.9": "What if this were your study",
    "cohort": "What can your cohort tell you",
    "running_hr?sample=1": "The running hazard ratio",
    "study": "The whole study",
    "methods": "Methods",
}
OUR_CONTENT = ['[data-testid="stMain"]', '[data-testid="stSidebarUserContent"]']


def check(page):
    settle(page)
    page.wait_for_function("document.getAnimations().length == 0")
    # A chart is one image with a text in its place, so its thousands of marks are not read out.
    context = {"include": OUR_CONTENT, "exclude": [".main-svg > g"]}
    found = Axe().run(page, context=context).response["violations"]
    serious = [
        (problem["id"], node["html"], node["failureSummary"])
        for problem in found
        for node in problem["nodes"]
        if problem["impact"] in ("serious", "critical")
    ]
    assert not serious


@pytest.mark.parametrize("path", PATHS)
def test_page_is_accessible_in_both_themes_and_fits_a_phone(server, new_visitor, path):
    page = new_visitor(f"{server.url}/{path}")
    expect(page.locator("h1")).to_contain_text(PATHS[path])
    if "learn" in path:
        page.get_by_text("Less often").click()
        expect(lead(page)).to_have_text("Right.")
    check(page)
    charts = page.locator(".stPlotlyChart:visible, .mhr-plot").all()
    assert charts and all(len(chart.get_attribute("aria-label")) > 10 for chart in charts)

    page.emulate_media(color_scheme="dark")
    expect(page.get_by_test_id("stApp")).to_have_css("color-scheme", "dark")
    check(page)

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function(
        "main => main.clientWidth > 350 && main.scrollWidth <= main.clientWidth",
        arg=page.get_by_test_id("stMain").element_handle(),
    )
