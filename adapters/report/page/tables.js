// What the tables have in common: cells of values, rows of designs, and their use with the keyboard.

const MOST_TABLE_VARIABLES = 100;
const VALUE_COLUMNS = [...valueColumns(MOST_TABLE_VARIABLES), ...OTHER_COLUMNS];
const GROUP_STARTS = [
  OUTPUTS[0],
  VALUE_COLUMNS.find((column) => column.role === "variable"),
  OTHER_COLUMNS[0],
];

const cell = (...children) => element("td", {}, ...children);
const wordsCell = (...children) => element("td", { className: "words" }, ...children);
const heading = (...children) => element("th", { scope: "col" }, ...children);
const wordsHeading = (text) => element("th", { scope: "col", className: "words" }, text);
const rowHeading = (...children) => element("th", { scope: "row", className: "words" }, ...children);

function fillTable(id, headings, rows) {
  refill(byId(id), [element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...rows)]);
}

function inColumn(column, made) {
  made.classList.toggle("starts-group", GROUP_STARTS.includes(column));
  return made;
}

const columnHeading = (column) => inColumn(column, heading(columnName(column)));

/** A design's value. Below it stands the change against a `reference`, in the columns that are `compared`. */
function valueCell(design, column, reference = BASELINE, compared = OBJECTIVES) {
  const [value, error] = [design.point[column.index], errorOf(design, column)];
  const made = element(
    "td",
    { title: error ? `measured: ${design.measured[OUTPUTS.indexOf(column)]}` : exactValue(column, value) },
    error ? formatEstimate(value, error) : (isText(column) ? fullName : String)(formatValue(column, value)),
  );
  made.classList.toggle("broken", breaksConstraint(design, column));
  if (reference && reference !== design && compared.includes(column)) {
    const { difference, amount, share, judgement } = changeOf(design, reference, column);
    if (difference)
      made.append(element("small", { className: judgement, title: judgement }, share || amount));
  }
  return inColumn(column, made);
}

/** A design's set, and what else it is known as. */
function designLabel(design) {
  const badges = [design === KNEE && "knee", design === BASELINE && "baseline"].filter(Boolean);
  return [
    ...(design.set ? setName(design.set) : [note("in no set")]),
    ...badges.map((text) => element("span", { className: "badge" }, text)),
  ];
}

/** Keeps a part of the page under the mouse while what is above it grows or shrinks. */
function inPlace(part, change) {
  const { top } = part.getBoundingClientRect();
  change();
  scrollBy(0, part.getBoundingClientRect().top - top);
}

/** A row that picks a design on a click or on Enter, and holds it on Space. */
function pickingRow(key, design, cells) {
  const row = keyed(key, element("tr", { className: "clickable", tabIndex: 0 }, ...cells));
  const moveTo = (other) => other?.focus();
  const pick = () => inPlace(row.closest(".scroll"), () => selection.pick(design));
  const hold = () => selection.toggleHold(design);
  const actions = {
    Enter: pick,
    " ": hold,
    ArrowDown: () => moveTo(row.nextElementSibling),
    ArrowUp: () => moveTo(row.previousElementSibling),
    Home: () => moveTo(row.parentElement.firstElementChild),
    End: () => moveTo(row.parentElement.lastElementChild),
  };
  row.onclick = ({ target }) => (target.closest(".hold") ? hold() : pick());
  row.onkeydown = (press) => {
    if (!Object.hasOwn(actions, press.key) || press.ctrlKey || press.altKey || press.metaKey) return;
    press.preventDefault();
    actions[press.key]();
  };
  return row;
}

function designHeadings() {
  return [
    element("th", { className: "hold" }, "hold"),
    wordsHeading("set"),
    heading("id"),
    ...VALUE_COLUMNS.map(columnHeading),
  ];
}

function designRow(design) {
  // The row takes the keyboard's focus in its stead.
  const box = element("input", { type: "checkbox", tabIndex: -1, ariaLabel: `Hold design ${design.id}` });
  return pickingRow(design.id, design, [
    element("td", { className: "hold" }, box),
    element("td", { className: "label" }, ...designLabel(design)),
    cell(String(design.id)),
    ...VALUE_COLUMNS.map((column) => valueCell(design, column)),
  ]);
}

/** Marks the picked design, its twins and the held ones among rows by design. */
function markRows(rows) {
  const { picked, twins, held } = selection;
  for (const [design, row] of rows) {
    row.classList.toggle("picked", design === picked);
    row.classList.toggle("twin", twins.includes(design));
    row.ariaCurrent = design === picked ? "true" : null;
    row.querySelector("input").checked = held.includes(design);
  }
}
