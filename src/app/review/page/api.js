// The server's answers. Every address is relative, so that it carries the token.

/**
 * @typedef {{key: string, value: string}} Entry A setting, as on the command line.
 * @typedef {{x: number, y: number}} Xy
 * @typedef {{name: string, state: string, is_corrected: boolean}} RunListing
 * @typedef {{folder: string | null, runs: RunListing[]}} Listing
 * @typedef {object} Run
 * @property {string} name
 * @property {number} width
 * @property {number} height
 * @property {number} pixel_aspect
 * @property {number} frames
 * @property {number} fps
 * @property {Entry[]} entries
 * @property {string} revision Of the saved settings.
 * @property {Record<string, number>} moments The frames of the times that the entries name.
 * @property {Record<string, string[]>} choices
 * @typedef {{first: number, last: number, reason: string, other: number | null, text: string, acceptance: string}} Doubt One that is open, with the value that accepts it.
 * @typedef {object} Track
 * @property {number} id
 * @property {string | null} name
 * @property {string | null} arena
 * @property {string} colour
 * @property {string} unit
 * @property {string} distance
 * @property {boolean} needs_a_look
 * @property {[string, string][]} figures
 * @property {string | null} acceleration
 * @property {string | null} fitted Which frames that was fitted to, in words.
 * @property {[number, number][]} flights
 * @property {[string, string][]} further Those of a swing, a turn and a trial.
 * @property {[number, number] | null} pivot
 * @property {[number, number] | null} trial Its first and last frame.
 * @property {boolean} flies
 * @property {[number, number] | null} span
 * @property {[number, number][]} gaps
 * @property {Doubt[]} doubts
 * @typedef {object} Result
 * @property {number} id
 * @property {string} verdict
 * @property {string[]} warnings
 * @property {string[]} arenas Those found, as NAME=SHAPE.
 * @property {string | null} empty_arenas A line that names them.
 * @property {string | null} diffusion
 * @property {boolean} camera_moves
 * @property {Track[]} tracks
 * @property {Record<string, string[]>} acceptances What each comes to in this result; nothing if it is dropped.
 * @property {boolean} is_saved
 * @typedef {Xy & {frame: number, w: number, h: number, seen: boolean, heading: number | null}} Point
 * @typedef {Record<number, Point[]>} Points By track id.
 * @typedef {{frame: number, pixel: [number, number], values: [number, number, number]}} Sample x, y and speed.
 * @typedef {{state: "running" | "done" | "cancelled" | "failed", stage: string, done: number, total: number | null, error: string}} Progress
 * @typedef {{files: [string, string][], notes: string[], command: string}} Receipt
 * @typedef {{receipt: Receipt, video: string, report: string, csv: string, revision: string}} Saved
 */

export class Unreachable extends Error {}

/** @param {string} path @param {object} [body] Makes it a POST. */
async function request(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, post).catch(() => {
    throw new Unreachable("kaltrack is no longer running, or the connection to it is lost.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** @param {string} path @param {object} [body] */
const json = async (path, body) => (await request(path, body)).json();

export const runIndex = Number(new URLSearchParams(location.search).get("run") ?? 0);
const RUN = `runs/${runIndex}`;

/** @returns {Promise<Listing>} */
export const listing = () => json("runs");
/** @returns {Promise<Run>} */
export const run = () => json(RUN);
/** @param {Entry[]} entries @param {boolean} afresh @returns {Promise<number>} The task, whose id is also its result's. */
export const track = (entries, afresh) => json(`${RUN}/track`, { entries, afresh });
/** @returns {Promise<number>} The task. */
export const drawVideo = () => json(`${RUN}/draw`, {});
/** @param {string[]} parts Of the saved settings, for every run. @returns {Promise<number>} The task. */
export const share = (parts) => json(`${RUN}/share`, { parts });
/** @param {File} sheet @returns {Promise<string>} Where it is kept. */
export const sendSheet = async (sheet) =>
  json(`${RUN}/subjects`, { bytes: [...new Uint8Array(await sheet.arrayBuffer())] });
/** @param {number} result @param {string} revision @returns {Promise<Saved>} */
export const save = (result, revision) => json(`${RUN}/save`, { result, revision });
/** @param {number} task @returns {Promise<Progress>} */
export const progress = (task) => json(`tasks/${task}`);
/** @param {number} task */
export const cancel = (task) => request(`tasks/${task}/cancel`, {});
/** @param {number} id @returns {Promise<Result>} */
export const result = (id) => json(`results/${id}`);
/** @param {number} result @param {number} first @param {number} last @returns {Promise<Points>} */
export const points = (result, first, last) => json(`results/${result}/points/${first}/${last}`);
/** @param {number} result @param {number} id @returns {Promise<Sample[]>} */
export const series = (result, id) => json(`results/${result}/series/${id}`);
/** @param {number} result @param {number} id @param {string} kind */
export const plotAddress = (result, id, kind) => `results/${result}/plots/${id}/${kind}`;
/** @param {string} name */
export const fileAddress = (name) => `${RUN}/files/${encodeURIComponent(name)}`;

/** @param {number} index */
export async function frame(index) {
  const response = await request(`${RUN}/frames/${index}`);
  return { t: Number(response.headers.get("Frame-Time")), jpeg: await response.blob() };
}

/** Waits for a task to end. @param {number} task @param {(progress: Progress) => void} report */
export async function follow(task, report) {
  for (;;) {
    const now = await progress(task);
    if (now.state === "failed") throw new Error(now.error);
    if (now.state !== "running") return now.state;
    report(now);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
}
