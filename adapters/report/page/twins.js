// The picked design with its twins, and how much each of those differs from it.

const MOST_LISTED_SETS = 8;

/** Such as "Design 40 in set 1 against it: loss -0.02 (-4%), better; gain -6.1 (-86%), worse." */
function difference(twin) {
  const changes = OBJECTIVES.flatMap((column, k) => {
    const { difference, amount, share, judgement } = changeOf(twin, selection.picked, column);
    const words = `${amount}${share && ` (${share})`}, ${judgement || "within the errors"}`;
    return [
      k ? "; " : "",
      `${column.name} `,
      element("span", { className: judgement }, difference ? words : "equal"),
    ];
  });
  const which = `Design ${twin.id} in set ${twin.set.id} against design ${selection.picked.id}: `;
  return element("li", {}, which, ...changes, ".");
}

function twinlessNote() {
  const { picked, twins } = selection;
  if (!picked.set) return "It is in no set of the result, so it has no twins.";
  if (!OBJECTIVES.length) return "";
  const listed = (some) => (some.length > MOST_LISTED_SETS ? `${some.length} other sets` : setList(some));
  const matched = new Set([picked, ...twinsOf(picked)].map((design) => design.set));
  const without = [...sets.values()].filter((set) => !matched.has(set));
  const ruledOut = twinsOf(picked).filter((twin) => !twins.includes(twin));
  return [
    without.length ? `No design in ${listed(without)} comes near its performance.` : "",
    ruledOut.length ? `Your limits rule out its twin in ${listed(ruledOut.map((twin) => twin.set))}.` : "",
  ]
    .join(" ")
    .trim();
}

function showTwins() {
  let rows = new Map();
  function redraw() {
    const { picked, twins } = selection;
    const count =
      twins.length > 1
        ? `${twins.length} twins, the nearest matches in other sets`
        : "twin, the nearest match in another set";
    rows = new Map((picked ? [picked, ...twins] : []).map((design) => [design, designRow(design)]));
    byId("picked").textContent = picked
      ? `Design ${picked.id}${twins.length ? ` and its ${count}` : ""}`
      : "No design meets your limits";
    byId("twins").hidden = !picked;
    fillTable("twins", designHeadings(), [...rows.values()]);
    byId("differences").replaceChildren(...(OBJECTIVES.length ? twins.map(difference) : []));
    byId("twinless").textContent = picked ? twinlessNote() : "";
  }
  selection.follow(({ picked, meeting }) => [picked, meeting], redraw);
  selection.follow(
    ({ held }) => [held, rows],
    () => markRows(rows),
  );
}
