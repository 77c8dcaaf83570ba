// The tools that say where objects are: mark, add, swap and absent.

import { adviceOn, doubtHere } from "./doubts.js";
import { change, showError } from "./editing.js";
import { hasAny, rangeOf, valueOf } from "./entries.js";
import { withAbsence, withMark, withNewObject } from "./gestures.js";
import { phraseFor, selectedSubject, subjects } from "./marks.js";
import { pointOf } from "./player.js";
import { contains, distance, figuresIn, isFlat, numbersOf, withArenasFound } from "./shapes.js";
import { state, update } from "./state.js";
import { toStage } from "./view.js";
/** @import {Xy} from "./api.js" */
/** @import {Change} from "./editing.js" */
/** @import {Subject} from "./marks.js" */
/** @import {Gesture, Tool} from "./tools.js" */

/** How near to an object's centre a press takes hold of it, in the stage's pixels. */
const GRIP = 13;

/** What is clicked is in the frame shown, which the frame asked for may be ahead of. */
const frameShown = () => state.shown?.index ?? 0;

/** The object whose centre is under the pointer, or with `byBox`, whose box is. @param {Xy} at @param {boolean} byBox */
function subjectAt(at, byBox) {
  const hits = subjects().flatMap((subject) => {
    const point = pointOf(subject.track);
    if (!point) return [];
    const away = distance(toStage(point), toStage(at));
    const isInBox = 2 * Math.abs(at.x - point.x) <= point.w && 2 * Math.abs(at.y - point.y) <= point.h;
    return away <= GRIP || (byBox && isInBox) ? [{ subject, away }] : [];
  });
  return hits.sort((a, b) => a.away - b.away).at(0)?.subject;
}

/** @param {Xy} at */
const arenaAt = (at) =>
  figuresIn(withArenasFound()).find(({ entry, shape }) => entry.key === "arena" && contains(shape, at))?.name;

function outsideRange() {
  const [start, end] = rangeOf(state.entries);
  const isInside = start <= frameShown() && frameShown() <= end;
  return isInside ? "" : `Only frames ${start} to ${end} are tracked. Go to one of them, or move the start or the end.`;
}

/** An animal never changes arena, so a mark in another arena is about the animal there. @param {Subject | undefined} subject @param {number[]} numbers */
function markAs(subject, numbers) {
  const [x, y, width = 0, height = 0] = numbers;
  const arena = arenaAt({ x: x + width / 2, y: y + height / 2 });
  const meant = arena ? [subject, ...subjects()].find((own) => own?.track?.arena === arena) : subject;
  if (arena && !meant) showError(`Nothing was found in ${arena}, so there is no track to correct there.`);
  else apply(withMark(state.entries, meant, numbers, frameShown()));
}

/** @param {Change & {name: string}} marked */
function apply(marked) {
  update({ selected: marked.name, tool: "mark" });
  change(marked);
}

/** A click gives a point, and a drag a box. @param {Xy} from @param {(numbers: number[]) => void} mark @returns {Gesture} */
const pointOrBox = (from, mark) => ({
  click: () => mark([from.x, from.y]),
  sketch: (to) => ({ shape: { kind: "rect", handles: [from, to] } }),
  drop(shape) {
    const [x, y, width, height] = numbersOf(shape);
    mark(isFlat(shape) ? [x + width / 2, y + height / 2] : [x, y, width, height]);
    if (isFlat(shape)) update({ dropped: `${state.dropped} That box was flat, so its middle is marked.`.trim() });
  },
});

/** @type {Tool} */
export const mark = {
  label: "Mark",
  key: "m",
  obstacle: outsideRange,
  hint() {
    const [subject, doubt] = [selectedSubject(), doubtHere()];
    if (!subject) return "Click the object to follow, or drag a box around it.";
    if (doubt) return adviceOn(doubt);
    if (subjects().length === 1)
      return "Wrong object or wrong place? Click the right one, or drag a box around it. Any frame will do.";
    return `Drag a wrong position to the right one, or click where ${phraseFor(subject)} really is. Click another to select it.`;
  },
  grabs: (at) => Boolean(subjectAt(at, false)),
  press(at) {
    const [held, under] = [subjectAt(at, false), subjectAt(at, true)];
    const plain = pointOrBox(at, (numbers) => markAs(selectedSubject(), numbers));
    const click = under && under !== selectedSubject() ? () => update({ selected: under.label }) : plain.click;
    const centre = pointOf(held?.track);
    if (!centre) return { ...plain, click };
    return {
      click,
      sketch: (to) => ({ shape: { kind: "line", handles: [centre, to] } }),
      drop: ({ handles: [, to] }) => markAs(held, [to.x, to.y]),
    };
  },
};

/** @type {Tool} */
export const add = {
  label: "Add",
  key: "a",
  obstacle: () =>
    hasAny(state.entries, ["arenas", "arena"]) || valueOf(state.entries, "objects") === "auto"
      ? "Here the objects are found by themselves. To get more, set their number under Tracking."
      : outsideRange(),
  hint: () => "Click one more object to follow, or drag a box around it.",
  press: (at) => pointOrBox(at, (numbers) => apply(withNewObject(state.entries, numbers, frameShown()))),
};

/** Marks each where the other is. @param {Subject} a @param {Subject} b */
function swapPlaces(a, b) {
  const [atA, atB] = [pointOf(a.track), pointOf(b.track)];
  if (!atA || !atB) return;
  const { entries } = withMark(state.entries, b, [atA.x, atA.y], frameShown());
  apply(withMark(entries, a, [atB.x, atB.y], frameShown()));
}

/** @type {Tool} */
export const swap = {
  label: "Swap",
  key: "s",
  obstacle: () =>
    subjects().length < 2 ? "A swap needs two objects. Add one, or set their number under Tracking." : outsideRange(),
  hint() {
    const first = subjects().find((subject) => subject.label === state.swapping);
    return first
      ? `Now click the object that is really ${phraseFor(first)}.`
      : "Go to a frame after two objects were mixed up, and click one of them.";
  },
  grabs: (at) => Boolean(subjectAt(at, true)),
  press: (at) => ({
    click() {
      const [first, second] = [subjects().find((subject) => subject.label === state.swapping), subjectAt(at, true)];
      if (!second) return;
      update({ swapping: first ? null : second.label, selected: second.label });
      if (first && first !== second) swapPlaces(first, second);
    },
  }),
};

export function endAbsence() {
  const { entries, absentFrom, frame } = state;
  update({ absentFrom: null, tool: "mark" });
  if (absentFrom !== null) change(withAbsence(entries, selectedSubject(), absentFrom, frame));
}

/** @type {Tool} */
export const absent = {
  label: "Absent",
  key: "x",
  hint() {
    const subject = selectedSubject();
    const who = subject && subjects().length > 1 ? phraseFor(subject) : "the object";
    if (state.absentFrom === null) return `Drag along the timeline over the stretch in which ${who} is not in view.`;
    return `From frame ${state.absentFrom}. Go to the last frame in which ${who} is not in view.`;
  },
  options: () => [
    state.absentFrom === null
      ? { label: "From this frame", choose: () => update({ absentFrom: state.frame }) }
      : { label: "Up to this frame", choose: endAbsence },
  ],
  press: (at) => ({ click: () => update({ selected: subjectAt(at, true)?.label ?? state.selected }) }),
};
