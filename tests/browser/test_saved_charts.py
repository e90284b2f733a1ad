"""Every chart, once saved, can stand alone on a slide. A saved table names its scenario."""

import io
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from mhrdash.reporting.panel.lesson_steps import STEPS
from mhrdash.settings import SITE
from mhrdash.simulation.study_methods import STUDY_METHODS
from tests.browser.driver import confirm, download, settle, upload, visit

pytestmark = pytest.mark.browser

_ALL_METHODS = f"methods={','.join(STUDY_METHODS)}"
_PINS = "what_if?way=bias&n=200&pin_a=mhr:2,n:6000&pin_b=mhr:0.5,unmeasured:true,dropout_by_risk:2"
_DRAWN_STUDY = "running_hr?event_weights=true&sample=1&n=500"
# Each address, what to open there, the charts that it then has, and words of their scenario.
_PAGES = [
    (f"?{_ALL_METHODS}&n=200", ["See the replicates"], 4, "N = 200, MHR 2"),
    (_DRAWN_STUDY, ["The paper's Figures"], 4, "[Oo]bservational|counterfactual"),
    (f"study?{_ALL_METHODS}", ["Where we differ", "A heat map"], 4, "N = 6,000|Barros"),
    (_PINS, [], 4, "MHR 2"),
    ("what_if?way=result&hr=0.7&people=900&events=300", [], 1, "900 people"),
    ("what_if?way=sample_size", ["Power with another"], 2, "11% of controls"),
    ("what_if?way=sample_size&chart=follow_up", [], 2, "11% of controls"),
    ("cohort", ["Shorter follow-up, in", "Every method, and", "The checks in"], 7, "The effect of"),
    ("methods", [], 1, "Barros"),
]
_NAMES = {"III", "MAINSAIL"}  # of a phase and of a trial
_DIAGRAM = {"Z", "Y", "C"}  # each stands over its name
_WORD = r"\b(?:[A-Z][A-Z0-9_]+(?=s?\b)|[B-HJ-Z]\b(?!-))"
_CLASHING = """labels => {
  const boxes = labels.filter(one => one.textContent)
    .map(one => [one.textContent, one.getBoundingClientRect()]);
  const whole = labels[0].ownerSVGElement.getBoundingClientRect();
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  return boxes.filter(([, box]) => box.right > whole.right || box.bottom > whole.bottom
    || boxes.some(([, other]) => other !== box && meet(box, other))).map(([text]) => text);
}"""
_OVERLAPS = f"""source => {{
  const holder = document.body.appendChild(document.createElement('div'));
  holder.attachShadow({{mode: 'open'}}).innerHTML = source;
  const labels = holder.shadowRoot.querySelectorAll('svg > text, .legendtext, .annotation-text');
  return [({_CLASHING})([...labels]), holder.remove()][0];
}}"""


def buttons(page, kind="svg"):
    return page.locator(f"[data-save={kind}]").filter(visible=True)


def every_page(page, url):
    """Opens each page and lesson step in turn, and yields words of its charts' scenario."""
    for address, folds, count, scenario in _PAGES:
        visit(page, f"{url}/{address}")
        for fold in folds:
            page.locator("summary", has_text=fold).click()
            settle(page)
        expect(buttons(page)).to_have_count(count)
        yield scenario
    visit(page, f"{url}/learn")
    for step in STEPS:
        yield re.escape(step.scenario)
        page.get_by_role("button", name=step.answer, exact=True).click()
        if step.link == "trials":
            page.get_by_label("Pick out a trial").select_option("MAINSAIL")
        settle(page)
        yield re.escape(step.scenario)
        page.locator("button[name=step]").click()
        settle(page)


def words_of(source):
    """Returns the lines that frame an image, and all its words."""
    svg = ElementTree.fromstring(source)
    frame = [one.text.strip() for one in svg.findall("{*}text")]
    return frame, " ".join(" ".join(svg.itertext()).split())


def unexplained(text):
    """Returns the words in capitals that the text does not follow with a colon and a meaning."""
    explained = set(re.findall(r"(\w+): (?:95% |[a-z]{2}|a )", text)) | _NAMES
    text = re.sub(r"X\d+(–| to )X\d+|Design [AB]", "", text)
    parts = {code: re.findall("[A-Z]+", code) for code in re.findall(_WORD, text)}
    return {code for code in parts if code not in explained and not explained >= {*parts[code]}}


