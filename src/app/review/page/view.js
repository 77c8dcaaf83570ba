// Where the picture lies on the stage. As everywhere in kaltrack, (0, 0) is the centre of the top-left pixel.

import { clamp } from "./numbers.js";
import { state, update } from "./state.js";
/** @import {Xy} from "./api.js" */

/** The most that a pixel is magnified. */
const MOST_SCALE = 32;
/** In the stage's pixels: the rim in which buttons and messages may lie over the picture. */
const RIM = 56;
/** An object that is zoomed onto takes this share of the stage, but counts as at least this many pixels. */
const [OBJECT_SHARE, LEAST_OBJECT] = [1 / 6, 12];

function fittedScale() {
  const { run, view } = state;
  return Math.min(view.width / (run.width * run.pixel_aspect), view.height / run.height);
}

/** The picture's rectangle, in the stage's pixels. */
export function pictureRect() {
  const { run, view } = state;
  const scale = fittedScale() * view.zoom;
  const [width, height] = [run.width * run.pixel_aspect * scale, run.height * scale];
  return {
    left: view.width / 2 - view.centre.x * width,
    top: view.height / 2 - view.centre.y * height,
    width,
    height,
    scale,
  };
}

/** @param {Xy} point @returns {Xy} */
export function toStage({ x, y }) {
  const { left, top, scale } = pictureRect();
  return { x: left + (x + 0.5) * scale * state.run.pixel_aspect, y: top + (y + 0.5) * scale };
}

/** The nearest place within the picture. @param {Xy} point @returns {Xy} */
export function toPicture({ x, y }) {
  const { left, top, scale } = pictureRect();
  const { width, height, pixel_aspect } = state.run;
  return {
    x: clamp((x - left) / (scale * pixel_aspect) - 0.5, 0, width - 1),
    y: clamp((y - top) / scale - 0.5, 0, height - 1),
  };
}

/** Moves the picture, at most until its edge is clear of the rim. @param {Xy} step In the stage's pixels. */
export function pan(step) {
  const { view } = state;
  const { width, height } = pictureRect();
  const within = (/** @type {number} */ share, /** @type {number} */ half) =>
    half >= 0.5 ? 0.5 : clamp(share, half, 1 - half);
  const rim = view.zoom > 1 ? RIM : 0;
  const x = within(view.centre.x - step.x / width, (view.width / 2 - rim) / width);
  const y = within(view.centre.y - step.y / height, (view.height / 2 - rim) / height);
  update({ view: { ...view, centre: { x, y } } });
}

/** @param {number} factor @param {Xy} [fixed] The place on the stage that stays still. */
export function zoomBy(factor, fixed) {
  const { view } = state;
  const zoom = clamp(view.zoom * factor, 1, Math.max(MOST_SCALE / fittedScale(), 1));
  const pull = 1 - zoom / view.zoom;
  update({ view: { ...view, zoom } });
  pan(fixed ? { x: (fixed.x - view.width / 2) * pull, y: (fixed.y - view.height / 2) * pull } : { x: 0, y: 0 });
}

/** Puts an object in the middle, with its surroundings. @param {Xy} point @param {number} size In the picture's pixels. */
export function zoomOnto(point, size) {
  const { width, height } = state.view;
  const scale = (OBJECT_SHARE * Math.min(width, height)) / Math.max(size, LEAST_OBJECT);
  // A picture that only just fits cannot be moved from under the buttons.
  zoomBy(Math.max(scale / fittedScale(), 1.25) / state.view.zoom);
  const { x, y } = toStage(point);
  pan({ x: width / 2 - x, y: height / 2 - y });
}

/** Centres a place of the picture if it is out of sight or in the rim. @param {Xy} point */
export function bringIntoView(point) {
  const { x, y } = toStage(point);
  const { width, height } = state.view;
  if (Math.min(x, y, width - x, height - y) < RIM) pan({ x: width / 2 - x, y: height / 2 - y });
}
