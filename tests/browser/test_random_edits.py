"""After seeded edits, a page says and copies just what a fresh visitor gets for the same inputs.

An edit ends with Enter and a wait, and a lost value leaves a page that agrees with itself. So the
second test acts at once after a keystroke, and compares with what was typed. Controls are found by
their labels, so this runs against older releases too.
"""

import random
import re
from typing import NamedTuple

import pandas as pd
import pytest

from mhrdash.settings import SITE
from tests.browser import hasty
from tests.browser.driver import settle

pytestmark = pytest.mark.browser

PLAIN = SITE / "tests" / "cases" / "plain.csv"
SAID = """[...document.querySelectorAll(`.mhr-lead, .mhr-caution, .mhr-paper, .mhr-verdict,
    .mhr-table, .mhr-text, [data-layout=forecast] .mhr-source,
    [data-layout=planner] .mhr-source, .st-key-follows-panel summary,
    [data-testid=stAlertContentError]`)]
  .filter(one => one.checkVisibility({visibilityProperty: true}) && !one.closest('details details'))
  .map(one => one.innerText)"""


class Box(NamedTuple):
    label: str
    texts: tuple[str, ...]  # good, bad and half-typed

    def find(self, page):
        in_panel = page.locator(".mhr-fields label", has_text=re.compile(f"^{self.label}"))
        return in_panel.locator("input").or_(page.locator(f'input[aria-label^="{self.label}"]'))

    def read(self, page):
        return self.find(page).input_value()

    def set(self, page, text):
        box = self.find(page)
        box.press("Control+a")
        page.keyboard.press("Backspace")
        page.keyboard.type(text)
        page.keyboard.press("Enter")

    def draw(self, chance):
        return chance.choice(self.texts)


class Options(NamedTuple):
    label: str  # of the group

    def find(self, page):
        return page.locator(f'[role=radiogroup][aria-label*="{self.label}"]')

    def read(self, page):
        checked = self.find(page).locator("input").evaluate_all("all => all.map(o => o.checked)")
        return checked.index(True) if any(checked) else None

    def set(self, page, place):
        labels = self.find(page).locator("label")
        labels.nth(place % labels.count()).click()

    def draw(self, chance):
        return chance.choice((0, 0, 0, 1, 2))


class Switch(NamedTuple):
    label: str

    def find(self, page):
        return page.get_by_text(self.label)

    def read(self, page):
        return page.get_by_label(self.label).is_checked()

    def set(self, page, is_on):
        if self.read(page) != is_on:
            self.find(page).click()

    def draw(self, chance):
        return chance.random() < 0.7


def boxes(**texts):
    return [Box(label.replace("_", " "), tuple(some.split("|"))) for label, some in texts.items()]


_SCENARIO = [
    Switch("Type exact values"),
    Options("Censoring distribution"),
    *boxes(Censoring_rate="50|80|120|", True_marginal="0.5|2|0.|9", Study_size="2000|6000|50|2e"),
]
_QUESTIONS = ("treatment was decided", "could still have had", "same years and centres")
PAGES = {
    "what_if?way=sample_size": [
        *map(Options, ("My study is", "Find", "Times are in", "Plot power against")),
        *boxes(Hazard_ratio="0.7|0,8|1.4|0.|", People_in_all="900|5,000|5,|", Power="80|90|0.9"),
        Box("Controls' risk", ("11", "40", "0.11", "110", "")),
        *boxes(By_what="1|3|7m|", Recruitment="2|0|x|", Further="1|4|"),
        *boxes(Allocation="1:1|2:1|2:", Share="15|40|", Propensity="0.6|0.75|0.|"),
    ],
    "what_if?way=result&c_index=0.75": [
        *boxes(Hazard_ratio="0.72|0.8|1,3|0.|", People="5000|10,000|10000|5,|"),
        Box("Events", ("600", "1000", "12%", "")),
        Box("or % censored", ("", "", "", "88", "120")),
        Box("95% CI from", ("", "", "0.61")),
        Box("95% CI to", ("", "", "0.85")),
    ],
    "": _SCENARIO,
    "what_if?mhr=2": _SCENARIO,
    "running_hr": [*_SCENARIO, Switch("Add event weights")],
    "study": [*map(Options, ("Study size", "Censoring distribution", "Setting"))],
    "cohort": [
        *map(Options, _QUESTIONS),
        *boxes(Horizon="20|600|6e|", Unit="days|weeks|", Name_of_the_treatment="aspirin|"),
    ],
}


