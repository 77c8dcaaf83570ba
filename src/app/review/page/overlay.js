// Draws the tracks, the marks and the figures over the picture.

import { find, replace, svg } from "./dom.js";
import { isResultCurrent } from "./editing.js";
import { rangeOf } from "./entries.js";
import { marksIn, selectedSubject, subjects, titleOf } from "./marks.js";
import { clamp } from "./numbers.js";
import { TRAIL_FRAMES, pointOf } from "./player.js";
import { figuresIn, isSceneShifted, outlineOf, radiusText, shapeOf, withArenasFound } from "./shapes.js";
import { state, watch } from "./state.js";
import { pictureRect, toStage } from "./view.js";
/** @import {Point, Xy} from "./api.js" */
/** @import {Mark, Subject} from "./marks.js" */
/** @import {Figure, Shape} from "./shapes.js" */

/** With more objects than this, only the selected one is labelled. */
const MOST_LABELLED = 40;
/** In the stage's pixels. A dot or a tight box would hide a smaller object. */
const [TINY, LEAST_BOX] = [20, 12];
/** Of a longer clip, the path is drawn a stretch at a time, or it would cover the picture. */
const ROUTE_FRAMES = 900;

/** @param {Xy} point */
function stageText(point) {
  const { x, y } = toStage(point);
  return `${x.toFixed(1)} ${y.toFixed(1)}`;
}

/** A path that is broken where frames are missing. @param {(Xy & {frame: number})[]} points */
const routeText = (points) =>
  points.map((point, index) => (points[index - 1]?.frame === point.frame - 1 ? "L" : "M") + stageText(point)).join("");

/** An arrow along x, and a shorter one a quarter turn anticlockwise along y. @param {Xy[]} handles */
function axisText(handles) {
  const [from, to] = handles.map(toStage);
  const arrow = (/** @type {number} */ angle, /** @type {number} */ length) => {
    const step = (/** @type {number} */ turn, /** @type {number} */ size) =>
      `${size * Math.cos(angle + turn)} ${size * Math.sin(angle + turn)}`;
    return `M${from.x} ${from.y}l${step(0, length)}l${step(2.7, 8)}m${step(2.7, -8)}l${step(-2.7, 8)}`;
  };
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  return arrow(angle, Math.hypot(to.x - from.x, to.y - from.y)) + arrow(angle - Math.PI / 2, 36);
}

/** @param {Shape} shape @returns {string} */
function outlineText(shape) {
  const { kind, handles } = shape;
  if (kind === "axis") return axisText(handles);
  if (kind === "pin") return `M${stageText(handles[0])}m-7 0h14m-7-7v14`;
  if (kind === "ring")
    return [1, 2].map((rim) => outlineText({ kind: "circle", handles: [handles[0], handles[rim]] })).join("");
  if (shape.kind === "spot") return `M${stageText(shape.handles[0])}m0-36l-4 7m8 0l-4-7v36h36l-7-4m0 8l7-4`;
  return `M${outlineOf(shape).map(stageText).join("L")}${kind === "line" || kind === "edge" ? "" : "Z"}`;
}

/** With a dark rim, to show on any background. @param {string} d */
const stroke = (d) => [svg("path", { class: "rim", d }), svg("path", { class: "line", d })];

/** @param {string} kind @param {Xy} point @param {number} r */
function disc(kind, point, r) {
  const { x, y } = toStage(point);
  return svg("circle", { class: kind, cx: x, cy: y, r });
}

/** @param {string} text @param {Xy} point @param {number} dy @param {string} [anchor] */
function label(text, point, dy, anchor = "middle") {
  const { x, y } = toStage(point);
  return svg("text", { x, y: Math.max(y + dy, Math.min(y + 14, 12)), "text-anchor": anchor }, text);
}

/** @param {Figure} figure */
function figureLabel({ entry, name, shape }) {
  const outline = outlineOf(shape);
  const [xs, ys] = [outline.map(({ x }) => x), outline.map(({ y }) => y)];
  const x = (Math.min(...xs) + Math.max(...xs)) / 2;
  if (shape.kind === "axis") return label(name, outline[1], -8);
  if (shape.kind === "pin") return label(name, outline[0], -11);
  if (shape.kind === "line") return label(name, { x, y: (ys[0] + ys[1]) / 2 }, -8);
  // Inside a well it would hide the animal.
  return label(name, { x, y: Math.min(...ys) }, entry.key === "arena" ? -3 : 14);
}

/** @param {Figure} figure */
function drawFigure(figure) {
  const { key, value } = figure.entry;
  if (key !== "roi" && isSceneShifted()) return null;
  const isInUse = key === state.tool;
  const shape = isInUse && state.draft?.replaces === value ? state.draft.shape : figure.shape;
  const { left, top, width, height } = pictureRect();
  return svg(
    "g",
    { class: key === "arena" && figure.name === selectedSubject()?.track?.arena ? "arena current" : key },
    key === "roi" &&
      svg("path", { class: "shade", d: `M${left} ${top}h${width}v${height}h${-width}Z${outlineText(shape)}` }),
    ...stroke(outlineText(shape)),
    ...(isInUse || key === "ruler" ? shape.handles.map((handle) => disc(isInUse ? "handle" : "dot", handle, 3.5)) : []),
    figureLabel({ ...figure, shape }),
  );
}

