// Lets an open page follow its file. A page from the disk may not read files, so it loads its own in a hidden
// frame. There this script, which comes first, tells the edition and stops the rest from loading.

const EDITION = document.documentElement.dataset.edition;
const LOOK_INTERVAL = 2000; // milliseconds

if (parent !== window && location.search.startsWith("?edition")) {
  parent.postMessage(EDITION, "*");
  window.stop();
}

/** Reloads the page whenever there is another edition, unless the reader `isBusy`. */
function followFile(isBusy) {
  let frame = null;
  addEventListener("message", ({ source, data: edition }) => {
    if (source !== frame?.contentWindow || edition === EDITION || isBusy()) return;
    // The browser would restore the place too early, before the views have made the page long.
    history.scrollRestoration = "manual";
    history.replaceState({ top: scrollY }, "");
    location.reload();
  });
  setInterval(() => {
    frame?.remove();
    frame = Object.assign(document.createElement("iframe"), { hidden: true, src: `?edition=${Date.now()}` });
    document.body.append(frame);
  }, LOOK_INTERVAL);
}
