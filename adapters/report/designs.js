// Every design of the result in a table, which sorts by any column and follows the selection.

const MOST_DESIGN_ROWS = 1000;

function designsNote() {
  const notes = [];
  if (data.noisy) notes.push("The objectives are estimates from noisy readings, ± one standard error.");
  if (HAS_SENSITIVITY)
    notes.push(
      "Sensitivity is the worst loss, as a share of the front's extent, if each real variable is off by up",
      "to 1% of its range. It comes from models, not from evaluations.",
    );
  if (KNEE) notes.push("Beyond the knee, a gain in one objective costs more in the others.");
  else if (OBJECTIVES.length > 1 && data.feasible) notes.push("This front has no knee.");
  return notes.join(" ");
}

function showDesignTable() {
  const order = { field: null, sign: 1 };
  const fields = designFields();
  let rows = new Map();

  function sorted(some) {
    if (!order.field) return some;
    const { key } = order.field;
    const blank = (design) => key(design) === null || key(design) === "";
    const compare = (a, b) => (typeof a === typeof b ? (a > b) - (a < b) : typeof a === "number" ? -1 : 1);
    return [...some].sort((a, b) => blank(a) - blank(b) || order.sign * compare(key(a), key(b)));
  }

  function sortBy(field) {
    Object.assign(order, { field, sign: order.field === field ? -order.sign : 1 });
    fields.forEach((one, k) => {
      headings[k].ariaSort = one !== field ? null : order.sign > 0 ? "ascending" : "descending";
    });
    redraw();
    byId("designs").parentElement.scrollTop = 0;
  }

  function redraw() {
    const allowed = designs.filter((design) => selection.allows(design));
    const listed = sorted(allowed).slice(0, MOST_DESIGN_ROWS);
    if (allowed.includes(selection.picked) && !listed.includes(selection.picked)) listed.push(selection.picked);
    rows = new Map(listed.map((design) => [design, rows.get(design) ?? designRow(design, fields)]));
    const lit = new Set(selection.lit);
    for (const [design, row] of rows)
      row.className = design === selection.picked ? "picked" : lit.has(design) ? "clickable twin" : "clickable";
    // Laying the table out anew takes most of a click's time, so it is done only if the rows change.
    const [body, wanted] = [byId("designs").tBodies[0], [...rows.values()]];
    if (wanted.length !== body.rows.length || wanted.some((row, k) => row !== body.rows[k]))
      body.replaceChildren(...wanted);
    const some = `${thousands(listed.length)} of ${counted(designs.length, "design")}.`;
    byId("designs-count").textContent = listed.length < designs.length ? some : "";
  }

  /** Scrolls the table alone: the page must stay on the chart that was clicked. */
  function revealPicked() {
    const [row, box] = [rows.get(selection.picked), byId("designs").parentElement];
    const top = row?.offsetTop - box.scrollTop;
    if (top < row?.offsetHeight || top > box.clientHeight - row?.offsetHeight)
      box.scrollTop = row.offsetTop - box.clientHeight / 2;
  }

  byId("designs-section").hidden = false;
  byId("designs-note").textContent = designsNote();
  fillTable(
    "designs",
    fields.map((field) => field.heading),
    [],
  );
  const headings = [...byId("designs").tHead.rows[0].cells];
  headings.forEach((heading, k) => {
    heading.replaceChildren(element("button", { onclick: () => sortBy(fields[k]) }, ...heading.childNodes));
  });
  selection.follow(() => {
    redraw();
    revealPicked();
  });
}
