import re
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from mhrdash.settings import SITE
from tests.browser.access import check_both_themes_and_a_phone, serious_problems
from tests.browser.driver import (
    answer,
    click_and_record,
    confirm,
    download,
    lead,
    next_frames,
    pick,
    settle,
    upload,
)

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
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text(
        "(“Which value means “control”?”)"
    )
    settle(page)
    pick(page, "Which value means “treated”?", "A")
    confirm(page)
    expect(lead(page)).to_contain_text("with drug A, and")
    settle(page)
    report = download(page, page.get_by_role("button", name="Download the report")).decode()

    page.get_by_text("Reproduce this result").click()
    expect(page.locator("code").first).to_contain_text("--missing stage=9")
    monkeypatch.chdir(tmp_path)
    out = run(page.locator("code").first.inner_text().removeprefix("mhrdash "))[1]
    shown = lead(page).locator("p, strong").all_inner_texts()
    assert len(shown) == 7 and all(text in " ".join(out.split()) for text in shown)
    tables = [
        re.findall("<table>.*?</table>", one) for one in (report, Path("report.html").read_text())
    ]
    assert len(tables[0]) > 5 and tables[0] == tables[1]
    check_both_themes_and_a_phone(page)


def test_remedies_are_buttons_and_a_table_and_a_chart_are_taken_away(server, new_visitor, tmp_path):
    rows = pd.read_csv(SITE / "tests" / "cases" / "case_cohort.csv")
    rows = rows.assign(died=rows.died.map({1: "Y"})).rename(columns={"drug": "drug --> on"})
    rows.to_csv(tmp_path / "sample.csv", index=False)
    page = new_visitor(f"{server.url}/cohort")
    upload(page, tmp_path / "sample.csv")
    every_choice = page.get_by_text("Show every choice")
    every_choice.click()
    send_old_values = click_and_record(page, every_choice)
    for remedy in ("If empty means no, say so: died=N", "If so, use it"):
        expect(page.get_by_role("button", name=remedy)).to_be_visible()
        settle(page)
        page.get_by_role("button", name=remedy).click()
        if remedy.endswith("died=N"):
            confirm(page)
    expect(lead(page)).to_contain_text('weighted by "sampling_weight"')
    send_old_values()  # those from before the remedies must not undo them
    expect(lead(page)).to_contain_text('weighted by "sampling_weight"')
    expect(page.locator(".mhr-trust")).to_contain_text("Nothing that we could check")
    settle(page)
    page.get_by_text("The covariates, before and after").click()
    expect(page.get_by_role("region", name="Table 1")).to_be_visible()
    settle(page)
    page.evaluate(  # as Safari did until December 2024
        "void (copy => document.execCommand = name => !getSelection().isCollapsed && copy(name))"
        "(document.execCommand.bind(document))"
    )
    page.get_by_role("button", name="Copy for a word processor").last.click()
    copied = page.evaluate(
        "navigator.clipboard.read().then(([item]) => item.getType('text/html')).then(b => b.text())"
    )
    assert "<table" in copied and "age, mean (SD)" in copied
    page.get_by_text("The checks in detail").click()
    expect(page.locator(".legendtext", has_text='"drug --> on" = 1')).to_have_count(3)
    settle(page)
    image = download(page, page.get_by_role("button", name="Save as SVG: Overlap"))
    assert 'with "drug --> on" = 1. Where' in "".join(ElementTree.fromstring(image).itertext())


def type_in(page, label, text):
    box = page.get_by_role("combobox", name=label)
    box.focus()
    next_frames(page)
    box.press_sequentially(text)
    page.get_by_role("option", name=re.compile(f"^(Add: )?{text}$")).click()
    box.blur()  # a list of several choices stays open
    settle(page)


