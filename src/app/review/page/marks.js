// Marks and absences, and the objects that they are about.

import { frameAt, freeName, hasAny, numbersIn, numbersText, rangeOf, splitName, withValue } from "./entries.js";
import { state } from "./state.js";
/** @import {Entry, Point, Track} from "./api.js" */

/**
 * @typedef {{entry: Entry, name: string | null, numbers: number[], frame: number}} Mark
 * @typedef {object} Subject An object that was found, or marked, or both.
 * @property {string} label
 * @property {Track | undefined} track
 * @property {Mark[]} marks
 */

/** @param {Entry} entry */
const isMark = (entry) => entry.key === "point" || entry.key === "box";

/** @param {Entry[]} entries @returns {Mark[]} */
export function marksIn(entries) {
  return entries.filter(isMark).map((entry) => {
    const [name, rest] = splitName(entry.value);
    const [place, when] = rest.split("@");
    return { entry, name, numbers: numbersIn(place), frame: when ? frameAt(when) : rangeOf(entries)[0] };
  });
}

/** @param {Entry[]} entries */
export function absencesIn(entries) {
  return entries
    .filter((entry) => entry.key === "absent")
    .map((entry) => {
      const [name, rest] = splitName(entry.value);
      const [first, last] = rest.split("..").map(frameAt);
      return { entry, name, first, last };
    });
}

/** In such a run objects are found by themselves, and a mark names a track by its id. @param {Entry[]} entries */
const goesByIds = (entries) =>
  hasAny(entries, ["objects", "arenas", "arena"]) && marksIn(entries).every(({ name }) => /^\d+$/.test(name ?? ""));

/** @param {Entry[]} entries @param {Track[]} tracks @returns {Subject[]} */
function listSubjects(entries, tracks) {
  /** @type {Map<string | Mark, Mark[]>} */
  const groups = new Map();
  for (const mark of marksIn(entries)) groups.set(mark.name ?? mark, [...(groups.get(mark.name ?? mark) ?? []), mark]);
  const marked = [...groups.values()].map((marks, index) => {
    const label = marks[0].name ?? String(index + 1);
    const byName = tracks.find((track) => (track.name ?? String(track.id)) === label);
    const byOrder = goesByIds(entries) ? undefined : tracks.find((track) => track.id === index + 1);
    return { label, track: byName ?? byOrder, marks };
  });
  if (marked.length && !goesByIds(entries)) return marked;
  const found = tracks.map(
    (track) =>
      marked.find((subject) => subject.track === track) ?? { label: track.name ?? String(track.id), track, marks: [] },
  );
  return [...found, ...marked.filter((subject) => !subject.track)];
}

let listed = { entries: state.entries, result: state.result, subjects: /** @type {Subject[]} */ ([]) };

export function subjects() {
  const { entries, result } = state;
  if (listed.entries !== entries || listed.result !== result) {
    listed = { entries, result, subjects: listSubjects(entries, result?.tracks ?? []) };
  }
  return listed.subjects;
}

/** @returns {Subject | undefined} */
export const selectedSubject = () => subjects().find((subject) => subject.label === state.selected) ?? subjects()[0];

/** As people know it: an animal alone in its arena goes by the arena's name. @param {Subject} subject */
export function titleOf({ label, track }) {
  if (!track?.arena) return label;
  const isAlone = subjects().every((other) => other.track === track || other.track?.arena !== track.arena);
  return isAlone ? track.arena : `${track.arena} · ${label}`;
}

/** The title, in a form that can stand in a sentence. @param {Subject} subject */
export const phraseFor = (subject) => (/^\d+$/.test(titleOf(subject)) ? "track " : "") + titleOf(subject);

/** @param {Entry[]} entries */
function newName(entries) {
  const taken = marksIn(entries).map((mark) => mark.name);
  if (goesByIds(entries)) return freeName(String, [...taken, ...subjects().map((subject) => subject.label)]);
  return freeName((count) => (count > 1 ? `object${count}` : "object"), taken);
}

/**
 * The name that further marks of an object must have. Its entries that had none get it too.
 * @param {Entry[]} entries @param {Subject | undefined} subject @returns {[Entry[], string]}
 */
function named(entries, subject) {
  const first = subject?.marks[0];
  if (subject && (first ? first.name : goesByIds(entries))) return [entries, subject.label];
  const name = subject && goesByIds(entries) ? subject.label : newName(entries);
  const absences = subjects().length <= 1 ? absencesIn(entries).filter((absence) => !absence.name) : [];
  const unnamed = [first, ...absences].map((item) => item?.entry);
  return [
    entries.map((entry) => (unnamed.includes(entry) ? { ...entry, value: `${name}=${entry.value}` } : entry)),
    name,
  ];
}

