"""The exported file, from a disk with no server and no network, against the dashboard itself."""

import json
from contextlib import contextmanager
from urllib.parse import urljoin, urlsplit

import pytest

from mhrdash.reporting.forecast import table_and_words
from mhrdash.reporting.panel.lesson_steps import STEPS
from tests.browser import driver, forecast
from tests.browser.access import serious_problems
from tests.browser.conftest import require
from tests.browser.firefox import find_firefox, firefox_page
from tests.support import wait_until
from tests.test_teaching import figures, links_in, problem

pytestmark = pytest.mark.browser

SHOWN = """({
  lead: document.querySelector('.mhr-lead').textContent,
  table: document.querySelector('.mhr-panel tbody')?.textContent ?? null,
  curves: [...document.querySelectorAll('.mhr-card:not([data-kind=tall]) .mhr-plot')].map(
    plot => plot.data.map(trace => [trace.x, trace.y])),
})"""
PICTURE = "(plot => [plot.data, plot.layout.shapes])(document.querySelector('.mhr-plot'))"
PICK_THE_LAST = """(list => {
  list.selectedIndex = list.length - 1;
  list.dispatchEvent(new Event('change', {bubbles: true}));
})(document.querySelector('select'))"""
# A link, and a slider that is then held at a stop. Until release the dashboard shows theory too.
PLACES = [
    ("/?setting=counterfactual&censoring=weibull&mhr=0.5&censoring_rate=0.9", None),
    ("/?methods=all&highlight=STANDARDISED&against=mhr&n=2000", ("censoring_rate", 7)),
    ("/running_hr?mhr=0.65&censoring_rate=0.35", None),
]


def wait(page):
    driver.next_frames(page)
    wait_until(lambda: page.evaluate("!document.querySelector('[data-busy]')"))
    driver.next_frames(page)


def text(page, selector):
    return page.evaluate(f"document.querySelector({json.dumps(selector)}).innerText")


def press(page, selector, share=0.5):
    box = page.evaluate(
        f"(one => (one.scrollIntoView({{block: 'nearest'}}), one.getBoundingClientRect().toJSON()))"
        f"(document.querySelector({json.dumps(selector)}))"
    )
    page.mouse.move(box["x"] + 11 + share * (box["width"] - 22), box["y"] + box["height"] / 2)
    page.mouse.down()


def click(page, selector, share=0.5):
    press(page, selector, share)
    page.mouse.up()
    wait(page)


def shown_at(page, held):
    if held:
        name, stop = held
        last = page.evaluate(f"document.querySelector('[name={name}]').max")
        press(page, f"[name={name}]", stop / int(last))
        driver.next_frames(page)
    shown, source = page.evaluate(SHOWN), text(page, ".mhr-source")
    page.mouse.up()
    return shown | ({"table": None} if held else {}), source


@pytest.fixture(scope="module")
def exported(usual_context, tmp_path_factory):
    """The file as the Learn page gives it, and what that server showed at PLACES until it ended."""
    page, path = usual_context.new_page(), tmp_path_factory.mktemp("export") / "lesson.html"
    page.set_viewport_size({"width": 1366, "height": 768})
    page.set_default_timeout(3 * driver.PATIENCE_MS)  # the file takes a minute of one core
    expected = []
    with driver.serve(path.parent) as server, page:
        driver.visit(page, f"{server.url}/learn")
        page.get_by_text("For teachers").click()
        page.get_by_text("with no server").click()
        driver.settle(page)
        for name, label in (("lesson", "The lesson as one file"), ("sheet", "The students' sheet")):
            content = driver.download(page, page.get_by_role("button", name=label))
            path.with_stem(name).write_bytes(content)
            driver.settle(page)
        for link, held in PLACES:
            driver.visit(page, server.url + link)
            expected.append(shown_at(page, held)[0])
    return path, expected


@contextmanager
def chromium_page(browser):
    with browser.new_context(offline=True, viewport={"width": 1366, "height": 768}) as context:
        page, requests, faults = context.new_page(), [], []
        page.on("request", lambda request: requests.append(urlsplit(request.url).scheme))
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        yield page
    assert not faults and set(requests) == {"file"}


@pytest.fixture(params=["chromium", "firefox"])
def page(request, exported, browser, tmp_path):
    if request.param == "firefox":
        require(find_firefox(), "Firefox")
    opened = firefox_page(tmp_path) if request.param == "firefox" else chromium_page(browser)
    with opened as page:
        yield page


def follow(page, path, link):
    page.goto(f"{path.as_uri()}#{link}")
    wait(page)


def take_the_lesson(page):
    for number, step in enumerate(STEPS, 1):
        assert text(page, ".mhr-panel h1") == f"{number}. {step.title}"
        assert not text(page, ".mhr-lead") and page.evaluate(SHOWN)["curves"][0]
        place = list(step.options).index(step.answer) + 1
        click(page, f"[name=guess{number}][value='{place}']")
        assert text(page, ".mhr-feedback") == "Right."
        control, before = step.controls[0], page.evaluate(PICTURE)
        end = int(control.start != control.values[-1])
        if control.kind == "list":
            page.evaluate(PICK_THE_LAST)
            wait(page)
        else:
            click(page, f"[name={control.name}]", share=end)
        values = (control.values[-end], *(other.start for other in step.controls[1:]))
        assert text(page, ".mhr-lead") == step.reveal(*values)[0].replace("**", "")
        assert page.evaluate(PICTURE) != before
        click(page, ".mhr-primary")
    assert "What to report" in text(page, ".mhr-summary")