def test_no_verdict_until_the_three_statements_are_answered(server, new_visitor):
    page = new_visitor(f"{server.url}/cohort")
    upload(page, SITE / "tests" / "cases" / "in_hospital.csv")
    pick(page, "Follow-up time, or its end", "los_hospital")
    pick(page, "Event", "hospital_expire_flag")
    page.get_by_text("Estimation options").click()
    settle(page)
    pick(page, "Numeric covariates enter as", "Straight lines")
    button = page.get_by_role("button", name="Confirm and analyse")
    leaving = page.get_by_role("radiogroup", name="The 929 people without the event")
    expect(leaving.get_by_role("radio", checked=False)).to_have_count(3)
    expect(button).to_be_disabled()

    answer(page, "treatment was decided", "No")
    expect(page.get_by_text("Delayed entry is out of scope")).to_be_visible()
    expect(page.get_by_role("combobox", name="Keep only rows with")).to_be_visible()
    answer(page, "treatment was decided", "Yes")
    answer(page, "same years and centres", "Not sure")
    answer(page, "could still have had", "No")
    expect(button).to_be_disabled()
    type_in(page, "Which values mean a competing event?", "0")
    expect(page.get_by_role("radiogroup", name="Nobody left early")).to_be_visible()
    check_both_themes_and_a_phone(page, has_charts=False)
    answer(page, "Nobody left early", "Yes")
    expect(lead(page)).to_have_count(0)
    button.click()
    page.get_by_role("textbox", name="Horizon").fill("21")
    page.keyboard.press("Enter")
    expect(lead(page)).to_contain_text(re.compile(r"is 23\.7% with .* and 17\.9% with"))
    expect(page.locator(".mhr-trust")).to_contain_text("only with caution")
    expect(page.get_by_role("alert").filter(has_text="It is not certain")).to_be_visible()


def test_a_range_a_length_and_a_product_can_be_typed(server, new_visitor, run, tmp_path):
    rows = pd.read_csv(SITE / "tests" / "cases" / "cutpoint.csv")
    rows.to_csv(path := tmp_path / "marker.csv", index=False)
    page = new_visitor(f"{server.url}/cohort")
    upload(page, path)
    pick(page, "Treatment", "marker")
    page.get_by_role("textbox", name="means “treated”").fill(">5")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The 177 treated and the 223 controls")).to_be_visible()
    type_in(page, "Covariates, measured before", "age:sex")
    page.get_by_text("Show every choice").click()
    settle(page)
    type_in(page, "Censor everyone at", "1000")
    confirm(page)
    flags = "--time days --event died --treatment marker --treated-value >5 --terms splines"
    out = run(f"effects {path} {flags} --covariates age,sex,age:sex --censor-at 1000")[1]
    expect(lead(page)).to_contain_text(re.compile('with "marker" >5, and .* with "marker" <=5'))
    assert all(text in out for text in lead(page).locator("strong").all_inner_texts())


def test_names_reach_the_paragraph_and_the_report_prints_short(server, new_visitor, tmp_path):
    page = new_visitor(f"{server.url}/cohort")
    page.get_by_text("A simulated example").click()  # with ten covariates
    expect(lead(page)).to_contain_text("all 20,000 people")
    names = {"Unit of time": "weeks", "the event": "<b>stroke</b>", "the treatment": "*A*"}
    for label, name in names.items():
        settle(page)
        page.get_by_role("textbox", name=label).fill(name)
        page.keyboard.press("Enter")
        expect(lead(page)).to_contain_text(name)
    settle(page)
    page.get_by_role("button", name="Copy: Results").click()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied.startswith("Of 20,000 people") and "risk of <b>stroke</b> by" in copied
    report = download(page, page.get_by_role("button", name="Download the report"))
    (path := tmp_path / "report.html").write_bytes(report)

    page.goto(path.as_uri())
    expect(page.get_by_role("region", name="Results")).to_have_text(copied)
    expect(page.locator(".legendtext", has_text="*A*")).to_have_count(1)
    assert not serious_problems(page, ["main"])

    def printed_pages():
        return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))

    assert (folded := printed_pages()) <= 3
    for title in ("Every method", "The checks in detail"):
        page.get_by_text(title).click()
    expect(page.locator(".legendtext", has_text="*A*")).to_have_count(3)
    assert printed_pages() > folded
    page.set_viewport_size({"width": 375, "height": 667})
    page.wait_for_function("document.documentElement.scrollWidth <= 375")


