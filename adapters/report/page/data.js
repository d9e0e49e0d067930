// The report's data: columns, designs and sets.
// A point has a number for each column. A choice or a text is an index into `choices`, and NaN is a blank.

const data = JSON.parse(document.getElementById("data").textContent);

/** Numbers from base 64, as rows of some length, or as one row. */
function unpack(text, length) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length).map((_, k) => letters.charCodeAt(k));
  const numbers = new Float64Array(bytes.buffer);
  if (!length) return numbers;
  return Array.from({ length: numbers.length / length }, (_, k) =>
    numbers.subarray(k * length, (k + 1) * length),
  );
}

const columns = data.table.columns.map((column, index) => ({ ...column, index }));
const withRole = (...roles) => columns.filter((column) => roles.includes(column.role));
const [ID, SET] = withRole("label");
const VARIABLES = withRole("variable");
const OBJECTIVES = withRole("objective");
const OUTPUTS = withRole("objective", "constraint");
const OTHER_COLUMNS = withRole("share", "extra");
/** A variable may be an output too, and its name then stands for the output. */
const COLUMN_NAMED = new Map(columns.map((column) => [column.name, column]));
const hasOwnName = (column) => COLUMN_NAMED.get(column.name) === column;

/** The outputs, and the variables in which the sets differ most. Many would push the outputs out of sight. */
function valueColumns(mostVariables) {
  const leftOut = new Set(data.set_ranking.slice(mostVariables));
  const variables = VARIABLES.filter((column) => !leftOut.has(column.index) && hasOwnName(column));
  return variables.length > 6 ? [...OUTPUTS, ...variables] : [...variables, ...OUTPUTS];
}

const sets = new Map(data.sets.map((set) => [set.id, { ...set, members: [] }]));

function readDesigns({ values, errors = "", measured = "", feasible, ranks }) {
  const [errorRows, measuredRows] = [errors, measured].map((text) => unpack(text, OUTPUTS.length));
  return unpack(values, columns.length).map((point, row) => ({
    point,
    row,
    id: point[ID.index],
    set: sets.get(point[SET.index]),
    feasible: Boolean(feasible[row]),
    rank: ranks[row], // least for the compromise
    errors: errorRows[row],
    measured: measuredRows[row],
  }));
}

const DESIGNS = readDesigns(data.table);
const DESIGN_WITH_ID = new Map(DESIGNS.map((design) => [design.id, design]));
const RESULT = DESIGNS.slice(0, data.twins.length);
const BACKDROP = DESIGNS.slice(RESULT.length, RESULT.length + data.table.n_backdrop);
/** What the reader may choose from. While nothing is feasible, it is what comes closest. */
const CANDIDATES = DESIGNS.filter((design) => design.feasible || design.set);
const KNEE = RESULT[data.knee];
const BASELINE = DESIGN_WITH_ID.get(data.baseline);
for (const design of RESULT) design.set.members.push(design);

const pointsOf = (some) => some.map((design) => design.point);
const twinsOf = (design) => (data.twins[design.row] ?? []).map((row) => DESIGNS[row]);
const leastBy = (some, key) => some.reduce((a, b) => (key(b) < key(a) ? b : a), some[0]);
const compromiseOf = (some) => leastBy(some, (design) => design.rank);

/** The standard error of a design's value; 0 unless that is an output of a noisy study. */
function errorOf(design, column) {
  const error = design.errors?.[OUTPUTS.indexOf(column)];
  return Number.isFinite(error) ? error : 0;
}

function breaksConstraint(design, { index, limits: [low, high] = [] }) {
  return design.point[index] < (low ?? -Infinity) || design.point[index] > (high ?? Infinity);
}

/** The smallest and the largest value of a column among some points. */
function extent(column, points) {
  const values = points.map((point) => point[column.index]).filter(Number.isFinite);
  return [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
}

/** The whole range of a column that has bounds; for any other, that of the points that matter. */
function span(column, points) {
  return "low" in column ? [column.low, column.high] : extent(column, points);
}

/** Maps a column's span to the places from 0 to 1, and back. */
function scaleOf(column, points) {
  // Halved, so that no difference overflows.
  const [apply, undo] = column.log ? [Math.log, Math.exp] : [(value) => value / 2, (half) => 2 * half];
  const [low, high] = span(column, points).map(apply);
  return {
    place: (value) => (high > low ? (apply(value) - low) / (high - low) : 0.5 + 0 * value),
    value: (place) => undo(low + place * (high - low)),
  };
}
