// Keeps the reader's wishes in the address, as in #pick=12&hold=3,40&limit=mass:max:3, for a reload or a link.

/** Without the colons, commas and other marks that part the entries. */
const encoded = (text) => encodeURIComponent(text.toWellFormed());
/** Unlike `decodeURIComponent`, it takes a stray percent sign. */
const decoded = (text) => new URLSearchParams(`text=${text}`).get("text");

function writeAddress() {
  const { wanted, held, limits, everything, axes } = selection;
  const entries = [
    ...(wanted ? [`pick=${wanted.id}`] : []),
    ...(held.length ? [`hold=${held.map((design) => design.id)}`] : []),
    ...limits.map(
      ({ column, sign, text }) => `limit=${encoded(column.name)}:${SIGNS[sign].word}:${encoded(text)}`,
    ),
    ...(everything ? ["list=all"] : []),
    ...[...axes].map(([id, pair]) => `${id}=${pair.map(encoded).join(":")}`),
  ];
  history.replaceState(
    history.state,
    "",
    entries.length ? `#${entries.join("&")}` : location.href.split("#")[0],
  );
}

/** Takes up the wishes in the address, and says which it cannot, as after the study has changed. */
function readAddress() {
  const wishes = { wanted: null, held: [], limits: [], everything: false, axes: new Map() };
  const refused = [];
  function designWith(id) {
    const design = /^\d+$/.test(id) ? DESIGN_WITH_ID.get(Number(id)) : null;
    if (!design) refused.push(`design ${id}`);
    return design;
  }
  for (const entry of location.hash.slice(1).split("&")) {
    const [key, value = ""] = entry.split("=");
    const parts = value.split(/[:,]/).map(decoded);
    if (key === "pick") wishes.wanted = designWith(parts[0]);
    else if (key === "hold") wishes.held = [...new Set(parts.map(designWith))].filter(Boolean);
    else if (key === "list") wishes.everything = true;
    else if (key === "limit") {
      const sign = Object.keys(SIGNS).find((one) => SIGNS[one].word === parts[1]);
      const limit = makeLimit(COLUMN_NAMED.get(parts[0]), sign, parts[2] ?? "");
      if (limit) wishes.limits.push(limit);
      else refused.push(`a limit on ${parts[0]}`);
    } else if (parts.length === 2) wishes.axes.set(key, parts);
  }
  byId("limit-refusal").textContent = refused.length
    ? `The address asks for what this page lacks: ${refused.join(", ")}.`
    : "";
  selection.narrow(wishes);
}

function followAddress() {
  readAddress();
  addEventListener("hashchange", readAddress);
  selection.follow(({ wanted, held, listed, axes }) => [wanted, held, listed, axes], writeAddress);
}
