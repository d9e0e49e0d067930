// The front and the design space, side by side.

const MOST_SET_LABELS = 12;

// The sets share the front, where the last one drawn would hide the others.
const INTERLEAVED = [...designs].sort((a, b) => a.point[ID.index] - b.point[ID.index]);

function designMarkers(some, axes, style, more) {
  const marker = { color: some.map((d) => d.set.colour), symbol: some.map((d) => d.set.shape), ...style };
  return scatter(pointsOf(some), axes, marker, more);
}

/** Only the small markers answer the mouse, so that a lit one does not shield its neighbours. */
function clickableMarkers(some, axes) {
  const text = (design) => tooltip(designName(design), design.point, [...axes, ...OBJECTIVES, ...VARIABLES]);
  return designMarkers(
    some,
    axes,
    { size: 7, opacity: 0.85, line: { width: 0.5, color: "white" } },
    {
      name: "designs",
      customdata: some.map((design) => design.index),
      hovertext: some.map(text),
      hoverinfo: "text",
    },
  );
}

/** Names beside the lit designs, but not where one would cover another. */
function setLabels(lit, [x, y]) {
  const share = (column, { point }) => position(column, FRAMED)(point[column.index]);
  const placed = [];
  for (const design of lit.length > MOST_SET_LABELS ? [selection.picked] : lit) {
    const [across, up] = [share(x, design), share(y, design)];
    const near = placed.find(
      (other) => Math.abs(other.across - across) < 0.1 && Math.abs(other.up - up) < 0.06,
    );
    if (near) near.sets.push(design.set);
    else placed.push({ design, across, up, sets: [design.set] });
  }
  return scatter(
    placed.map(({ design }) => design.point),
    [x, y],
    { size: 16, opacity: 0 },
    {
      mode: "markers+text",
      textfont: { shadow: "0 0 2px white, 0 0 2px white, 0 0 3px white, 0 0 3px white" },
      text: placed.map((one) => setList(one.sets)),
      textposition: placed.map(
        ({ across, up }) => `${up > 0.9 ? "bottom" : "top"} ${across > 0.8 ? "left" : "right"}`,
      ),
    },
  );
}

/** Bars of one standard error, for the designs of a noisy study. */
function errorBars(some, axes, color) {
  const [error_x, error_y] = axes.map((column) => ({
    array: some.map((design) => errorOf(design, column)),
    visible: some.some((design) => errorOf(design, column) > 0),
    color,
    thickness: 1,
    width: 0,
  }));
  return scatter(pointsOf(some), axes, { opacity: 0 }, { name: "errors", error_x, error_y });
}

/** An arrow at the knee. It comes from below where there is room, since the names of sets stand above. */
function kneeArrow(axes) {
  if (!KNEE || axes.some((column) => KNEE.point[column.index] === null)) return [];
  const values = axes.map((column) => KNEE.point[column.index]);
  const [x, y] = values.map((value, k) => (axes[k].log ? Math.log10(value) : value));
  const [across, up] = values.map((value, k) => position(axes[k], FRAMED)(value));
  const tail = { ax: across > 0.15 ? -48 : 48, ay: up > 0.15 ? 26 : -44 };
  return [{ x, y, ...tail, text: "knee", standoff: 7, arrowhead: 2, arrowwidth: 1, bgcolor: "#fdf0d5" }];
}

function showDesigns(id, offered, first) {
  const axes = pickAxes(id, offered, first, redraw);
  function redraw() {
    const { lit, picked } = selection;
    const allowed = INTERLEAVED.filter((design) => selection.allows(design));
    const ruledOut = designs.filter((design) => !selection.allows(design));
    const twins = lit.filter((design) => design !== picked);
    const traces = [
      ...backdrop(axes),
      designMarkers(ruledOut, axes, { size: 6, opacity: 0.12 }),
      ...(data.noisy ? [errorBars(allowed, axes, "rgba(97, 110, 124, 0.35)")] : []),
      clickableMarkers(allowed, axes),
      designMarkers(twins, axes, { size: 12, line: { width: 1.5, color: INK } }, { name: "twins" }),
      designMarkers([picked], axes, { size: 14, line: { width: 3, color: INK } }, { name: "picked" }),
      setLabels(lit, axes),
    ];
    draw(id, traces, { ...plane(axes, FRAMED), annotations: kneeArrow(axes) }, { plotly_click: pickClicked });
  }
  selection.follow(redraw);
}

function showLegend() {
  const buttons = [...sets.values()].map((set) =>
    element(
      "button",
      { title: `${set.description}. Click for its compromise.`, onclick: () => selection.pick(designs[set.compromise]) },
      ...setName(set),
    ),
  );
  const sample = data.others.length < data.counts.told ? `a sample of ${thousands(data.others.length)} ` : "";
  const others = element("span", { className: "note" }, mark("•", "#9aa5b1"), `${sample}other evaluations`);
  if (data.others_feasible.includes(false)) others.append(", hollow if infeasible");
  const hint = element(
    "span",
    { id: "hint" },
    `Click a point to see its ${designs.some((design) => design.twins.length) ? "twins" : "values"}.`,
  );
  byId("legend").append(...buttons, others, hint);
}

function showAlternatives() {
  byId("alternatives").hidden = false;
  showDesigns(
    "front",
    [...OUTPUTS, ID, SET],
    OBJECTIVES.length > 1 ? OBJECTIVES.slice(0, 2) : [ID, OUTPUTS[0]],
  );
  showDesigns("space", [...VARIABLES, ...OUTPUTS], tellingPair(data.set_ranking, OUTPUTS[0]));
  showLegend();
}