class Visitor:
    """A page, and the file that it has, which is the one input that its controls do not show."""

    def __init__(self, page, path):
        self.page, self.controls, self.file = page, PAGES[path], None
        if path == "cohort":
            page.get_by_text("Your own file").click()
            settle(page)

    def unfold(self):
        titles = re.compile("The data, its columns|Power with another size")
        fold = self.page.locator("details:not([open]) > summary:visible", has_text=titles)
        if fold.count():
            fold.click()
            settle(self.page)

    def visible(self):
        self.unfold()
        return [one for one in self.controls if one.find(self.page).first.is_visible()]

    def set(self, control, value):
        control.set(self.page, value)
        settle(self.page)
        self.confirm()

    def confirm(self):
        button = self.page.locator("button:enabled", has_text="Confirm and analyse")
        if button.count():
            button.click()
            settle(self.page)

    def upload(self, file):
        self.unfold()
        self.page.locator("input[type=file]").set_input_files(file)
        self.page.locator("button", has_text=f"Remove {file.name}").wait_for(state="attached")
        settle(self.page)
        self.file = file
        self.confirm()

    def inputs(self):
        return {one: one.read(self.page) for one in self.visible()}

    def take(self, inputs):
        """Sets each control in turn, since one may bring the next into sight."""
        for control, value in inputs.items():
            self.unfold()
            if control.read(self.page) != value:
                self.set(control, value)

    def shown(self):
        self.unfold()
        texts = self.page.evaluate(SAID)
        return [re.sub("Copied|Copy( for a word processor)?", "", one) for one in texts]

    def said(self):
        shown, copied = self.shown(), []
        for button in self.page.locator("[data-copy]:visible").all():
            self.page.bring_to_front()
            button.click()
            copied.append(self.page.evaluate("navigator.clipboard.readText()"))
        return shown, copied


def change_the_file(visitor, chance, files):
    """A file that this visitor has said nothing of must arrive with no answers."""
    page = visitor.page
    if visitor.file and chance.random() < 0.5:
        visitor.unfold()
        page.get_by_role("button", name=f"Remove {visitor.file.name}").click()
        settle(page)
        visitor.file = None
    is_another = visitor.file is not None
    visitor.upload(next(one for one in chance.sample(files, 2) if one != visitor.file))
    assert not is_another or set(visitor.inputs().values()) == {None}
    for question in map(Options, _QUESTIONS):
        visitor.set(question, chance.choice((0, 0, 2)))


def edit(visitor, chance, files):
    page, share = visitor.page, chance.random()
    if files and (share < 0.15 or not visitor.file):
        change_the_file(visitor, chance, files)
    elif share > 0.9:
        page.reload()
        settle(page)
        if visitor.file:
            visitor.upload(visitor.file)
    elif share > 0.8 and page.evaluate("navigation.canGoBack"):
        page.evaluate("navigation.back().finished.then(() => {})")
        settle(page)
    else:
        control = chance.choice(visitor.visible())
        value, before = control.draw(chance), visitor.inputs()
        visitor.set(control, value)
        typed = {one: now for one, now in visitor.inputs().items() if isinstance(one, Box)}
        assert all(before.get(one, now) == now for one, now in typed.items() if one != control)


SHORT, LONG = (1, 6), (4, 8)  # how many comparisons, and how many edits before each
_QUICK = [(path, 0, SHORT) for path in PAGES if "way=" in path or not path]
_THOROUGH = [
    pytest.param(path, seed, LONG, marks=pytest.mark.validation)
    for path in PAGES
    for seed in (1, 2, 3)
]


@pytest.mark.parametrize(("path", "seed", "length"), [*_QUICK, *_THOROUGH])
def test_a_page_says_what_a_fresh_visitor_gets(path, seed, length, server, new_visitor, tmp_path):
    chance, files = random.Random(f"{seed} {path}"), []
    if path == "cohort":
        rows = pd.read_csv(PLAIN)
        rows.assign(days=rows.days / 30).to_csv(months := tmp_path / "months.csv", index=False)
        files = [PLAIN, months]

    def arrive():
        return Visitor(new_visitor(f"{server.url}/{path}", height=1000), path)

    visitor = arrive()
    for _ in range(length[0]):
        for _ in range(length[1]):
            edit(visitor, chance, files)
        inputs, said = visitor.inputs(), visitor.said()
        fresh = arrive()
        if visitor.file:
            fresh.upload(visitor.file)
        if Switch("Type exact values") in inputs:  # a slider's value is set by typing it too
            fresh.take({Switch("Type exact values"): True} | sliders_of(visitor.page))
        fresh.take(inputs)
        assert fresh.said() == said, inputs
        fresh.page.close()


