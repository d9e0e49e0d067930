// The pieces that every view is made of.
// Users' text enters the page only as text nodes, and enters plotly only through `label`.

const INK = "#1f2933";
const GREY = "#cfd5db";
const RED = "#d1342b";
const BLUE = "#0072b2";
const GLYPHS = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", "triangle-down": "▼" };
const OUTSIDE_THE_SETS = { colour: "#52606d", shape: "circle" };

const byId = (id) => document.getElementById(id);
const lookOf = (design) => design.set ?? OUTSIDE_THE_SETS;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function styled(made, style) {
  Object.assign(made.style, style);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** A picture from (0, 0) to (width, 1) that stretches to fill its box, on the screen as on paper. */
function picture(width, ...shapes) {
  return shape(
    "svg",
    { viewBox: `0 0 ${width} 1`, preserveAspectRatio: "none", class: "picture" },
    ...shapes,
  );
}

/** A picture's path through some [x, y], with y upwards. It has a gap wherever y is no number. */
function pathThrough(places) {
  const isKnown = (k) => Number.isFinite(places[k]?.[1]);
  const step = ([x, y], k) => `${isKnown(k - 1) ? "L" : "M"}${x.toFixed(4)} ${(1 - y).toFixed(4)}h0`;
  return places.map((place, k) => (isKnown(k) ? step(place, k) : "")).join("");
}

const note = (...children) => element("span", { className: "note" }, ...children);
const mark = (glyph, color) =>
  styled(element("span", { className: "mark", ariaHidden: "true" }, glyph), { color });
const setName = (set) => [mark(GLYPHS[set.shape], set.colour), `set ${set.id}`];

/** A name in full, which may take several lines. */
function fullName(name) {
  return element(
    "span",
    { className: "name" },
    ...piecesOf(name).flatMap((piece) => [piece, element("wbr")]),
  );
}

/** The same for a column, with its goal or its unit. */
function columnName(column) {
  const about = column.role !== "variable" && column.about;
  return element("span", {}, fullName(column.name), ...(about ? [" ", note(about)] : []));
}

/** Replaces what an element holds. The keyboard's focus stays on the part with the same `data-key`. */
function refill(parent, children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...children);
  if (!key) return;
  const parts = [...parent.querySelectorAll("[data-key]")];
  (parts.find((part) => part.dataset.key === key) ?? parts[0])?.focus({ preventScroll: true });
}

function keyed(key, made) {
  made.dataset.key = key;
  return made;
}
