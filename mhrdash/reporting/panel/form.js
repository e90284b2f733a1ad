// A panel's form. Its state is the texts in its boxes, which travel together as one choice.
// form.py makes the boxes, and panel.js, which follows this in the same module, mounts them.

// As `holds` in form.py.
const holds = (when, texts) =>
  !when ||
  when.split(",").some((one) => [...new URLSearchParams(one)].every(([name, values]) => values.split("|").includes(texts[name])));

// A time in another unit. If that would round it, it keeps its own unit, so the plan never changes.
function converted(typed, from, to) {
  const text = typed.trim();
  const [, number, unit] = text.match(/^([\d.,· ]*\d[.,·]?(?:e[-+]?\d+)?) *([a-z]*)$/i) ?? [];
  if (!number) return typed;
  if (unit) return to.value.startsWith(unit.toLowerCase()) ? number : typed;
  // 1,095 is a thousand in days, and a decimal elsewhere, so only the server reads it.
  const amount = /,\d{3}/.test(number) ? NaN : (number.replace(/[,·]/, ".") * from.dataset.size) / to.dataset.size;
  const isExact = Math.abs(amount - amount.toFixed(2)) <= 1e-12 * amount;
  return isExact ? `${+amount.toFixed(2)}` : `${number} ${number === "1" ? from.value.slice(0, -1) : from.value}`;
}

function mountForm(root) {
  const boxes = [...root.querySelectorAll("[data-box]")];
  const read = () =>
    Object.fromEntries(boxes.filter((box) => box.type !== "radio" || box.checked).map((box) => [box.name, box.value]));
  let agreed; // the texts that the boxes and the host last had in common

  function fill(texts) {
    for (const box of boxes) {
      if (box.type === "radio") box.checked = box.value === texts[box.name];
      else if (box.value !== texts[box.name]) box.value = texts[box.name];
      // No value may count from out of sight.
      const fold = box.closest("details");
      if (fold && texts[box.name] !== (fold.dataset[box.name] ?? "")) fold.open = true;
    }
  }

  return {
    take(changed) {
      // This is in the same event as the switch, so no keystroke or answer can come between.
      const before = boxes.find(({ name, value }) => name === changed.name && value === agreed[name]);
      for (const box of boxes.filter(({ dataset }) => dataset.unit === changed.name)) {
        box.value = converted(box.value, before, changed);
      }
      return (agreed = read());
    },
    // Only a link, Back or a slider makes the texts differ from what was typed.
    show(texts, { faults, hints } = {}) {
      if (boxes.some(({ name }) => texts[name] !== agreed?.[name])) fill(texts);
      agreed = texts;
      for (const part of root.querySelectorAll("[data-when]")) part.hidden = !holds(part.dataset.when, texts);
      for (const box of faults ? boxes.filter(({ type }) => type === "text") : []) {
        box.setAttribute("aria-invalid", faults.includes(box.name));
        box.placeholder = hints[box.name] ?? "";
      }
    },
  };
}
