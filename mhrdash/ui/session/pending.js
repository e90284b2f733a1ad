// Between a change to one of Streamlit's controls and the rerun that follows, the page looks as if its
// answer were current. This marks the body meanwhile, for page.css and held_clicks.js. From the rerun's
// start, Streamlit itself marks whatever it has yet to draw again.
// LIBRARY INTERNALS: it replaces WebSocket.prototype.send, to read each message that Streamlit sends,
// and names the class of Streamlit's text boxes.
if (!window.mhrdashPending) {
  window.mhrdashPending = true;
  const mark = (name, isSo) => document.body.toggleAttribute(`data-${name}`, isSo);

  // These are the numbers of BackMsg.rerun_script and of its fragment_id, in protobuf.
  const [RERUN_SCRIPT, FRAGMENT_ID] = [11, 5];
  const fieldsOf = (bytes) => {
    const fields = {};
    let at = 0;
    const number = () => (bytes[at] < 128 ? bytes[at++] : bytes[at++] - 128 + 128 * number());
    while (at < bytes.length) {
      const tag = number();
      const length = number(); // or the value itself, for a flag
      if ((tag & 7) === 2) fields[tag >> 3] = bytes.subarray(at, (at += length));
    }
    return fields;
  };

  let hasCrossed; // whether a text left while an earlier request had no answer yet
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (bytes) {
    const rerun = fieldsOf(bytes)[RERUN_SCRIPT];
    // A fragment's rerun is the panel's own affair.
    if (rerun && !fieldsOf(rerun)[FRAGMENT_ID]?.length) {
      if ("typing" in document.body.dataset) {
        hasCrossed ||= "asked" in document.body.dataset;
        mark("typing-sent", true);
      }
      mark("asked", true);
    }
    send.call(this, bytes);
  };
  const markSent = (isSo) => ["asked", "typing-sent"].forEach((name) => mark(name, isSo));
  window.addEventListener("mhrdash-rerun", () => markSent(false));

  // A text counts once it is entered. The pause covers the moment until Streamlit sends it.
  const SENDING_MS = 150;
  let entering, typedIn;
  // A rerun may take the box away, and not every browser then says that it lost the focus.
  const removal = new MutationObserver(() => typedIn.isConnected || endTyping());
  const endTyping = () => {
    removal.disconnect();
    mark("typing", false);
    // The next rerun may then answer only the earlier request, so resume.js asks for one that is sure.
    if (hasCrossed) markSent(true), window.dispatchEvent(new Event("mhrdash-crossed"));
    hasCrossed = false;
  };
  const whenIn = (names, act) =>
    names.forEach((name) =>
      window.addEventListener(name, (event) => event.target.matches?.(".stTextInput input") && act(event), true),
    );
  whenIn(["input"], ({ target }) => {
    clearTimeout(entering);
    typedIn = target;
    removal.observe(document.body, { childList: true, subtree: true });
    mark("typing", true);
  });
  whenIn(["focusout", "keydown"], ({ key = "Enter" }) => {
    if (key !== "Enter") return;
    clearTimeout(entering);
    entering = setTimeout(endTyping, SENDING_MS);
  });
}
