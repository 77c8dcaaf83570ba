// Everything that the page shows, in one place. Views redraw when the parts that they depend on change.

/** @import {Entry, Listing, Points, Progress, Result, Run, Sample, Xy} from "./api.js" */
/** @import {Shape} from "./shapes.js" */
/** @typedef {{index: number, t: number, image: ImageBitmap, points: Points, result: Result | null}} Shown A frame with its own points. */

export const state = {
  listing: /** @type {Listing} */ ({ folder: null, runs: [] }),
  run: /** @type {Run} */ ({
    name: "",
    width: 1,
    height: 1,
    pixel_aspect: 1,
    frames: 0,
    fps: 1,
    entries: [],
    revision: "",
    moments: {},
    choices: {},
  }),

  entries: /** @type {Entry[]} */ ([]),
  past: /** @type {Entry[][]} */ ([]),
  future: /** @type {Entry[][]} */ ([]),
  /** As they were opened or last saved. */
  savedEntries: /** @type {Entry[]} */ ([]),
  /** The server refuses to save if anyone else has done so since this one. */
  savedRevision: "",
  /** The id of the result that is on disk. */
  savedResult: /** @type {number | null} */ (null),
  isSaving: false,

  result: /** @type {Result | null} */ (null),
  /** The entries that the result was tracked with. */
  resultEntries: /** @type {Entry[] | null} */ (null),
  progress: /** @type {Progress | null} */ (null),
  error: /** @type {{text: string, canUndo: boolean} | null} */ (null),
  /** What the last change has undone or altered, in words. */
  dropped: "",

  /** The frame asked for, which `shown` catches up with. */
  frame: 0,
  shown: /** @type {Shown | null} */ (null),
  isPlaying: false,
  /** The label of the object that clicks and plots are about. */
  selected: "",
  series: /** @type {Sample[]} */ ([]),

  tool: "mark",
  shapeKind: /** @type {Shape["kind"]} */ ("rect"),
  /** What the tool in use is drawing, with the entry that it stands in for. */
  draft: /** @type {{shape: Shape, replaces?: string} | null} */ (null),
  /** The corners clicked so far. */
  corners: /** @type {Xy[]} */ ([]),
  /** The object chosen first in a swap. */
  swapping: /** @type {string | null} */ (null),
  /** The frame at which an absence was begun. */
  absentFrom: /** @type {number | null} */ (null),

  /** The stage's size, the zoom over the fitted size, and the share of the picture that is at the stage's centre. */
  view: { width: 1, height: 1, zoom: 1, centre: { x: 0.5, y: 0.5 } },
};

/** @type {{inputs: () => unknown[], draw: () => void, last: unknown[] | null}[]} */
const views = [];
let isScheduled = false;

function redraw() {
  isScheduled = false;
  for (const view of views) {
    const inputs = view.inputs();
    if (view.last?.every((input, index) => input === inputs[index])) continue;
    view.last = inputs;
    view.draw();
  }
}

/** @param {Partial<typeof state>} changes */
export function update(changes) {
  Object.assign(state, changes);
  if (!isScheduled) queueMicrotask(redraw);
  isScheduled = true;
}

/** Calls `draw` whenever one of the inputs is replaced. @param {() => unknown[]} inputs @param {() => void} draw */
export function watch(inputs, draw) {
  views.push({ inputs, draw, last: null });
  update({});
}
