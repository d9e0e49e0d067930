// Parallel coordinates of the listed designs. Axis k stands at x = k + 0.5, and runs from y = 0 to y = 1.

const MOST_PARALLEL_VARIABLES = 40;
const MOST_LINES = 1000;
const TICK_PLACES = [0, 0.25, 0.5, 0.75, 1];
const LEAST_DRAG = 0.02; // of an axis

const asPercent = (share) => `${100 * share}%`;

/** The roundest value within a small share of the axis from a place on it. */
function roundValueAt({ column, scale }, place, within) {
  const value = scale.value(place);
  return column.integer
    ? Math.round(value)
    : roundWithin(value, Math.abs(scale.value(place + within) - value));
}

function tickValues(axis) {
  const { column, scale } = axis;
  if (column.choices?.length <= MOST_CHOICE_TICKS) return [...column.choices.keys()];
  const values = TICK_PLACES.map((place) =>
    place % 1 || column.integer ? roundValueAt(axis, place, 0.09) : scale.value(place),
  );
  return [...new Set(values)].filter(Number.isFinite);
}

/** The limits that a drag between two places of an axis stands for. */
function draggedLimits(axis, places) {
  const { column, scale } = axis;
  const [low, high] = places.toSorted((a, b) => a - b);
  if (column.choices?.length > MOST_CHOICE_TICKS) return []; // which are not all named on the axis
  if (column.choices) {
    const outside = column.choices.filter(
      (_, index) => scale.place(index) < low || scale.place(index) > high,
    );
    return outside.map((choice) => makeLimit(column, "!=", choice));
  }
  const bound = (place, round) =>
    String(column.integer ? round(scale.value(place)) : roundValueAt(axis, place, 0.004));
  return [
    ...(low > 0 ? [makeLimit(column, ">=", bound(low, Math.ceil))] : []),
    ...(high < 1 ? [makeLimit(column, "<=", bound(high, Math.floor))] : []),
  ];
}

function rangeBar([one, other]) {
  const [low, high] = [Math.max(Math.min(one, other), 0), Math.min(Math.max(one, other), 1)];
  return styled(element("span", { className: "range" }), {
    bottom: asPercent(low),
    height: asPercent(Math.max(high - low, 0)),
  });
}

/** Only the mouse drags, so that a finger scrolls. */
function enableDrag(track, axis) {
  const placeOf = ({ clientY }) => (track.getBoundingClientRect().bottom - clientY) / track.offsetHeight;
  track.onpointerdown = (press) => {
    if (press.pointerType !== "mouse" || press.button) return;
    let bar = element("span");
    track.append(bar);
    track.setPointerCapture(press.pointerId);
    track.onpointermove = (move) => bar.replaceWith((bar = rangeBar([press, move].map(placeOf))));
    track.onpointerup = (release) => {
      const places = [press, release].map(placeOf);
      track.onpointermove = track.onpointerup = null;
      bar.remove();
      if (Math.abs(places[1] - places[0]) >= LEAST_DRAG)
        selection.addLimits(...draggedLimits(axis, places).filter(Boolean));
      else pickNearest(axis, places[0]);
    };
  };
}

function pickNearest({ column, scale }, place) {
  const gap = ({ point }) => Math.abs(scale.place(point[column.index]) - place);
  const near = selection.listed.filter((design) => gap(design) < LEAST_DRAG);
  if (near.length) selection.pick(leastBy(near, gap));
}

function axisElement(axis) {
  const { column, scale } = axis;
  const tick = (value) =>
    styled(element("span", { className: "tick" }, fullName(formatValue(column, value, 2))), {
      bottom: asPercent(scale.place(value)),
    });
  const track = element("div", { className: "rail" }, ...tickValues(axis).map(tick));
  const end = (sign) =>
    selection.limits.find((limit) => limit.column === column && limit.sign === sign && !column.choices);
  const [low, high] = [end(">="), end("<=")];
  if (low || high)
    track.append(rangeBar([low ? scale.place(low.bound) : 0, high ? scale.place(high.bound) : 1]));
  enableDrag(track, axis);
  const name = element(column.role === "variable" ? "span" : "b", {}, columnName(column));
  return element("div", { className: "axis" }, track, name);
}

function showParallel() {
  const shown = valueColumns(MOST_PARALLEL_VARIABLES);
  const [lines, lit] = [picture(shown.length), picture(shown.length)];
  let axes;
  function line(design, className) {
    const places = axes.map(({ column, scale }, k) => [k + 0.5, scale.place(design.point[column.index])]);
    return shape("path", { class: className, stroke: lookOf(design).colour, d: pathThrough(places) });
  }
  byId("parallel-section").hidden = false;
  byId("parallel").style.setProperty("--axes", shown.length);
  selection.follow(
    ({ listed }) => [listed],
    () => {
      const framed = framedPoints();
      axes = shown.map((column) => ({ column, scale: scaleOf(column, framed) }));
      lines.replaceChildren(...selection.listed.slice(0, MOST_LINES).map((design) => line(design, "faint")));
      byId("parallel").replaceChildren(lines, lit, ...axes.map(axisElement));
      const more =
        selection.listed.length > MOST_LINES ? ` The first ${thousands(MOST_LINES)} designs are drawn.` : "";
      byId("parallel-note").textContent = leftOutNote(MOST_PARALLEL_VARIABLES) + more;
    },
  );
  selection.follow(
    ({ picked }) => [picked, axes],
    () => {
      const designs = selection.picked ? [...selection.twins, selection.picked] : [];
      lit.replaceChildren(...designs.flatMap((design) => [line(design, "halo"), line(design, "lit")]));
    },
  );
}
