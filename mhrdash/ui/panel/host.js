// Streamlit as the host of panel.js, which stands before this in the same module. The view comes
// here. The answer comes in a small component of its own, so that a release sends little.
const KEY_LENGTH = 16;

let view, answer, panel, latestKey;

const host = {
  send: (choice) => window.mhrdashAnswer?.setStateValue("choice", choice),
  poll: () => window.mhrdashAnswer?.setTriggerValue("poll", true),
};

function show() {
  panel?.show(view, answer);
  // Once this is drawn, held_clicks.js may take it for the answer of the page's latest rerun.
  const [root, run] = [panel?.root, answer?.run];
  if (root && answer && answer.view === view?.key) requestAnimationFrame(() => (root.dataset.run = run));
}

function takeAnswer() {
  const data = window.mhrdashAnswer?.data;
  answer = data && JSON.parse(new TextDecoder().decode(data));
  show();
}
window.addEventListener("mhrdash-answer", takeAnswer);

async function takeView(bytes) {
  const key = new TextDecoder().decode(bytes.subarray(0, KEY_LENGTH));
  if (key === latestKey) return;
  latestKey = key;
  const [unpacked] = await unpackViews(bytes.subarray(KEY_LENGTH));
  if (key === latestKey) view = { key, ...unpacked };
  show();
}

export default function ({ data, parentElement }) {
  const root = parentElement.querySelector(".mhr-panel");
  if (panel?.root !== root) {
    panel?.unmount();
    panel = mountPanel(root, host);
  }
  takeView(data);
  takeAnswer();
  const mounted = panel;
  return () => {
    mounted.unmount();
    if (panel === mounted) panel = undefined;
  };
}
