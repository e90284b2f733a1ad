import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.driver import settle

PATHS = [
    "?methods=all",
    "learn?step=4",
    "what_if?pin_a=mhr:2",
    "cohort",
    "running_hr",
    "study",
    "methods",
]
OUR_CONTENT = ['[data-testid="stMain"]', '[data-testid="stSidebarUserContent"]']


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(("scheme", "width"), [("light", 1366), ("dark", 1366), ("light", 390)])
def test_page_is_accessible_and_fits(server, new_visitor, path, scheme, width):
    page = new_visitor(f"{server.url}/{path}", width, color_scheme=scheme, reduced_motion="reduce")
    if "learn" in path:
        page.get_by_text("Less often").click()
        expect(page.locator(".stPlotlyChart")).to_be_visible()
        settle(page)
    page.wait_for_function("document.getAnimations().length == 0")
    found = Axe().run(page, context={"include": OUR_CONTENT}).response["violations"]
    serious = [
        (problem["id"], node["html"], node["failureSummary"])
        for problem in found
        for node in problem["nodes"]
        if problem["impact"] in ("serious", "critical")
    ]
    assert not serious
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")
    charts = page.locator(".stPlotlyChart").all()
    assert charts and all(len(chart.get_attribute("aria-label")) > 10 for chart in charts)
