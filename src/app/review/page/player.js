// Fetches frames with their points, and shows the two together, so that an overlay is never on another frame.

import * as api from "./api.js";
import { showError } from "./editing.js";
import { selectedSubject } from "./marks.js";
import { clamp } from "./numbers.js";
import { state, update, watch } from "./state.js";

export const TRAIL_FRAMES = 30;
const BLOCK_FRAMES = 128;
const FRAMES_KEPT = 64;
const BLOCKS_KEPT = 4;
/** Stepping back costs the server a seek now and then, which reading this far ahead hides. */
const READ_AHEAD_FRAMES = 16;
/** Playing slows down rather than skip more than this many frames at normal speed. */
const MOST_SKIPPED = 3;

/**
 * Keeps the answers that were asked for last.
 * @template T @param {number} most @returns {(key: string, load: () => Promise<T>) => Promise<T>}
 */
function cache(most) {
  /** @type {Map<string, Promise<T>>} */
  const kept = new Map();
  return (key, load) => {
    const value = kept.get(key) ?? load();
    value.catch(() => kept.delete(key));
    kept.delete(key);
    kept.set(key, value);
    for (const old of [...kept.keys()].slice(0, -most)) kept.delete(old);
    return value;
  };
}

/** @type {ReturnType<typeof cache<{t: number, jpeg: Blob}>>} */
const frames = cache(FRAMES_KEPT);
/** @type {ReturnType<typeof cache<api.Points>>} */
const blocks = cache(BLOCKS_KEPT);

/** @param {number} index */
async function load(index) {
  const { result } = state;
  const first = index - (index % BLOCK_FRAMES);
  const block = (/** @type {number} */ id) =>
    api.points(id, Math.max(first - TRAIL_FRAMES, 0), first + BLOCK_FRAMES - 1);
  const [frame, points] = await Promise.all([
    frames(`${index} of ${state.run.frames}`, () => api.frame(index)),
    result ? blocks(`${result.id} ${first}`, () => block(result.id)) : {},
  ]);
  return { ...frame, points };
}

/** Until another frame is asked for. @param {number} from @param {number} step */
async function readAhead(from, step) {
  for (let count = 1; count <= READ_AHEAD_FRAMES && state.frame === from; count += 1) {
    const index = from + count * step;
    if (index >= 0 && index < state.run.frames) await load(index);
  }
}

let isLoading = false;

/** One request at a time, for the latest wish, so that scrubbing builds no queue. */
async function catchUp() {
  if (isLoading) return;
  isLoading = true;
  try {
    for (let isBehind = true; isBehind;) {
      const { frame: index, result, shown } = state;
      const { t, jpeg, points } = await load(index);
      const image = await createImageBitmap(jpeg);
      if (result === state.result) update({ shown: { index, t, image, points, result } });
      (result === state.result ? shown?.image : image)?.close();
      isBehind = index !== state.frame || result !== state.result;
      const step = index - (shown?.index ?? -1);
      if (Math.abs(step) === 1 && !state.isPlaying) readAhead(index, step).catch(() => {});
    }
  } catch (error) {
    showError(error);
  }
  isLoading = false;
}

/** @param {number} frame */
export function goTo(frame) {
  update({ frame: clamp(Math.round(frame), 0, state.run.frames - 1), isPlaying: false });
}

let playCount = 0;

/** @param {() => number} speed */
async function play(speed) {
  const own = ++playCount;
  const isOn = () => state.isPlaying && own === playCount;
  const last = state.run.frames - 1;
  let index = state.frame < last ? state.frame : 0;
  let before = { t: (await load(index)).t, due: performance.now() };
  for (let stride = 1; isOn() && index < last;) {
    index = Math.min(index + stride, last);
    const { t } = await load(index);
    const due = before.due + (1000 * (t - before.t)) / speed();
    const late = performance.now() - due;
    await new Promise((resolve) => setTimeout(resolve, -late));
    if (isOn()) update({ frame: index });
    const interval = 1000 / (state.run.fps * speed());
    const mostSkipped = Math.ceil(MOST_SKIPPED * speed());
    stride = clamp(stride + (late > interval ? 1 : late < 0 ? -1 : 0), 1, mostSkipped + 1);
    before = { t, due: Math.max(due, performance.now() - interval * mostSkipped) };
  }
  if (isOn()) update({ isPlaying: false });
}

/** @param {() => number} speed */
export function togglePlaying(speed) {
  update({ isPlaying: !state.isPlaying });
  if (state.isPlaying) play(speed).catch((error) => (update({ isPlaying: false }), showError(error)));
}

/** A track's point in the frame shown. @param {api.Track | undefined} track */
export function pointOf(track) {
  const { shown, result } = state;
  return track && shown?.result === result
    ? shown.points[track.id]?.find((point) => point.frame === shown.index)
    : undefined;
}

async function loadSeries() {
  const { result } = state;
  const track = selectedSubject()?.track;
  const series = result && track ? await api.series(result.id, track.id) : [];
  if (track === selectedSubject()?.track) update({ series });
}

export function startPlayer() {
  watch(() => [state.frame, state.result], catchUp);
  watch(
    () => [selectedSubject()?.track],
    () => loadSeries().catch(showError),
  );
}