def do_the_problems(page, path):
    """Follows the students' sheet, which lies beside the file, and finds the lecturer's figures."""
    sheet, seen = path.with_stem("sheet"), []
    for link in links_in(sheet.read_text("utf-8"))[1:]:
        page.goto(urljoin(sheet.as_uri(), link))
        wait(page)
        assert not text(page, "#notice")
        seen.append(text(page, "tbody" if "n=6000" in link else ".mhr-lead"))
        if "what_if" in link and "later_hr" not in link:
            click(page, "[name=later_events]", share=1)
            seen.append(text(page, ".mhr-lead"))
    small, large, useless, *tables, twice, everyone, real, supposed = seen
    shown = {
        (1, 0): small,
        (1, 1): small + large,
        (1, 2): useless,
        (2, 0): "".join(tables),
        (3, 1): twice,
        (3, 2): everyone,
    }
    for (number, place), said in shown.items():
        assert all(figure in said for figure in figures(problem(number).parts[place])), said
    interval = "{} to {}".format(*figures(problem(4).parts[0])[1:])
    assert "can explain" in real and interval in real and "unlikely to explain" in supposed
    follow(page, path, "/")
    click(page, "[name=against][value=n]")
    assert "against=n" in page.evaluate("location.hash") and "Study size" in text(page, ".mhr-card")


def retype(page, name, keys):
    click(page, f"[name={name}]")
    page.keyboard.press("Control+a")
    page.keyboard.press("Backspace")
    page.keyboard.type(keys)


def type_and_copy(page):
    retype(page, "censored", "120")
    wait(page)
    assert "must be a percentage" in text(page, ".mhr-lead")
    assert page.evaluate("document.querySelector('[name=events]').value") == "600"
    retype(page, "censored", "")
    retype(page, "hr", "0,7")
    click(page, "[data-copy]")  # with no Enter, and no pause
    wait_until(lambda: text(page, "[data-copy]") == "Copied")
    page.evaluate("void document.body.prepend(document.createElement('textarea'))")
    click(page, "textarea")
    page.keyboard.press("Control+v")
    pasted = wait_until(lambda: page.evaluate("document.querySelector('textarea').value"))
    assert pasted == table_and_words(0.7, (0.61, 0.85), 5000, 600, None, None, 0.75)[1].paper


def test_a_class_with_no_server(exported, page):
    path, expected = exported
    assert path.stat().st_size < 6e6
    page.goto(path.as_uri())
    wait(page)
    take_the_lesson(page)
    do_the_problems(page, path)
    for (link, held), on_the_dashboard in zip(PLACES, expected, strict=True):
        follow(page, path, link)
        shown, source = shown_at(page, held)
        assert shown == on_the_dashboard
        assert ("which a file cannot do" in source) == bool(held)
        wait(page)
    follow(page, path, "/what_if?hr=0.72&ci=0.61,0.85&people=5000&events=600")
    assert "expect about 0.74 (0.65 to 0.85)" in text(page, ".mhr-lead")
    click(page, "[name=later_events]", share=1)
    assert "expect about 0.80 (0.62 to 1.04)" in text(page, ".mhr-lead")
    type_and_copy(page)


def test_the_forecast_is_pythons_and_answers_on_a_phone(exported, browser):
    with chromium_page(browser) as page:
        page.set_viewport_size(forecast.PHONE)
        follow(page, exported[0], "")
        page.get_by_role("link", name="Your result").click()
        forecast.ask_with_a_ratio_and_a_share(page)
        forecast.assert_script_agrees_with_python(page)
        forecast.assert_script_reads_the_boxes_as_python_does(page)
        follow(page, exported[0], "/what_if?way=result&hr=0.7&people=900&events=90")
        assert "assumed C-index 0.7;" in text(page, ".mhr-paper")


def test_links_that_it_cannot_keep_are_explained_and_it_is_accessible(exported, browser):
    path, _ = exported
    notices = {
        "step=4": "",
        "step=8": "",  # the summary's old link
        "/?mhr=1.63&n=abc": "not hold mhr=1.63, so it shows mhr=1.6. This file does not hold n=abc",
        "running_hr?waning=<b>true": "cannot use waning=<b>true",
        "/what_if?mhr=2": "cannot use mhr=2",
        "/what_if?hr=-1&later_events=x": "later_events=x cannot be used",
        "/cohort": "has no page cohort",
    }
    with chromium_page(browser) as page:
        for link, notice in notices.items():
            follow(page, path, link)
            assert notice in text(page, "#notice") and bool(notice) == page.is_visible("#notice")
            page.emulate_media(color_scheme="dark" if notice else "light")
            assert not serious_problems(page, ["body"])
        page.go_back()
        wait(page)
        assert "longer follow-up" in text(page, "h1")


def test_a_file_that_was_cut_short_says_so(exported, browser, tmp_path):
    (path := tmp_path / "short.html").write_bytes(exported[0].read_bytes()[:3_000_000])
    with browser.new_context() as context:
        (page := context.new_page()).goto(f"{path.as_uri()}#/running_hr")
        page.get_by_text("The file may be incomplete").wait_for()
