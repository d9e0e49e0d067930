// The reader's specification: a form for a limit, the limits in force, and how many evaluations meet them.

const MOST_NAMED_CHOICES = 8;

function refusal(column) {
  if (!isText(column)) return "Type a number such as 2.5 or 1e-3, with a point and no unit.";
  const more = column.choices.length > MOST_NAMED_CHOICES ? ", …" : ".";
  return `Type one of ${column.choices.slice(0, MOST_NAMED_CHOICES).join(", ")}${more}`;
}

function limitChip(limit) {
  const { column, sign, text, allows } = limit;
  const words = `${column.name} ${SIGNS[sign].glyph} ${text}`;
  const remove = element("button", { className: "controls", ariaLabel: `Remove the limit ${words}` }, "×");
  remove.onclick = () => {
    selection.narrow({ limits: selection.limits.filter((other) => other !== limit) });
    if (!selection.limits.length) byId("limit-column").focus({ preventScroll: true });
  };
  const alone =
    selection.limits.length > 1 ? [" ", note(`(met by ${thousands(CANDIDATES.filter(allows).length)})`)] : [];
  return element("span", { className: "chip" }, words, ...alone, keyed(words, remove));
}

function withinSentence() {
  const { limits, meeting, best } = selection;
  if (!limits.length) return "";
  const kind = !data.feasible ? "closest design" : data.noisy ? "feasible design" : "feasible evaluation";
  const found = `${meeting.size ? thousands(meeting.size) : "None"} of ${counted(CANDIDATES.length, kind)}`;
  const sentences = [`${found} ${meeting.size > 1 ? "meet" : "meets"} your limits.`];
  if (best.length < meeting.size)
    sentences.push(`Of those, ${thousands(best.length)} ${best.length > 1 ? "count" : "counts"} as best.`);
  if (best.some((design) => !design.set))
    sentences.push("Dark grey marks those that are in no set of the result.");
  if (CANDIDATES.length < data.table.n_feasible)
    sentences.push(
      `This page holds a sample of the ${thousands(data.table.n_feasible)}; imfwa export --where searches all.`,
    );
  return sentences.join(" ");
}

function showLimits() {
  const [menu, signs, value] = ["limit-column", "limit-sign", "limit-value"].map(byId);
  const offered = [...OUTPUTS, ...VARIABLES, ...OTHER_COLUMNS, SET, ID].filter(canBeLimited);
  menu.append(
    ...offered.map(
      (column) => new Option(column.name + (column.role === "share" ? " (%)" : ""), column.index),
    ),
  );
  menu.onchange = () => {
    const column = columns[menu.value];
    signs.replaceChildren(...signsOf(column).map((sign) => new Option(SIGNS[sign].glyph, sign)));
    if (column.sign < 0) signs.value = ">=";
    byId("limit-choices").replaceChildren(...(column.choices ?? []).map((choice) => new Option(choice)));
  };
  menu.onchange();
  byId("limit-form").onsubmit = (submission) => {
    submission.preventDefault();
    const column = columns[menu.value];
    const limit =
      makeLimit(column, signs.value, value.value) ?? makeLimit(column, signs.value, value.value.trim());
    byId("limit-refusal").textContent = limit ? "" : refusal(column);
    if (!limit) return;
    value.value = "";
    selection.addLimits(limit);
  };
  selection.follow(
    ({ limits }) => [limits],
    () => {
      refill(byId("limits"), selection.limits.map(limitChip));
      byId("within").textContent = withinSentence();
      byId("within").classList.toggle("warning", !selection.meeting.size);
    },
  );
}
