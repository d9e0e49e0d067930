// Curves through a design: what the models predict as one variable moves, and a small picture of each.
// A curve has a `column`, which moves, and `steps` of [its value, the prediction, the standard error].

const BAND = 2; // standard errors on either side of a curve
const GAP = [0, NaN]; // in a path

/** A function for the curves through a design, of the k-th output that has a good model. */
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
  return known.includes(picked)
    ? picked
    : leastBy(known, (other) => Math.hypot(...VARIABLES.map((column) => gap(other, column))));
}

/** `low` and `high` are the output's values at the two grid lines. */
function curvePicture({ column, steps }, output, design, [low, high]) {
  const scale = scaleOf(column, []);
  const across = (place) => 0.04 + 0.92 * scale.place(place);
  const withinReach = (share) => Math.min(Math.max(share, -10), 10); // browsers garble what lies far outside
  const up = (value) => withinReach(0.16 + (0.68 * (value - low)) / (high - low || 1));
  const edge = ([place, value, error], side) => [across(place), up(value + side * BAND * error)];
  const horizontals = (values) => values.flatMap((value) => [[0, up(value)], [1, up(value)], GAP]);
  const bandBetween = (one, next) => {
    const corners = [edge(one, -1), edge(next, -1), edge(next, 1), edge(one, 1)];
    return corners.every(([, y]) => Number.isFinite(y)) ? [...corners, GAP] : [];
  };

  const paths = { grid: horizontals([low, high]) }; // by their classes in the style
  if (column.choices) {
    paths.bars = steps.flatMap((step) => [edge(step, -1), edge(step, 1), GAP]);
    paths.dots = steps.flatMap((step) => [edge(step, 0), GAP]);
  } else {
    paths.band = steps.slice(1).flatMap((step, k) => bandBetween(steps[k], step));
    paths.curve = steps.map((step) => edge(step, 0));
  }
  paths.limit = horizontals((output.limits ?? []).filter((limit) => limit !== null));
  paths.own = [[across(design.point[column.index]), up(design.point[output.index])]];
  const drawn = Object.entries(paths).map(([name, places]) =>
    shape("path", { class: name, d: pathThrough(places) }),
  );
  return picture(1, ...drawn);
}