/** An object has one mark in a frame. @param {Entry[]} entries @param {string} name @param {number[]} numbers @param {number} frame */
function withNamedMark(entries, name, numbers, frame) {
  const entry = { key: numbers.length === 2 ? "point" : "box", value: `${name}=${numbersText(numbers)}@${frame}` };
  const earlier = marksIn(entries).find((mark) => mark.name === name && mark.frame === frame)?.entry;
  return earlier ? entries.map((other) => (other === earlier ? entry : other)) : [...entries, entry];
}

/**
 * @param {Entry[]} entries @param {Subject | undefined} subject None makes a new object.
 * @param {number[]} numbers X,Y or X,Y,W,H. @param {number} frame
 */
export function withMark(entries, subject, numbers, frame) {
  const [renamed, name] = named(entries, subject);
  return { entries: withNamedMark(renamed, name, numbers, frame), name };
}

/** @param {Entry[]} entries @param {number[]} numbers @param {number} frame */
export function withNewObject(entries, numbers, frame) {
  const count = Number(entries.findLast((entry) => entry.key === "objects")?.value);
  const isFull = count <= subjects().length && !hasAny(entries, ["arenas", "arena"]);
  if (isFull) return withMark(withValue(entries, "objects", String(count + 1)), undefined, numbers, frame);
  // Once there are marks only what is marked is tracked, so the object that was found needs one to stay.
  const found = goesByIds(entries) ? undefined : subjects().find((subject) => !subject.marks.length);
  const seen = found && state.series.findLast((sample, index) => sample.frame <= frame || index === 0);
  return withMark(seen ? withMark(entries, found, seen.pixel, seen.frame).entries : entries, undefined, numbers, frame);
}

/** @param {Entry[]} entries @param {Subject | undefined} subject @param {number} from @param {number} to */
export function withAbsence(entries, subject, from, to) {
  const isOnlyOneFound = !goesByIds(entries) && !subject?.marks.length;
  const [renamed, name] = isOnlyOneFound ? [entries, ""] : named(entries, subject);
  return [...renamed, { key: "absent", value: `${name && `${name}=`}${Math.min(from, to)}..${Math.max(from, to)}` }];
}

/** Objects that were marked become the first tracks of a run that finds the others. @param {Entry[]} entries @param {string} count */
export function withObjectCount(entries, count) {
  const marked = count && !goesByIds(entries) ? subjects().filter(({ marks }) => marks.length) : [];
  const renamed = entries.map((entry) => {
    const [name, rest] = splitName(entry.value);
    const index = marked.findIndex(({ label, marks }) =>
      entry.key === "absent" ? name === label : marks.some((mark) => mark.entry === entry),
    );
    return index < 0 ? entry : { ...entry, value: `${index + 1}=${rest}` };
  });
  return withValue(renamed, "objects", count);
}

/**
 * Makes a frame the start or the end. Marks beyond it go, and an object that has none left is marked where it is there.
 * @param {Entry[]} entries @param {"start" | "end"} key @param {number} frame
 * @param {(track: Track | undefined) => Point | undefined} pointOf In that frame.
 */
export function withLimit(entries, key, frame, pointOf) {
  const isBeyond = (/** @type {Mark} */ mark) => (key === "start" ? mark.frame < frame : mark.frame > frame);
  /** @param {Mark} mark @param {number[]} numbers @param {number} when */
  const placed = ({ entry, name }, numbers, when) => [
    { key: entry.key, value: `${name ? `${name}=` : ""}${numbersText(numbers)}@${when}` },
  ];
  const kept = entries.flatMap((entry) => {
    const subject = subjects().find(({ marks }) => marks.some((mark) => mark.entry === entry));
    const mark = subject?.marks.find((mark) => mark.entry === entry);
    if (!subject || !mark) return [entry];
    // A mark without a frame would move with the start.
    if (!isBeyond(mark))
      return splitName(entry.value)[1].includes("@") ? [entry] : placed(mark, mark.numbers, mark.frame);
    if (goesByIds(entries) || !subject.marks.every(isBeyond) || mark !== subject.marks[0]) return [];
    const point = pointOf(subject.track);
    if (!point) return placed(mark, mark.numbers, mark.frame);
    const { x, y, w, h } = point;
    return placed(mark, entry.key === "box" ? [x - w / 2, y - h / 2, w, h] : [x, y], frame);
  });
  return withValue(kept, key, frame === (key === "start" ? 0 : state.run.frames - 1) ? "" : String(frame));
}
