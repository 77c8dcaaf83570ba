// Reading and changing a list of settings. A change gives a new list.

import { state } from "./state.js";
/** @import {Entry} from "./api.js" */

export const SCALES = ["scale", "ruler", "plane"];

/** @param {Entry[]} entries @param {string} key */
export const valueOf = (entries, key) => entries.findLast((entry) => entry.key === key)?.value;

/** @param {Entry[]} entries @param {string[]} keys */
export const hasAny = (entries, keys) => entries.some((entry) => keys.includes(entry.key));

/** @param {Entry[]} entries @param {string[]} keys */
export const without = (entries, keys) => entries.filter((entry) => !keys.includes(entry.key));

/** An empty value leaves the setting to kaltrack. @param {Entry[]} entries @param {string} key @param {string} value */
export const withValue = (entries, key, value) => [...without(entries, [key]), ...(value ? [{ key, value }] : [])];

/** Removes an entry, and those that mean nothing without it. @param {Entry[]} entries @param {Entry} removed */
export function withoutEntry(entries, removed) {
  const left = entries.filter((entry) => entry !== removed);
  if (SCALES.includes(removed.key)) return without(left, hasAny(left, ["axis"]) ? ["unit"] : ["unit", "origin"]);
  if (removed.key === "origin") return without(left, ["axis"]);
  if (removed.key === "axis" && !hasAny(left, SCALES)) return without(left, ["origin"]);
  return removed.key === "zone" ? withZoneRenamed(left, splitName(removed.value)[0] ?? "", null) : left;
}

/** Each once, though a zone may have several parts. @param {Entry[]} entries */
export const zoneNames = (entries) => [
  ...new Set(entries.flatMap(({ key, value }) => (key === "zone" ? [splitName(value)[0] ?? ""] : []))),
];

/**
 * What named a zone that is gone follows it to its new name, or else goes too.
 * @param {Entry[]} entries @param {string} old @param {string | null} now @returns {Entry[]}
 */
export function withZoneRenamed(entries, old, now) {
  if (zoneNames(entries).includes(old)) return entries;
  const renamed = (/** @type {Entry} */ { key, value }) => {
    const [name, rest] = splitName(value);
    if (key === "zone" && rest === `outside:${old}`) return now && `${name}=outside:${now}`;
    if (key === "zone-by" && name === old) return now && `${now}=${rest}`;
    if ((key === "trial-from" || key === "trial-until") && value === old) return now;
    if (key !== "alternation") return value;
    const arms = new Set(value.split(",").flatMap((arm) => (arm === old ? (now ?? []) : arm)));
    return arms.size >= 3 && [...arms].join(",");
  };
  const left = entries.flatMap((entry) => {
    const value = renamed(entry);
    return value === entry.value ? [entry] : value ? [{ key: entry.key, value }] : [];
  });
  const lost = zoneNames(entries).filter((name) => !zoneNames(left).includes(name));
  return lost.reduce((own, name) => withZoneRenamed(own, name, null), left);
}

/** @param {Entry[]} a @param {Entry[] | null} b */
export const areSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** For a shell. @param {Entry} entry */
export const flagText = ({ key, value }) =>
  value === "true" ? `--${key}` : `--${key} '${value.replaceAll("'", "'\\''")}'`;

/** Splits `[NAME=]REST`. @param {string} value @returns {[string | null, string]} */
export function splitName(value) {
  const at = value.lastIndexOf("=");
  return [at < 0 ? null : value.slice(0, at).trim(), value.slice(at + 1)];
}

/** @param {string} text */
export const numbersIn = (text) => text.split(",").map(Number);

/** A tenth of a pixel is finer than anyone clicks. @param {number[]} numbers */
export const numbersText = (numbers) => numbers.map((number) => Math.round(number * 10) / 10).join(",");

/** The page writes frame numbers, and the server has looked up the times that came from elsewhere. @param {string} when */
export const frameAt = (when) => state.run.moments[when] ?? Number(when);

/** The first and the last frame tracked. @param {Entry[]} entries @returns {[number, number]} */
export function rangeOf(entries) {
  const last = state.run.frames - 1;
  return [frameAt(valueOf(entries, "start") ?? "0"), Math.min(frameAt(valueOf(entries, "end") ?? String(last)), last)];
}

/** The frame rate that was given in place of the file's. @param {Entry[]} entries */
export function trueRate(entries) {
  const [frames, seconds = 1] = (valueOf(entries, "fps") ?? "").split("/").map(Number);
  return frames / seconds > 0 && Number.isFinite(frames / seconds) ? frames / seconds : null;
}

/** @param {(count: number) => string} name @param {(string | null)[]} taken */
export function freeName(name, taken) {
  let count = 1;
  while (taken.includes(name(count))) count += 1;
  return name(count);
}
