// The stretches that may be wrong, in the order in which they are visited.

import { onClick } from "./dom.js";
import { edit } from "./editing.js";
import { selectedSubject, subjects } from "./marks.js";
import { goTo, pointOf } from "./player.js";
import { state, update, watch } from "./state.js";
import { zoomBy, zoomOnto } from "./view.js";
/** @import {Doubt} from "./api.js" */
/** @import {Subject} from "./marks.js" */

/** @typedef {{subject: Subject, doubt: Doubt}} Stop */

/** These are about the whole picture, and not about one place in it. */
const SEEN_WHOLE = ["count", "rival", "lost", "model", "gravity", "rate", "camera", "zones"];
/** A doubt is judged from the seconds before and after it. */
const AROUND_S = 5;

/** @type {Doubt | undefined} Several may begin in one frame, so the frame alone does not say which is next. */
let visited;
/** The view is still to move to the doubt visited, once its frame is shown. */
let isZoomDue = false;

/** Each result has its own copy of a doubt. @param {Doubt} doubt */
const isVisited = ({ acceptance, reason }) => acceptance === visited?.acceptance && reason === visited.reason;

/** Without those that were accepted a moment ago, whose result is yet to come. @param {Subject | undefined} subject */
function openDoubts(subject) {
  const accepted = new Set(state.entries.map(({ value }) => value));
  return subject?.track?.doubts.filter(({ acceptance }) => !accepted.has(acceptance)) ?? [];
}

/** Of every object, so a swap is there twice. @returns {Stop[]} */
export const everyDoubt = () =>
  subjects()
    .flatMap((subject) => openDoubts(subject).map((doubt) => ({ subject, doubt })))
    .sort((a, b) => a.doubt.first - b.doubt.first);

/** Whether they are one swap, as each of its two tracks has it. @param {Stop} a @param {Stop} b */
const areTwins = (a, b) =>
  a.doubt.other === b.subject.track?.id &&
  b.doubt.other === a.subject.track?.id &&
  a.doubt.first <= b.doubt.last &&
  b.doubt.first <= a.doubt.last;

let listed = { subjects: /** @type {Subject[]} */ ([]), stops: /** @type {Stop[]} */ ([]) };

/** Each swap once. */
export function allDoubts() {
  if (listed.subjects === subjects()) return listed.stops;
  /** @type {Stop[]} */
  const stops = [];
  for (const stop of everyDoubt()) if (!stop.doubt.other || !stops.some((own) => areTwins(own, stop))) stops.push(stop);
  listed = { subjects: subjects(), stops };
  return stops;
}

/** The doubt that was visited, for as long as the frames around it are shown. Otherwise the selected object's in this frame. */
export function doubtHere() {
  const [index, reach] = [state.shown?.index ?? NaN, AROUND_S * state.run.fps];
  const here = openDoubts(selectedSubject()).filter(({ first, last }) => first <= index && index <= last);
  const inHand = allDoubts().find(({ doubt }) => isVisited(doubt))?.doubt;
  const isAround = inHand && inHand.first - reach <= index && index <= inHand.last + reach;
  return here.find(isVisited) ?? (isAround && (inHand.other || !here.length) ? inHand : here.at(-1));
}

/** @type {Record<string, string>} */
const REMEDIES = {
  swap: "Step past it. If the two have changed places, use Swap.",
  lost: "If it is in view, click it. If not, use Absent.",
  count: "Set their number under Tracking.",
  rival: "If this is the right one, click it. If not, click the other.",
  model: "Set the start and the end, or choose another motion.",
  zones: "Read the warning, and check the zones and the trial.",
  gravity: "Check the ruler and the true rate.",
  rate: "Give the true frame rate, or set the start and the end of one part.",
};

/** @param {Doubt} doubt */
export const adviceOn = ({ reason, text }) =>
  `In doubt: ${text}. ${REMEDIES[reason] ?? "If it is wrong, click the object."}`;

/** @param {Stop} stop */
export function visit({ subject, doubt }) {
  [visited, isZoomDue] = [doubt, true];
  update({ selected: subject.label });
  goTo(doubt.first);
  zoomToVisited();
}

/** Goes round at either end. @param {1 | -1} direction */
export function visitNext(direction) {
  const stops = direction > 0 ? allDoubts() : allDoubts().reverse();
  const here = stops.findIndex(({ doubt }) => isVisited(doubt) && doubt.first === state.frame);
  const next = here >= 0 ? stops[here + 1] : stops.find(({ doubt }) => (doubt.first - state.frame) * direction >= 0);
  if (stops.length) visit(next ?? stops[0]);
}

/** Only a doubt that is on show is accepted. Without one, this goes to the next. */
export function acceptAndGoOn() {
  if (state.shown?.index !== state.frame) return;
  const doubt = doubtHere();
  const stop = everyDoubt().find((own) => own.doubt === doubt);
  const accepted = everyDoubt().filter((own) => own.doubt === doubt || (stop && areTwins(own, stop)));
  edit([...state.entries, ...accepted.map((own) => ({ key: "accept", value: own.doubt.acceptance }))]);
  const left = allDoubts();
  if (left.length) visit(left.find((stop) => stop.doubt.first >= (doubt?.first ?? state.frame)) ?? left[0]);
  else zoomBy(0);
}

function zoomToVisited() {
  isZoomDue &&= state.frame === visited?.first;
  if (!isZoomDue || state.shown?.index !== state.frame || state.shown.result !== state.result) return;
  isZoomDue = false;
  const point = pointOf(selectedSubject()?.track);
  if (point && !SEEN_WHOLE.includes(visited?.reason ?? "")) zoomOnto(point, Math.max(point.w, point.h));
  else zoomBy(0);
}

export function startDoubts() {
  const acceptButton = onClick("accept", acceptAndGoOn);
  watch(
    () => [doubtHere(), state.tool],
    () => (acceptButton.hidden = !doubtHere() || state.tool !== "mark"),
  );
  watch(() => [state.shown], zoomToVisited);
}
