// The panel: sliders, a sentence and charts. Every number, word and style comes from Python. This
// looks them up for where the controls stand, draws them, and tells its host on release. A view with
// a forecast is completed by forecast.js.
// LIBRARY INTERNALS: Streamlit's copy of Plotly, as window.Plotly.
const KEYBOARD_PAUSE_MS = 250;
const TYPING_PAUSE_MS = 700;
const RESEND_MS = 8000;
const PLAY_MS = 280;
const OWN_CHOICES = "mhrdash lesson 1";

const isNode = (value) => typeof value === "object" && value !== null;

// lookups.py describes the kinds of node.
function resolve(node, place, view, theme) {
  const inner = (child, at = place) => resolve(child, at, view, theme);
  if (typeof node === "string" && node.startsWith("--st-")) return theme.getPropertyValue(node);
  if (!isNode(node)) return node;
  if (Array.isArray(node)) return node.some(isNode) ? node.map((child) => inner(child)) : node;
  if ("$shared" in node) return inner(view.shared[node.$shared]);
  if (node.$text) return node.$text.map((child) => inner(child)).join("");
  if (node.$along) {
    return view.stops[node.$along].map((_, stop) => inner(node.of, { ...place, [node.$along]: stop }));
  }
  if (node.$by) {
    const value = node.$by.reduce((values, choice) => values[place[choice]], node.values);
    return inner(node.options ? node.options[value] : value);
  }
  return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, inner(child)]));
}

const gunzip = (bytes) =>
  new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));

async function unpackViews(bytes) {
  const { views, shared } = await gunzip(bytes).json();
  return views.map((view) => ({ ...view, shared }));
}

// Predictions, and the lesson's sliders. They outlast a reload, unless storage is blocked.
const own = {
  values: {},
  load() {
    try {
      this.values = { ...JSON.parse(sessionStorage.getItem(OWN_CHOICES)) };
    } catch {}
  },
  save(values) {
    this.values = values;
    try {
      sessionStorage.setItem(OWN_CHOICES, JSON.stringify(values));
    } catch {}
  },
  of(view) {
    const kept = Object.entries(this.values).filter(([name, value]) => view.stops[name]?.includes(value));
    return { ...view.own, ...Object.fromEntries(kept) };
  },
};
own.load();

