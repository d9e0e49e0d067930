// The listed designs in a table, which sorts by any column and follows the selection.

const MOST_DESIGN_ROWS = 1000; // on the screen; paper has them all

const designTable = {
  column: null, // to sort by
  sign: 1,
  rows: new Map(), // by design

  sorted() {
    const { column, sign } = this;
    if (!column) return selection.listed;
    const value = ({ point }) => point[column.index];
    const key = (design) =>
      column.numbers?.[value(design)] ??
      (isText(column) && !column.ordered ? column.choices[value(design)] : value(design));
    const blank = (design) => Number.isNaN(value(design));
    const compare = (a, b) => (a > b) - (a < b);
    return selection.listed.toSorted((a, b) => blank(a) - blank(b) || sign * compare(key(a), key(b)));
  },

  fill(most = MOST_DESIGN_ROWS) {
    const { picked, listed } = selection;
    const shown = new Set([...this.sorted().slice(0, most), ...(picked ? [picked] : [])]);
    this.rows = new Map([...shown].map((design) => [design, this.rows.get(design) ?? designRow(design)]));
    markRows(this.rows);
    // Laying the table out anew takes most of a click's time, so it is done only if the rows change.
    const [body, wanted] = [byId("designs").tBodies[0], [...this.rows.values()]];
    if (wanted.length !== body.rows.length || wanted.some((row, k) => row !== body.rows[k]))
      refill(body, wanted);
    const first = listed.length > most ? `the first ${thousands(most)} of ` : "";
    const within = selection.limits.length ? " within your limits" : "";
    byId("designs-count").textContent = first + counted(listed.length, "design") + within;
  },

  /** Scrolls the table alone: the page must stay on the chart that was clicked. */
  revealPicked() {
    const [row, box] = [this.rows.get(selection.picked), byId("designs").parentElement];
    const top = row?.offsetTop - box.scrollTop;
    if (top < byId("designs").tHead.offsetHeight || top > box.clientHeight - row?.offsetHeight)
      box.scrollTop = row.offsetTop - box.clientHeight / 2;
  },
};

function sortingHeadings() {
  const [hold, ...headings] = designHeadings();
  [SET, ID, ...VALUE_COLUMNS].forEach((column, k) => {
    function onclick() {
      Object.assign(designTable, { column, sign: designTable.column === column ? -designTable.sign : 1 });
      for (const one of headings) one.ariaSort = null;
      headings[k].ariaSort = designTable.sign > 0 ? "ascending" : "descending";
      designTable.fill();
      byId("designs").parentElement.scrollTop = 0;
    }
    headings[k].replaceChildren(element("button", { className: "sort", onclick }, ...headings[k].childNodes));
  });
  return [hold, ...headings];
}

function designsNote() {
  const terms = [...byId("words").querySelectorAll("dt")].filter((term) =>
    withRole("share").some(({ name }) => name === term.textContent),
  );
  const notes = terms.map((term) => `Column “${term.textContent}”: ${term.nextElementSibling.textContent}`);
  if (!KNEE && OBJECTIVES.length > 1 && data.feasible) notes.push("This front has no knee.");
  return [...notes, leftOutNote(MOST_TABLE_VARIABLES)].join(" ");
}

function showDesignTable() {
  byId("designs-section").hidden = false;
  byId("designs-note").textContent = designsNote();
  byId("everything").onchange = ({ target }) => selection.narrow({ everything: target.checked });
  byId("save-designs").onclick = () => saveSheet(designTable.sorted(), "designs");
  fillTable("designs", sortingHeadings(), []);
  selection.follow(
    ({ listed, picked, held }) => [listed, picked, held],
    () => {
      byId("everything").checked = selection.everything;
      designTable.fill();
    },
  );
  selection.follow(
    ({ picked }) => [picked],
    () => designTable.revealPicked(),
  );
}
