// The front and the design space, side by side.

const MOST_SET_LABELS = 12;
const MOST_MARKERS = 2000; // beyond the result's

function designMarkers(some, axes, style, more) {
  const looks = some.map(lookOf);
  const marker = {
    color: looks.map((look) => look.colour),
    symbol: looks.map((look) => look.shape),
    ...style,
  };
  return scatter(pointsOf(some), axes, marker, more);
}

/** Only the small markers answer the mouse, so that a lit one does not shield its neighbours. */
function clickableMarkers(some, axes) {
  const shown = [...axes, ...OBJECTIVES, ...VARIABLES.slice(0, MOST_HOVER_LINES)];
  return designMarkers(
    some,
    axes,
    { size: 7, opacity: 0.85, line: { width: 0.5, color: "white" } },
    {
      name: "designs",
      customdata: some.map((design) => design.row),
      hovertext: some.map((design) => tooltip(designName(design), design.point, shown)),
      hoverinfo: "text",
    },
  );
}

/** Names beside the lit designs, but not where one would cover another. `placeOf` gives shares of the axes. */
function setLabels(lit, axes, placeOf) {
  const placed = lit.slice(0, lit.length > MOST_SET_LABELS ? 1 : undefined).map((design) => {
    const [across, up] = placeOf(design);
    return { design, across, up, sets: [] };
  });
  const areNear = (one, other) =>
    Math.abs(one.across - other.across) < 0.1 && Math.abs(one.up - other.up) < 0.06;
  for (const one of placed.filter(({ design }) => design.set))
    (placed.find((other) => other.sets.length && areNear(one, other)) ?? one).sets.push(one.design.set);
  return scatter(
    placed.map(({ design }) => design.point),
    axes,
    { size: 16, opacity: 0 },
    {
      mode: "markers+text",
      textfont: { shadow: "0 0 2px white, 0 0 2px white, 0 0 3px white, 0 0 3px white" },
      text: placed.map(({ sets }) => (sets.length ? setList(sets.sort((a, b) => a.id - b.id)) : "")),
      textposition: placed.map(
        ({ across, up }) => `${up > 0.9 ? "bottom" : "top"} ${across > 0.8 ? "left" : "right"}`,
      ),
    },
  );
}

/** Bars of one standard error, for the designs of a noisy study. */
function errorBars(some, axes) {
  const [error_x, error_y] = axes.map((column) => ({
    array: some.map((design) => errorOf(design, column)),
    visible: some.some((design) => errorOf(design, column) > 0),
    color: "rgba(97, 110, 124, 0.35)",
    thickness: 1,
    width: 0,
  }));
  return scatter(pointsOf(some), axes, { opacity: 0 }, { name: "errors", error_x, error_y });
}

/** An arrow at a design. It comes from below where there is room, since the names of sets stand above. */
function arrow(text, design, axes, placeOf) {
  if (!design || axes.some((column) => Number.isNaN(design.point[column.index]))) return [];
  const [x, y] = axes.map(({ index, log }) => (log ? Math.log10(design.point[index]) : design.point[index]));
  const [across, up] = placeOf(design);
  const tail = { ax: across > 0.2 ? -48 : 48, ay: up > 0.15 ? 26 : -44 };
  return [{ x, y, ...tail, text, standoff: 7, arrowhead: 2, arrowwidth: 1, bgcolor: "#fdf0d5" }];
}

/** A dashed line for each of the reader's bounds on an axis. */
function limitLines(axes) {
  const line = { dash: "dash", width: 1, color: "#7b8794" };
  const bounds = (column) =>
    selection.limits
      .filter((limit) => limit.column === column && !column.choices)
      .map((limit) => limit.bound);
  return [
    ...bounds(axes[0]).map((x) => ({ type: "line", line, x0: x, x1: x, yref: "paper", y0: 0, y1: 1 })),
    ...bounds(axes[1]).map((y) => ({ type: "line", line, y0: y, y1: y, xref: "paper", x0: 0, x1: 1 })),
  ];
}