def sliders_of(page):
    sliders = (page.locator(f"[name={name}]") for name in ("censoring_rate", "mhr", "n"))
    return {
        box: re.sub("[%,]", "", slider.get_attribute("aria-valuetext"))
        for box, slider in zip(_SCENARIO[2:], sliders, strict=True)
        if slider.count()
    }


def _same_as_with_patience(take):
    """Makes an action that must give what it gives again, once the page is still."""

    def act(page, target, how):
        first = take(page, target, **how)
        assert first is None or first == take(page, target)

    return act


def _pin(page, button, **how):
    is_pressed = hasty.press(button, **how)
    settle(page)
    pinned = page.locator("p", has_text="Design B:").all_inner_texts()
    return pinned if is_pressed and button.is_visible() else None


def _leave_and_come_back(page, target, how):
    title = page.locator("h1").first.inner_text()
    assert hasty.press(target, **how)
    settle(page)
    assert page.locator("h1").first.inner_text() != title
    hasty.go_back(page)
    assert page.locator("h1").first.inner_text() == title


ACTIONS = {
    "Copy": ("[data-copy]", _same_as_with_patience(hasty.copy)),
    "Pin": ("button:has-text('Pin this design as B')", _same_as_with_patience(_pin)),
    "a chart": ("[data-save=svg]", _same_as_with_patience(hasty.save)),
    "a table": (".stButton button:has-text('CSV')", _same_as_with_patience(hasty.save)),
    "a tab": (".st-key-ways button[aria-checked=false]", _leave_and_come_back),
    "a page": ("[data-testid=stTopNavLink]:has-text('Learn')", _leave_and_come_back),
    "Back": ("h1", None),
}
HASTY_PAGES = {  # each has a whole answer, and the boxes of a page above
    "what_if?hr=0.8&control_risk=0.11&by=1&accrual=1.5&follow_up=0.75": "what_if?way=sample_size",
    "what_if?way=result&hr=0.8&people=5000&events=600": "what_if?way=result&c_index=0.75",
    "what_if?pin_a=mhr:2&n=2000": "what_if?mhr=2",
    "?mhr=2": "",
    "cohort": "cohort",
}


def back_after_typing(visitor, box, text):
    """Back undoes the typing or an earlier change, and then the address must match the page."""
    page = visitor.page
    hasty.go_back(page)
    page.wait_for_timeout(800)  # what was typed must not arrive late
    page.evaluate("document.activeElement.blur()")
    settle(page)
    shown = visitor.shown()
    page.reload()
    settle(page)
    assert visitor.shown() == shown, (box, text)


@pytest.mark.parametrize(
    ("path", "seed", "rounds"),
    [
        (next(iter(HASTY_PAGES)), 0, 1),
        *(
            pytest.param(path, seed, 4, marks=pytest.mark.validation)
            for path in HASTY_PAGES
            for seed in (1, 2, 3)
        ),
    ],
)
def test_an_action_straight_after_a_keystroke_acts_on_it(path, seed, rounds, server, new_visitor):
    chance = random.Random(f"{seed} {path}")
    page = new_visitor(f"{server.url}/{path}", height=1000, has_touch=True)
    hasty.guard(page)
    visitor = Visitor(page, "")
    visitor.controls = [one for one in PAGES[HASTY_PAGES[path]] if isinstance(one, Box)]
    if (switch := Switch("Type exact values")).find(page).count():
        visitor.set(switch, True)
    for name in (one for _ in range(rounds) for one in chance.sample([*ACTIONS], len(ACTIONS))):
        selector, act = ACTIONS[name]
        box = chance.choice(visitor.visible())
        text, before = box.draw(chance), box.read(page)
        wait = chance.choice((0, chance.randrange(700), 700))
        how = {"by_touch": chance.random() < 0.5, "hold_ms": chance.choice((0, 90))}
        target = page.locator(selector).filter(visible=True).first
        if not target.count() or not (act or page.evaluate("navigation.canGoBack")):
            continue
        print(name, box.label, repr(text), wait, how)
        hasty.type_into(box.find(page), text)
        page.wait_for_timeout(wait)
        if not act:
            back_after_typing(visitor, box, text)
            continue
        act(page, target, how)
        assert box.read(page) == text
        if not page.locator(".mhr-head button:visible").count():  # it was a bad value
            visitor.set(box, before)
