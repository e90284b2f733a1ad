"""Every page comes back from a lost connection with its choices, or says what was lost."""

from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect

from mhrdash.reporting.panel.lesson_steps import STEPS
from mhrdash.settings import SITE
from tests.browser.driver import (
    FORGETFUL,
    click_and_record,
    confirm,
    download,
    grab,
    lead,
    nudge,
    pick,
    serve,
    settle,
    upload,
    wait_for_connection,
)
from tests.browser.relay import Relay

pytestmark = pytest.mark.browser


# Each makes some choices, and then yields after every check that they hold and the page works.
def explore(page):
    nudge(page, "Censoring rate", "ArrowRight", 2)
    page.get_by_text("Weibull", exact=True).click()
    page.wait_for_url("**weibull**")
    rate, key = 80, "ArrowLeft"
    while True:
        yield
        expect(lead(page)).to_contain_text(f"{rate}% of")
        nudge(page, "Censoring rate", key, 2)
        rate -= 10
        expect(page.locator(".mhr-source")).to_contain_text("Precomputed")
        assert f"censoring=weibull&censoring_rate={rate / 100}" in page.url
        page.get_by_text("Share or reproduce this result").click()
        settle(page)
        expect(lead(page)).to_contain_text(f"{rate}% of")


def learn(page):
    page.get_by_text(STEPS[0].answer, exact=True).click()
    expect(page.locator(".mhr-feedback")).to_have_text("Right.")
    settle(page)
    page.get_by_role("link", name="Running HR").click()
    page.get_by_text("Add event weights").click()
    expect(page.locator(".mhr-keys", has_text="IPTW_PEW1")).to_be_visible()
    while True:
        yield
        expect(page.get_by_role("switch", name="Add event weights")).to_be_checked()
        expect(page.locator(".mhr-keys", has_text="IPTW_PEW1")).to_be_visible()
        page.get_by_role("link", name="Learn").click()
        expect(page.locator(".mhr-feedback")).to_have_text("Right.")
        settle(page)
        page.get_by_role("link", name="Running HR").click()
        expect(page.locator("h1")).to_contain_text("running")


def what_if(page):
    page.get_by_text("I have a hazard ratio").click()
    ratio = 0.7
    while True:
        settle(page)
        page.get_by_label("Hazard ratio", exact=True).fill(f"{ratio:.1f}")
        page.get_by_label("or % censored").fill("90")
        expect(page.locator(".mhr-paper")).to_contain_text(f"ratio was {ratio:.2f}, with")
        settle(page)
        said = lead(page).inner_text()
        yield
        expect(lead(page)).to_have_text(said)
        ratio -= 0.1


def study(page):
    def unfold():
        if not page.get_by_role("combobox", name="heat map").is_visible():
            page.get_by_text("A heat map").click()
            settle(page)

    unfold()
    pick(page, "Method in the heat map", "PSM_PEW2")
    while True:
        yield
        unfold()
        expect(page.get_by_role("combobox", name="heat map")).to_have_value("PSM_PEW2")
        expect(page.locator(".mhr-head", has_text="PSM_PEW2")).to_be_visible()


def cohort(page):
    path = SITE / "tests" / "cases" / "plain.csv"
    upload(page, path)
    page.get_by_text("Estimation options").click()
    settle(page)
    pick(page, "For whom", "The treated (ATT)")
    said = None
    while True:
        confirm(page)
        expect(lead(page)).to_contain_text("Hazard ratio")
        settle(page)
        assert said in (None, said := lead(page).inner_text())
        assert "who had" in said and "among 380 people" in said
        assert b"Table 1" in download(page, page.get_by_role("button", name="Download the report"))
        yield
        expect(page.get_by_text("Your file is no longer on the server")).to_be_visible()
        expect(lead(page)).to_have_count(0)
        upload(page, path)
        expect(page.get_by_text("Your file is no longer on the server")).to_have_count(0)


