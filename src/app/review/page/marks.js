// Marks and absences, and the objects that they are about.

import { frameAt, hasAny, numbersIn, rangeOf, splitName } from "./entries.js";
import { state } from "./state.js";
/** @import {Entry, Track} from "./api.js" */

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
export const goesByIds = (entries) =>
  hasAny(entries, ["objects", "arenas", "arena"]) && marksIn(entries).every(({ name }) => /^\d+$/.test(name ?? ""));

/** @param {Entry[]} entries @param {Track[]} tracks @returns {Subject[]} */
function listSubjects(entries, tracks) {
  /** @type {Map<string | Mark, Mark[]>} */
  const groups = new Map();
  for (const mark of marksIn(entries)) groups.set(mark.name ?? mark, [...(groups.get(mark.name ?? mark) ?? []), mark]);
  const marked = [...groups.values()].map((marks, index) => {
    const label = marks[0].name ?? String(index + 1);
    const byName = tracks.find((track) => (track.name ?? String(track.id)) === label);
    const byId = tracks.find((track) => track.id === (goesByIds(entries) ? Number(label) : index + 1));
    return { label, track: byName ?? byId, marks };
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
