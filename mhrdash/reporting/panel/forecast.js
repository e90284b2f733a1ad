// "I have a hazard ratio". This is the one place where the browser computes: it interpolates
// Python's table of limits, applies the interval's formula, and fills Python's sentences.
// reporting/forecast.py is its twin, and tests/browser/forecast.py holds the two together.
const LATER_MULTIPLES = [1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50];

// Lagrange's cubic through the four nearest points. `xs` ascend.
function interpolate(xs, ys, x) {
  const above = xs.findIndex((one) => one >= x);
  const first = Math.min(Math.max((above < 0 ? xs.length : above) - 2, 0), xs.length - 4);
  const near = [0, 1, 2, 3].map((step) => first + step);
  const weight = (i) => near.reduce((w, j) => (j === i ? w : (w * (x - xs[j])) / (xs[i] - xs[j])), 1);
  return near.reduce((sum, i) => sum + weight(i) * ys[i], 0);
}

// Gives the row of theory/forecast.py's table at any later count, or nothing for too strong an effect.
function forecaster({ logits, z, tested, testedRatios, smallestShare }, limits, { hr, ci, people, events }) {
  const limitsAt = (count) => {
    const share = Math.max(count / people, smallestShare);
    const at = Math.min(Math.log(share / (1 - share)), logits.at(-1));
    const positive = limits.map((row) => interpolate(logits, row, at));
    return [...positive.slice(1).reverse().map((one) => -one), ...positive];
  };
  const [now, before] = [Math.log(hr), limitsAt(events)];
  if (Math.abs(now) > before.at(-1)) return undefined;
  const se = ci ? Math.log(ci[1] / ci[0]) / (2 * z) : 2 / Math.sqrt(events);
  const isStrong = hr < testedRatios[0] || hr > testedRatios[1];
  return (count) => {
    const later = interpolate(before, limitsAt(count), now);
    const reach = z * Math.sqrt(se ** 2 * (1 - events / count) + (now - later) ** 2);
    const [middle, low, high] = [later, later - reach, later + reach].map(Math.exp);
    return { events: count, hr: middle, low, high, se, isStrong, isTooFar: count > tested * events };
  };
}

