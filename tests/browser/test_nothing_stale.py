"""What one file, or one earlier value, must not pass on."""

import signal

import pandas as pd
import pytest
from playwright.sync_api import expect

from mhrdash.settings import SITE
from mhrdash.ui.session.widget_state import digest
from tests.browser.driver import (
    answer,
    confirm,
    download,
    lead,
    next_frames,
    pick,
    reload_with,
    settle,
    upload,
)
from tests.browser.test_cohort import type_in

pytestmark = pytest.mark.browser

CASES = SITE / "tests" / "cases"


def box(page, label):
    return page.locator(f'input[aria-label^="{label}"]')


def enter(page, label, text):
    box(page, label).fill(text)
    page.keyboard.press("Enter")
    settle(page)


def unanswered(page):
    questions = page.locator("[class*=st-key-cohort-statement]")
    expect(questions.get_by_role("radio")).to_have_count(9)
    return not questions.get_by_role("radio", checked=True).count()


def test_what_is_said_of_a_file_stays_with_it(server, new_visitor, tmp_path):
    rows = pd.read_csv(CASES / "plain.csv")
    rows.assign(days=rows.days / 30).to_csv(other := tmp_path / "plain.csv", index=False)
    page = new_visitor(f"{server.url}/cohort")
    upload(page, CASES / "plain.csv")
    confirm(page)
    enter(page, "Name of the treatment", "tamoxifen")
    enter(page, "Horizon", "600")

    page.get_by_text("The data, its columns").click()
    page.get_by_text("Show every choice").click()
    settle(page)
    type_in(page, "Keep only rows with", "age>=50")
    answer(page, "same years and centres", "Not sure")
    page.get_by_role("button", name="Confirm and analyse").click()
    expect(lead(page)).to_contain_text("By 600 days")
    expect(lead(page)).to_contain_text("age ≥ 50")
    settle(page)
    caution = "It is not certain that this is true"
    page.get_by_role("button", name="Copy for a word processor").click()
    for kind in ("text/plain", "text/html"):
        read = f"navigator.clipboard.read().then(([one]) => one.getType('{kind}'))"
        copied = page.evaluate(f"{read}.then(blob => blob.text())")
        assert caution in copied and "Doubly robust" in copied and "hidden" not in copied
    assert caution.encode() in download(page, page.get_by_role("button", name="CSV").first)
    expect(page.locator(".mhr-text", has_text="(IPTW) gives")).to_contain_text("with caution")
    enter(page, "Horizon", "99999")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("The horizon must be")
    expect(page.locator(".mhr-verdict, .mhr-paper")).to_have_count(0)

    page.get_by_text("The data, its columns").click()
    page.get_by_role("button", name="Remove plain.csv").click()
    settle(page)
    stored = page.evaluate("JSON.stringify(sessionStorage)")
    assert not [one for one in ("tamoxifen", "age>=50", "Not sure", "99999") if one in stored]
    page.reload()
    settle(page)
    upload(page, other)
    assert unanswered(page)
    confirm(page)
    expect(lead(page)).to_contain_text("all 380 people")
    expect(lead(page)).not_to_contain_text("tamoxifen")


def test_roles_that_pass_to_the_next_file_are_announced(server, new_visitor, tmp_path):
    pd.read_csv(CASES / "plain.csv")[:300].to_csv(other := tmp_path / "other.csv", index=False)
    page = new_visitor(f"{server.url}/cohort")
    upload(page, CASES / "plain.csv")
    page.get_by_role("button", name="Remove age").click()
    settle(page)
    expect(page.get_by_text("were carried over")).to_have_count(0)
    page.get_by_role("button", name="Remove plain.csv").click()
    settle(page)
    upload(page, other)
    assert page.get_by_text("were carried over").is_visible()
    expect(page.get_by_text("Not adjusted for")).to_contain_text("age")