def test_every_chart_has_its_title_its_scenario_and_words_for_its_codes(server, new_visitor):
    page = new_visitor(f"{server.url}/learn")
    for scenario in every_page(page, server.url):
        for button in buttons(page).all():
            title = button.get_attribute("aria-label").removeprefix("Save as SVG: ")
            source = download(page, button).decode()
            frame, text = words_of(source)
            assert frame[0] == title and re.search(scenario, " ".join(frame[1:])), frame
            assert unexplained(text) <= (_DIAGRAM if "diagram" in title else set()), text
            assert "your scenario" not in text
            if "N = 200" in text and "large-sample theory" in text:  # which fails at that size
                assert "too few events" in text.lower(), title
            assert not page.evaluate(_OVERLAPS, source), title
    page.get_by_role("button", name="Start again").click()
    settle(page)
    page.locator(".mhr-head").evaluate("head => delete head.dataset.about")
    buttons(page).click()
    expect(page.locator(".mhr-notice")).to_contain_text("Nothing was saved")


def test_a_users_own_names_are_not_explained_as_our_codes(server, new_visitor, tmp_path):
    rows = pd.read_csv(SITE / "tests" / "cases" / "clean.csv")
    name = "長" * 80  # with no space to break a line at
    rows.rename(columns={"age": "MHR"}).to_csv(tmp_path / f"{name}.csv", index=False)
    page = new_visitor(f"{server.url}/cohort")
    upload(page, tmp_path / f"{name}.csv")
    confirm(page)
    settle(page)
    page.get_by_text("The checks in detail").click()
    settle(page)
    source = download(page, page.get_by_role("button", name="Save as SVG: Balance")).decode()
    frame, text = words_of(source)
    assert unexplained(text) == {"MHR"} and "PSM: propensity score matching" in text
    assert name in "".join(frame) and not page.evaluate(_OVERLAPS, source)
    table = pd.read_csv(io.BytesIO(download(page, page.get_by_role("button", name="CSV").first)))
    assert table.analysis.str.startswith(f"{name}.csv. The effect of").all()


def test_a_saved_table_carries_the_cautions_that_stand_beside_it(server, new_visitor):
    def saved(title):
        csv, latex = (
            download(page, page.locator(f".st-key-download-{title}-{kind} button"))
            for kind in ("csv", "tex")
        )
        return pd.read_csv(io.BytesIO(csv)).caution[0], latex.decode()

    page = new_visitor(f"{server.url}/?n=100&censoring_rate=0.95")
    expect(page.get_by_text("Fits failed in some of the 200 replicates")).to_be_visible()
    assert all("Fits failed" in one for one in saved("performance-measures"))

    visit(page, f"{server.url}/what_if?way=bias&n=100&censoring_rate=0.95")
    expect(page.get_by_text("Fits failed in some of the 200 replicates")).to_be_visible()
    for text in saved("what-to-expect-of-each-method"):
        assert "Fits failed" in text and "Go by the simulated figures" in text


def test_tables_name_their_scenario_and_small_screens_show_it_all(server, new_visitor):
    def saved(button):
        return pd.read_csv(io.BytesIO(download(page, button)))

    page = new_visitor(f"{server.url}/running_hr?mhr=0.5&n=500&sample=3&unmeasured=true", 1280)
    theory, study = (
        saved(page.get_by_role("button", name=f"{name} as CSV"))
        for name in ("The theory", "This study")
    )
    assert list(theory)[:3] == ["method", "percent", "limit_hr"] and (study.seed == 3).all()
    assert all((one.mhr == 0.5).all() and one.unmeasured.all() for one in (theory, study))

    visit(page, f"{server.url}/{_PINS}")
    pinned = saved(page.locator(".st-key-download-the-pinned-designs-csv button"))
    assert pinned.columns[6] == "Power, B" and "MHR 0.5" in pinned["Design B"][0]
    for width in (1280, 320):
        page.set_viewport_size({"width": width, "height": 800})
        power = page.get_by_role("region", name="Design B").locator("th", has_text="Power")
        power.evaluate("cell => cell.closest('.mhr-table').scrollIntoView({block: 'center'})")
        expect(power).to_be_in_viewport(ratio=0.95)

    visit(page, f"{server.url}/study")
    labels = page.locator(".annotation-text, .legendtext, [class$=tick] text")
    assert labels.count() > 9 and not labels.evaluate_all(_CLASHING)
