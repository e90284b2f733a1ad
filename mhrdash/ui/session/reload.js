// Only a reload mends a page whose script failed to load in an outage, or one on which Streamlit has
// closed the connection for good. It waits for the server, since offline it would lose the page.
// LIBRARY INTERNALS: the attribute in which Streamlit's page keeps the state of its connection, and the
// event with which its bundler reports a script that failed to load.
if (!window.mhrdashReloads) {
  window.mhrdashReloads = true;
  const [MOST, PERIOD_MS, PAUSE_MS] = [3, 60_000, 1000];
  const LOG = `mhrdash reloads ${location.host}`;

  const reloadOnceOnline = async () => {
    const answer = await fetch(location.href, { method: "HEAD", cache: "no-store" }).catch(() => {});
    // A proxy answers 502 while the server restarts.
    if (answer?.status < 500) location.reload();
    else setTimeout(reloadOnceOnline, PAUSE_MS);
  };

  const mend = () => {
    if ("reloading" in document.body.dataset) return;
    try {
      // A fault that lasts must show, and not reload for ever.
      const now = Date.now();
      const recent = JSON.parse(sessionStorage.getItem(LOG) ?? "[]").filter((at) => at > now - PERIOD_MS);
      if (recent.length >= MOST) return;
      sessionStorage.setItem(LOG, JSON.stringify([...recent, now]));
    } catch {
      return;
    }
    document.body.dataset.reloading = "";
    setTimeout(reloadOnceOnline, PAUSE_MS);
  };

  window.addEventListener("vite:preloadError", mend);
  new MutationObserver(([{ target }]) => {
    if (target.dataset.testConnectionState === "DISCONNECTED_FOREVER") mend();
  }).observe(document.body, { subtree: true, attributeFilter: ["data-test-connection-state"] });
}
