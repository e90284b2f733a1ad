// After a lost connection Streamlit may not rerun the page, and a new session knows nothing of the
// visitor. So every reconnection asks for a full rerun, and offers the last session's choices.
// resume_store.js stands before this in the same module.
window.mhrdashResumes = true;

let server; // how to reach it
let last = afterReload(); // the session that the choices are from
let offered; // the offer that the server has yet to take

function offer() {
  offered = Math.random().toString(36);
  server.setStateValue("offer", { ...last, id: offered });
}

new MutationObserver(([{ target }]) => {
  if (last && target.dataset.testConnectionState === "CONNECTED") offer();
}).observe(document.body, { subtree: true, attributeFilter: ["data-test-connection-state"] });

export default function (component) {
  server = component;
  const { visitor, resumed, choices } = JSON.parse(new TextDecoder().decode(component.data));
  const isBehind = !!last && visitor !== last.visitor && !(offered && resumed === offered);
  // Until then the page shows defaults, which are not the visitor's numbers.
  document.body.toggleAttribute("data-resuming", isBehind);
  if (isBehind) return void (offered || offer());
  [last, offered] = [{ visitor, choices }, undefined];
  try {
    sessionStorage.setItem(STORE, JSON.stringify(last));
  } catch {
    // Storage is blocked or full, so only a reload loses the choices.
  }
}
