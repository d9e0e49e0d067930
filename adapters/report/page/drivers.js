// What drives each output: how good its model is, and each variable's share and curve.

const OPEN_OUTPUTS = 4;
const MOST_NAMED_LEVELS = 5;

/** Rounded down, so that no model reads better than it is. */
const percentage = (share) => `${Math.floor(100 * share)}%`;

function variableTile(column, share, ...drawing) {
  const bar = styled(element("span", { className: "share" }), { width: `${100 * share}%` });
  const caption = element(
    "figcaption",
    {},
    fullName(column.name),
    element("b", {}, `${Math.round(100 * share)}%`),
  );
  return element(
    "figure",
    { className: "tile" },
    caption,
    element("div", { className: "track" }, bar),
    ...drawing,
  );
}

/** The variables by their shares, each with its curve. The curves share one scale, so that they compare. */
function tiles(output, shares, curves, design) {
  const inUse = curves.filter(({ column }) => !Number.isNaN(design.point[column.index]));
  const values = inUse.flatMap(({ steps }) => steps.map(([, value]) => value)).filter(Number.isFinite);
  const range = [Math.min, Math.max].map((end) => end(...values, design.point[output.index]));
  const ends = ({ column, steps }) => {
    if (column.choices?.length > MOST_NAMED_LEVELS)
      return [`${new Set(steps.map(([place]) => place)).size} of its ${column.choices.length} choices`];
    return (column.choices ?? span(column, []).map((value) => formatValue(column, value, 1))).map(fullName);
  };

  function drawing(curve) {
    const { column, steps } = curve;
    if (!inUse.includes(curve)) return [note("not in use in this design")];
    const reading = ([place, value, error]) =>
      `${formatValue(column, place, 1)}: ${error > 0 ? formatEstimate(value, error) : formatValue(output, value)}`;
    const title = [...new Set(steps.filter(([, value]) => Number.isFinite(value)).map(reading))].join("\n");
    const scale = element(
      "div",
      { className: "scale note" },
      ...range.toReversed().map((end) => element("span", {}, formatValue(output, end, 2))),
    );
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
  return element(
    "details",
    { open: k < Math.min(OPEN_OUTPUTS, OBJECTIVES.length || 1) },
    summary,
    element("div", { className: "tiles" }),
  );
}

function driversNote(design) {
  const { sweeps, left_out } = data.drivers;
  const which =
    design === (selection.picked ?? design)
      ? ""
      : ", the nearest to your pick for which this page holds curves";
  const notes = [
    "A bar is the share of the output's variance, over all ranges, in which the variable has a part.",
    `A curve moves that variable alone, from design ${design.id} (the dot)${which}.`,
    `Its band is ± ${BAND} standard errors, and it has gaps where a rule is broken.`,
  ];
  const varying = VARIABLES.filter((column) => column.varies).length;
  if (sweeps.length < varying)
    notes.push(`Of ${varying} variables, the ${sweeps.length} that matter most are shown.`);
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
      good.forEach(({ name, shares }, k) =>
        boxes[k].replaceChildren(...tiles(COLUMN_NAMED.get(name), shares, curvesOf(design, k), design)),
      );
    },
  );
}
