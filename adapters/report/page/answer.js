// The top of the page: what was found, whether to go on, and the sets with a design from each.

const MOST_ANSWER_VARIABLES = 3;
const MOST_ANSWER_OUTPUTS = 6;

function headline() {
  if (!RESULT.length && data.narrowed) return "No evaluation meets this result's condition.";
  if (!RESULT.length && data.counts.cheap) return "No results yet at the last level, which alone counts.";
  if (!RESULT.length)
    return data.counts.failed ? "No results yet: every evaluation so far has failed." : "No results yet.";
  if (!data.feasible) return "No design meets the constraints yet.";
  const kind = OBJECTIVES.length ? "best design" : "feasible design";
  return `${counted(RESULT.length, kind)} in ${counted(sets.size, "set")}`;
}

function showHeader() {
  const { told, cheap, failed, pending } = data.counts;
  const counts = [counted(told, "result")];
  if (cheap) counts.push(`${thousands(cheap)} more at cheap levels, which are not shown`);
  counts.push(`${thousands(failed)} failed`);
  if (pending) counts.push(`${thousands(pending)} pending`);
  if (data.budget) counts.push(data.budget);
  if (data.narrowed) counts.push("narrowed by a condition, which counts as a constraint");
  if (data.follows) counts.push("follows the study");
  byId("headline").textContent = headline();
  byId("headline").classList.toggle("warning", !data.feasible && (told > 0 || (failed > 0 && !cheap)));
  byId("counts").textContent = counts.join(" · ");
  byId("written").textContent = data.written;
  if (data.verdict) byId("verdict").append(element("b", {}, data.verdict.advice), " ", data.verdict.reason);
  if (data.focus.length) {
    const reach = ". Further evaluations go only there, but the result is chosen from all.";
    byId("focus").append(element("b", {}, "Focus: "), data.focus.join("; "), reach);
  }
  byId("findings").append(...data.findings.map((sentence) => element("li", {}, sentence)));
}

function setsNote() {
  const which =
    OBJECTIVES.length > 1
      ? "compromise, the most balanced design"
      : OBJECTIVES.length
        ? "best design"
        : "safest design";
  const notes = [
    "A set is a family of similar designs.",
    `Shown is each set's ${which}${selection.limits.length ? ", within your limits" : ""}.`,
  ];
  if (BASELINE) notes.push("Small figures are changes against the baseline.");
  if (data.noisy) notes.push("Outputs are estimates from noisy readings, ± one standard error.");
  return notes.join(" ");
}

function showSets() {
  const outputs = (OBJECTIVES.length ? OBJECTIVES : OUTPUTS).slice(0, MOST_ANSWER_OUTPUTS);
  const telling = data.set_ranking.slice(0, MOST_ANSWER_VARIABLES);
  const shown = [
    ...outputs,
    ...VARIABLES.filter((column) => telling.includes(column.index) && hasOwnName(column)),
  ];
  const values = (design) => [cell(String(design.id)), ...shown.map((column) => valueCell(design, column))];
  const blanks = () => shown.map(() => cell());

  function setRow(set) {
    const members = set.members.filter((design) => selection.meeting.has(design));
    const size = members.length < set.members.length ? `${thousands(members.length)} of ` : "";
    const cells = [
      element("td", { className: "label" }, ...setName(set)),
      cell(size + thousands(set.members.length)),
      wordsCell(set.description, ...(sets.size > 1 && set.place ? [element("small", {}, set.place)] : [])),
    ];
    if (!members.length)
      return element("tr", { className: "ruled-out" }, ...cells, cell("none"), ...blanks());
    const design = compromiseOf(members);
    return pickingRow(set.id, design, [...cells, ...values(design)]);
  }

  function baselineRow() {
    const about = BASELINE.feasible
      ? "the design that you have today"
      : "your design today, which is not feasible";
    return element(
      "tr",
      {},
      element("td", { className: "label" }, "baseline"),
      cell(),
      wordsCell(about),
      ...values(BASELINE),
    );
  }

  byId("words").hidden = false;
  selection.follow(
    ({ meeting }) => [meeting],
    () => {
      const about = sets.size > 1 ? "what tells it apart" : "where it lies";
      fillTable(
        "sets",
        [
          wordsHeading("set"),
          heading("designs"),
          wordsHeading(about),
          heading("id"),
          ...shown.map(columnHeading),
        ],
        [...[...sets.values()].map(setRow), ...(BASELINE ? [baselineRow()] : [])],
      );
      byId("sets-note").textContent = setsNote();
    },
  );
}
