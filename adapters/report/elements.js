// The report's data, and the pieces of page and text that every view is made of.
// Users' text enters the page only as text nodes, and enters plotly only through `label`.

const data = JSON.parse(document.getElementById("data").textContent);
// A point is an array with a value for each column: the variables, the outputs, then its id and its set.
const columns = data.columns.map((column, index) => ({ ...column, index }));
const withRole = (...roles) => columns.filter((column) => roles.includes(column.role));
const [ID, SET] = withRole("label");
const VARIABLES = withRole("variable");
const OBJECTIVES = withRole("objective");
const OUTPUTS = withRole("objective", "constraint");
const isOutput = ({ name }) => OUTPUTS.some((output) => output.name === name); // a variable may be one too

/** The outputs, and the variables in which the sets differ most. Many would push the outputs out of sight. */
function valueColumns(mostVariables) {
  const leftOut = new Set(data.set_ranking.slice(mostVariables));
  const variables = VARIABLES.filter((column) => !leftOut.has(column.index) && !isOutput(column));
  return variables.length > 6 ? [...OUTPUTS, ...variables] : [...variables, ...OUTPUTS];
}

function leftOutNote(mostVariables) {
  if (VARIABLES.length <= mostVariables) return "";
  return `Of ${counted(VARIABLES.length, "variable")}, the ${mostVariables} in which the designs differ most are shown.`;
}

const byId = (id) => document.getElementById(id);
const thousands = (n) => n.toLocaleString("en-US");
const counted = (n, noun) => `${thousands(n)} ${noun}${n === 1 ? "" : "s"}`;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shorten(text, limit) {
  const letters = [...text];
  return letters.length > limit ? `${letters.slice(0, limit - 1).join("")}…` : text;
}

/** Text for plotly, which would otherwise obey the tags and entities in it. */
function label(text, limit = 40) {
  return shorten(text, limit).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function formatNumber(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

/** A variable whose range is narrow for its size gets `extra_digits`. */
function formatValue(column, value, digits = 5) {
  if (value === null) return "";
  if (column.choices) return column.choices[value];
  return column.integer ? String(value) : formatNumber(value, digits + (column.extra_digits ?? 0));
}

/** The error has two digits, and the value ends at the same place. */
function formatEstimate(value, error) {
  const above = Math.floor(Math.log10(Math.abs(value) || error)) - Math.floor(Math.log10(error));
  return `${formatNumber(value, Math.min(Math.max(above + 2, 1), 15))} ± ${formatNumber(error, 2)}`;
}

/** The smallest and the largest value of a column among some points. */
function extent(column, points) {
  const values = points.map((point) => point[column.index]).filter((value) => value !== null);
  return [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
}

function mark(glyph, colour) {
  const made = element("span", { className: "mark" }, glyph);
  made.style.color = colour;
  return made;
}

const GLYPHS = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", "triangle-down": "▼" };
const sets = new Map(data.sets.map((set) => [set.id, { ...set, members: [] }]));
const designs = data.designs.map((design, index) => ({
  ...design,
  index,
  set: sets.get(design.point[SET.index]),
}));
for (const design of designs) design.set.members.push(design);
/** The standard error of a design's value; 0 unless that is an objective of a noisy study. */
const errorOf = (design, column) => design.errors?.[OBJECTIVES.indexOf(column)] ?? 0;
const KNEE = designs[data.knee];
const pointsOf = (some) => some.map((design) => design.point);
const setList = (some) => `${some.length > 1 ? "sets" : "set"} ${some.map((set) => set.id).join(", ")}`;
const setName = (set) => [mark(GLYPHS[set.shape], set.colour), `set ${set.id}`];
