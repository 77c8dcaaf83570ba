// Where the picture lies on the stage. As everywhere in kaltrack, (0, 0) is the centre of the top-left pixel.

import { clamp } from "./numbers.js";
import { state, update } from "./state.js";
/** @import {Xy} from "./api.js" */

/** The most that a pixel is magnified. */
const MOST_SCALE = 32;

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

/** Moves the picture, but never so far that it leaves room that it could fill. @param {Xy} step In the stage's pixels. */
export function pan(step) {
  const { view } = state;
  const { width, height } = pictureRect();
  const within = (/** @type {number} */ share, /** @type {number} */ half) =>
    half >= 0.5 ? 0.5 : clamp(share, half, 1 - half);
  const x = within(view.centre.x - step.x / width, view.width / width / 2);
  const y = within(view.centre.y - step.y / height, view.height / height / 2);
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

/** Centres a place of the picture if it is out of sight. @param {Xy} point */
export function bringIntoView(point) {
  const { x, y } = toStage(point);
  const { width, height } = state.view;
  if (x < 0 || y < 0 || x > width || y > height) pan({ x: width / 2 - x, y: height / 2 - y });
}
