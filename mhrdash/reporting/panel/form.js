// A panel's form. Its state is the texts in its boxes, which travel together as one choice.
// form.py makes the boxes, and panel.js, which follows this in the same module, mounts them.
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
      if (fold && box.value !== (fold.dataset[box.name] ?? "")) fold.open = true;
    }
  }

  return {
    take: () => (agreed = read()),
    // Only a link, Back or a slider makes the texts differ from what was typed.
    show(texts, { faults, hints } = {}) {
      if (boxes.some(({ name }) => texts[name] !== agreed?.[name])) fill(texts);
      agreed = texts;
      for (const part of root.querySelectorAll("[data-when]")) {
        const [name, values] = part.dataset.when.split("=");
        part.hidden = !!name && !values.split("|").includes(texts[name]);
      }
      for (const box of faults ? boxes.filter(({ type }) => type === "text") : []) {
        box.setAttribute("aria-invalid", faults.includes(box.name));
        box.placeholder = hints[box.name] ?? "";
      }
    },
  };
}
