"""Accessibility, for tests that have a page open anyway: loading one costs more."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.driver import settle

OUR_CONTENT = ['[data-testid="stMain"]', '[data-testid="stSidebarUserContent"]']


def serious_problems(page, parts, **options):
    page.wait_for_function("document.getAnimations().every(one => one.playState == 'finished')")
    # A chart is one image with a text in its place, so its thousands of marks are not read out.
    context = {"include": parts, "exclude": [".main-svg > g"]}
    found = (
        Axe()
        .run(page, context=context, options={"resultTypes": ["violations"]} | options)
        .response["violations"]
    )
    return [
        (problem["id"], node["html"], node["failureSummary"])
        for problem in found
        for node in problem["nodes"]
        if problem["impact"] in ("serious", "critical")
    ]


def _check(page, **options):
    settle(page)
    assert not serious_problems(page, OUR_CONTENT, **options)


def check_both_themes_and_a_phone(page, has_charts=True):
    _check(page)
    charts = page.locator(".stPlotlyChart:visible, .mhr-plot").all()
    assert bool(charts) == has_charts
    assert all(len(chart.get_attribute("aria-label")) > 10 for chart in charts)

    page.emulate_media(color_scheme="dark")
    expect(page.get_by_test_id("stApp")).to_have_css("color-scheme", "dark")
    _check(page, runOnly=["color-contrast", "link-in-text-block"])  # only colours have changed

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function(
        "main => main.clientWidth > 350 && main.scrollWidth <= main.clientWidth",
        arg=page.get_by_test_id("stMain").element_handle(),
    )
