"""A visitor who types, and then acts with no Enter and no wait.

Playwright's own click waits until a page is still, and so hides the faults that this looks for.
"""

import re

from tests.browser.driver import settle

# A press that misses, because the page moved under it, does nothing and is made again.
_AIM = """target => {
  target.scrollIntoView({block: 'center', behavior: 'instant'});
  const {x, y, width, height} = target.getBoundingClientRect();
  [window.aimedAt, window.hasMissed] = [target, false];
  return [x + width / 2, y + height / 2];
}"""
GUARD = """for (const name of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click']) {
  window.addEventListener(name, event => {
    if (name === 'pointerdown' && window.aimedAt) hasMissed = !aimedAt.contains(event.target);
    window.aimedAt = undefined;
    if (window.hasMissed) event.preventDefault(), event.stopImmediatePropagation();
  }, true);
}"""


def guard(page):
    page.add_init_script(GUARD)
    page.reload()
    settle(page)


def type_into(box, text):
    box.focus()
    box.press("Control+a")
    box.page.keyboard.press("Backspace")
    box.page.keyboard.type(text)


def press(target, by_touch=False, hold_ms=0):
    """Presses where the target is now. Returns False if it has gone."""
    page = target.page
    for _ in range(20):
        place = target.filter(visible=True).evaluate_all(f"([one]) => one && ({_AIM})(one)")
        if not place:
            return False
        page.touchscreen.tap(*place) if by_touch else page.mouse.click(*place, delay=hold_ms)
        if not page.evaluate("[window.hasMissed, window.hasMissed = false][0]"):
            page.wait_for_function("!('held' in document.body.dataset)", polling=20)
            return True
    raise AssertionError(f"{target} cannot be pressed")


def has_notice(page):
    return page.locator(".mhr-notice").is_visible()


def copy(page, button, **how):
    """Returns what a press on Copy puts on the clipboard, or None if it says that it did not."""
    page.bring_to_front()
    page.evaluate("navigator.clipboard.writeText('mine')")
    is_pressed = press(button, **how)
    settle(page)
    copied = page.evaluate("navigator.clipboard.readText()")
    if is_pressed and not has_notice(page):
        return copied
    assert copied == "mine"
    return None


def save(page, button, **how):
    """Returns the words and numbers in what a press saves, or None if the page says why not."""
    saved = []
    page.on("download", note := lambda file: saved.append(file))
    is_pressed = press(button, **how)
    settle(page)
    if is_pressed and not saved and not has_notice(page) and button.first.is_visible():
        saved.append(page.wait_for_event("download", timeout=30_000))
    page.remove_listener("download", note)
    return re.sub("<[^>]*>", "", saved[0].path().read_text("utf-8")) if saved else None


def go_back(page):
    page.evaluate("navigation.back().finished.then(() => {})")
    settle(page)
