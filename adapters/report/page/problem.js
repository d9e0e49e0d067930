// The problem as it was stated, with the range that each set covers.

function rangeCell(column, set) {
  if (column.index === undefined) return cell();
  const points = pointsOf(set.members);
  if (column.choices) {
    const used = column.choices.filter((_, index) => points.some((point) => point[column.index] === index));
    return cell(fullName(used.join(", ")));
  }
  const ends = extent(column, points).filter(Number.isFinite);
  return cell([...new Set(ends.map((value) => formatValue(column, value, 1)))].join(" to "));
}

function showProblem() {
  const all = [...sets.values()];
  const row = (entry) =>
    element(
      "tr",
      {},
      rowHeading(fullName(entry.name)),
      element("td", { className: "label" }, entry.role),
      wordsCell(entry.about),
      ...all.map((set) => rangeCell(entry, set)),
    );
  byId("problem-note").textContent = all.length ? "and the range that each set covers" : "";
  fillTable(
    "problem",
    [...["name", "role", "range or goal"].map(wordsHeading), ...all.map((set) => heading(...setName(set)))],
    [...VARIABLES, ...OUTPUTS, ...data.relations].map(row),
  );
}
