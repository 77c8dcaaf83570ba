// Every change to the settings comes through here: it can be undone, and the video is tracked again.

import { lapsedIn, withPlaces } from "./acceptances.js";
import * as api from "./api.js";
import { areSame, flagText } from "./entries.js";
import { framesText } from "./numbers.js";
import { state, update } from "./state.js";
/** @import {Entry} from "./api.js" */

/** @typedef {{entries: Entry[], notes: string[]}} Change */
/** @typedef {{entries: Entry[], task: Promise<number>}} Request */

/** @type {Request | null} The latest request; the answers to earlier ones are dropped. */
let latest = null;
/** Settles when the latest request has. */
export let tracking = Promise.resolve();

export const hasUnsavedChanges = () => !areSame(state.entries, state.savedEntries);
export const isResultCurrent = () => areSame(state.entries, state.resultEntries);

/** @param {unknown} error @param {boolean} [canUndo] */
export function showError(error, canUndo = false) {
  let text = error instanceof Error ? error.message : String(error);
  if (error instanceof api.Unreachable && hasUnsavedChanges()) {
    text += ` To go on, start kaltrack review again, with these in place of its tracking flags:\n`;
    text += ["--only-flags", ...state.entries.map(flagText)].join(" ");
  }
  update({ error: { text, canUndo: canUndo && !(error instanceof api.Unreachable) } });
}

/** As part of the change that moved the track, so that one undo brings both back. @param {api.Result} result */
function dropLapsed(result) {
  const lapsed = lapsedIn(state.entries, result);
  if (!lapsed.length) return;
  const frames = lapsed.map(({ first, last }) => framesText(first, last)).join(", ");
  update({
    entries: state.entries.filter((entry) => !lapsed.some((own) => own.entry === entry)),
    dropped: `${state.dropped} The track has moved, so this is no longer accepted: ${frames}.`.trim(),
  });
  track();
}

/** @param {Request} request */
async function receive(request) {
  try {
    const task = await request.task;
    const ending = await api.follow(task, (progress) => request === latest && update({ progress }));
    const result = ending === "done" && request === latest && (await api.result(task));
    // Tracking may have found that some of the frames listed cannot be decoded.
    const run = result && (await api.run());
    if (run && run.frames !== state.run.frames) update({ run, frame: Math.min(state.frame, run.frames - 1) });
    if (result && request === latest) {
      update({ result, resultEntries: request.entries, savedResult: result.is_saved ? result.id : state.savedResult });
      dropLapsed(result);
    }
  } catch (error) {
    if (request === latest) showError(error, state.past.length > 0);
  }
  if (request === latest) update({ progress: null });
}

/** @param {boolean} afresh Also if a result for these settings is stored. */
export function track(afresh = false) {
  const { entries } = state;
  // One after another, so that the server too takes the last request for the latest.
  const earlier = latest?.task.catch(() => 0) ?? Promise.resolve(0);
  latest = { entries, task: earlier.then(() => api.track(entries, afresh)) };
  update({ error: null, progress: { state: "running", stage: "starting", done: 0, total: null, error: "" } });
  tracking = receive(latest);
}

export const cancel = () => latest?.task.then(api.cancel).catch(showError);

/** @param {Entry[]} entries */
export function edit(entries) {
  if (areSame(entries, state.entries)) return;
  update({ entries: withPlaces(entries, state.result), past: [...state.past, state.entries], future: [], dropped: "" });
  track();
}

/** An edit that says which earlier settings had to give way to it. @param {Change} made */
export function change({ entries, notes }) {
  edit(entries);
  if (notes.length) update({ dropped: notes.join(" ") });
}

export function undo() {
  const entries = state.past.at(-1);
  if (!entries) return;
  update({ entries, past: state.past.slice(0, -1), future: [...state.future, state.entries], dropped: "" });
  track();
}

export function redo() {
  const entries = state.future.at(-1);
  if (!entries) return;
  update({ entries, past: [...state.past, state.entries], future: state.future.slice(0, -1) });
  track();
}
