// What drives each output: how good its model is, each variable's share, and a curve through the picked design.

const OPEN_OUTPUTS = 4;
const MOST_NAMED_LEVELS = 5;
const BAND = 2; // standard errors on either side of a curve

/** Rounded down, so that no model reads better than it is. */
const percentage = (share) => `${Math.floor(100 * share)}%`;

/** The predictions through a design, for the k-th output that has a good model: [place, value, error] by variable. */
function curvesReader({ sweeps, ids, values, errors }) {
  const length = sweeps.reduce((sum, { places }) => sum + places.length, 1);
  const [valueRows, errorRows] = [values, errors].map((text) => unpack(text, length));
  return (design, k) => {
    const row = k * ids.length + ids.indexOf(design.id);
    const at = (place, i) => [place, valueRows[row][i], errorRows[row][i]];
    let next = 0;
    return sweeps.map(({ variable, places }) => {
      const steps = [...places.map((place) => at(place, next++)), at(design.point[variable], length - 1)];
      return { column: columns[variable], steps: steps.sort((a, b) => a[0] - b[0]) };
    });
  };
}

/** The picked design if it has curves, and else the nearest one that has. */
function designWithCurves(picked) {
  const scales = VARIABLES.map((column) => scaleOf(column, []));
  const gap = (other, { index, choices, ordered }) => {
    const [a, b] = [picked, other].map(({ point }) => scales[index].place(point[index]));
    return choices && !ordered ? Number(a !== b) : a - b || 0;
  };
  const known = data.drivers.ids.map((id) => DESIGN_WITH_ID.get(id));
  return known.includes(picked) ? picked : leastBy(known, (other) => Math.hypot(...VARIABLES.map((column) => gap(other, column))));
}

function curvePicture({ column, steps }, output, design, [low, high]) {
  const scale = scaleOf(column, []);
  const across = (place) => 0.04 + 0.92 * scale.place(place);
  const up = (value) => Math.min(Math.max(0.16 + (0.68 * (value - low)) / (high - low || 1), -9), 9);
  const path = (className, places) => shape("path", { class: className, d: pathThrough(places) });
  const edge = ([place, value, error], side) => [across(place), up(value + side * BAND * error)];
  const gap = [0, NaN];
  const levels = (values) => values.flatMap((value) => [[0, up(value)], [1, up(value)], gap]);
  const drawn = column.choices
    ? [
        path("bars", steps.flatMap((step) => [edge(step, -1), edge(step, 1), gap])),
        path("dots", steps.flatMap((step) => [edge(step, 0), gap])),
      ]
    : [
        path("band", steps.slice(1).flatMap((step, k) => {
          const corners = [edge(steps[k], -1), edge(step, -1), edge(step, 1), edge(steps[k], 1)];
          return corners.every(([, y]) => Number.isFinite(y)) ? [...corners, gap] : [];
        })),
        path("curve", steps.map((step) => edge(step, 0))),
      ];
  return picture(
    1,
    path("grid", levels([low, high])),
    ...drawn,
    path("limit", levels((output.limits ?? []).filter((limit) => limit !== null))),
    path("own", [[across(design.point[column.index]), up(design.point[output.index])]]),
  );
}

function variableTile(column, share, ...drawing) {
  const bar = styled(element("span", { className: "share" }), { width: `${100 * share}%` });
  const caption = element("figcaption", {}, fullName(column.name), element("b", {}, `${Math.round(100 * share)}%`));
  return element("figure", { className: "tile" }, caption, element("div", { className: "track" }, bar), ...drawing);
}

/** The variables by their shares, each with its curve. The curves share one scale, so that they compare. */
function tiles(output, shares, curves, design) {
  const inUse = curves.filter(({ column }) => !Number.isNaN(design.point[column.index]));
  const values = inUse.flatMap(({ steps }) => steps.map(([, value]) => value)).filter(Number.isFinite);
  const range = [Math.min, Math.max].map((end) => end(...values, design.point[output.index]));
  const ends = ({ column, steps }) => {
    if (column.choices?.length > MOST_NAMED_LEVELS) return [`${new Set(steps.map(([place]) => place)).size} of its ${column.choices.length} choices`];
    return (column.choices ?? span(column, []).map((value) => formatValue(column, value, 1))).map(fullName);
  };

  function drawing(curve) {
    const { column, steps } = curve;
    if (!inUse.includes(curve)) return [note("not in use in this design")];
    const reading = ([place, value, error]) =>
      `${formatValue(column, place, 1)}: ${error > 0 ? formatEstimate(value, error) : formatValue(output, value)}`;
    const title = [...new Set(steps.filter(([, value]) => Number.isFinite(value)).map(reading))].join("\n");
    const scale = element("div", { className: "scale note" }, ...range.toReversed().map((end) => element("span", {}, formatValue(output, end, 2))));
    return [
      element("div", { className: "frame", title }, curvePicture(curve, output, design, range), scale),
      element("div", { className: "ends note" }, ...ends(curve)),
    ];
  }

  return curves
    .toSorted((a, b) => shares[b.column.index] - shares[a.column.index])
    .map((curve) => variableTile(curve.column, shares[curve.column.index], ...drawing(curve)));
}

function outputEntry({ name, accuracy, shares }, k) {
  const quality = `its model explains ${percentage(accuracy)} of the variance in cross-validation`;
  const title = [element("b", {}, columnName(COLUMN_NAMED.get(name))), " "];
  if (!shares) {
    const poor = `Poor model: ${quality}, and needs ${percentage(data.drivers.good)}. No conclusion is drawn from it.`;
    return element("p", { className: "poor" }, ...title, element("span", { className: "warning" }, poor));
  }
  const summary = element("summary", {}, ...title, note(`· ${quality}`));
  return element("details", { open: k < Math.min(OPEN_OUTPUTS, OBJECTIVES.length || 1) }, summary, element("div", { className: "tiles" }));
}

function driversNote(design) {
  const { sweeps, left_out } = data.drivers;
  const which = design === (selection.picked ?? design) ? "" : ", the nearest to your pick for which this page holds curves";
  const notes = [
    "A bar is the share of the output's variance, over all ranges, in which the variable has a part.",
    `A curve moves that variable alone, from design ${design.id} (the dot)${which}. Its band is ± ${BAND} standard errors, and it has gaps where a rule is broken.`,
  ];
  const varying = VARIABLES.filter((column) => column.varies).length;
  if (sweeps.length < varying) notes.push(`Of ${varying} variables, the ${sweeps.length} that matter most are shown.`);
  if (left_out) notes.push(`Left out: ${counted(left_out, "more output")}.`);
  return notes.join(" ");
}

function showDrivers() {
  const { outputs } = data.drivers;
  byId("drivers-section").hidden = false;
  byId("drivers").append(...outputs.map(outputEntry));
  const good = outputs.filter((output) => output.shares);
  if (!good.length) return;
  const curvesOf = curvesReader(data.drivers);
  const boxes = byId("drivers").querySelectorAll(".tiles");
  selection.follow(
    ({ picked }) => [picked],
    () => {
      const design = designWithCurves(selection.picked ?? compromiseOf(RESULT));
      byId("drivers-note").textContent = driversNote(design);
      good.forEach(({ name, shares }, k) => boxes[k].replaceChildren(...tiles(COLUMN_NAMED.get(name), shares, curvesOf(design, k), design)));
    },
  );
}
