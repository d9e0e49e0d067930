// What the reader has asked for, and the designs that follow from it. All the views follow this.

const ROUNDING = 1e-15; // 0.1 + 0.2 is at most 0.3
const SIGNS = {
  "<=": { glyph: "≤", word: "max", holds: (difference) => difference <= 0 },
  ">=": { glyph: "≥", word: "min", holds: (difference) => difference >= 0 },
  "==": { glyph: "=", word: "is", holds: (difference) => difference === 0 },
  "!=": { glyph: "≠", word: "not", holds: (difference) => difference < 0 || difference > 0 },
};

const isText = (column) => Boolean(column.choices) && !column.numbers;
const canBeLimited = (column) => hasOwnName(column) && !column.partial;
const signsOf = (column) => (isText(column) && !column.ordered ? ["==", "!="] : Object.keys(SIGNS));

/** The number that a limit's text stands for, or NaN. A comma is refused, since 1,500 has two readings. */
function readBound(column, text) {
  if (isText(column)) return column.choices.includes(text) ? column.choices.indexOf(text) : NaN;
  const plain = text.replaceAll("−", "-").replace(column.role === "share" ? /\s*%\s*$/ : "", "");
  return /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(plain) ? Number(plain) : NaN;
}

/** A limit such as `mass <= 3`, or null if that is none. A design with a blank in the column never meets it. */
function makeLimit(column, sign, text) {
  if (!column || !canBeLimited(column) || !signsOf(column).includes(sign)) return null;
  const bound = readBound(column, text);
  if (!Number.isFinite(bound)) return null;
  function allows({ point }) {
    const value = column.numbers ? column.numbers[point[column.index]] : point[column.index];
    const isEqual = !column.integer && Math.abs(value - bound) <= ROUNDING * Math.abs(bound);
    return SIGNS[sign].holds(isEqual ? 0 : value - bound);
  }
  return { column, sign, text, bound, allows };
}

/** Those of some designs that none of the others beats: as good in each objective, and better in one. */
function unbeaten(some) {
  const costOf = ({ point }) => OBJECTIVES.map(({ index, sign }) => sign * point[index]);
  const firstDifference = (a, b) => a.cost.reduce((found, cost, m) => found || cost - b.cost[m], 0);
  const beats = (a, b) => a.cost.every((cost, m) => cost <= b.cost[m]) && firstDifference(a, b) < 0;
  const kept = [];
  // In this order, a design can only be beaten by an earlier one, and most likely by a near one.
  for (const entry of some.map((design) => ({ design, cost: costOf(design) })).sort(firstDifference))
    if (!kept.findLast((other) => beats(other, entry))) kept.push(entry);
  return kept.map(({ design }) => design);
}

const selection = {
  // The reader's wishes, which the address keeps.
  wanted: null, // the design that was picked last
  limits: [],
  held: [],
  everything: false, // whether beaten designs are listed too
  axes: new Map(), // a chart's id -> the names of its two columns

  // What follows from those.
  meeting: new Set(), // the candidates within the limits
  best: [], // the result's designs among those, and under limits also the others that nothing there beats
  listed: [],
  views: [],

  /** Never a design that breaks a limit. The wanted one comes back when the limit goes. */
  get picked() {
    return this.meeting.has(this.wanted) ? this.wanted : compromiseOf(this.best);
  },

  get twins() {
    return this.picked ? twinsOf(this.picked).filter((twin) => this.meeting.has(twin)) : [];
  },

  pick(design) {
    this.wanted = design;
    this.changed();
  },

  toggleHold(design) {
    const others = this.held.filter((one) => one !== design);
    this.held = others.length < this.held.length ? others : [...others, design];
    this.changed();
  },

  /** New limits replace those on the same side of the same column. */
  addLimits(...added) {
    const replaces = (one, old) =>
      one.column === old.column && one.sign === old.sign && (one.sign !== "!=" || one.bound === old.bound);
    this.narrow({
      limits: [...this.limits.filter((old) => !added.some((one) => replaces(one, old))), ...added],
    });
  },

  /** Takes any of the wishes, and finds the designs anew. */
  narrow(wishes) {
    Object.assign(this, wishes);
    const meeting = CANDIDATES.filter((design) => this.limits.every((limit) => limit.allows(design)));
    const front = new Set(this.limits.length ? unbeaten(meeting) : []);
    this.meeting = new Set(meeting);
    this.best = meeting.filter((design) => design.set || front.has(design));
    this.listed = this.everything ? meeting : this.best;
    this.changed();
  },

  changed() {
    for (const redraw of this.views) redraw();
  },

  /** Draws a view now, and again whenever one of the things that it `shows` is another. */
  follow(shows, draw) {
    let shown = null;
    const redraw = () => {
      const now = shows(this);
      if (now.every((thing, k) => shown && thing === shown[k])) return;
      shown = now;
      draw();
    };
    this.views.push(redraw);
    redraw();
  },
};
