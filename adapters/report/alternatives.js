// The front and the design space, side by side.

const MOST_SET_LABELS = 12;

function designMarkers(some, axes, style) {
  const marker = { color: some.map((d) => d.set.colour), symbol: some.map((d) => d.set.shape), ...style };
  return scatter(pointsOf(some), axes, marker, {
    customdata: some.map((design) => design.index),
    hovertext: some.map((design) => tooltip(designName(design), design.point, [...axes, ...OBJECTIVES, ...VARIABLES])),
    hoverinfo: "text",
  });
}

/** Names beside the lit designs, but not where one would cover another. */
function setLabels(lit, [x, y]) {
  const share = (column, { point }) => position(column, pointsOf(designs))(point[column.index]);
  const placed = [];
  for (const design of lit.length > MOST_SET_LABELS ? [selection.picked] : lit) {
    const [across, up] = [share(x, design), share(y, design)];
    const near = placed.find((other) => Math.abs(other.across - across) < 0.1 && Math.abs(other.up - up) < 0.06);
    if (near) near.sets.push(design.set.id);
    else placed.push({ design, across, up, sets: [design.set.id] });
  }
  return scatter(placed.map(({ design }) => design.point), [x, y], { size: 14, opacity: 0 }, {
    mode: "markers+text",
    text: placed.map(({ sets }) => `${sets.length > 1 ? "sets" : "set"} ${sets.join(", ")}`),
    textposition: placed.map(({ across, up }) => `${up > 0.9 ? "bottom" : "top"} ${across > 0.8 ? "left" : "right"}`),
  });
}

function showDesigns(id, offered, first) {
  const axes = pickAxes(id, offered, first, redraw);
  function redraw() {
    const { lit, picked } = selection;
    const allowed = designs.filter((design) => selection.allows(design));
    const ruledOut = designs.filter((design) => !selection.allows(design));
    const twins = lit.filter((design) => design !== picked);
    const traces = [
      backdrop(axes),
      { ...designMarkers(ruledOut, axes, { size: 6, opacity: 0.12 }), hoverinfo: "skip" },
      designMarkers(allowed, axes, { size: 7, opacity: 0.8, line: { width: 0.5, color: "white" } }),
      { ...designMarkers(twins, axes, { size: 14, line: { width: 1.5, color: INK } }), name: "twins" },
      { ...designMarkers([picked], axes, { size: 16, line: { width: 3, color: INK } }), name: "picked" },
      setLabels(lit, axes),
    ];
    draw(id, traces, plane(axes, pointsOf(designs)));
  }
  selection.follow(redraw);
  selection.listen(id);
}

function showLegend() {
  const buttons = [...sets.values()].map((set) =>
    element("button", { title: "Pick its compromise", onclick: () => selection.pick(designs[set.compromise]) }, ...setName(set)),
  );
  const sample = data.others.length < data.counts.told ? `a sample of ${thousands(data.others.length)} of ` : "";
  const hint = sets.size > 1 ? "Click a point to see its twins." : "Click a point to see its values.";
  const note = element("span", { className: "note" }, mark("•", "#9aa5b1"), `${sample}all that were tried. ${hint}`);
  byId("legend").append(...buttons, note);
}

function showAlternatives() {
  byId("alternatives").hidden = false;
  showDesigns("front", [...OUTPUTS, SET], OBJECTIVES.length > 1 ? OBJECTIVES.slice(0, 2) : [SET, OBJECTIVES[0]]);
  showDesigns("space", [...VARIABLES, ...OUTPUTS], tellingPair(data.set_ranking, OBJECTIVES[0]));
  showLegend();
}
