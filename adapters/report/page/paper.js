// Lays the page out for printing: as wide as A4, with every row, and with wide tables folded.

/** The columns of a table in groups that fit a width. Each group begins with the `data-keys` first columns. */
function columnGroups(table, width) {
  const widths = [...table.rows[0].cells].map((one) => one.getBoundingClientRect().width);
  const keys = [...widths.keys()].slice(0, Number(table.dataset.keys));
  const groups = [[...keys]];
  for (let k = keys.length; k < widths.length; k++) {
    const filled = groups.at(-1).reduce((sum, j) => sum + widths[j], 0);
    if (filled + widths[k] > width && groups.at(-1).length > keys.length) groups.push([...keys]);
    groups.at(-1).push(k);
  }
  return groups;
}

function partOfTable(table, group) {
  const copy = (part, children) => {
    const made = part.cloneNode(false);
    made.append(...children);
    return made;
  };
  const copyRow = (row) =>
    copy(
      row,
      group.map((k) => row.cells[k].cloneNode(true)),
    );
  const parts = [...table.children].map((part) => copy(part, [...part.rows].map(copyRow)));
  return element("table", { className: "fold" }, ...parts);
}

function foldTables() {
  const tables = [...document.querySelectorAll("table")].filter((table) => table.offsetWidth);
  for (const table of tables) {
    const groups = columnGroups(table, table.parentElement.clientWidth);
    if (groups.length > 1) table.after(...groups.map((group) => partOfTable(table, group)));
    table.classList.toggle("folded", groups.length > 1);
  }
}

const openedForPaper = [];

function layOut(onPaper) {
  const { classList } = document.documentElement;
  if (classList.contains("paper") === onPaper) return;
  classList.toggle("paper", onPaper);
  if (RESULT.length) designTable.fill(onPaper ? Infinity : undefined);
  if (onPaper) {
    openedForPaper.push(...document.querySelectorAll("#words:not([open]), #drivers details:not([open])"));
    for (const details of openedForPaper) details.open = true;
    foldTables();
  } else {
    for (const details of openedForPaper.splice(0)) details.open = false;
    for (const fold of document.querySelectorAll(".fold")) fold.remove();
    for (const table of document.querySelectorAll(".folded")) table.classList.remove("folded");
  }
  // Plotly's own resizing would come too late for the printer.
  for (const chart of document.querySelectorAll(".js-plotly-plot"))
    Plotly.relayout(chart, { autosize: true });
}

function prepareForPaper() {
  addEventListener("beforeprint", () => layOut(true));
  addEventListener("afterprint", () => layOut(false));
}