@pytest.mark.parametrize(
    "accidents",
    [
        ("restart",),  # which ends every session too
        pytest.param(("reload", "ended session", "restart"), marks=pytest.mark.validation),
    ],
    ids=["short", "long"],
)
def test_every_page_comes_back(accidents, new_visitor, tmp_path):
    with ExitStack() as stack, ExitStack() as running:
        server = running.enter_context(serve(tmp_path, **FORGETFUL))
        relay, visits = stack.enter_context(closing(Relay(server.port))), []
        for script in (explore, learn, what_if, study, cohort):
            path = "" if script is explore else script.__name__
            page = new_visitor(f"{relay.url}/{path}")
            visits.append((page, steps := script(page)))
            next(steps)
            settle(page)
        for accident in accidents:
            if accident == "restart":
                running.close()
                running.enter_context(serve(tmp_path, port=server.port, **FORGETFUL))
            elif accident == "ended session":
                relay.cut()
                for page, _ in visits:
                    wait_for_connection(page, False)
                relay.mend()
            else:
                for page, _ in visits:
                    page.reload()
            for page, steps in visits:
                wait_for_connection(page, True)
                next(steps)
                settle(page)
                expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
    assert "Traceback" not in (tmp_path / "server.log").read_text()


def test_a_drag_during_an_outage_is_sent_and_does_not_override_a_preset(server, new_visitor):
    with closing(Relay(server.port)) as relay:
        page = new_visitor(relay.url)
        page.add_style_tag(content="[data-testid=stDialog] { display: none !important }")
        relay.cut()
        wait_for_connection(page, False)
        grab(page, "Censoring rate")(6)
        page.mouse.up()
        relay.mend()
        wait_for_connection(page, True)
        assert page.url.endswith("censoring_rate=0.3")
        page.get_by_role("button", name="No effect").click()
        expect(lead(page)).to_contain_text("ratio is 1 and 70% of")


def test_a_browser_that_is_behind_does_not_undo_restored_choices(server, new_visitor):
    page = new_visitor(f"{server.url}/running_hr")
    send_old_values = click_and_record(page, page.get_by_text("Weibull", exact=True))
    page.get_by_text("Type exact values").click()  # which the tab keeps, and not the link
    chosen = page.get_by_role("textbox", name="Study size")
    expect(chosen).to_be_visible()
    settle(page)
    page.reload()
    expect(chosen).to_be_visible()
    send_old_values()
    assert chosen.is_visible()


def test_a_browser_that_is_behind_does_not_undo_a_preset(server, new_visitor):
    page = new_visitor(server.url)
    send_old_values = click_and_record(page, page.get_by_text("Weibull", exact=True))
    page.wait_for_url("**weibull**")
    page.get_by_role("button", name="No effect").click()
    page.wait_for_url("**uniform**")
    send_old_values()
    assert "censoring=uniform" in page.url


POLL_ON_RECONNECTING = """void (window.WebSocket = class extends WebSocket {
  constructor(...given) {
    window.socket = super(...given);
    this.addEventListener('open', () => window.mhrdashAnswer.setTriggerValue('poll', true));
  }
})"""


def test_accidents_that_streamlit_does_not_survive(server, forgetful_server, new_visitor):
    with closing(Relay(server.port)) as relay:
        page = new_visitor(f"{relay.url}/running_hr", locale="en-GB")  # with no scripts cached
        page.get_by_text("Add event weights").click()
        chosen = page.locator(".mhr-keys", has_text="IPTW_PEW1")
        expect(chosen).to_be_visible()
        settle(page)

        # A poll in the same instant turns a full rerun into a fragment's, which is dropped.
        page.evaluate(POLL_ON_RECONNECTING)
        relay.cut()
        wait_for_connection(page, False)
        relay.port = forgetful_server.port
        relay.mend()
        wait_for_connection(page, True)
        nudge(page, "Censoring rate", "ArrowRight")
        expect(chosen).to_be_visible()

        # Streamlit gives up for good on a message that it cannot handle.
        with page.expect_event("load"):
            page.evaluate("socket.dispatchEvent(new MessageEvent('message', {data: 'text'}))")
        expect(chosen).to_be_visible()
        expect(lead(page)).to_contain_text("75% censored")
        settle(page)

        # The connection goes while a page's scripts are loading.
        page.get_by_role("link", name="What if").click()
        settle(page)
        page.route("**/Selectbox.*.js", lambda route: (relay.cut(), route.abort()), times=1)
        page.get_by_text("Bias in a design like mine").click()
        expect(page.locator("body")).to_have_attribute("data-reloading", "")
        page.unroute_all()
        with page.expect_event("load"):
            relay.mend()
        expect(page.get_by_role("combobox", name="Share treated")).to_be_visible()
        assert "what_if" in page.url and "censoring_rate=0.75" in page.url
