// Clips whose truth is known exactly.

/** @import {Workspace, Xy} from "./harness.js" */
/** @typedef {{at: Xy, radius: number, shade: number}} Disc */

export const [WIDTH, HEIGHT, FRAMES] = [320, 240, 90];

/** Discs on a faintly patterned floor, as H.264. @param {Workspace} workspace @param {string} name @param {(frame: number) => Disc[]} scene */
export function render(workspace, name, scene, flags = "-c:v libx264 -crf 16 -g 30 -pix_fmt yuv420p") {
  const floor = (/** @type {number} */ index) => 160 + 5 * Math.sin((index % WIDTH) / 4) * Math.sin(index / WIDTH / 5);
  const picture = (/** @type {number} */ frame) => {
    const discs = scene(frame);
    return Uint8Array.from({ length: WIDTH * HEIGHT }, (_, index) =>
      discs.reduce((level, { at: [x, y], radius, shade }) => {
        const depth = radius - Math.hypot((index % WIDTH) - x, Math.floor(index / WIDTH) - y);
        return level + (shade - level) * Math.min(Math.max(depth + 0.5, 0), 1);
      }, floor(index)),
    );
  };
  const pictures = Buffer.concat(Array.from({ length: FRAMES }, (_, frame) => picture(frame)));
  workspace.shell(
    `ffmpeg -v error -f rawvideo -pix_fmt gray -s ${WIDTH}x${HEIGHT} -r 30 -i - ${flags} ${name}`,
    pictures,
  );
}

/** @param {number} frame @returns {Xy} */
export const upper = (frame) => [40 + 2.6 * frame, 60 + 25 * Math.sin(frame / 12)];
/** @param {number} frame @returns {Xy} */
export const lower = (frame) => [280 - 2 * frame, 175 + 15 * Math.cos(frame / 15)];

/** The upper one is larger, darker and faster, so it is the one that is followed unasked. @param {number} frame @returns {Disc[]} */
export const twoDiscs = (frame) => [
  { at: upper(frame), radius: 13, shade: 25 },
  { at: lower(frame), radius: 8, shade: 70 },
];

/** The greatest distance of a track from the truth. @param {any} track @param {(frame: number) => Xy} truth */
export function worstMiss(track, truth, first = 0, last = FRAMES - 1) {
  const miss = (/** @type {number} */ frame) => {
    const point = track.points.find((/** @type {any} */ point) => point.frame === frame);
    return point ? Math.hypot(point.x - truth(frame)[0], point.y - truth(frame)[1]) : Infinity;
  };
  return Math.max(...Array.from({ length: last - first + 1 }, (_, index) => miss(first + index)));
}
