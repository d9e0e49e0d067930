// Fills the page with each view that has something to show.

function headline() {
  if (!designs.length)
    return data.counts.failed ? "No results yet: every evaluation so far has failed." : "No results yet.";
  if (!data.feasible) return "No design meets the constraints yet. Shown is what comes closest.";
  return `${counted(designs.length, "best design")} in ${counted(sets.size, "set")}`;
}

function showHeader() {
  const { told, failed, pending } = data.counts;
  const counts = [counted(told, "result"), `${thousands(failed)} failed`, `${thousands(pending)} pending`];
  if (data.budget !== null)
    counts.push(`${thousands(data.spent)} of a budget of ${thousands(data.budget)} spent`);
  byId("headline").textContent = headline();
  byId("headline").classList.toggle("warning", !data.feasible && told + failed > 0);
  byId("counts").textContent = counts.join(" · ");
  byId("written").textContent = data.written;
}

function showFindings() {
  byId("findings-section").hidden = false;
  byId("findings").append(...data.findings.map((sentence) => element("li", {}, sentence)));
}

async function showReport() {
  const views = [showHeader, showProblem];
  if (designs.length) views.push(showAlternatives, showTwins, showDesignTable, showParallel, showSets);
  if (data.findings.length) views.push(showFindings);
  if (data.convergence.values.length) views.push(showConvergence);
  if (data.failures) views.push(showFailures);
  if (data.timeline) views.push(showTimeline);
  for (const show of views) {
    show();
    await new Promise((resume) => setTimeout(resume)); // lets the browser paint what is there
  }
  document.body.dataset.ready = "true";
}

showReport();
