import re
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from mhrdash.settings import SITE
from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import download, lead, pick, settle, upload

pytestmark = pytest.mark.browser


def test_dates_three_arms_and_a_missing_code(server, new_visitor, run, tmp_path, monkeypatch):
    rows = pd.read_csv(SITE / "tests" / "cases" / "three_arms.csv")
    start = pd.Timestamp("2015-01-01") + pd.to_timedelta(rows.id * 3, "D")
    end = start + pd.to_timedelta(rows.pop("days"), "D")
    rows = rows.assign(
        enrolled=start.dt.strftime("%d/%m/%Y"), last_seen=end.dt.strftime("%d/%m/%Y")
    )
    rows.loc[::15, "stage"] = 9
    rows.to_csv(tmp_path / "trial.csv", index=False)

    page = new_visitor(f"{server.url}/cohort")
    upload(page, tmp_path / "trial.csv")
    for label, guess in (("Follow-up starts at", "enrolled"), ("means “control”", "placebo")):
        expect(page.get_by_role("combobox", name=label)).to_have_value(guess)
    expect(page.get_by_text("stage=9")).to_be_visible()
    expect(page.get_by_role("combobox", name="Cluster errors by")).to_have_count(0)
    pick(page, "Which value means “treated”?", "placebo")
    page.get_by_role("button", name="Confirm and analyse").click()
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text(
        "(“Which value means “control”?”)"
    )
    settle(page)
    pick(page, "Which value means “treated”?", "A")
    page.get_by_role("button", name="Confirm and analyse").click()
    expect(lead(page)).to_contain_text('days after "enrolled"')
    settle(page)
    report = download(page, page.get_by_role("button", name="Download the report")).decode()

    page.get_by_text("Reproduce this result").click()
    expect(page.locator("code").first).to_contain_text("--missing stage=9")
    monkeypatch.chdir(tmp_path)
    out = run(page.locator("code").first.inner_text().removeprefix("mhrdash "))[1]
    shown = lead(page).locator("dd, strong").all_inner_texts()
    assert len(shown) == 9 and all(text in " ".join(out.split()) for text in shown)
    tables = [
        re.findall("<table>.*?</table>", one) for one in (report, Path("report.html").read_text())
    ]
    assert len(tables[0]) > 5 and tables[0] == tables[1]
    check_both_themes_and_a_phone(page)


def test_remedies_are_buttons_and_a_table_and_a_chart_are_taken_away(server, new_visitor, tmp_path):
    rows = pd.read_csv(SITE / "tests" / "cases" / "case_cohort.csv")
    rows = rows.assign(died=rows.died.map({1: "Y"})).rename(columns={"drug": "drug --> on"})
    rows.to_csv(tmp_path / "sample.csv", index=False)
    page = new_visitor(f"{server.url}/cohort", permissions=["clipboard-read"])
    upload(page, tmp_path / "sample.csv")
    page.get_by_role("button", name="Confirm and analyse").click()
    for remedy in ("If empty means no, say so: died=N", "If so, use it"):
        expect(page.get_by_role("button", name=remedy)).to_be_visible()
        settle(page)
        page.get_by_role("button", name=remedy).click()
    expect(lead(page)).to_contain_text('weighted by "sampling_weight"')
    expect(page.locator(".mhr-trust")).to_contain_text("The checks found no problem")
    settle(page)
    page.get_by_text("The covariates, before and after").click()
    page.evaluate(  # as Safari did until December 2024
        "void (copy => document.execCommand = name => !getSelection().isCollapsed && copy(name))"
        "(document.execCommand.bind(document))"
    )
    page.get_by_role("button", name="Copy for a word processor").click()
    copied = page.evaluate(
        "navigator.clipboard.read().then(([item]) => item.getType('text/html')).then(b => b.text())"
    )
    assert "<table" in copied and "age, mean (SD)" in copied
    page.get_by_text("The checks in detail").click()
    expect(page.locator(".legendtext", has_text="drug --> on = 1")).to_have_count(3)
    settle(page)
    image = download(page, page.get_by_role("button", name="Save as SVG: Overlap"))
    assert "drug --> on = 1: 0." in "".join(ElementTree.fromstring(image).itertext())