/** The traces that a pick leaves as they are. */
function steadyTraces(axes) {
  const drawn = selection.listed.slice(0, RESULT.length + MOST_MARKERS);
  // The sets share the front, where the last one drawn would hide the others.
  drawn.sort((a, b) => Boolean(a.set) - Boolean(b.set) || a.id - b.id);
  const ruledOut = RESULT.filter((design) => !selection.meeting.has(design));
  const star = { symbol: "star", size: 11, color: INK };
  return [
    ...backdrop(axes),
    designMarkers(ruledOut, axes, { size: 6, opacity: 0.15 }),
    ...(BASELINE ? [scatter([BASELINE.point], axes, star, { name: "baseline" })] : []),
    ...(data.noisy ? [errorBars(drawn, axes)] : []),
    clickableMarkers(drawn, axes),
  ];
}

/** The picked design over its twins, and the names of their sets. */
function litTraces(axes, placeOf) {
  const lit = selection.picked ? [...selection.twins, selection.picked] : [];
  const either = (ofPicked, ofTwin) => lit.map((design) => (design === selection.picked ? ofPicked : ofTwin));
  const style = { size: either(14, 12), opacity: 1, line: { width: either(3, 1.5), color: INK } };
  return [designMarkers(lit, axes, style, { name: "lit" }), setLabels(lit.toReversed(), axes, placeOf)];
}

function showChartOfDesigns(id, offered, first) {
  const axesNow = pickAxes(id, offered, first);
  let placeOf, drawnPick;

  function drawAll() {
    const [axes, framed] = [axesNow(), framedPoints()];
    const scales = axes.map((column) => scaleOf(column, framed));
    placeOf = ({ point }) => axes.map((column, k) => scales[k].place(point[column.index]));
    drawnPick = selection.picked;
    const annotations = [
      ...arrow("knee", selection.meeting.has(KNEE) ? KNEE : null, axes, placeOf),
      ...arrow("baseline", BASELINE, axes, placeOf),
    ];
    const layout = { ...plane(axes, framed), annotations, shapes: limitLines(axes) };
    const plotly_click = ({ points }) => selection.pick(DESIGNS[points[0].customdata]);
    draw(id, [...steadyTraces(axes), ...litTraces(axes, placeOf)], layout, { plotly_click });
  }

  function drawPick() {
    if (selection.picked !== drawnPick) replaceLastTraces(id, litTraces(axesNow(), placeOf));
    drawnPick = selection.picked;
  }

  selection.follow(({ listed }) => [listed, ...axesNow()], drawAll);
  selection.follow(({ picked }) => [picked], drawPick);
}

function showLegend() {
  const names = [...sets.values()].map((set) => element("span", { title: set.description }, ...setName(set)));
  const isSample = RESULT.length + BACKDROP.length < data.table.n_designs;
  const notes = [
    note(
      mark("•", "#9aa5b1"),
      `${isSample ? `a sample of ${thousands(BACKDROP.length)} ` : ""}other evaluations`,
    ),
  ];
  if (BACKDROP.some((design) => !design.feasible)) notes.push(note(mark("∘", "#9aa5b1"), "infeasible"));
  const hint = element("span", { id: "hint", className: "controls" }, "Click a point to pick it.");
  byId("legend").append(...names, ...notes, hint);
}

function showFront() {
  byId("alternatives").hidden = false;
  if (!OBJECTIVES.length) byId("front-title").textContent = "Constraints";
  const leading = OBJECTIVES.length ? OBJECTIVES : OUTPUTS;
  const others = OTHER_COLUMNS.filter((column) => !column.choices);
  showChartOfDesigns(
    "front",
    [...OUTPUTS, ...others, ID, SET],
    leading.length > 1 ? leading.slice(0, 2) : [ID, leading[0]],
  );
  showChartOfDesigns("space", [...VARIABLES, ...OUTPUTS], tellingPair(data.set_ranking, leading[0]));
  showLegend();
}
