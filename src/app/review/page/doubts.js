// The stretches that may be wrong, in the order in which they are visited.

import { selectedSubject, subjects } from "./marks.js";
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

/** The selected object's doubt about the frame shown. */
export const doubtHere = () =>
  selectedSubject()?.track?.doubts.findLast(
    ({ first, last }) => state.shown && first <= state.shown.index && state.shown.index <= last,
  );

/** @type {Record<string, string>} */
const REMEDIES = {
  swap: "Step past it. If the two have changed places, use Swap.",
  lost: "If it is in view, click it. If not, use Absent.",
  count: "Set their number under Tracking.",
  rival: "If this is the right one, click it. If not, click the other.",
};

/** @param {Doubt} doubt */
export const adviceOn = ({ reason, text }) =>
  `In doubt: ${text}. ${REMEDIES[reason] ?? "If it is wrong, click the object."}`;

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