/** @param {Point} point */
function headingText({ x, y, w, h, heading }) {
  if (heading === null) return "";
  const reach = 0.7 * Math.max(w, h);
  return `M${stageText({ x, y })}L${stageText({ x: x + reach * Math.cos(heading), y: y + reach * Math.sin(heading) })}`;
}

/** @param {Subject} subject */
function drawTrack(subject) {
  const { track } = subject;
  const point = pointOf(track);
  if (!track || !point) return null;
  const isSelected = subject === selectedSubject();
  const trail = (state.shown?.points[track.id] ?? []).filter(
    ({ frame }) => frame <= point.frame && frame >= point.frame - TRAIL_FRAMES,
  );
  const [w, h] = [point.w, point.h].map((side) => Math.max(side, LEAST_BOX / pictureRect().scale));
  const box = shapeOf("rect", [point.x - w / 2, point.y - h / 2, w, h]);
  const isLabelled = (isSelected || subjects().length <= MOST_LABELLED) && titleOf(subject) !== track.arena;
  const isTiny = Math.max(point.w, point.h) * pictureRect().scale < TINY;
  return svg(
    "g",
    { class: isSelected ? "track selected" : "track", style: `color: ${track.colour}` },
    ...stroke(routeText(trail) + headingText(point)),
    svg("g", { class: point.seen ? null : "dashed" }, ...stroke(outlineText(box))),
    disc(isTiny ? "centre" : "centre dot", point, isSelected ? 4 : 3),
    isLabelled && label(titleOf(subject) + (point.seen ? "" : " (not seen)"), { x: point.x, y: point.y - h / 2 }, -7),
  );
}

/** @param {Mark} mark */
function drawMark({ numbers }) {
  const [x, y, width = 0, height = 0] = numbers;
  const pin = svg("path", {
    class: "pin",
    d: `M${stageText({ x: x + width / 2, y: y + height / 2 })}m0-7l7 7-7 7-7-7z`,
  });
  return svg("g", {}, ...(width ? stroke(outlineText(shapeOf("rect", numbers))) : []), pin);
}

/** The first and last frame of the path that is drawn. It moves in steps, so that the path holds still. */
function routeWindow() {
  const [[start, end], step] = [rangeOf(state.entries), ROUTE_FRAMES / 3];
  const before = (Math.floor((state.shown?.index ?? 0) / step) - 1) * step;
  const first = clamp(before, start, Math.max(end - ROUTE_FRAMES, start));
  return [first, first + ROUTE_FRAMES];
}

/** The selected object's path around the frame on screen. */
function drawRoute() {
  if (state.result?.camera_moves) return [];
  const [first, last] = routeWindow();
  const points = state.series
    .filter(({ frame }) => frame >= first && frame <= last)
    .map(({ frame, pixel: [x, y] }) => ({ frame, x, y }));
  return [
    svg("g", { class: "route", style: `color: ${selectedSubject()?.track?.colour}` }, ...stroke(routeText(points))),
  ];
}

function drawDraft() {
  const { draft, corners, tool } = state;
  const shape = draft && !draft.replaces && draft.shape;
  return [
    svg(
      "g",
      { class: tool },
      ...(shape ? stroke(outlineText(shape)) : []),
      ...corners.map((corner) => disc("handle", corner, 3.5)),
      draft?.shape.kind === "circle" && label(radiusText(draft.shape), draft.shape.handles[0], -8),
    ),
  ];
}

export function startOverlay() {
  /** @param {() => unknown[]} inputs @param {() => (SVGElement | null)[]} draw */
  const addLayer = (inputs, draw) => {
    const layer = find("overlay", SVGSVGElement).appendChild(svg("g"));
    watch(
      () => [state.view, state.entries, state.result, ...inputs()],
      () => replace(layer, draw()),
    );
    return layer;
  };
  addLayer(
    () => [state.tool, state.draft, state.selected, isSceneShifted()],
    () => figuresIn(withArenasFound()).map(drawFigure),
  );
  const tracked = [
    addLayer(() => [state.series, ...routeWindow()], drawRoute),
    addLayer(
      () => [state.shown, state.selected],
      () => subjects().map(drawTrack),
    ),
  ];
  addLayer(
    () => [state.shown],
    () =>
      marksIn(state.entries)
        .filter(({ frame }) => frame === state.shown?.index)
        .map(drawMark),
  );
  addLayer(() => [state.draft, state.corners], drawDraft);
  watch(
    () => [isResultCurrent()],
    () => tracked.forEach((layer) => layer.classList.toggle("stale", !isResultCurrent())),
  );
}
