// Streamlit adds an entry to the browser's history for a page's path, and another each time that the
// server completes its query. Here only the first after a click or a key is added, so one Back undoes it.
// LIBRARY INTERNALS: it replaces history.pushState, through which Streamlit adds them.
if (!window.mhrdashHistory) {
  window.mhrdashHistory = true;
  let hasActed = false;
  for (const name of ["pointerup", "click", "keydown", "input"]) {
    window.addEventListener(name, () => (hasActed = true), true);
  }
  window.addEventListener("popstate", () => {
    hasActed = false;
    window.dispatchEvent(new Event("mhrdash-back"));
  });
  const push = history.pushState.bind(history);
  history.pushState = (state, title, url) => {
    const isNew = new URL(url, location.href).href !== location.href;
    if (!(hasActed && isNew)) return history.replaceState(state, title, url);
    hasActed = false;
    push(state, title, url);
  };
}
