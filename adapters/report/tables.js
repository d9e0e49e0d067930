// The tables: the picked design with its twins, the range of each set, and the problem.

const MOST_LISTED_SETS = 8;
const MOST_TABLE_VARIABLES = 100;
const VALUE_COLUMNS = valueColumns(MOST_TABLE_VARIABLES);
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

function twinRow(design) {
  const values = VALUE_COLUMNS.map((column) => {
    const value = design.point[column.index];
    const made = cell("td", formatValue(column, value), column, column.choices?.[value] ?? String(value));
    made.classList.toggle("broken", design.broken.includes(column.name));
    return made;
  });
  return element(
    "tr",
    {
      className: design === selection.picked ? "picked" : "clickable",
      onclick: () => selection.pick(design),
    },
    element("td", {}, ...setName(design.set)),
    cell("td", String(design.point[ID.index])),
    ...values,
    cell("td", `${(100 * design.lag).toFixed(2)}%`),
    ...design.extras.map((text) => cell("td", text)),
  );
}

function showTwins() {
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
      ["set", "id", ...VALUE_COLUMNS, "behind the front", ...data.extras],
      [...rows].map(twinRow),
    );
    const without = [...sets.values()].filter((set) => !lit.some((design) => design.set === set));
    const list = without.length > MOST_LISTED_SETS ? `the other ${without.length} sets` : setList(without);
    byId("twinless").textContent = without.length ? `No design in ${list} performs like it.` : "";
  });
}

function showSets() {
  const range = (column, set) => {
    const ends = extent(column, pointsOf(set.members)).map((value) => formatValue(column, value, 4));
    return cell("td", [...new Set(ends)].join(" to "), column);
  };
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
      ...VALUE_COLUMNS.map((column) => range(column, set)),
    ),
  );
  byId("sets-section").hidden = false;
  fillTable("sets", ["set", "designs", ...VALUE_COLUMNS], rows);
}

function showProblem() {
  const row = ({ name, role, about }) =>
    element("tr", {}, ...[name, role, about].map((text) => cell("td", text)));
  fillTable("problem", ["name", "role", "range or goal"], [...VARIABLES, ...OUTPUTS].map(row));
}
