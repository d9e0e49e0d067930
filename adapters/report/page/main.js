// Fills the page with each view that has something to show.

/** A reload would lose what the reader is typing, dragging or printing. */
function isReaderBusy() {
  const isTyping = document.activeElement === byId("limit-value") && byId("limit-value").value !== "";
  return isTyping || Boolean(document.querySelector("body:active, .dragcover, .paper"));
}

async function showReport() {
  const views = [followAddress, showHeader];
  if (RESULT.length)
    views.push(showSets, showLimits, showFront, showTwins, showHeld, showDesignTable, showParallel);
  if (data.fit) views.push(showFit);
  if (data.drivers) views.push(showDrivers);
  if (data.convergence.values.length) views.push(showConvergence);
  if (data.failures) views.push(showFailures);
  if (data.timeline) views.push(showTimeline);
  for (const show of [...views, showProblem, prepareForPaper]) {
    show();
    await new Promise((resume) => setTimeout(resume)); // lets the browser paint what is there
  }
  if (history.state) {
    scrollTo(0, history.state.top);
    history.replaceState(null, "");
    history.scrollRestoration = "auto";
  }
  if (data.follows) followFile(isReaderBusy);
  document.body.dataset.ready = "true";
}

showReport();
