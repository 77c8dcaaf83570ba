// The picture, and the pointer on it: zooming, panning, and handing clicks and drags to the tool in use.

import { byId, drag, find, onClick } from "./dom.js";
import { selectedSubject } from "./marks.js";
import { goTo, pointOf } from "./player.js";
import { distance } from "./shapes.js";
import { state, update, watch } from "./state.js";
import { TOOLS } from "./tools.js";
import { bringIntoView, pan, pictureRect, toPicture, zoomBy } from "./view.js";
/** @import {Xy} from "./api.js" */

/** A press that moves less than this, in the stage's pixels, is a click. */
const CLICK_SLACK = 5;
export const ZOOM_STEP = 1.5;

const overlay = find("overlay", SVGSVGElement);
const picture = find("picture", HTMLCanvasElement);
/** @type {Xy | null} */
let hovered = null;

/** @param {MouseEvent} event @returns {Xy} */
function onStage(event) {
  const { left, top } = overlay.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

/** @param {PointerEvent} press */
function startPanning(press) {
  let before = onStage(press);
  drag(press, (event) => {
    const now = onStage(event);
    pan({ x: now.x - before.x, y: now.y - before.y });
    before = now;
  });
}

/** @param {PointerEvent} press */
function useTool(press) {
  const [tool, from] = [TOOLS[state.tool], onStage(press)];
  if (!state.shown || tool.obstacle?.()) return;
  goTo(state.shown.index);
  const { click, sketch, drop } = tool.press(toPicture(from));
  const { left, top, width, height } = pictureRect();
  const isOnPicture = from.x >= left && from.x <= left + width && from.y >= top && from.y <= top + height;
  const isDrag = (/** @type {PointerEvent} */ event) => distance(from, onStage(event)) > CLICK_SLACK;
  drag(
    press,
    (event) => sketch && update({ draft: isDrag(event) ? sketch(toPicture(onStage(event))) : null }),
    async (event) => {
      if (!sketch || !isDrag(event)) return isOnPicture && click?.();
      await drop?.(sketch(toPicture(onStage(event))).shape);
      update({ draft: null });
    },
  );
}

/** @param {PointerEvent} event */
function hover(event) {
  hovered = toPicture(onStage(event));
  overlay.classList.toggle("grabs", event.shiftKey || Boolean(TOOLS[state.tool].grabs?.(hovered)));
  if (state.corners.length)
    update({
      draft: { shape: { kind: state.tool === "straight" ? "edge" : "polygon", handles: [...state.corners, hovered] } },
    });
}

export function removeHovered() {
  if (hovered && TOOLS[state.tool].grabs?.(hovered)) TOOLS[state.tool].press(hovered).remove?.();
}

function placePicture() {
  const { left, top, width, height, scale } = pictureRect();
  Object.assign(picture.style, { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` });
  picture.classList.toggle("magnified", scale >= 4 && state.view.zoom > 1);
  byId("zoom-fit").textContent = state.view.zoom > 1 ? `${state.view.zoom.toFixed(1)}×` : "Fit";
}

function drawPicture() {
  if (!state.shown) return;
  picture.getContext("2d")?.drawImage(state.shown.image, 0, 0);
  picture.dataset.frame = String(state.shown.index);
}

function followSelected() {
  const point = pointOf(selectedSubject()?.track);
  if (point && state.tool === "mark") bringIntoView(point);
}

export function startStage() {
  Object.assign(picture, { width: state.run.width, height: state.run.height });
  new ResizeObserver(([{ contentRect }]) => {
    update({ view: { ...state.view, width: contentRect.width, height: contentRect.height } });
    zoomBy(1);
  }).observe(byId("stage"));
  overlay.addEventListener("pointerdown", (press) =>
    (press.button !== 0 || press.shiftKey ? startPanning : useTool)(press),
  );
  overlay.addEventListener("pointermove", hover);
  overlay.addEventListener("pointerleave", () => (hovered = null));
  overlay.addEventListener("contextmenu", (event) => event.preventDefault());
  overlay.addEventListener("wheel", (event) => {
    event.preventDefault();
    // A pinch arrives as a wheel with Ctrl, in smaller steps.
    zoomBy(Math.exp(-event.deltaY / (event.ctrlKey ? 100 : 400)), onStage(event));
  });
  onClick("zoom-in", () => zoomBy(ZOOM_STEP));
  onClick("zoom-out", () => zoomBy(1 / ZOOM_STEP));
  onClick("zoom-fit", () => zoomBy(0));
  watch(() => [state.view], placePicture);
  watch(() => [state.shown], drawPicture);
  watch(
    () => [state.shown, state.frame, state.result],
    () => {
      byId("stage").ariaBusy = String(state.shown?.index !== state.frame || state.shown.result !== state.result);
    },
  );
  watch(() => [state.shown?.index, state.selected], followSelected);
}
