// What marking, an absence, a count or a limit does to the settings. Where two contradict, the later one wins.

import { frameAt, freeName, hasAny, numbersText, rangeOf, splitName, valueOf, withValue } from "./entries.js";
import { absencesIn, goesByIds, marksIn, phraseFor, subjects } from "./marks.js";
import { framesText } from "./numbers.js";
import { state } from "./state.js";
/** @import {Entry} from "./api.js" */
/** @import {Change} from "./editing.js" */
/** @import {Subject} from "./marks.js" */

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

/** @param {string | null} name @param {number[]} numbers @param {number} frame @returns {Entry} */
const markEntry = (name, numbers, frame) => ({
  key: numbers.length === 2 ? "point" : "box",
  value: `${name ? `${name}=` : ""}${numbersText(numbers)}@${frame}`,
});

/** None if it has no frames. @param {string | null} name @param {number} first @param {number} last @returns {Entry[]} */
const absenceEntry = (name, first, last) =>
  first <= last ? [{ key: "absent", value: `${name ? `${name}=` : ""}${first}..${last}` }] : [];

/** @param {Entry[]} entries @param {Entry} old @param {Entry[]} replacements */
const replaced = (entries, old, replacements) => entries.flatMap((entry) => (entry === old ? replacements : [entry]));

/** Without the marks, absences and acceptances of these objects. @param {Entry[]} entries @param {(name: string) => boolean} isGone */
const withoutObjects = (entries, isGone) =>
  entries.filter(({ key, value }) => {
    const [name] = splitName(value);
    return !(["point", "box", "absent", "accept"].includes(key) && name && isGone(name));
  });

/**
 * An object has one mark in a frame, and is not absent there.
 * @param {Entry[]} entries @param {Subject | undefined} subject None makes a new object.
 * @param {number[]} numbers X,Y or X,Y,W,H. @param {number} frame @returns {Change & {name: string}}
 */
export function withMark(entries, subject, numbers, frame) {
  const [renamed, name] = named(entries, subject);
  const entry = markEntry(name, numbers, frame);
  const earlier = marksIn(renamed).find((mark) => mark.name === name && mark.frame === frame)?.entry;
  const around = absencesIn(renamed).filter(
    (own) => (own.name ?? name) === name && own.first <= frame && frame <= own.last,
  );
  const opened = around.reduce(
    (all, own) =>
      replaced(all, own.entry, [
        ...absenceEntry(own.name, own.first, frame - 1),
        ...absenceEntry(own.name, frame + 1, own.last),
      ]),
    renamed,
  );
  return {
    entries: earlier ? replaced(opened, earlier, [entry]) : [...opened, entry],
    notes: around.map(
      (own) => `Frame ${frame} is no longer part of the absence in ${framesText(own.first, own.last)}.`,
    ),
    name,
  };
}

/** @param {Entry[]} entries @param {number[]} numbers @param {number} frame */
export function withNewObject(entries, numbers, frame) {
  const count = Number(valueOf(entries, "objects"));
  const isFull = count <= subjects().length && !hasAny(entries, ["arenas", "arena"]);
  if (isFull) return withMark(withValue(entries, "objects", String(count + 1)), undefined, numbers, frame);
  // Once there are marks only what is marked is tracked, so the object that was found needs one to stay.
  const found = goesByIds(entries) ? undefined : subjects().find((subject) => !subject.marks.length);
  const seen = found && state.series.findLast((sample, index) => sample.frame <= frame || index === 0);
  return withMark(seen ? withMark(entries, found, seen.pixel, seen.frame).entries : entries, undefined, numbers, frame);
}

/**
 * A mark for where an object is seen in the frame nearest to the one shown, of those that are allowed.
 * @param {Subject} subject @param {(frame: number) => boolean} isAllowed @returns {Entry | undefined}
 */
function markWhereSeen({ label, track, marks }, isAllowed) {
  const { index = state.frame, points = {}, result } = state.shown ?? {};
  const seen = ((result === state.result && track && points[track.id]) || []).filter(
    (point) => point.seen && isAllowed(point.frame),
  );
  const point = seen.sort((a, b) => Math.abs(a.frame - index) - Math.abs(b.frame - index)).at(0);
  if (!point) return undefined;
  const { x, y, w, h, frame } = point;
  const numbers = marks[0]?.entry.key === "box" ? [x - w / 2, y - h / 2, w, h] : [x, y];
  return markEntry(marks.length ? marks[0].name : label, numbers, frame);
}

/**
 * Removes marks. An object that loses some is marked where it is seen instead, so that it stays the same object.
 * @param {Entry[]} entries @param {(subject: Subject, frame: number) => boolean} isAllowed
 * @param {(subject: Subject) => boolean} needsMark Also if it loses none. @returns {Change}
 */
function withMarksOnlyWhere(entries, isAllowed, needsMark) {
  /** @type {Change} */
  const made = { entries, notes: [] };
  for (const subject of subjects()) {
    const lost = subject.marks.filter((mark) => !isAllowed(subject, mark.frame));
    if (!lost.length && !needsMark(subject)) continue;
    const found = markWhereSeen(subject, (frame) => isAllowed(subject, frame));
    const frame = found && marksIn([found])[0].frame;
    const added = found && !subject.marks.some((mark) => mark.frame === frame) ? [found] : [];
    const isLost = (/** @type {Entry} */ entry) => lost.slice(1).some((mark) => mark.entry === entry);
    made.entries = lost.length
      ? replaced(made.entries, lost[0].entry, added).filter((entry) => !isLost(entry))
      : [...made.entries, ...added];
    if (!lost.length) continue;
    const isGone = !found && lost.length === subject.marks.length && !goesByIds(entries);
    if (isGone) made.entries = withoutObjects(made.entries, (name) => name === subject.label);
    const outcome = isGone
      ? ", so it is no longer followed"
      : added.length
        ? `, and it is marked in frame ${frame}`
        : "";
    const frames = lost.map((mark) => mark.frame).join(", ");
    made.notes.push(`The mark of ${phraseFor(subject)} in frame ${frames} is removed${outcome}.`);
  }
  return made;
}

