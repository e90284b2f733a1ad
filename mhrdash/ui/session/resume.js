// After a lost connection Streamlit may not rerun the page, and a new session knows nothing of the
// visitor. So every reconnection asks for a full rerun, and offers the last session's choices.
// resume_store.js stands before this in the same module.
// LIBRARY INTERNALS: the attribute in which Streamlit's page keeps the state of its connection.
const FIRST_WAIT_MS = 2000;
window.mhrdashResumes = true;

let server; // how to reach it
let last = afterReload(); // the session that the choices are from
let offered; // the offer that the server has yet to take
let reminder;

// Streamlit drops an offer that it merges with a fragment's rerun, so it is repeated until taken.
function offer(wait = FIRST_WAIT_MS) {
  offered ??= Math.random().toString(36);
  server.setStateValue("offer", { ...last, id: offered, wait });
  clearTimeout(reminder);
  reminder = setTimeout(offer, wait, 2 * wait);
}

function withdraw() {
  clearTimeout(reminder);
  offered = undefined;
}

new MutationObserver(([{ target }]) => {
  withdraw();
  if (last && target.dataset.testConnectionState === "CONNECTED") offer();
}).observe(document.body, { subtree: true, attributeFilter: ["data-test-connection-state"] });

// A rerun that has taken a new offer has had every request that was sent before it.
window.addEventListener("mhrdash-crossed", () => (withdraw(), offer()));

export default function (component) {
  server = component;
  const { visitor, resumed, choices, run } = JSON.parse(new TextDecoder().decode(component.data));
  document.body.dataset.run = run;
  const isTaken = !!offered && resumed === offered;
  if (!offered || isTaken) window.dispatchEvent(new Event("mhrdash-rerun"));
  const isBehind = !!last && visitor !== last.visitor && !isTaken;
  // Until then the page shows defaults, which are not the visitor's numbers.
  document.body.toggleAttribute("data-resuming", isBehind);
  if (isBehind) return void (offered || offer());
  if (isTaken) withdraw();
  last = { visitor, choices };
  try {
    sessionStorage.setItem(STORE, JSON.stringify(last));
  } catch {
    // Storage is blocked or full, so only a reload loses the choices.
  }
}
