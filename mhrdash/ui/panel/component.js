// Explore's sliders, sentence and charts. Every number, word and style comes from Python: this
// looks them up for where the thumbs stand, draws them, and tells the server on release.
const KEY_LENGTH = 16;
const KEYBOARD_PAUSE_MS = 250;
const RESEND_MS = 8000;

let view; // what to show at every stop
let answer; // the server's word on the last choice that it has seen
let server; // how to reach it
let panel; // the mounted page

const isNode = (value) => typeof value === "object" && value !== null;

// reporting/lookups.py describes the kinds of node.
function resolve(node, place, theme) {
  const inner = (child) => resolve(child, place, theme);
  if (typeof node === "string" && node.startsWith("--st-")) return theme.getPropertyValue(node);
  if (!isNode(node)) return node;
  if (Array.isArray(node)) return node.some(isNode) ? node.map(inner) : node;
  if (node.$text) return node.$text.map(inner).join("");
  if (node.$by) {
    const value = node.$by.reduce((values, slider) => values[place[slider]], node.values);
    return inner(node.options ? node.options[value] : value);
  }
  return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, inner(child)]));
}

function mount(root) {
  const all = (selector) => [...root.querySelectorAll(selector)];
  const written = new Map();
  let unanswered = {}; // choices that the server has yet to confirm
  let awaited, unsent, dragging, settled, visitor, frame, pause, poll;

  function choose(name, value, delay = 0) {
    unanswered[name] = value;
    submit(delay);
  }

  function submit(delay) {
    awaited = Math.random();
    clearTimeout(pause);
    unsent = { id: awaited, values: { ...unanswered } };
    pause = setTimeout(send, delay);
    self.redraw();
  }

  function send() {
    if (unsent) server.setStateValue("choice", unsent);
    unsent = undefined;
    // Streamlit drops a message for a fragment that it is about to make again.
    clearTimeout(pause);
    if (awaited) pause = setTimeout(() => awaited && submit(0), RESEND_MS);
  }

  function write(slots) {
    for (const element of all("[data-slot]")) {
      const html = slots[element.dataset.slot];
      if (html !== undefined && html !== written.get(element)) element.innerHTML = html;
      if (html !== undefined) written.set(element, html);
    }
  }

  function drawControls(chosen) {
    for (const input of all("[type=range]")) {
      const { values, words } = settled.sliders[input.name];
      const index = values.indexOf(chosen[input.name]);
      input.max = values.length - 1;
      input.value = index;
      input.setAttribute("aria-valuetext", words[index]);
      input.parentElement.querySelector("b").textContent = words[index];
    }
    for (const input of all("[type=radio]")) input.checked = input.value === chosen[input.name];
  }

  function drawChart(card, lookUp, isAhead) {
    const [plot, name] = [card.querySelector(".mhr-plot"), card.dataset.chart];
    const { data, layout } = lookUp(view.charts[name]);
    const { range, points } = settled.charts[name];
    layout.yaxis.range = range; // only an answer moves an axis
    card.style.cssText = `--low: ${range[0]}; --high: ${range[1]}`;
    Object.assign(layout, { width: plot.clientWidth, height: plot.clientHeight });
    const traces = [...data.flat(), ...(isAhead ? [] : points)];
    const content = JSON.stringify([traces, layout]);
    plot.whenSaved = lookUp(view.saved[name]);
    if (content === written.get(plot) || !layout.width) return;
    written.set(plot, content);
    window.Plotly.react(plot, ...JSON.parse(content), { displayModeBar: false }); // it edits them
  }

  function draw() {
    frame = null;
    if (!answer || answer.view !== view?.key) return; // its other half is on the way
    if (answer.seen === awaited) awaited = undefined;
    // A new session will never confirm what the last one was sent.
    if (awaited && answer.visitor !== visitor) submit(0);
    visitor = answer.visitor;
    if (!settled || !(dragging || awaited)) [settled, unanswered] = [answer, {}];
    const chosen = { ...settled.chosen, ...unanswered };
    const sliders = Object.keys(settled.sliders);
    const isAhead =
      settled.view !== view.key || sliders.some((name) => chosen[name] !== settled.chosen[name]);
    const place = Object.fromEntries(
      sliders.map((name) => [name, view.stops[name].indexOf(chosen[name])]),
    );
    const isKnown = !Object.values(place).includes(-1) && settled.charts;
    const lookUp = (node) => resolve(node, place, getComputedStyle(root));
    const isDrawn = !isKnown || window.Plotly;

    root.toggleAttribute("data-empty", !settled.charts);
    root.toggleAttribute("data-unknown", !isKnown);
    root.toggleAttribute("data-ahead", isAhead);
    root.toggleAttribute("data-busy", !!awaited || !!settled.poll || !isDrawn);
    write(isKnown ? { ...lookUp(view.slots), ...(isAhead ? {} : settled.slots) } : view.unknown);
    drawControls(chosen);
    if (!isDrawn) setTimeout(self.redraw, 50); // Streamlit is still loading Plotly
    else if (isKnown) {
      const about = `${lookUp(view.about)}. ${root.querySelector("[data-slot=caption]").textContent}`;
      for (const card of all(".mhr-card")) {
        card.querySelector(".mhr-head").dataset.about = encodeURIComponent(about);
        drawChart(card, lookUp, isAhead);
      }
    }
    // A sentence that grew and shrank would shake the slider under the thumb.
    const words = root.querySelector(".mhr-answer");
    words.style.minHeight = dragging ? `${words.offsetHeight}px` : "";
  }

  const valueOf = (input) =>
    input.type === "range" ? settled.sliders[input.name].values[input.value] : input.value;

  root.oninput = ({ target }) => {
    if (!settled || target.type !== "range") return;
    if (!dragging) return choose(target.name, valueOf(target), KEYBOARD_PAUSE_MS);
    unanswered[target.name] = valueOf(target);
    dragging.moved = true;
    self.redraw();
  };
  root.onchange = ({ target }) => {
    if (target.type === "radio") choose(target.name, target.value);
  };
  root.onclick = ({ target }) => {
    if (target.matches("button[name]")) choose(target.name, target.value);
  };
  root.onpointerdown = ({ target }) => {
    if (target.type === "range") dragging = { name: target.name, before: { ...unanswered } };
  };
  root.onpointercancel = () => {
    if (!dragging) return;
    // The finger is scrolling the page, and only began on a slider.
    [unanswered, dragging.moved] = [dragging.before, false];
    self.redraw();
  };
  const release = () => {
    const { name, moved } = dragging ?? {};
    dragging = null;
    if (moved) choose(name, unanswered[name]);
    else if (name) self.redraw();
  };
  const listening = new AbortController();
  for (const event of ["pointerup", "touchend", "touchcancel", "blur"]) {
    window.addEventListener(event, release, { signal: listening.signal });
  }
  root.addEventListener("focusout", send, { signal: listening.signal }); // before another control
  const resizing = new ResizeObserver(() => self.redraw());
  all(".mhr-plot").forEach((plot) => resizing.observe(plot));

  const self = {
    root,
    redraw: () => (frame ??= requestAnimationFrame(draw)),
    pollEvery(seconds) {
      clearInterval(poll);
      if (seconds) poll = setInterval(() => server.setTriggerValue("poll", true), 1000 * seconds);
    },
    unmount() {
      listening.abort();
      resizing.disconnect();
      cancelAnimationFrame(frame);
      clearTimeout(pause);
      clearInterval(poll);
      all(".js-plotly-plot").forEach((plot) => window.Plotly.purge(plot));
      if (panel === self) panel = undefined;
    },
  };
  return self;
}

async function unpack(bytes) {
  const key = new TextDecoder().decode(bytes.subarray(0, KEY_LENGTH));
  if (key === unpack.latest) return;
  unpack.latest = key;
  const packed = new Blob([bytes.subarray(KEY_LENGTH)]).stream();
  const content = await new Response(packed.pipeThrough(new DecompressionStream("gzip"))).json();
  if (key === unpack.latest) view = { key, ...content };
  panel?.redraw();
}

// Mounted twice: for the large view, which seldom changes, and for the answer.
export default function (component) {
  const { name, data, parentElement } = component;
  if (name === "explore_answer") {
    [answer, server] = [JSON.parse(new TextDecoder().decode(data)), component];
    panel?.pollEvery(answer.poll);
    panel?.redraw();
    return () => server === component && (answer = undefined);
  }
  const root = parentElement.querySelector(".mhr-panel");
  if (panel?.root !== root) {
    panel?.unmount();
    panel = mount(root);
    panel.pollEvery(answer?.poll);
  }
  unpack(data);
  panel.redraw();
  return panel.unmount;
}