def test_another_sheet_and_the_example_inherit_nothing(server, new_visitor, tmp_path, run):
    run(f"example breast-cancer --out {tmp_path / 'example.csv'}")
    with pd.ExcelWriter(book := tmp_path / "two.xlsx") as writer:
        for sheet in ("first", "second"):
            pd.read_csv(tmp_path / "example.csv").to_excel(writer, sheet_name=sheet, index=False)
    page = new_visitor(f"{server.url}/cohort")
    before = page.locator(".mhr-verdict").inner_text()
    upload(page, book)
    answer(page, "same years and centres", "Not sure")
    page.get_by_text("How the file is read").click()
    settle(page)  # unfolding moves the box, which would close its list
    pick(page, "Sheet", "second")
    assert unanswered(page)
    page.get_by_role("radiogroup", name="Start from").locator("label").first.click()
    expect(page.locator(".mhr-verdict")).to_have_text(before, use_inner_text=True)


def test_choices_that_a_tab_stored_until_040_go_to_one_file_with_a_notice(server, new_visitor):
    header = digest(tuple(pd.read_csv(CASES / "plain.csv").columns))
    kept = {"cohort-source": "Your own file", f"cohort-only-{digest(())}-{header}": ["age>=50"]}
    page = new_visitor(f"{server.url}/learn")
    reload_with(page, kept=kept)
    page.get_by_role("link", name="Your cohort").click()
    upload(page, CASES / "plain.csv")
    expect(page.get_by_text("from before the upgrade")).to_be_visible()
    expect(page.get_by_test_id("stMultiSelect").filter(has_text="age>=50")).to_be_visible()


# The page stands still while the server answers, so the key meets the box as it was.
ESCAPE_BEFORE_THE_ANSWER = """box => {
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (bytes) {
    (WebSocket.prototype.send = send).call(this, bytes);
    for (const start = performance.now(); performance.now() - start < 1000; );
    box.dispatchEvent(new KeyboardEvent('keydown', {key: 'Escape', bubbles: true}));
    window.hasEscaped = true;
  };
}"""


def test_a_box_that_looks_empty_is_not_used(server, new_visitor):
    page = new_visitor(f"{server.url}/cohort")
    upload(page, CASES / "three_arms.csv")
    arm = page.get_by_role("combobox", name="means “treated”")
    arm.focus()
    next_frames(page)
    arm.press_sequentially("A")
    expect(page.get_by_role("option").first).to_have_text("A")
    arm.evaluate(ESCAPE_BEFORE_THE_ANSWER)
    arm.press("Enter")
    page.wait_for_function("window.hasEscaped")
    settle(page)
    assert bool(arm.input_value()) == bool(page.get_by_text("treated and the").count())


def test_copy_waits_for_the_answer_to_what_was_typed(server, new_visitor):
    page = new_visitor(f"{server.url}/cohort")
    page.evaluate("navigator.clipboard.writeText('mine')")
    button = page.get_by_role("button", name="Copy: Results")
    server.send_signal(signal.SIGSTOP)
    try:
        box(page, "Horizon").fill("730")
        expect(page.locator(".mhr-verdict")).to_have_css("opacity", "0.3")
        button.click()
        expect(page.get_by_text("Nothing was copied")).to_be_visible()
        assert page.evaluate("navigator.clipboard.readText()") == "mine"
    finally:
        server.send_signal(signal.SIGCONT)
    settle(page)
    button.click()
    expect(page.get_by_text("Nothing was copied")).to_have_count(0)
    assert "by 730 days" in page.evaluate("navigator.clipboard.readText()")


def test_a_landmark_that_a_tab_stored_with_its_start_is_kept(server, new_visitor):
    header = digest(tuple(pd.read_csv(CASES / "landmark.csv").columns))
    kept = {"cohort-source": "Your own file", f"cohort-start-{digest('days')}-{header}": "180"}
    page = new_visitor(f"{server.url}/learn")
    reload_with(page, kept=kept)
    page.get_by_role("link", name="Your cohort").click()
    upload(page, CASES / "landmark.csv")
    pick(page, "Treatment", "responder")
    expect(box(page, "Landmark")).to_have_value("180")