/** @param {Entry[]} entries @param {Subject | undefined} subject @param {number} from @param {number} to @returns {Change} */
export function withAbsence(entries, subject, from, to) {
  const [start, end] = rangeOf(entries);
  const [first, last] = [Math.max(Math.min(from, to), start), Math.min(Math.max(from, to), end)];
  if (first > last) return { entries, notes: [`Only frames ${start} to ${end} are tracked, so no absence is needed.`] };
  const made = withMarksOnlyWhere(
    entries,
    (own, frame) => own !== subject || frame < first || frame > last,
    () => false,
  );
  // Its marks may just have changed.
  const before = new Set(entries.filter((entry) => !subject?.marks.some((mark) => mark.entry === entry)));
  const marks = marksIn(made.entries).filter((mark) => !before.has(mark.entry));
  const isOnlyOneFound = !goesByIds(made.entries) && !marks.length;
  if (isOnlyOneFound && marksIn(made.entries).length) return made;
  const [renamed, name] = isOnlyOneFound ? [made.entries, ""] : named(made.entries, subject && { ...subject, marks });
  return { ...made, entries: [...renamed, ...absenceEntry(name, first, last)] };
}

/** Objects that were marked become the first tracks of a run that finds the others. @param {Entry[]} entries @param {string} count @returns {Change} */
export function withObjectCount(entries, count) {
  if (!/^(|auto|[1-9]\d*)$/.test(count)) {
    return { entries, notes: [`"${count}" is no number of objects. Give a whole number from 1, or auto.`] };
  }
  const marked = count && !goesByIds(entries) ? subjects().filter(({ marks }) => marks.length) : [];
  const renamed = entries.map((entry) => {
    const [name, rest] = splitName(entry.value);
    const index = marked.findIndex(({ label, marks }) =>
      ["absent", "accept"].includes(entry.key) ? name === label : marks.some((mark) => mark.entry === entry),
    );
    return index < 0 ? entry : { ...entry, value: `${index + 1}=${rest}` };
  });
  const most = hasAny(entries, ["arenas", "arena"]) ? Infinity : Number(count) || Infinity;
  const kept = withoutObjects(renamed, (name) => Number(name) > most);
  const notes = kept.length < renamed.length ? [`What was marked for tracks after number ${most} is removed.`] : [];
  return { entries: withValue(kept, "objects", count), notes };
}

/** Makes a frame the start or the end. @param {Entry[]} entries @param {"start" | "end"} key @param {number} frame @returns {Change} */
export function withLimit(entries, key, frame) {
  const [other, way] = key === "start" ? ["end", 1] : ["start", -1];
  const isCrossed = (frameAt(valueOf(entries, other) ?? String(frame)) - frame) * way < 0;
  const notes = isCrossed ? [`The ${other} lay ${way > 0 ? "before" : "after"} this frame, and is removed.`] : [];
  const limit = frame === (key === "start" ? 0 : state.run.frames - 1) ? "" : String(frame);
  const [start, end] = rangeOf(withValue(isCrossed ? withValue(entries, other, "") : entries, key, limit));

  // Tracks that are found by themselves are numbered as they lie in the first frame, unless marks say who is who.
  const renumbers = key === "start" && goesByIds(entries) && start !== rangeOf(entries)[0];
  const hasCompany = (/** @type {Subject} */ subject) =>
    subjects().some((own) => own !== subject && own.track?.arena === subject.track?.arena);
  /** @type {Change} */
  let made = { entries, notes: [] };
  if (renumbers && valueOf(entries, "objects") === "auto") {
    made.entries = withoutObjects(entries, () => true);
    const removed = made.entries.length < entries.length ? ", so what was marked by number is removed" : "";
    notes.push(`The tracks are numbered afresh from here${removed}.`);
  } else {
    const isAllowed = (/** @type {Subject} */ _, /** @type {number} */ own) => start <= own && own <= end;
    made = withMarksOnlyWhere(entries, isAllowed, (subject) => renumbers && hasCompany(subject));
    if (renumbers && subjects().some(hasCompany)) notes.push("Each track is marked here, so that it keeps its number.");
  }

  const outside = absencesIn(made.entries).filter(({ first, last }) => first > end || last < start);
  notes.push(...outside.map(({ first, last }) => `The absence in ${framesText(first, last)} is removed.`));
  const kept = made.entries.flatMap((entry) => {
    const mark = marksIn(entries).find((own) => own.entry === entry);
    if (outside.some((absence) => absence.entry === entry) || (isCrossed && entry.key === other)) return [];
    // A mark without a frame would move with the start.
    return mark && !splitName(entry.value)[1].includes("@")
      ? [markEntry(mark.name, mark.numbers, mark.frame)]
      : [entry];
  });
  return { entries: withValue(kept, key, limit), notes: [...made.notes, ...notes] };
}
