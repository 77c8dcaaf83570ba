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
  return SCALES.includes(removed.key) ? without(left, ["unit", "origin"]) : left;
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
