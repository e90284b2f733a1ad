"""Seeded clicks, drags, page changes and outages, with no waiting for the server in between."""

import json
import random
import re
from contextlib import closing, suppress
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import Error, expect

from mhrdash import Scenario, simulate
from mhrdash.reporting.phrases import SLIDER_LABELS
from mhrdash.results.grid_design import SLIDER_STOPS
from mhrdash.simulation.scenario import PAPER_FIELDS
from mhrdash.ui.explore.page import PRESETS
from mhrdash.ui.navigation import PAGES
from mhrdash.ui.show import OUR_FAULT
from tests.browser.driver import lead, settle, wait_for_connection
from tests.browser.relay import Relay

pytestmark = pytest.mark.browser

# An error may be gone by the time that a test looks, or the page may have reloaded itself.
WATCH_FOR_ERRORS = f"""new MutationObserver(() => {{
  const words = [{json.dumps(OUR_FAULT)}, 'dynamically imported'];
  const errors = [...document.querySelectorAll('[data-testid=stAlert]')].filter(one =>
    one.closest('[data-testid=stException]') || words.some(all => one.textContent.includes(all)));
  const shown = errors.find(one => one.checkVisibility({{visibilityProperty: true}}));
  if (shown) sessionStorage.shownError = shown.textContent;
}}).observe(document, {{childList: true, subtree: true}});
document.adoptedStyleSheets.push(new CSSStyleSheet());
document.adoptedStyleSheets.at(-1).replaceSync(
  '[data-testid=stDialog] {{ display: none !important }}')"""
CONTROLS = (
    "[data-testid=stRadio] label:has(input), [data-testid=stCheckbox] label, summary, "
    "[data-testid=stButtonGroup] button, [data-testid=stButton] button, "
    ".mhr-panel :is([type=radio], button[name])"
)


def _one(page, chance, selector):
    """Each action draws the same numbers, whatever happens to be on the page."""
    share, found = chance.random(), page.locator(selector).filter(visible=True)
    return found.nth(int(share * found.count()))


def click(page, chance):
    _one(page, chance, CONTROLS).click(timeout=1000, force=True)


def preset(page, chance):
    page.get_by_role("button", name=chance.choice(list(PRESETS))).click(timeout=300, force=True)


def drag(page, chance):
    shares = [0.6 * chance.random() for _ in range(3)]  # large studies take long to simulate
    slider = _one(page, chance, ".mhr-slider input, [data-testid=stSlider]")
    box = slider.bounding_box(timeout=300)
    for index, share in enumerate(shares if box else ()):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + 0.6 * box["height"])
        if not index:
            page.mouse.down()
    page.mouse.up()


def change_page(page, chance):
    title = chance.choice([*PAGES.values(), *["Explore"] * 5])
    page.get_by_role("link", name=title, exact=True).first.click(timeout=1000, force=True)


def act(page, chance):
    action = chance.choices([click, preset, drag, change_page], weights=(4, 1, 4, 2))[0]
    pause = chance.choice((0, 0, 30, 300))
    with suppress(Error):  # the page changed under the pointer, as it may for anyone
        action(page, chance)
    page.wait_for_timeout(pause)


def wait_out_a_reload(page):
    page.wait_for_function(
        """window.mhrdashReloads && !('reloading' in document.body.dataset)
            && document.querySelector('[data-test-connection-state=CONNECTED]')""",
        polling=50,
    )


def check_agreement(page):
    page.get_by_role("link", name="Explore", exact=True).first.click()
    expect(page.locator("h1")).to_contain_text("mhrdash")
    settle(page)
    assert not page.evaluate("sessionStorage.shownError")
    query = dict(parse_qsl(urlsplit(page.url).query))
    shown = Scenario(**{name: query[name] for name in PAPER_FIELDS})
    for name, label in SLIDER_LABELS.items():
        stops = sorted({*SLIDER_STOPS[name], getattr(shown, name)})
        slider = page.locator(".mhr-panel").get_by_role("slider", name=label)
        expect(slider).to_have_value(str(stops.index(getattr(shown, name))))
    for value in (shown.censoring, shown.setting):
        expect(page.get_by_role("radio", name=value)).to_be_checked()
    if page.get_by_test_id("stAlertContentError").count():
        return  # choices that make no scenario, such as an odd N in pairs

    fields = {name: query[name] for name in vars(shown) if name in query}
    if shown.setting == "counterfactual":
        fields = {
            k: v for k, v in fields.items() if k not in ("confounding_strength", "treated_share")
        }
    if shown.censoring == "administrative":
        fields = {k: v for k, v in fields.items() if not k.startswith("dropout")}
    methods = query.get("methods", "IPTW").split(",")
    method = query.get("highlight", "IPTW")
    method = method if method in methods or "methods" not in query else methods[0]
    source = page.locator(".mhr-source").inner_text()
    count = int(re.search(r"([\d,]+) replicates", source)[1].replace(",", ""))
    row = simulate(Scenario(**fields), replicates=count, methods=method, workers=1).iloc[0]
    expect(lead(page)).to_contain_text(f"reports {shown.mhr + row.bias:.2f} on average")
    expect(lead(page)).to_contain_text(f"ratio is {shown.mhr:g} and ")


@pytest.mark.parametrize(
    ("seed", "outages"),
    [(0, 2), *(pytest.param(seed, 8, marks=pytest.mark.validation) for seed in range(1, 11))],
)
def test_a_random_visit(seed, outages, server, forgetful_server, new_visitor):
    """After an outage the page meets its own session, or another server, or a forgetful one."""
    chance = random.Random(seed)
    with closing(Relay(server.port)) as relay:
        page = new_visitor(relay.url)
        page.add_init_script(WATCH_FOR_ERRORS)
        page.evaluate(WATCH_FOR_ERRORS)
        for outage in range(outages):
            for _ in range(8):
                act(page, chance)
            wait_out_a_reload(page)
            relay.cut()
            wait_for_connection(page, False)
            act(page, chance)
            if outage % 2:
                relay.port = chance.choice(
                    [server.port, forgetful_server.port] if outage > 1 else [forgetful_server.port]
                )
            relay.mend()
            wait_out_a_reload(page)
            if outage % 4 == 3:
                settle(page)
                check_agreement(page)
        settle(page)
        check_agreement(page)
