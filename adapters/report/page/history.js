// How the study went: its convergence, its failures and its workers.

const CAUSE_COLOURS = [RED, "#7b3fb5", "#e69f00", "#0072b2", "#009e73", "#8c564b"];
const causeColour = (rank) => CAUSE_COLOURS[rank] ?? INK;

function showConvergence() {
  const { evaluations, values, measure, log } = data.convergence;
  const curve = {
    type: "scatter",
    x: evaluations,
    y: values,
    line: { shape: "hv", color: BLUE },
    hoverinfo: "x+y",
  };
  byId("convergence-section").hidden = false;
  draw("convergence", [{ ...curve, mode: values.length > 1 ? "lines" : "markers" }], {
    xaxis: axis(data.counts.cheap ? "evaluations at the last level" : "evaluations", {
      rangemode: "tozero",
      exponentformat: "none",
      separatethousands: true,
    }),
    yaxis: axis(label(measure), { type: log ? "log" : "linear" }),
  });
}

function causeEntry(cause, rank) {
  const summary = [mark("✕", causeColour(rank)), element("b", {}, thousands(cause.count)), cause.text];
  return element(
    "details",
    {},
    element("summary", {}, ...summary),
    element("p", { className: "note" }, `id ${cause.latest}`),
    element("pre", {}, cause.example),
  );
}

/** A failure has only its variables and its id. */
function failedPoints({ x, ids }) {
  const blanks = columns.slice(VARIABLES.length).map(() => NaN);
  return unpack(x, VARIABLES.length).map((values, k) => [...values, ...blanks].with(ID.index, ids[k]));
}

function showFailures() {
  const { causes, ranking } = data.failures;
  const pointsByCause = causes.map(failedPoints);
  const points = pointsByCause.flat();
  const axesNow = pickAxes("failures", [...VARIABLES, ID], tellingPair(ranking, ID));
  function crosses(some, rank) {
    const shown = [...axesNow(), ...VARIABLES.slice(0, MOST_HOVER_LINES)];
    const text = (point) => tooltip(`id ${point[ID.index]}: ${causes[rank].text}`, point, shown);
    const marker = { symbol: "x-thin", size: 6, line: { width: 1.3, color: causeColour(rank) } };
    return scatter(some, axesNow(), marker, {
      name: `cause ${rank}`,
      hovertext: some.map(text),
      hoverinfo: "text",
    });
  }
  byId("failures-section").hidden = false;
  selection.follow(axesNow, () => {
    const traces = [
      ...backdrop(axesNow(), DESIGNS.slice(0, RESULT.length + BACKDROP.length)),
      ...pointsByCause.map(crosses),
    ];
    draw("failures", traces, plane(axesNow(), [...points, ...pointsOf(DESIGNS)]));
  });
  byId("causes").append(...causes.map(causeEntry));
  if (points.length < data.counts.failed) {
    byId("failures-note").textContent =
      `A sample of ${thousands(points.length)} of the ${thousands(data.counts.failed)} is drawn.`;
  }
}

function evaluationBars({ ids, workers, starts, lengths, failed }, unit) {
  return {
    type: "bar",
    orientation: "h",
    y: workers,
    base: starts,
    x: lengths,
    width: 0.8,
    // Two shades by turns keep neighbours apart, where an outline would hide a short bar.
    marker: { color: failed.map((is, k) => (is ? RED : k % 2 ? BLUE : "#56a5d4")) },
    hovertext: ids.map(
      (id, k) => `id ${id}: ${failed[k] ? "failed after " : ""}${formatNumber(lengths[k], 3)} ${unit}`,
    ),
    hoverinfo: "text",
  };
}

function loadMap({ step, busy }) {
  return {
    type: "heatmap",
    z: busy,
    x0: step / 2,
    dx: step,
    zmin: 0,
    zmax: 100,
    colorscale: [
      [0, "white"],
      [1, BLUE],
    ],
    colorbar: { title: { text: "busy" }, ticksuffix: "%", thickness: 10, outlinewidth: 0 },
    hovertemplate: "worker %{y}: %{z}% busy<extra></extra>",
  };
}

function showTimeline() {
  const { n_workers, busy_share, pauses, unit, bars, load } = data.timeline;
  const notes = [`${counted(n_workers, "worker")}, busy ${Math.round(100 * busy_share)}% of the time.`];
  if (bars) notes.push(`Each bar is an evaluation${bars.failed.includes(true) ? "; red ones failed" : ""}.`);
  if (pauses.length) notes.push("Dotted lines mark pauses, which are cut out.");
  byId("timeline-note").textContent = notes.join(" ");
  byId("timeline-section").hidden = false;
  byId("timeline").style.height = `${Math.min(130 + 22 * n_workers, 520)}px`;
  const line = { dash: "dot", width: 1.5, color: INK };
  draw("timeline", [bars ? evaluationBars(bars, unit) : loadMap(load)], {
    xaxis: axis(`running time (${unit})`),
    yaxis: axis("worker", {
      range: [n_workers - 0.5, -0.5],
      dtick: Math.ceil(n_workers / 16),
      showgrid: false,
    }),
    shapes: pauses.map((x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line })),
  });
}
