// The exported file as the host of panel.js. What follows # is the dashboard's own path and query.
const { pages, parameters, words, noTexts } = INDEX;
const byId = (id) => document.getElementById(id);

const parts = {}; // by name: a promise of its bytes, which are further down the file
const part = (name) => {
  if (!parts[name]) {
    const waiting = {};
    parts[name] = Object.assign(new Promise((...ends) => ([waiting.give, waiting.fail] = ends)), waiting);
    if (document.readyState !== "loading") waiting.fail();
  }
  return parts[name];
};
const arrived = (name, encoded) => part(name).give(encoded);
document.addEventListener("DOMContentLoaded", () => Object.values(parts).forEach((one) => one.fail()));

// Five characters are one 32-bit number.
const BASE85 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;.=>?@^_`{|}~";
function bytesOf([length, text]) {
  const digits = new Uint8Array(128);
  [...BASE85].forEach((character, digit) => (digits[character.charCodeAt(0)] = digit));
  const numbers = new DataView(new ArrayBuffer((text.length / 5) * 4));
  for (let at = 0; at < text.length; at += 5) {
    let number = 0;
    for (let i = at; i < at + 5; i++) number = 85 * number + digits[text.charCodeAt(i)];
    numbers.setUint32((at / 5) * 4, number);
  }
  return new Uint8Array(numbers.buffer, 0, length);
}

const plotly = part("plotly").then(async (encoded) => {
  const textContent = await gunzip(bytesOf(encoded)).text();
  document.head.append(Object.assign(document.createElement("script"), { textContent }));
});
const bundles = {};
const viewsIn = (name) => (bundles[name] ??= part(name).then((encoded) => unpackViews(bytesOf(encoded))));

const starts = Object.fromEntries(Object.entries(parameters).map(([name, { start }]) => [name, start]));
const namesOf = (path) => [...pages[path].options, ...pages[path].choices];
const say = (kind, gaps) => words[kind].replace(/{(\w+)}/g, (_, name) => gaps[name]);
let [path, chosen, seen, latest, typed, written] = ["learn", { ...starts, result: noTexts }];

function linkTo(page, values) {
  const names = namesOf(page).filter((name) => values[name] !== starts[name]);
  const pairs = [...(page === "what_if" ? textsToLink(values.result) : []), ...names.map((name) => [name, values[name]])];
  const query = `${new URLSearchParams(pairs)}`.replaceAll("%2C", ",");
  return `#/${page}${query && "?"}${query}`;
}

// These two are `to_link` and `from_link` in forecast_form.py.
function textsToLink({ low, high, ...others }) {
  const pairs = Object.entries(others).filter(([name, text]) => text || (name === "later_count" && others.later_hr));
  return low || high ? [...pairs, ["ci", [low, high].map((end) => end.replaceAll(",", "."))]] : pairs;
}

function textsInLink(query) {
  const [low, ...high] = (query.get("ci") ?? "").split(",");
  const texts = { low, high: high.join(), later_count: query.has("later_hr") ? query.get("later_events") : "" };
  return Object.fromEntries(Object.keys(noTexts).map((name) => [name, query.get(name) ?? texts[name] ?? ""]));
}

// A link must never show other numbers than it names without saying so.
function read(name, text, problems) {
  const { values, aliases, start, low, high } = parameters[name];
  const given = `${name}=${text}`;
  if (!values) {
    if (low <= +text && +text <= high && Number.isInteger(+text)) return +text;
    problems.push(say("bad", { given }));
    return start;
  }
  const wanted = `${aliases?.[text] ?? text}`.toLowerCase();
  const number = text.trim() && typeof start === "number" ? Number(text) : NaN;
  const held = values.find((value) => value === number || `${value}`.toLowerCase() === wanted);
  if (held !== undefined) return held;
  const distance = (value) => Math.abs(value - number);
  const shown = values.reduce((best, value) => (distance(value) < distance(best) ? value : best), start);
  problems.push(say("nearest", { given, shown: `${name}=${shown}` }));
  return shown;
}

function follow(hash) {
  const [, named, search] = hash.match(/^#?\/?([^?=]*)(?:\?|$)(.*)/) ?? ["", "", hash.slice(1)];
  const [query, problems] = [new URLSearchParams(search), []];
  path = named.replace(/^explore$/, "");
  if (hash.length < 2 || (!named && query.has("step"))) path = "learn";
  if (!Object.hasOwn(pages, path)) {
    problems.push(say("noPage", { given: path }));
    path = "learn";
  }
  chosen = { ...chosen, ...Object.fromEntries(namesOf(path).map((name) => [name, starts[name]])) };
  // Without way=result, the dashboard's What if plans a study, which this file cannot do.
  const isPlan = path === "what_if" && query.get("way") !== "result";
  if (path === "what_if") chosen.result = typed?.[0] === hash ? typed[1] : textsInLink(query);
  if (path === "what_if" && !isPlan && Object.values(chosen.result).some(Boolean)) chosen.c_index = parameters.c_index.linked;
  for (const [name, text] of query) {
    if (path === "what_if" && (name === "ci" || Object.hasOwn(noTexts, name))) continue;
    if (Object.hasOwn(parameters, name) && (!isPlan || namesOf(path).includes(name))) chosen[name] = read(name, text, problems);
    else problems.push(say("unknown", { given: `${name}=${text}` }));
  }
  return problems;
}

function tell(problems) {
  Object.assign(byId("notice"), { textContent: problems.join(" "), hidden: !problems.length });
}

async function route() {
  const [problems, turn] = [follow(location.hash), (latest = {})];
  const page = pages[path];
  const key = page.options.map((name) => chosen[name]).join("/");
  const [bundle, place] = page.views[key];
  panel.root.toggleAttribute("data-busy", true);
  let view;
  try {
    [{ [place]: view }] = await Promise.all([viewsIn(bundle), plotly]);
  } catch {
    return tell([words.failed]);
  }
  if (turn !== latest) return;
  if (view.stops.highlight?.includes(chosen.highlight) === false) chosen.highlight = starts.highlight;
  tell(problems);
  document.title = `${page.name} · mhrdash`;
  Object.assign(byId("title"), { textContent: page.title, hidden: !page.title });
  if (byId("options").dataset.path !== path) byId("options").innerHTML = page.buttons;
  byId("options").dataset.path = path;
  for (const input of byId("options").querySelectorAll("input")) {
    input.checked = input.value === chosen[input.name];
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.href = linkTo(link.dataset.path, chosen);
    link.setAttribute("aria-current", link.dataset.path === path ? "page" : "false");
  }
  view.key = `${path}/${key}`;
  panel.show(view, { view: view.key, seen, chosen: { ...chosen } });
}

function go(values) {
  const link = linkTo(path, { ...chosen, ...values });
  typed = values.result && [link, values.result];
  if (link === location.hash) route();
  else location.hash = written = link;
}

const panel = mountPanel(document.querySelector(".mhr-panel"), {
  send({ id, values }) {
    seen = id;
    go(values);
  },
});
byId("options").onchange = ({ target }) => go({ [target.name]: target.value });
// Folded on a phone, so that the chart and its slider share the first screen.
const phone = matchMedia("(max-width: 767px)");
(phone.onchange = () => (byId("settings").open = !phone.matches))();
window.addEventListener("hashchange", () => {
  if (location.hash !== written) window.dispatchEvent(new Event("mhrdash-back"));
  route();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", panel.redraw);
route();
