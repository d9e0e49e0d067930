// What plotly's charts have in common. All are SVG, since WebGL is often missing on a remote desktop.

const MOST_HOVER_LINES = 10;
const MOST_CHOICE_TICKS = 16;
const MOST_LABEL_LINES = 4;

/** Text for plotly, which would otherwise obey the tags and entities in it, in lines of about some width. */
function label(text, width = 44) {
  const lines = [""];
  for (const piece of piecesOf(text).flatMap(
    (long) => long.match(new RegExp(`.{1,${width}}`, "gsu")) ?? [],
  )) {
    if (lines.at(-1).length + piece.length > width) lines.push("");
    lines[lines.length - 1] += piece;
  }
  if (lines.length > MOST_LABEL_LINES) lines.splice(2, lines.length - MOST_LABEL_LINES + 1, "…");
  return lines
    .map((line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;"))
    .join("<br>");
}

/** Draws a chart, or updates it. `handlers` maps the names of plotly's events to functions. */
function draw(id, traces, layout, handlers = {}) {
  const common = {
    margin: { l: 56, r: 12, t: 24, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK }, align: "left" },
    modebar: { bgcolor: "transparent" },
    showlegend: false,
  };
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    typesetMath: false,
    doubleClick: "reset",
    modeBarButtons: [["autoScale2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { filename: id, scale: 2 },
  };
  const chart = byId(id);
  // Other axes need a new chart, or a reset would go back to the ranges of the first.
  const isNew = !chart.layout || chart.layout.uirevision !== layout.uirevision;
  Plotly[isNew ? "newPlot" : "react"](chart, traces, { ...common, ...layout }, config);
  if (isNew) for (const [name, handler] of Object.entries(handlers)) chart.on(name, handler);
}

/** An animation of no length is plotly's one way to draw some traces without all the others. */
function replaceLastTraces(id, traces) {
  const first = byId(id).data.length - traces.length;
  const frame = { data: traces, traces: traces.map((_, k) => first + k) };
  Plotly.animate(byId(id), frame, { transition: { duration: 0 }, frame: { duration: 0, redraw: false } });
}

// Plotly never sees a finger, so a swipe scrolls the page. The browser turns a tap into a click of the mouse.
addEventListener("touchstart", (touch) => touch.target.closest(".plot") && touch.stopPropagation(), {
  capture: true,
  passive: true,
});

function axis(title, settings) {
  const look = {
    gridcolor: "#eef0f3",
    linecolor: GREY,
    zeroline: false,
    automargin: true,
    exponentformat: "e",
  };
  return { title: { text: title, standoff: 8 }, type: "linear", ...look, ...settings };
}

/** The points that the axes make room for. A front of one point takes its scale from the better evaluations. */
function framedPoints() {
  const points = pointsOf([...RESULT, ...selection.listed, ...(BASELINE ? [BASELINE] : [])]);
  if (!RESULT.length || (OBJECTIVES.length !== 1 && RESULT.length > 1)) return points;
  const { index } = OUTPUTS[0];
  const gap = (point) => Math.abs(point[index] - RESULT[0].point[index]);
  const nearest = pointsOf(BACKDROP).sort((a, b) => gap(a) - gap(b));
  return [...points, ...nearest.slice(0, Math.ceil(0.75 * nearest.length))];
}

function columnAxis(column, points) {
  const [low, high] = span(column, points).map(column.log ? Math.log10 : Number);
  const share = "low" in column ? 0.04 : 0.08;
  const isCounted = (column.integer || column.choices) && !column.log;
  const margin = Math.max(share * (high - low), isCounted ? 0.5 : 0) || 0.1 * Math.abs(low) || 1;
  const settings = { type: column.log ? "log" : "linear" };
  if (low <= high) settings.range = [low - margin, high + margin];
  if (column.choices) {
    const step = Math.ceil(column.choices.length / MOST_CHOICE_TICKS);
    settings.tickvals = [...column.choices.keys()].filter((index) => index % step === 0);
    settings.ticktext = settings.tickvals.map((index) => label(column.choices[index], 16));
  } else if (isCounted && high - low < 12) {
    settings.dtick = 1;
  }
  const goal = column.role === "variable" || !column.about ? "" : ` (${column.about})`;
  return axis(label(column.name + goal), settings);
}

function scatter(points, [x, y], marker, more) {
  const values = (column) => points.map((point) => point[column.index]);
  return { type: "scatter", mode: "markers", x: values(x), y: values(y), marker, hoverinfo: "skip", ...more };
}

/** The other evaluations, hollow where they are infeasible. */
function backdrop(axes, designs = BACKDROP) {
  const those = (feasible) => pointsOf(designs.filter((design) => design.feasible === feasible));
  return [
    scatter(those(false), axes, { color: GREY, size: 4.5, symbol: "circle-open" }),
    scatter(those(true), axes, { color: GREY, size: 3.5 }),
  ];
}

/** The text of a tooltip: a heading, then the values of the columns, the first ones first. */
function tooltip(heading, point, some) {
  const known = some.filter((column) => column.role !== "label" && !Number.isNaN(point[column.index]));
  const lines = new Set(
    known.map((column) => `${column.name} = ${formatValue(column, point[column.index])}`),
  );
  const shown = [...lines].slice(0, MOST_HOVER_LINES);
  return [`<b>${label(heading, 60)}</b>`, ...shown.map((line) => label(line, 60))].join("<br>");
}

/** Menus over a chart for its two axes. Gives a function for the present pair of columns. */
function pickAxes(id, offered, first) {
  const named = new Map(offered.map((column) => [column.name, column]));
  const axes = () => first.map((column, side) => named.get(selection.axes.get(id)?.[side]) ?? column);
  const menus = ["x", "y"].map((name, side) => {
    const menu = element(
      "select",
      { id: `${id}-${name}` },
      ...[...named.keys()].map((one) => new Option(one, one)),
    );
    menu.onchange = () => {
      selection.axes = new Map(selection.axes).set(
        id,
        axes()
          .map((column) => column.name)
          .with(side, menu.value),
      );
      selection.changed();
    };
    selection.follow(axes, () => (menu.value = axes()[side].name));
    return element("label", {}, `${name} `, menu);
  });
  byId(id)
    .parentElement.querySelector(".pickers")
    .append(...menus);
  return axes;
}

/** Axes for two columns. The user's zoom lasts until one of them, or its range, changes. */
function plane(axes, points) {
  const [xaxis, yaxis] = axes.map((column) => columnAxis(column, points));
  return {
    xaxis,
    yaxis,
    uirevision: String([...axes.map((column) => column.index), xaxis.range, yaxis.range]),
  };
}

/** The two variables that tell most, by `ranking`, in the problem's order; `spare` stands in for a second. */
function tellingPair(ranking, spare) {
  const [x, y] = ranking
    .slice(0, 2)
    .sort((a, b) => a - b)
    .map((index) => columns[index]);
  return [x, y ?? spare];
}