// The host gives a view (what to show at every stop) and an answer (the choices that it has seen,
// and what only it knows). It is sent each new choice, and is polled while it simulates.
function mountPanel(root, host) {
  const all = (selector) => [...root.querySelectorAll(selector)];
  const written = new Map();
  let unanswered = {}; // choices that the host has yet to confirm
  let view, answer, awaited, unsent, dragging, settled, visitor, frame, pause, poll, playing, form, chosen;
  let isTyping = false;

  function choose(name, value, delay = 0) {
    if (name in view.own) {
      own.save({ ...own.values, [name]: value });
      delete unanswered[name];
      return redraw();
    }
    unanswered[name] = value;
    submit(delay);
  }

  function submit(delay) {
    awaited = Math.random();
    root.toggleAttribute("data-unanswered", true); // for held_clicks.js
    if (view.form) root.toggleAttribute("data-pending", true);
    clearTimeout(pause);
    unsent = { id: awaited, values: { ...unanswered } };
    pause = setTimeout(send, delay);
    redraw();
  }

  function send() {
    if (unsent) host.send(unsent);
    unsent = undefined;
    if (isTyping) redraw();
    isTyping = false;
    // Streamlit drops a message for a fragment that it is about to make again.
    clearTimeout(pause);
    if (awaited) pause = setTimeout(() => awaited && submit(0), RESEND_MS);
  }

  function play(name) {
    const rest = [...view.stops[name]];
    const next = () => (rest.length ? choose(name, rest.shift()) : clearInterval(playing));
    playing = setInterval(next, PLAY_MS);
    next();
  }

  function lay(html) {
    all(".js-plotly-plot").forEach((plot) => window.Plotly.purge(plot));
    resizing.disconnect();
    written.clear();
    written.set(root, (root.innerHTML = html));
    all(".mhr-plot").forEach((plot) => resizing.observe(plot));
    settled = form = undefined;
  }

  function write(slots) {
    const changed = [];
    for (const element of all("[data-slot]")) {
      const html = slots[element.dataset.slot];
      if (html === undefined || html === written.get(element)) continue;
      if (written.has(element) && html) changed.push(element);
      written.set(element, (element.innerHTML = html));
    }
    // A new step or a prediction rearranges the page, and may remove the control that was used.
    const news = changed.find((element) => "attention" in element.dataset);
    if (news && document.activeElement === document.body) news.focus({ preventScroll: true });
    if (news) all("[data-attention]")[0].scrollIntoView({ block: "nearest" });
  }

  function drawControls(chosen) {
    for (const input of all("[type=range]")) {
      input.closest(".mhr-slider").hidden = !settled.sliders[input.name];
      if (!settled.sliders[input.name]) continue;
      const { values, words } = settled.sliders[input.name];
      const index = values.indexOf(chosen[input.name]);
      if (index < 0) continue; // a button chose it, and its stop is on the way
      input.max = values.length - 1;
      input.value = index;
      input.setAttribute("aria-valuetext", words[index]);
      input.closest(".mhr-slider").querySelector("b").textContent = words[index];
    }
    for (const select of all("select:not([data-box])")) select.value = chosen[select.name];
    const isChosen = ({ name, value }) => value === `${chosen[name]}`;
    for (const input of all("[type=radio]:not([data-box])")) input.checked = isChosen(input);
    for (const button of all("[aria-pressed]")) button.setAttribute("aria-pressed", isChosen(button));
  }

  function drawChart(card, chart) {
    const plot = card.querySelector(".mhr-plot");
    const { data, layout } = chart.figure;
    let range = chart.range ?? layout.yaxis.range;
    // Under a thumb such an axis only grows, so that curves are seen to move and never leave it.
    if (chart.holdsAxis && dragging && plot.range) {
      range = [Math.min(range[0], plot.range[0]), Math.max(range[1], plot.range[1])];
    }
    plot.range = layout.yaxis.range = range;
    if (range) card.style.cssText = `--low: ${range[0]}; --high: ${range[1]}`;
    Object.assign(layout, { width: plot.clientWidth, height: plot.clientHeight });
    plot.whenSaved = chart.saved;
    plot.setAttribute("aria-label", chart.alt);
    card.querySelector(".mhr-head").dataset.about = encodeURIComponent(chart.about ?? "");
    const content = JSON.stringify([[...data.flat(), ...(chart.points ?? [])], layout]);
    if (content === written.get(plot) || !layout.width) return;
    written.set(plot, content);
    window.Plotly.react(plot, ...JSON.parse(content), { displayModeBar: false }); // it edits them
  }

  function draw() {
    frame = null;
    root.toggleAttribute("data-busy", true);
    if (!answer || answer.view !== view?.key) return; // its other half is on the way
    if (view.html !== written.get(root)) lay(view.html);
    if (answer.seen === awaited) awaited = undefined;
    // A new session will never confirm what the last one was sent.
    if (awaited && answer.visitor !== visitor) submit(0);
    visitor = answer.visitor;
    if (!settled || !(dragging || awaited)) settled = { ...answer, sliders: view.sliders };
    if (!(dragging || awaited)) unanswered = {};
    chosen = { ...own.of(view), ...settled.chosen, ...unanswered };
    const isAhead =
      settled.view !== view.key ||
      Object.keys({ ...view.stops, ...view.sliders }).some(
        (name) => name in settled.chosen && chosen[name] !== settled.chosen[name],
      );
    const place = Object.fromEntries(
      Object.entries(view.stops).map(([name, stops]) => [name, stops.indexOf(chosen[name])]),
    );
    let isKnown = view.content && !Object.values(place).includes(-1);
    const isDrawn = !isKnown || window.Plotly;
    const lookUp = (node) => resolve(node, place, view, getComputedStyle(root));
    const { slots, charts } = isKnown ? lookUp(view.content) : { slots: view.unknown };
    const answered = isKnown && !isAhead ? lookUp(settled.content ?? {}) : {};
    let positions = chosen;
    // The forecast is made here, but only once a text is whole. Until then the last one fades.
    if (view.forecast && isTyping) return root.toggleAttribute("data-pending", true);
    if (view.forecast) {
      const made = completeForecast(view.forecast, chosen, { slots, charts });
      // Under a thumb the stops must stay, a linked one too.
      if (!dragging || !settled.sliders.later_events) settled.sliders = { ...view.sliders, later_events: made.slider };
      [isKnown, answered.form, positions] = [made.isKnown, made.form, { ...chosen, later_events: made.count }];
    }
    if (view.form) (form ??= mountForm(root)).show(chosen[view.form], answered.form);

    root.toggleAttribute("data-unanswered", !!awaited);
    root.toggleAttribute("data-pending", !!(view.form && !view.forecast && awaited));
    root.toggleAttribute("data-fault", !!answered.form?.isWrong);
    root.dataset.layout = view.layout;
    root.toggleAttribute("data-empty", !view.content);
    root.toggleAttribute("data-unknown", !isKnown);
    root.toggleAttribute("data-ahead", isAhead || !!(view.form && awaited));
    write({ ...slots, ...answered.slots });
    drawControls(positions);
    if (!isDrawn) setTimeout(redraw, 50); // the host is still loading Plotly
    for (const card of isKnown ? all(".mhr-card") : []) {
      const name = card.dataset.chart;
      const chart = { ...charts[name], ...answered.charts?.[name] };
      card.hidden = !charts[name];
      // Only an answer can fill a card that the view leaves empty. Until then the last one fades.
      card.toggleAttribute("data-waiting", !chart.figure);
      if (chart.figure && isDrawn) drawChart(card, chart);
    }
    // A sentence that grew and shrank would shake the slider under the thumb.
    const words = root.querySelector(".mhr-answer");
    words.style.minHeight = dragging ? `${words.offsetHeight}px` : "";
    root.toggleAttribute("data-busy", !!awaited || !!settled.poll || !isDrawn);
  }

  const redraw = () => (frame ??= requestAnimationFrame(draw));
  const valueOf = ({ type, name, value }) =>
    type === "range"
      ? settled.sliders[name].values[value]
      : (view.stops[name]?.find((stop) => `${stop}` === value) ?? value);

  root.oninput = ({ target }) => {
    clearInterval(playing);
    if ("box" in target.dataset) {
      // The slider's count was chosen for another study.
      if (view.forecast && ["people", "events", "censored"].includes(target.name)) unanswered.later_events = null;
      isTyping = target.type === "text";
      return choose(view.form, form.take(target), isTyping ? TYPING_PAUSE_MS : 0);
    }
    if (!settled || target.type !== "range") return;
    if (!dragging) return choose(target.name, valueOf(target), KEYBOARD_PAUSE_MS);
    unanswered[target.name] = valueOf(target);
    dragging.moved = true;
    redraw();
  };
  root.onchange = ({ target }) => {
    if ("box" in target.dataset) send(); // Enter, or leaving the box, ends the typing
    else if (target.matches("[type=radio], select")) choose(target.name, valueOf(target));
  };
  root.onclick = ({ target }) => {
    if (!target.matches("button")) return;
    clearInterval(playing);
    if (target.dataset.play) play(target.dataset.play);
    if ("forget" in target.dataset) own.save({});
    if (target.name) choose(target.name, valueOf(target));
  };
  root.onpointerdown = ({ target }) => {
    if (target.type === "range") dragging = { name: target.name, before: { ...unanswered } };
  };
  root.onpointercancel = () => {
    if (!dragging) return;
    // The finger is scrolling the page, and only began on a slider.
    [unanswered, dragging.moved] = [dragging.before, false];
    redraw();
  };
  const release = () => {
    const { name, moved } = dragging ?? {};
    dragging = null;
    if (moved) choose(name, unanswered[name]);
    else if (name) redraw();
  };
  const listening = new AbortController();
  for (const event of ["pointerup", "touchend", "touchcancel", "blur"]) {
    window.addEventListener(event, release, { signal: listening.signal });
  }
  root.addEventListener("focusout", send, { signal: listening.signal }); // before another control
  // Back cannot be held. What is sent after it would land on the earlier page, so it is dropped.
  const forget = () => {
    if (!awaited) return; // a redraw would end the wait for the next view
    if (view?.form) window.mhrdashNotice("You left before your last change was taken, so it was not kept.");
    clearTimeout(pause);
    [unsent, awaited, isTyping, unanswered] = [undefined, undefined, false, {}];
    root.toggleAttribute("data-unanswered", false);
    redraw();
  };
  window.addEventListener("mhrdash-back", forget, { signal: listening.signal });
  const resizing = new ResizeObserver(redraw);

  return {
    root,
    redraw,
    show(newView, newAnswer) {
      if (newAnswer !== answer) {
        clearInterval(poll);
        if (newAnswer?.poll) poll = setInterval(host.poll, 1000 * newAnswer.poll);
      }
      [view, answer] = [newView, newAnswer];
      redraw();
    },
    unmount() {
      listening.abort();
      root.toggleAttribute("data-unanswered", false);
      cancelAnimationFrame(frame);
      clearTimeout(pause);
      [poll, playing].forEach(clearInterval);
      lay("");
    },
  };
}
