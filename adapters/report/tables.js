// The tables: the picked design with its twins, the range of each set, and the problem.

const MOST_LISTED_SETS = 8;
const MOST_TABLE_VARIABLES = 100;
const VALUE_COLUMNS = valueColumns(MOST_TABLE_VARIABLES);
const HAS_SENSITIVITY = designs.some((design) => design.sensitivity); // without real variables, all are 0
const GROUP_STARTS = [OUTPUTS[0], VALUE_COLUMNS.find((column) => column.role === "variable")];

function cell(tag, text, column, title = text) {
  const startsGroup = GROUP_STARTS.includes(column);
  return element(tag, { title, className: startsGroup ? "starts-group" : "" }, text);
}

function fillTable(id, headings, rows) {
  const head = headings.map((heading) => {
    const made = cell("th", heading.name ?? heading, heading);
    if (OUTPUTS.includes(heading)) made.append(" ", element("span", { className: "note" }, heading.about));
    return made;
  });
  byId(id).replaceChildren(element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...rows));
}

function valueCell(design, column) {
  const [value, error] = [design.point[column.index], errorOf(design, column)];
  const exact = column.choices?.[value] ?? String(value ?? "not in use");
  const made = error
    ? cell("td", formatEstimate(value, error), column, `measured: ${design.measured[OBJECTIVES.indexOf(column)]}`)
    : cell("td", formatValue(column, value), column, exact);
  made.classList.toggle("broken", design.broken.includes(column.name));
  return made;
}

/** The columns of a table of designs. Each has a heading, a key to sort by, and a way to make its cell. */
function designFields() {
  const plain = (heading, key, text) => ({ heading, key, make: (design) => cell("td", text(design)) });
  const share = (heading, key) =>
    plain(heading, key, (design) => (key(design) === null ? "" : `${(100 * key(design)).toFixed(2)}%`));
  const badge = (design) => (design === KNEE ? [element("span", { className: "badge" }, "knee")] : []);
  const id = (design) => design.point[ID.index];
  return [
    {
      heading: "set",
      key: (design) => design.set.id,
      make: (design) => element("td", {}, ...setName(design.set), ...badge(design)),
    },
    plain("id", id, (design) => String(id(design))),
    ...VALUE_COLUMNS.map((column) => ({
      heading: column,
      key: (design) => design.point[column.index],
      make: (design) => valueCell(design, column),
    })),
    share("behind the front", (design) => design.lag),
    ...(HAS_SENSITIVITY ? [share("sensitivity", (design) => design.sensitivity)] : []),
    ...data.extras.map((name, k) => {
      const text = (design) => design.extras[k];
      return plain(name, (design) => (text(design) && !isNaN(text(design)) ? +text(design) : text(design)), text);
    }),
  ];
}

function designRow(design, fields) {
  const className = design === selection.picked ? "picked" : "clickable";
  const cells = fields.map((field) => field.make(design));
  return element("tr", { className, onclick: () => selection.pick(design) }, ...cells);
}

function showTwins() {
  const fields = designFields();
  byId("twins-note").textContent = leftOutNote(MOST_TABLE_VARIABLES);
  selection.follow(() => {
    const { lit, picked } = selection;
    const name = `Design ${picked.point[ID.index]}`;
    const twins =
      lit.length === 2 ? "its twin, which performs" : `its ${lit.length - 1} twins, which perform`;
    byId("picked").textContent = lit.length > 1 ? `${name} and ${twins} alike` : name;
    const rows = lit.length > MOST_LISTED_SETS ? new Set([picked, ...lit]) : lit; // in a long table, it leads
    fillTable(
      "twins",
      fields.map((field) => field.heading),
      [...rows].map((design) => designRow(design, fields)),
    );
    const without = [...sets.values()].filter((set) => !lit.some((design) => design.set === set));
    const list = without.length > MOST_LISTED_SETS ? `the other ${without.length} sets` : setList(without);
    byId("twinless").textContent = without.length ? `No design in ${list} performs like it.` : "";
  });
}

function showSets() {
  const range = (column, set) => {
    const ends = extent(column, pointsOf(set.members))
      .filter(Number.isFinite)
      .map((value) => formatValue(column, value, 4));
    return cell("td", [...new Set(ends)].join(" to "), column);
  };
  const words = (text) => element("td", { className: "words" }, text);
  const pick = (set) => {
    selection.pick(designs[set.compromise]);
    byId("alternatives").scrollIntoView();
  };
  const rows = [...sets.values()].map((set) =>
    element(
      "tr",
      { className: "clickable", onclick: () => pick(set) },
      element("td", {}, ...setName(set)),
      cell("td", thousands(set.members.length)),
      ...(sets.size > 1 ? [words(set.description), words(set.place)] : []),
      ...VALUE_COLUMNS.map((column) => range(column, set)),
    ),
  );
  byId("sets-section").hidden = false;
  const about = sets.size > 1 ? ["description", "on the front"] : [];
  fillTable("sets", ["set", "designs", ...about, ...VALUE_COLUMNS], rows);
  for (const heading of [...byId("sets").tHead.rows[0].cells].slice(2, 2 + about.length))
    heading.className = "words";
}

function showProblem() {
  const row = ({ name, role, about }) =>
    element("tr", {}, ...[name, role, about].map((text) => cell("td", text)));
  fillTable("problem", ["name", "role", "range or goal"], [...VARIABLES, ...OUTPUTS, ...data.relations].map(row));
}