def test_a_landmark_and_names_in_the_text(server, new_visitor, tmp_path):
    rows = pd.read_csv(SITE / "tests" / "cases" / "landmark.csv").rename(columns={"age": "yrs0"})
    rows.to_csv(tmp_path / "response.csv", index=False)
    page = new_visitor(f"{server.url}/cohort")
    upload(page, tmp_path / "response.csv")
    pick(page, "Treatment", "responder")
    settle(page)
    expect(page.get_by_test_id("stMultiSelect").first).not_to_contain_text("responder")
    answer(page, "treatment was decided", "No")
    page.get_by_role("textbox", name="Landmark").fill("180")
    page.keyboard.press("Enter")
    expect(
        page.get_by_text("in an arm that was known by the landmark, at 180 days")
    ).to_be_visible()
    settle(page)
    for statement in ("known by the landmark", "could still have had", "same years and centres"):
        answer(page, statement, "Yes")
    page.get_by_role("button", name="Confirm and analyse").click()
    expect(lead(page)).to_contain_text("days after the landmark")
    expect(page.get_by_text("Nothing that we could check")).to_be_visible()
    settle(page)
    page.get_by_text("Names of covariates, values and conditions", exact=True).click()
    name = page.get_by_role("textbox", name="yrs0")
    name.fill("age (t=0)")
    name.press("Enter")
    expect(page.get_by_text("all adjusted for age (t=0) and sex.")).to_be_visible()


@pytest.mark.parametrize("is_dated", [False, True])
def test_from_the_warning_to_a_paragraph_that_names_the_landmark(
    is_dated, server, new_visitor, tmp_path
):
    rows = pd.read_csv(SITE / "tests" / "cases" / "landmark.csv")[
        ["days", "died", "responder", "age"]
    ]
    days, rows = rows.days, rows.drop(columns="days").rename(columns={"responder": "treated"})
    entry = pd.Timestamp("2015-01-01") + pd.to_timedelta(rows.index % 300, "D")
    times = {"entry": entry, "last_contact": entry + pd.to_timedelta(days, "D")}
    rows.assign(**times if is_dated else {"time": days / 30}).to_csv(
        tmp_path / "f.csv", index=False
    )
    page = new_visitor(f"{server.url}/cohort", width=390, height=664)
    upload(page, tmp_path / "f.csv")
    confirm(page)
    length, unit = ("180", "days") if is_dated else ("6", "months")
    page.get_by_role("textbox", name="Unit of time").fill(unit)
    page.keyboard.press("Enter")
    expect(page.get_by_text("these data suggest")).to_contain_text(f"{unit}, but you must choose")
    settle(page)
    page.get_by_placeholder("Landmark").fill(length)
    page.get_by_role("button", name="Start at this landmark").click()
    expect(page.get_by_text("has changed since you answered")).to_have_count(1)
    expect(page.get_by_role("button", name="Confirm and analyse")).to_be_disabled()
    answer(page, "known by the landmark", "Yes")
    page.get_by_role("button", name="Confirm and analyse").click()
    for part in (".mhr-verdict", "[aria-label^=Results]"):
        expect(page.locator(part)).to_contain_text(f"at the landmark, at {length} {unit}")


def test_a_remedy_on_the_page_gives_a_flag_its_own_time(server, new_visitor):
    page = new_visitor(f"{server.url}/cohort")
    upload(page, SITE / "tests" / "cases" / "two_endpoints.csv")
    for label, option in (("Treatment", "stent"), ("Which value means “treated”?", "DES")):
        pick(page, label, option)
    pick(page, "Event", "mace")
    expect(page.get_by_role("combobox", name="Follow-up time")).to_have_value("mi_days")
    pick(page, "Follow-up time, or its end", "days")
    confirm(page)
    settle(page)
    page.get_by_role("button", name="take the time from").click()
    expect(page.get_by_role("combobox", name="Where the time is empty")).to_have_value("days")


def test_a_fold_is_never_half_open_in_these_tests(server, new_visitor):
    fold = new_visitor(f"{server.url}/cohort").locator("details", has_text="The checks in detail")
    before, after, hidden = fold.evaluate(
        """fold => {
          const before = fold.clientHeight;
          fold.querySelector("summary").click();
          return [before, fold.clientHeight, fold.scrollHeight - fold.clientHeight];
        }"""
    )
    assert after > before and hidden == 0
