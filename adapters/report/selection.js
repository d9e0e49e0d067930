// What the reader has picked and ruled out, which all the views of the result follow.

const selection = {
  picked: designs[data.compromise],
  limits: new Map(), // a column's index -> the range that the reader allows, and a test of a value
  views: [],

  /** The picked design and its twins, in the order of their sets. */
  get lit() {
    return [this.picked, ...this.picked.twins.map((index) => designs[index])].sort(
      (a, b) => a.set.id - b.set.id,
    );
  },

  allows(design) {
    return [...this.limits].every(([index, { allows }]) => allows(design.point[index]));
  },

  pick(design) {
    this.picked = design;
    this.changed();
  },

  changed() {
    for (const redraw of this.views) redraw();
  },

  /** Draws a view now, and again after each change. */
  follow(redraw) {
    this.views.push(redraw);
    redraw();
  },
};

/** For a click on a chart whose points have their design's index as `customdata`. */
const pickClicked = ({ points }) => selection.pick(designs[points[0].customdata]);
const designName = (design) => `design ${design.point[ID.index]}, set ${design.set.id}`;
