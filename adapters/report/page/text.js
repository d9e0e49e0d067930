// Numbers and names in words.

const thousands = (n) => n.toLocaleString("en-US");
const counted = (n, noun) => `${thousands(n)} ${noun}${n === 1 ? "" : "s"}`;
const setList = (some) => `${some.length > 1 ? "sets" : "set"} ${some.map((set) => set.id).join(", ")}`;
const designName = (design) => `design ${design.id}${design.set ? `, set ${design.set.id}` : ""}`;

function formatNumber(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 10 ** Math.max(7, digits + 2))
    ? rounded.toExponential()
    : String(rounded);
}

/** With all digits. */
function exactValue(column, value) {
  return Number.isNaN(value) ? "" : (column.choices?.[value] ?? String(value));
}

/** With the digits that tell the column's values apart, or with some fewer. */
function formatValue(column, value, fewer = 0) {
  if (Number.isNaN(value) || column.choices || column.integer) return exactValue(column, value);
  return column.role === "share" ? value.toFixed(2) : formatNumber(value, column.digits - fewer);
}

/** The error has two digits, and the value ends at the same place. */
function formatEstimate(value, error) {
  const above = Math.floor(Math.log10(Math.abs(value) || error)) - Math.floor(Math.log10(error));
  return `${formatNumber(value, Math.min(Math.max(above + 2, 1), 15))} ± ${formatNumber(error, 2)}`;
}

/**
 * How a design differs from another in a column: by how much, by what share of the other's size, and whether
 * that is "better" or "worse". There is no share where it would say little, as beside a zero.
 */
function changeOf(design, other, column) {
  const [value, reference] = [design.point[column.index], other.point[column.index]];
  const difference = value - reference;
  const signed = (number) => (number > 0 ? "+" : "") + formatNumber(number, 3);
  const ratio = Math.abs(difference / reference);
  const hasShare = 1e-4 < ratio && ratio < 10;
  const isClear = Math.abs(difference) > 2 * Math.hypot(errorOf(design, column), errorOf(other, column));
  return {
    difference,
    amount: signed(difference),
    share: hasShare ? `${signed((100 * difference) / Math.abs(reference))}%` : "",
    judgement: !column.sign || !isClear ? "" : column.sign * difference < 0 ? "better" : "worse",
  };
}

/** The round number with the fewest digits that lies within some distance of a value. */
function roundWithin(value, distance) {
  for (let digits = 1; digits < 17; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.abs(rounded - value) <= distance) return rounded;
  }
  return value;
}

/** The pieces of a name between which a line may break. */
const piecesOf = (name) => name.split(/(?<=[_/ ])|(?<=[.-])(?=\D)/);

function leftOutNote(mostVariables) {
  if (VARIABLES.length <= mostVariables) return "";
  return `Of ${counted(VARIABLES.length, "variable")}, the ${mostVariables} in which the designs differ most are shown.`;
}
