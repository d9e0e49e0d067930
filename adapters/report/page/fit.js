// A fit: each set's best curve against the measured one, what is left between them, and the intervals.

const MOST_MEASURED_MARKERS = 300;
const DASHES = ["solid", "dash", "dot", "dashdot"]; // since equally good curves cover each other

function fitChart({ names, x, measured, curves }, k) {
  const [places, known] = [x, measured].map((text) => [...unpack(text)]);
  const sorted = places.toSorted((a, b) => a - b);
  const isCurve = [sorted, sorted.toReversed()].some((order) =>
    order.every((place, j) => place === places[j]),
  );
  const isLog = sorted[0] > 0 && sorted[sorted.length >> 1] < sorted.at(-1) / 10; // as a sweep of frequencies is
  const trace = (name, y, more) => ({
    type: "scatter",
    x: places,
    y,
    name: label(name),
    hoverinfo: "x+y+name",
    ...more,
  });
  const measurement = trace(names.measured ?? "zero", known, {
    mode: (isCurve && known.length > MOST_MEASURED_MARKERS) || !names.measured ? "lines" : "markers",
    marker: { symbol: "circle-open", size: 7, color: INK },
    line: { color: "#9aa5b1", width: names.measured ? 5 : 1 },
  });
  const ofSets = curves.flatMap((text, i) => {
    const [design, values] = [DESIGN_WITH_ID.get(data.fit.ids[i]), [...unpack(text)]];
    const line = { color: design.set.colour, width: 2, dash: DASHES[i % DASHES.length] };
    const [name, look] = [
      `set ${design.set.id}, design ${design.id}`,
      { mode: isCurve ? "lines" : "markers", line, legendgroup: String(i) },
    ];
    const left = values.map((value, j) => value - known[j]);
    return [
      trace(name, values, look),
      ...(names.measured ? [trace(name, left, { ...look, yaxis: "y2", showlegend: false })] : []),
    ];
  });
  byId("fit-charts").append(element("div", { id: `fit-${k}`, className: "plot high" }));
  draw(`fit-${k}`, [measurement, ...ofSets], {
    xaxis: axis(label(names.x), { type: isLog ? "log" : "linear", anchor: names.measured ? "y2" : "y" }),
    yaxis: axis(label(names.simulated, 32), { domain: [names.measured ? 0.34 : 0, 1] }),
    yaxis2: axis("difference", { domain: [0, 0.27], zeroline: true, zerolinecolor: "#9aa5b1" }),
    showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
  });
}

/** The best value, and below it the interval. An end at a bound says only that the data set no limit there. */
function intervalCell(design, column, ends) {
  const made = valueCell(design, column);
  const value = design.point[column.index];
  if (!ends || Number.isNaN(value)) return made;
  const reach = Math.abs(ends[1] - ends[0]) / 50;
  const text = (end) => {
    if (column.choices) return String(end);
    if (end === column.low || end === column.high) return `${formatValue(column, end)} (bound)`;
    return formatNumber(roundWithin(end, Math.min(reach, Math.abs(end) / 50)), 15);
  };
  made.append(element("small", {}, ends.map(text).join(" to ")));
  return made;
}

function showIntervals(intervals) {
  const entries = intervals.map(({ set, ends }) => ({ design: compromiseOf(sets.get(set).members), ends }));
  const row = (column) =>
    element(
      "tr",
      {},
      rowHeading(columnName(column)),
      ...entries.map(({ design, ends }) => intervalCell(design, column, ends[column.index])),
    );
  const names = entries.map(({ design }) =>
    heading(...setName(design.set), element("small", {}, `design ${design.id}`)),
  );
  fillTable("intervals", [cell(), ...names], [...OBJECTIVES, ...VARIABLES].map(row));
  byId("intervals-note").textContent =
    "Below each value is its 95% confidence interval, which takes the data's scatter from the best misfit. " +
    "At “(bound)”, the variable's range ends it, and not the data.";
}

function showFit() {
  const { charts, intervals, ids } = data.fit;
  const notes = [
    `The ${OBJECTIVES.length > 1 ? "compromise" : "best design"} of ${ids.length < sets.size ? `the first ${ids.length} sets` : "each set"}.`,
  ];
  if (charts.some(({ stride }) => stride > 1)) notes.push("Long curves are thinned out.");
  byId("fit-section").hidden = false;
  byId("fit-note").textContent = notes.join(" ");
  charts.forEach(fitChart);
  if (intervals) showIntervals(intervals);
}
