// People click straight after typing. Such a click is held until the host has taken what was typed, and
// is then made afresh, so it acts as if they had waited. If it cannot act, a notice says so.
// LIBRARY INTERNALS: the classes and test ids of Streamlit's controls, and its mark on a stale element.
if (!window.mhrdashHolds) {
  window.mhrdashHolds = true;
  const CONTROLS = `.stPageLink a, [data-testid="stTopNavLink"], [data-testid="stSidebarNavLink"], nav > a,
    .stButton button, .stButtonGroup button, :is(.stRadio [role="radiogroup"], .stCheckbox, #options) label,
    .st-key-follows-panel summary`;
  const READERS = ".mhr-head button, .stCode button"; // which take the answer from the page
  const UNTAKEN = "[data-unanswered], body[data-typing], body[data-typing-sent]";
  const STALE = '[data-pending], [data-unknown], [data-waiting], [data-asked], [data-stale="true"]';
  const READER_MS = 4000; // a browser lets a page copy for five seconds after a click
  const SLIP_PX = 12;

  const isBehind = (panel) => !!panel && panel.dataset.run !== document.body.dataset.run;
  // A page's chart arrives after its buttons, and is drawn later still.
  const lacksChart = (control) => {
    const block = !control.closest(".mhr-panel") && control.matches("[data-save]") && control.closest(".stVerticalBlock");
    return !!block && (!!block.querySelector(STALE) || !block.querySelector(".main-svg"));
  };
  const mustWait = (control) =>
    (control.matches(READERS) && (!!control.closest(STALE) || isBehind(control.closest(".mhr-panel")) || lacksChart(control))) ||
    // The forecast is made in the browser, so its buttons need no host.
    (!control.closest('[data-layout="forecast"]') && !!document.querySelector(UNTAKEN));
  const nameOf = (control) => control.ariaLabel ?? control.title + (control.dataset.label ?? control.textContent);
  const named = (name) => [...document.querySelectorAll(`${CONTROLS}, ${READERS}`)].filter((one) => nameOf(one) === name);

  // A new answer replaces its buttons, so the one that takes the same place stands in.
  function clickOn(control) {
    const name = nameOf(control);
    const [place, count] = [named(name).indexOf(control), named(name).length];
    const find = () => (control.isConnected ? control : named(name).length === count ? named(name)[place] : undefined);
    const [isReader, isCopy] = [READERS, "[data-copy], .stCode button"].map((kind) => control.matches(kind));
    return { control, find, since: performance.now(), isReader, isCopy };
  }

  const held = [];
  let pressed, isReplaying;

  function hold(click) {
    if (document.activeElement?.matches("input[type=text]")) document.activeElement.blur();
    if (!held.some(({ control }) => control === click.control) && held.push(click) === 1) setTimeout(release);
    document.body.toggleAttribute("data-held", true);
  }

  function release() {
    const { find, since, isCopy, isReader } = held[0];
    const control = find();
    const isThere = control?.getClientRects().length && getComputedStyle(control).visibility !== "hidden";
    const isWaiting = isThere ? mustWait(control) : document.querySelector(`${UNTAKEN}, [data-stale="true"]`);
    const isLate = isReader && performance.now() - since > READER_MS;
    if (isWaiting && !isLate) return setTimeout(release, 30);
    if (held.shift() && held.length) setTimeout(release);
    document.body.toggleAttribute("data-held", held.length > 0);
    const outcome = isCopy ? "Nothing was copied" : isReader ? "Nothing was saved" : "Your click did nothing";
    if (isLate) return window.mhrdashNotice(`${outcome}, because the answer was still updating. Press the button again.`);
    if (!isThere) return window.mhrdashNotice(`${outcome}, because the page has changed. Check it, and try again.`);
    isReplaying = true;
    control.click();
    isReplaying = false;
  }

  const waitingControl = (event) => {
    const control = event.target.closest?.(`${CONTROLS}, ${READERS}`);
    const isPlain = !(event.button || event.ctrlKey || event.metaKey || event.shiftKey);
    return control && isPlain && (held.length || mustWait(control)) ? control : undefined;
  };
  const on = (name, act) => window.addEventListener(name, act, true);
  const swallow = (event) => (event.preventDefault(), event.stopPropagation());

  // The press counts, and not the browser's click: that is lost if the answer moves the control meanwhile.
  on("pointerdown", (event) => {
    const control = waitingControl(event);
    pressed = control && { click: clickOn(control), x: event.clientX, y: event.clientY };
    if (pressed) event.stopPropagation();
  });
  on("mousedown", (event) => pressed && swallow(event));
  on("pointerup", ({ target, clientX, clientY }) => {
    if (!pressed) return;
    const { click, x, y } = pressed;
    if (click.control.contains(target) || Math.hypot(clientX - x, clientY - y) < SLIP_PX) hold(click);
  });
  on("click", (event) => {
    if (isReplaying) return;
    if (pressed && event.detail) return swallow(event), (pressed = undefined);
    // A label passes its click on to its input, and that second one is not held.
    const control = !event.target.matches("input") && waitingControl(event);
    if (control) swallow(event), hold(clickOn(control));
  });
  on("mhrdash-back", () => held.forEach((click) => (click.find = () => undefined)));
}
