// The held designs side by side, each against the first of them or against the baseline.

const comparedDesigns = () => [...new Set([...(BASELINE ? [BASELINE] : []), ...selection.held])];

function heldHeading(design) {
  const release = element(
    "button",
    { className: "controls", ariaLabel: `Let go of design ${design.id}` },
    "×",
  );
  release.onclick = () => selection.toggleHold(design);
  const why = selection.meeting.has(design) ? "" : design.feasible ? "breaks your limits" : "not feasible";
  return heading(
    `design ${design.id} `,
    ...(selection.held.includes(design) ? [keyed(design.id, release)] : []),
    element("small", {}, ...designLabel(design)),
    element("small", { className: "worse" }, why),
  );
}

function drawHeld() {
  const designs = comparedDesigns();
  const isEmpty = !selection.held.length;
  byId("held-section").classList.toggle("controls", isEmpty);
  byId("held").hidden = byId("held-buttons").hidden = isEmpty;
  byId("copied").textContent = "";
  byId("held-note").textContent = isEmpty
    ? "Tick “hold” in a row to compare designs here. The address of this page keeps them, with your limits."
    : `Small figures are changes against ${BASELINE ? "the baseline" : `design ${designs[0].id}`}.`;
  const shown = [...OUTPUTS, ...VALUE_COLUMNS.filter((column) => !OUTPUTS.includes(column))];
  const row = (column) =>
    element(
      "tr",
      { className: GROUP_STARTS.includes(column) ? "starts-group" : "" },
      rowHeading(columnName(column)),
      ...designs.map((design) => valueCell(design, column, designs[0], OUTPUTS)),
    );
  fillTable("held", [cell(), ...designs.map(heldHeading)], isEmpty ? [] : shown.map(row));
}

function showHeld() {
  byId("held-section").hidden = false;
  byId("save-held").onclick = () => saveSheet(comparedDesigns(), "held");
  byId("copy-held").onclick = () => {
    byId("copied").textContent = copySheet(comparedDesigns())
      ? "Copied with all digits."
      : "The browser refuses to copy.";
  };
  selection.follow(({ held, meeting }) => [held, meeting], drawHeld);
}
