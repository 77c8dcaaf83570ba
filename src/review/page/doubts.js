// The stretches that may be wrong, in the order in which they are visited.

import { subjects } from "./marks.js";
import { goTo } from "./player.js";
import { state, update } from "./state.js";
/** @import {Doubt} from "./api.js" */
/** @import {Subject} from "./marks.js" */

/** @typedef {{subject: Subject, doubt: Doubt}} Stop */

/** @type {Doubt | undefined} Several may begin in one frame, so the frame alone does not say which is next. */
let visited;

/** @returns {Stop[]} */
export const allDoubts = () =>
  subjects()
    .flatMap((subject) => (subject.track?.doubts ?? []).map((doubt) => ({ subject, doubt })))
    .sort((a, b) => a.doubt.first - b.doubt.first);

/** @param {Stop} stop */
export function visit({ subject, doubt }) {
  visited = doubt;
  update({ selected: subject.label });
  goTo(doubt.first);
}

/** Goes round at either end. @param {1 | -1} direction */
export function visitNext(direction) {
  const stops = direction > 0 ? allDoubts() : allDoubts().reverse();
  const here = stops.findIndex(({ doubt }) => doubt === visited && doubt.first === state.frame);
  const next = here >= 0 ? stops[here + 1] : stops.find(({ doubt }) => (doubt.first - state.frame) * direction >= 0);
  if (stops.length) visit(next ?? stops[0]);
}