const numeral = (value, options) => value.toLocaleString("en-US", { roundingMode: "halfEven", ...options });
const decimals = (value, digits) => numeral(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
const ratioText = (value) =>
  value >= 0.1 && value < 10 ? decimals(value, 2) : numeral(value, { maximumSignificantDigits: 2 });
const endText = (value) =>
  [ratioText(value), ...[3, 4, 5, 6].map((digits) => value.toFixed(digits))].find((one) => +one !== 1) ?? ratioText(value);
const asGiven = (value) => (+endText(value) === value || +value.toFixed(3) !== value ? endText(value) : `${value}`);
const censoredDigits = (share) => Math.max(0, -Math.floor(Math.log10((1 - share) / 0.5)) - 1);
const fillIn = (template, gaps) => template.replace(/{(\w+)}/g, (_, name) => gaps[name]);

function forecastWords({ words, messages, limits, usualCIndex, z }, given, row) {
  const { hr, ci, people, events, later_hr: laterHr, c_index, hasNoSize, isRounded } = given;
  const share = 1 - events / people;
  const gaps = {
    hr: asGiven(hr), later: ratioText(row.hr), low: endText(row.low), high: endText(row.high), c_index,
    people: numeral(people), events: `${numeral(events)} event${events === 1 ? "" : "s"}`, later_events: numeral(row.events),
    censored: given.censored ? `${+(100 * given.censored).toFixed(8)}%` : `${decimals(100 * share, censoredDigits(share))}%`,
    about: isRounded ? "about " : "",
  };
  const filled = (...names) => names.filter(Boolean).map((name) => fillIn(words[name] ?? messages[name], gaps)).join(" ");
  gaps.when = filled(row.events === people ? "everyone" : row.events === 2 * events ? "twice" : "count");
  gaps.ci = ci ? fillIn(words["paper ci"], { ci_low: asGiven(ci[0]), ci_high: asGiven(ci[1]) }) : "";
  gaps.source = filled("source") + filled(!ci && !hasNoSize && "source no ci") + filled(row.isTooFar && "source untested");
  const change = (Math.abs(Math.log(row.hr / hr)) < limits.slight ? "slight " : "") + "nearer";
  const isUnclear = ci ? ci[0] <= 1 && 1 <= ci[1] : !hasNoSize && Math.abs(Math.log(hr)) < z * row.se;
  // With no size and no CI, nothing shows whether there is an effect.
  gaps.change = isUnclear || (hasNoSize && !ci) ? "" : `: ${words[gaps.later === ratioText(hr) ? "same" : change]}`;
  const stands = given.examples?.length ? "stands in an example" : "stands";
  const offCentre = ci && Math.abs(Math.log(hr ** 2 / ci[0] / ci[1])) / 2 - limits.rounding / ci[0];
  const cautions = [
    !hasNoSize && events < limits.few && "few",
    row.isStrong && "strong",
    ci && !hasNoSize && row.se < (limits.narrow * 2) / Math.sqrt(events) && "narrow",
    ci && offCentre > limits.lopsided * row.se && "lopsided",
  ].filter(Boolean).map((name) => filled(name));

  let lead, basis, paper;
  if (hasNoSize) {
    [lead, basis] = [filled(stands, "expect with no size", isUnclear && "unclear"), ["basis with no size"]];
    gaps.when = gaps.when.toLowerCase();
    paper = filled("paper with no size");
  } else if (laterHr) {
    const isInside = row.low <= laterHr && laterHr <= row.high;
    const isWeaker = hr !== 1 && (hr < 1 ? laterHr > row.high : laterHr < row.low);
    Object.assign(gaps, { later_hr: asGiven(laterHr), side: isInside ? "within" : "outside" });
    const judged = isInside ? ["explained", "inside"] : ["unexplained", isWeaker ? "weaker" : "other"];
    [lead, basis] = [filled(...judged, row.isTooFar && "untested"), ["later basis", !ci && "no ci"]];
    paper = filled("paper", "paper later", isInside ? "paper inside" : "paper outside");
  } else {
    const closing = isUnclear ? "unclear" : row.low <= 1 && 1 <= row.high && "either";
    [lead, basis] = [filled(stands, "expect", closing, row.isTooFar && "untested"), ["basis", !ci && "no ci"]];
    paper = filled("paper", "paper forecast");
  }
  paper = [paper, ...cautions.map((one) => `[Caution: ${one}]`)].join(" ");
  return { lead, basis: filled(...basis, c_index !== usualCIndex && "c_index"), cautions, paper };
}

// Round values between two ends, few enough for a phone.
function logTicks(low, high, most) {
  const decades = Array.from({ length: 14 }, (_, power) => 10 ** (power - 4));
  const choices = [
    [1, 1.05, 1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5],
    [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9], [1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1],
  ].map((steps) => decades.flatMap((ten) => steps.map((step) => +(step * ten).toPrecision(3))));
  const inside = choices.map((values) => values.filter((value) => low <= value && value <= high));
  const tickvals = inside.find((values) => values.length <= most) ?? inside.at(-1).filter((_, i) => i % 2);
  return { tickvals, ticktext: tickvals.map((value) => numeral(value, value < 1e5 ? {} : { notation: "compact" })) };
}

function drawFan({ data, layout }, { tested }, { hr, ci, people, events, later_hr: laterHr }, rowAt, row) {
  // The fan opens like a square root, so its points crowd at the start.
  const along = Array.from({ length: 41 }, (_, i) => events * (people / events) ** ((i / 40) ** 2));
  const edge = Math.min(tested * events, people);
  const rows = [...along.slice(0, -1), edge, people].sort((a, b) => a - b).map(rowAt);
  const outline = (part) => ({
    x: [...part, ...[...part].reverse()].map((one) => one.events),
    y: [...part.map((one) => one.high), ...part.map((one) => one.low).reverse()],
  });
  const point = (x, y, ends) => ({ x: [x], y: [y], bar: ends && { array: [ends[1] - y], arrayminus: [y - ends[0]] } });
  const numbers = {
    band: outline(rows.filter((one) => one.events <= edge)),
    untested: outline(edge < people ? rows.filter((one) => one.events >= edge) : []),
    line: { x: rows.map((one) => one.events), y: rows.map((one) => one.hr) },
    now: point(events, hr),
    chosen: point(row.events, row.hr, [row.low, row.high]),
    later: laterHr ? point(row.events, laterHr) : { x: [], y: [] },
  };
  for (const trace of data) {
    const { x, y, bar } = numbers[trace.meta];
    Object.assign(trace, { x, y, error_y: { ...trace.error_y, ...bar, visible: !!bar } });
  }
  const heights = [1, laterHr ?? 1, ...numbers.band.y, ...numbers.untested.y];
  for (const [axis, ends, most] of [[layout.xaxis, [events, people], 5], [layout.yaxis, heights, 7]]) {
    const [low, high] = [Math.min(...ends), Math.max(...ends)].map(Math.log10);
    const range = [low - 0.05 * (high - low), high + 0.05 * (high - low)];
    Object.assign(axis, { range }, logTicks(10 ** range[0], 10 ** range[1], most));
  }
}

function laterCounts({ people, events }, chosen) {
  const far = Array.from({ length: 7 }, (_, power) => [100, 200, 500].map((one) => one * 10 ** power));
  const counts = [...LATER_MULTIPLES, ...far.flat()].map((multiple) => Math.round(multiple * events));
  const values = [...new Set([...counts.filter((one) => events < one && one < people), chosen, people])];
  values.sort((a, b) => a - b);
  return { values, words: values.map((one) => numeral(one) + (one === people ? " (everyone)" : "")) };
}

// As `number_in` in form.py.
function numberIn(typed, { whole, isPercent }) {
  const text = (isPercent ? typed.trim().replace(/%$/, "") : typed).trim();
  const plain = whole && /^\d{1,3}([,.\s]\d{3})+$/.test(text) ? text.replace(/\D/g, "") : text.replace(/[,·]/, ".");
  return /^(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?$/i.test(plain) ? +(plain / (isPercent ? 100 : 1)).toFixed(10) : NaN;
}

// As `given_by` in forecast_form.py, with the checks that `InterimResult` then makes. It gives the study,
// or a fault in words with the box at fault.
function studyIn({ form: { boxes, example, rounding }, messages }, texts) {
  const typed = {};
  for (const [name, box] of Object.entries(boxes)) {
    if (!texts[name].trim()) continue;
    const value = (typed[name] = numberIn(texts[name], box));
    if (!(box.low <= value && value <= box.high) || (box.whole && !Number.isInteger(value))) {
      return { fault: box.complaint, box: name };
    }
  }
  const { low, high, censored, later_hr, later_count } = typed;
  const hasNoSize = !typed.people && !!censored;
  const hr = typed.hr ?? example.hr;
  const people = typed.people ?? (hasNoSize ? boxes.people.high : Math.max(example.people, 10 * (typed.events ?? 0)));
  const events =
    typed.events ?? Math.max(1, censored ? Math.round(people * (1 - censored)) : Math.min(example.events, Math.floor(people / 2)));
  const faults = [
    [!low !== !high, "one end", low ? "high" : "low"],
    [!later_hr !== !later_count, "later half", later_hr ? "later_count" : "later_hr"],
    [!typed.hr && (low || later_hr), "ratio needed", "hr"],
    [!typed.people && (later_hr || (typed.events && censored)), "size needed", "people"],
    [typed.events && censored && Math.abs(1 - events / people - censored) > rounding, "disagree", "censored"],
    [events > people, "too many", "events"],
    [events === people, "nobody left", "events"],
    [low && !(low <= hr && hr <= high && low < high), "outside", "low"],
    [later_count <= events || later_count > people, "later", "later_count"],
  ];
  const [, name, box] = faults.find(([isSo]) => isSo) ?? [];
  if (name) return { fault: fillIn(messages[name], { events: numeral(events), people: numeral(people) }), box };
  const examples = (censored ? ["hr"] : Object.keys(example)).filter((one) => !typed[one]);
  const isRounded = !!censored && !typed.events;
  return { hr, ci: low ? [low, high] : null, people, events, censored, later_hr, later_count, hasNoSize, isRounded, examples };
}

// Completes the view's content, and returns what the form and the later slider should show.
function completeForecast(calculator, chosen, { slots, charts }) {
  const { messages, tables, form } = calculator;
  const [, limits] = tables.find(([cIndex]) => cIndex === chosen.c_index) ?? [];
  if (!limits) return {}; // the host is making that table, and the last answer fades meanwhile
  const study = { ...studyIn(calculator, chosen.result), c_index: chosen.c_index };
  const rowAt = !study.fault && forecaster(calculator, limits, study);
  const hints = { low: "optional", high: "optional" };
  if (!rowAt) {
    const fault = study.fault ?? fillIn(messages["too strong"], study);
    Object.assign(slots, { lead: fault, again: fault, source: "", cautions: "", paper: "" });
    return { isKnown: true, form: { faults: [study.box ?? "hr"], hints, isWrong: true } };
  }
  const { people, events, examples, hasNoSize } = study;
  const wanted = hasNoSize ? null : (study.later_count ?? chosen.later_events);
  const count = events < wanted && wanted <= people ? wanted : Math.min(2 * events, people);
  const said = forecastWords(calculator, study, rowAt(count));
  const notices = [];
  for (const name of examples) hints[name] = `e.g. ${numeral(study[name])}`;
  if (examples.length) {
    const boxes = new Intl.ListFormat("en-GB").format(examples.map((name) => `“${form.boxes[name].label}”`));
    notices.push(fillIn(messages.example, { boxes }));
  }
  if (wanted && wanted !== count) notices.push(fillIn(messages["out of reach"], { wanted: numeral(wanted) }));
  const notes = [study.later_hr && messages.diamond, rowAt(people).isTooFar && messages.pale];
  Object.assign(slots, {
    lead: said.lead.replace(/\*\*(.+?)\*\*/g, "<strong>$1</strong>"),
    source: said.basis,
    cautions: [...notices, ...said.cautions].map((text) => `<p class="mhr-caution">${text}</p>`).join(""),
    paper: examples.length ? "" : said.paper,
    "fan-note": notes.filter(Boolean).join(" "),
  });
  slots.again = study.later_hr ? slots.lead : "";
  if (hasNoSize) delete charts.fan;
  else {
    drawFan(charts.fan.figure, calculator, study, rowAt, rowAt(count));
    charts.fan.about = `${examples.length ? "An example, and no real study. " : ""}${said.paper} ${slots["fan-note"]}`;
  }
  const slider = hasNoSize || study.later_hr ? undefined : laterCounts(study, count);
  return { isKnown: true, form: { faults: [], hints }, count, slider };
}
