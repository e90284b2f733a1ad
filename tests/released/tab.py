"""What a tab stores. `record.py` saves it, and tests/browser/test_released.py opens it."""

import json
from urllib.parse import urlsplit

from tests.browser import driver

STEPS = range(1, 8)
PLAN = "hr=0.7&control_median=12&accrual=24&follow_up=18&time_unit=months&power=0.9"


def stored_after_some_choices(folder):
    """Also returns the heading and the feedback at each link to a step of the lesson."""
    with driver.serve(folder) as server, driver.chromium() as browser:
        page = browser.new_page()
        driver.visit(page, f"{server.url}/learn")
        for step in STEPS:
            go_to_step(page, step)
            page.locator(f"[name=guess{step}]").nth(step % 2).click()
            page.locator(".mhr-panel [type=range]").first.press("End")
        lesson = [go_to_step(page, step) for step in (*STEPS, 8)]
        driver.visit(page, f"{server.url}/what_if?{PLAN}")
        page.get_by_role("link", name="Your cohort").click()
        page.get_by_role("textbox", name="Horizon").fill("1095")
        page.keyboard.press("Enter")
        page.get_by_text("By 1,095 days").first.wait_for()
        page.get_by_role("link", name="Running HR").click()
        page.get_by_text("Add event weights").click()
        page.locator(".mhr-keys", has_text="IPTW_PEW1").wait_for()
        driver.settle(page)
        stored = page.evaluate("JSON.stringify(sessionStorage)")
    storage = json.loads(stored.replace(urlsplit(server.url).netloc, "HOST"))
    return {"storage": {k: v for k, v in storage.items() if "mhrdash" in k}, "lesson": lesson}


def go_to_step(page, step):
    """Returns the step's heading without its number, its feedback, and where its slider stands."""
    driver.visit(page, f"{page.url.partition('?')[0]}?step={step}")
    return page.evaluate(
        """[document.querySelector('.mhr-panel h1').textContent.replace(/^\\d+\\. /, ''),
            document.querySelector('.mhr-feedback')?.textContent.startsWith('Right') ?? null,
            document.querySelector('.mhr-panel [type=range]')?.ariaValueText ?? null]"""
    )
