// Parallel coordinates of the result. Axis k stands at x = k, and each runs from y = 0 to y = 1.

const MOST_PARALLEL_VARIABLES = 40;
const AXIS_SPACING = 38; // pixels, at least

function parallelAxes() {
  const shown = valueColumns(MOST_PARALLEL_VARIABLES);
  return shown.map((column) => ({ column, place: position(column, FRAMED) }));
}

/** One trace for many designs, with a gap between each line and the next. */
function parallelLines(axes, some, line, more) {
  const along = (value) => some.flatMap((design) => [...axes.map((axis, k) => value(design, axis, k)), null]);
  const text = (design, { column }) => tooltip(designName(design), design.point, [column]);
  return {
    type: "scatter",
    mode: "lines",
    x: along((design, axis, k) => k),
    y: along((design, { column, place }) => place(design.point[column.index])),
    customdata: along((design) => design.index),
    hovertext: along(text),
    hoverinfo: "text",
    line,
    ...more,
  };
}

/** The values at the ends of each axis, and the names of choices. */
function parallelTicks(axes) {
  return axes.flatMap(({ column, place }, x) => {
    const named = column.choices?.length <= MOST_CHOICE_TICKS;
    const values = new Set(named ? column.choices.keys() : span(column, FRAMED));
    return [...values].map((value) => ({
      x,
      y: place(value),
      text: label(formatValue(column, value, 3), 12),
      yshift: place(value) > 0 ? 11 : -11,
      showarrow: false,
      bgcolor: "rgba(255, 255, 255, 0.75)",
      font: { size: 11, color: "#616e7c" },
    }));
  });
}

function parallelLayout(axes) {
  const bar = (x, [y0, y1], width, color) => ({ type: "line", x0: x, x1: x, y0, y1, line: { width, color } });
  const shapes = axes.flatMap(({ column }, x) => {
    const limit = selection.limits.get(column.index);
    return [
      bar(x, [0, 1], 1, "#7b8794"),
      ...(limit ? [bar(x, limit.range, 9, "rgba(31, 41, 51, 0.35)")] : []),
    ];
  });
  const name = ({ column }) =>
    column.role === "variable" ? label(column.name, 16) : `<b>${label(column.name, 16)}</b>`;
  const fixed = { showgrid: false, zeroline: false, automargin: true };
  return {
    xaxis: {
      ...fixed,
      range: [-0.4, axes.length - 0.6],
      tickvals: [...axes.keys()],
      ticktext: axes.map(name),
    },
    yaxis: { ...fixed, range: [-0.09, 1.09], visible: false },
    margin: { l: 8, r: 8, t: 24, b: 28 },
    dragmode: "select",
    selectdirection: "d",
    selections: [],
    shapes,
    annotations: parallelTicks(axes),
  };
}

/** Turns a dragged box into a limit on the axis nearest to its middle. */
function limitAxis(axes, box) {
  const nearest = Math.min(Math.max(Math.round((box.x[0] + box.x[1]) / 2), 0), axes.length - 1);
  const { column, place } = axes[nearest];
  const [low, high] = [Math.min(...box.y), Math.max(...box.y)];
  selection.limits.set(column.index, {
    range: [low, high],
    allows: (value) => value !== null && low <= place(value) && place(value) <= high,
  });
  selection.changed();
}

function showParallel() {
  const axes = parallelAxes();
  byId("parallel-section").hidden = false;
  byId("parallel").style.minWidth = `${AXIS_SPACING * axes.length}px`;
  byId("parallel-note").textContent = leftOutNote(MOST_PARALLEL_VARIABLES);
  selection.follow(() => {
    const allowed = (some) => some.filter((design) => selection.allows(design));
    const traces = [
      ...[...sets.values()].map((set) =>
        parallelLines(axes, allowed(set.members), { color: set.colour, width: 1 }, { opacity: 0.3 }),
      ),
      ...allowed(selection.lit).flatMap((design) => [
        parallelLines(axes, [design], { color: "white", width: 5 }, { hoverinfo: "skip" }),
        parallelLines(axes, [design], { color: design.set.colour, width: 3 }),
      ]),
    ];
    draw("parallel", traces, parallelLayout(axes), {
      plotly_click: pickClicked,
      plotly_selected: (event) => event?.range && limitAxis(axes, event.range),
    });
    byId("limits").hidden = !selection.limits.size;
    byId("within").textContent =
      `Within the limits: ${allowed(designs).length} of ${counted(designs.length, "design")}.`;
  });
  byId("clear-limits").onclick = () => {
    selection.limits.clear();
    selection.changed();
  };
}
