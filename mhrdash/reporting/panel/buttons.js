// The buttons above each chart, table and text to copy. Images are made in the browser, so the server needs no renderer.
// LIBRARY INTERNALS: the test id of Streamlit's blocks.
if (!window.mhrdashButtons) {
  window.mhrdashButtons = true;

  // Says that an action did nothing. It stays until the next one, since it must not be missed.
  const notice = Object.assign(document.createElement("p"), { className: "mhr-notice", role: "alert" });
  window.mhrdashNotice = (words) => document.body.append(Object.assign(notice, { textContent: words }));
  for (const name of ["pointerdown", "keydown"]) window.addEventListener(name, () => notice.remove(), true);

  const { names, meanings } = WORDS_FOR_CODES; // view.py fills this in, from codes.py
  const [WIDTH, EDGE, INK, FONT] = [960, 16, "#31333F", "Arial, Helvetica, sans-serif"];

  // Returns the chart alone, as an SVG element whose legend has the methods' names in words.
  const drawn = async (plot) => {
    const layout = JSON.parse(JSON.stringify({ ...plot.layout, ...plot.whenSaved }));
    // It is light whatever the page's theme, and an image cannot load the page's font.
    Object.assign(layout, { template: {}, paper_bgcolor: "#FFFFFF", plot_bgcolor: "#FFFFFF" });
    layout.font = { size: 13, color: INK, family: FONT };
    const data = plot.data.map((trace) => {
      const isMethod = Object.hasOwn(names, trace.name) && trace.name === trace.legendgroup;
      return isMethod ? { ...trace, name: `${names[trace.name]} (${trace.name})` } : trace;
    });
    const size = { width: WIDTH - EDGE, height: Math.max(plot.clientHeight, 340) + 70 };
    const source = await window.Plotly.toImage({ data, layout }, { format: "svg", imageDataOnly: true, ...size });
    return new DOMParser().parseFromString(source, "image/svg+xml").documentElement;
  };

  // Explains each code in `text` that the `caption` does not.
  const keyTo = (text, caption) =>
    Object.entries(meanings)
      .filter(([code]) => RegExp(`(^|[^A-Za-z])${code}s?(?![A-Za-z])`, /[a-z]/.test(code) ? "i" : "").test(text))
      .filter(([code]) => !caption.includes(`${code}: `))
      .map(([code, meaning]) => `${code}: ${meaning}.`)
      .join(" ");

  const wrapped = (text, size) => {
    const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font: `${size}px ${FONT}` });
    const fits = (line) => WIDTH - 3 * EDGE > pen.measureText(line).width;
    const lines = [];
    for (const word of text.match(/[^\s\p{Cc}]+/gu) ?? []) {
      if (lines.length && fits(`${lines.at(-1)} ${word}`)) lines.push(`${lines.pop()} ${word}`);
      else [...word].forEach((letter, at) => lines.push(at && fits(lines.at(-1) + letter) ? lines.pop() + letter : letter));
    }
    return lines;
  };

  // The words stand outside what Plotly drew, so no legend can run into them, however long it is.
  const frame = (svg, title, caption, key) => {
    const set = (element, attributes) => Object.entries(attributes).forEach((pair) => element.setAttribute(...pair));
    const add = (name, attributes, ...children) => {
      const element = svg.appendChild(document.createElementNS(svg.namespaceURI, name));
      set(element, attributes);
      element.append(...children);
    };
    const chart = [...svg.children];
    let y = EDGE / 2;
    const write = (text, size) => {
      for (const line of wrapped(text, size)) {
        add("text", { x: EDGE, y: (y += 1.4 * size), fill: INK, "font-family": FONT, "font-size": size }, `${line} `);
      }
      y += EDGE / 2;
    };
    add("rect", { width: "100%", height: "100%", fill: "#FFFFFF" });
    write(title, 19);
    write(caption, 13);
    add("g", { transform: `translate(${EDGE / 2} ${y})` }, ...chart);
    y += Number(svg.getAttribute("height"));
    write(key, 12);
    const height = Math.ceil(y + EDGE / 2);
    set(svg, { width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}` });
  };

  const asFile = async (svg, format) => {
    const source = new XMLSerializer().serializeToString(svg);
    if (format === "svg") return new Blob([source], { type: "image/svg+xml" });
    const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(source)}` });
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), { width: 2 * image.width, height: 2 * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return new Promise((done) => canvas.toBlob(done));
  };

  // Every chart leaves through here, and only with its title, its scenario and words for its codes.
  const save = async (plot, head, format) => {
    const title = head.querySelector("b").textContent;
    const caption = decodeURIComponent(head.dataset.about ?? "").trim();
    if (!title || !caption) throw new Error("A chart needs a title and a scenario.");
    const methods = plot.data.map((trace) => trace.legendgroup);
    const hasUsersText = plot.layout.meta?.hasUsersText;
    const svg = await drawn(plot);
    const labels = [...svg.querySelectorAll("text")].map((one) => [...one.childNodes].map((line) => line.textContent));
    const text = [title, caption, ...labels.flat()].join(" ");
    // A user's own MHR or PSM means something else. There, only what cannot be theirs is explained.
    if (hasUsersText) frame(svg, title, caption, keyTo([methods, text.match(/95% CI|IPTW/g)].join(), ""));
    else frame(svg, title, caption[0].toUpperCase() + caption.slice(1), keyTo(text, caption));
    const name = title.toLowerCase().replaceAll(",", "").replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "");
    const href = URL.createObjectURL(await asFile(svg, format));
    Object.assign(document.createElement("a"), { href, download: `${name}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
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
    if (!plot) return;
    save(plot, button.closest(".mhr-head"), button.dataset.save).catch((error) => {
      window.mhrdashNotice("Nothing was saved, because the image could not be made.");
      console.error(error);
    });
  });
}
