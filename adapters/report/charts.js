// What the charts have in common. All are SVG, since WebGL is often missing on a remote desktop.

const INK = "#1f2933";
const GREY = "#cfd5db";
const RED = "#d1342b";
const MOST_HOVER_LINES = 10;
const MOST_CHOICE_TICKS = 16;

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
  // Other columns need a new chart, or a reset would go back to the ranges of the first.
  const isNew = !chart.layout || chart.layout.uirevision !== layout.uirevision;
  Plotly[isNew ? "newPlot" : "react"](chart, traces, { ...common, ...layout }, config);
  if (isNew) for (const [name, handler] of Object.entries(handlers)) chart.on(name, handler);
}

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
  if (!designs.length || (OBJECTIVES.length !== 1 && designs.length > 1)) return pointsOf(designs);
  const { index } = OUTPUTS[0];
  const gap = (point) => Math.abs(point[index] - designs[0].point[index]);
  const nearest = [...data.others].sort((a, b) => gap(a) - gap(b));
  return [...pointsOf(designs), ...nearest.slice(0, Math.ceil(0.75 * nearest.length))];
}
const FRAMED = framedPoints();

/** The whole range of a column that has bounds; for any other, that of the points that matter. */
function span(column, points) {
  return "low" in column ? [column.low, column.high] : extent(column, points);
}

/** A function that gives the place of a value in a column's span, from 0 to 1. */
function position(column, points) {
  const scale = column.log ? Math.log : (value) => value / 2; // halved, so that no difference overflows
  const [low, high] = span(column, points).map(scale);
  return (value) => (value === null ? null : high > low ? (scale(value) - low) / (high - low) : 0.5);
}

function columnAxis(column, points) {
  const [low, high] = span(column, points).map(column.log ? Math.log10 : Number);
  const share = "low" in column ? 0.04 : 0.08;
  const margin = Math.max(share * (high - low), column.integer && !column.log ? 0.5 : 0) || 0.1 * Math.abs(low) || 1;
  const settings = { type: column.log ? "log" : "linear" };
  if (low <= high) settings.range = [low - margin, high + margin];
  if (column.choices) {
    const step = Math.ceil(column.choices.length / MOST_CHOICE_TICKS);
    settings.tickvals = [...column.choices.keys()].filter((index) => index % step === 0);
    settings.ticktext = settings.tickvals.map((index) => label(column.choices[index], 16));
  } else if (column.integer && !column.log && high - low < 12) {
    settings.dtick = 1;
  }
  const goal = column.role === "variable" || !column.about ? "" : ` (${label(column.about)})`;
  return axis(label(column.name) + goal, settings);
}

function scatter(points, [x, y], marker, more) {
  const values = (column) => points.map((point) => point[column.index]);
  return { type: "scatter", mode: "markers", x: values(x), y: values(y), marker, hoverinfo: "skip", ...more };
}

/** The evaluations that gave a result, hollow where they break a constraint. */
function backdrop(axes) {
  const others = (feasible) => data.others.filter((_, k) => data.others_feasible[k] === feasible);
  return [
    scatter(others(false), axes, { color: GREY, size: 4.5, symbol: "circle-open" }),
    scatter(others(true), axes, { color: GREY, size: 3.5 }),
  ];
}

/** The text of a tooltip: a heading, then the values of the columns, the first ones first. */
function tooltip(heading, point, some) {
  const known = [...new Set(some)].filter(
    (column) => column.role !== "label" && point[column.index] !== null,
  );
  const line = (column) => `${label(column.name)} = ${label(formatValue(column, point[column.index]))}`;
  return [`<b>${heading}</b>`, ...[...new Set(known.map(line))].slice(0, MOST_HOVER_LINES)].join("<br>");
}

/** Menus over a chart for its two axes. Gives the pair of columns, which it keeps up to date. */
function pickAxes(id, offered, first, redraw) {
  const axes = [...first];
  const menus = ["x", "y"].map((name, side) => {
    const options = offered.map((column) => new Option(shorten(column.name, 40), column.index));
    const menu = element("select", { id: `${id}-${name}` }, ...options);
    menu.value = axes[side].index;
    menu.onchange = () => {
      axes[side] = columns[menu.value];
      redraw();
    };
    return element("label", {}, `${name} `, menu);
  });
  byId(id)
    .parentElement.querySelector(".pickers")
    .append(...menus);
  return axes;
}

/** Axes for two columns. The user's zoom lasts until one of them changes. */
function plane([x, y], points) {
  return { xaxis: columnAxis(x, points), yaxis: columnAxis(y, points), uirevision: `${x.index} ${y.index}` };
}

/** The two variables that tell most, by `ranking`, in the problem's order; `spare` stands in for a second. */
function tellingPair(ranking, spare) {
  const [x, y] = ranking
    .slice(0, 2)
    .sort((a, b) => a - b)
    .map((index) => columns[index]);
  return [x, y ?? spare];
}
