// The buttons above each chart, table and text to copy. Images are made in the browser, so the server needs no renderer.
if (!window.mhrdashButtons) {
  window.mhrdashButtons = true;

  // Says that an action did nothing. It stays until the next one, since it must not be missed.
  const notice = Object.assign(document.createElement("p"), { className: "mhr-notice", role: "alert" });
  window.mhrdashNotice = (words) => document.body.append(Object.assign(notice, { textContent: words }));
  for (const name of ["pointerdown", "keydown"]) window.addEventListener(name, () => notice.remove(), true);

  const asLabel = (text) => {
    const holder = document.createElement("span");
    holder.textContent = text;
    return holder.innerHTML;
  };
  const lineBreak = "\x3cbr>";

  const save = (plot, card, format) => {
    const title = card.querySelector(".mhr-head b").textContent;
    const about = decodeURIComponent(card.querySelector(".mhr-head").dataset.about);
    const lines = about.match(/\S.{0,119}(?=\s|$)/g) || [];
    const layout = JSON.parse(JSON.stringify({ ...plot.layout, ...plot.whenSaved }));
    const top = 110 + 17 * lines.length;
    // It is light whatever the page's theme, and an image cannot load the page's font.
    Object.assign(layout, { template: {}, paper_bgcolor: "#FFFFFF", plot_bgcolor: "#FFFFFF" });
    layout.font = { size: 13, color: "#31333F", family: "Arial, Helvetica, sans-serif" };
    layout.margin = { ...layout.margin, t: top };
    layout.title = {
      text: asLabel(title), x: 0.01, y: 0.97, yanchor: "top", font: { size: 17 },
      subtitle: { text: lines.map(asLabel).join(lineBreak), font: { size: 12 } },
    };
    window.Plotly.downloadImage({ data: plot.data, layout }, {
      format, width: 900, height: plot.clientHeight + top, scale: format === "png" ? 2 : 1,
      filename: title.toLowerCase().replaceAll(",", "").replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, ""),
    });
  };

  // The clipboard API needs HTTPS, which a lab's server may lack. The copy event does not, but
  // older Safari sends none unless something is selected.
  const copy = (button) => {
    // A table's title, note and caution go with it.
    const head = button.parentElement;
    const content = head.nextElementSibling;
    const table = content.querySelector("table");
    const around = [head.querySelector("b"), table, ...head.parentElement.querySelectorAll(":scope > .mhr-note")];
    const fill = (event) => {
      const html = table ? around.map((part) => part.outerHTML.replace(/^\x3cp [^>]*>/, "\x3cp>")).join("") : content.innerHTML;
      event.clipboardData.setData("text/html", html);
      event.clipboardData.setData("text/plain", (table ? around : [content]).map((part) => part.innerText).join("\n"));
      event.preventDefault();
    };
    getSelection().selectAllChildren(content);
    document.addEventListener("copy", fill);
    const isCopied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    if (isCopied) getSelection().removeAllRanges();
    return isCopied;
  };

  const say = (button, words) => {
    button.dataset.label ??= button.textContent;
    button.textContent = words;
    clearTimeout(button.saying);
    button.saying = setTimeout(() => (button.textContent = button.dataset.label), 3000);
  };

  // held_clicks.js keeps a click from here while an answer is on its way.
  document.addEventListener("click", (event) => {
    const button = event.target.closest(".mhr-head button");
    if (!button) return;
    if (button.dataset.copy) {
      if (copy(button)) return say(button, "Copied");
      return window.mhrdashNotice("Nothing was copied, because the browser did not allow it. Press Copy again.");
    }
    const card = button.closest('.mhr-card, [data-testid="stVerticalBlock"]');
    const plot = card?.querySelector(".js-plotly-plot");
    if (plot) save(plot, card, button.dataset.save);
  });
}
