// What is drawn on the picture, to and from the entries that stand for it.

import { SCALES, numbersIn, numbersText, rangeOf, splitName, valueOf, withValue, without } from "./entries.js";
import { figureText } from "./numbers.js";
import { state } from "./state.js";
/** @import {Entry, Xy} from "./api.js" */

/**
 * @typedef {object} Shape
 * @property {"rect" | "circle" | "ring" | "polygon" | "edge" | "line" | "axis" | "spot" | "pin"} kind
 * @property {Xy[]} handles Two opposite corners; the centre and a point of each rim; every corner; both ends; the spot.
 * @typedef {{entry: Entry, name: string, shape: Shape}} Figure
 */

/** @param {Xy} a @param {Xy} b */
export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** @param {Shape["kind"]} kind @param {number[]} numbers @returns {Shape} */
export function shapeOf(kind, numbers) {
  const [x, y, width, height] = numbers;
  if (kind === "rect")
    return {
      kind,
      handles: [
        { x, y },
        { x: x + width, y: y + height },
      ],
    };
  if (kind === "circle")
    return {
      kind,
      handles: [
        { x, y },
        { x: x + width, y },
      ],
    };
  if (kind === "ring") return { kind, handles: [0, height, width].map((radius) => ({ x: x + radius, y })) };
  return { kind, handles: numbers.flatMap((x, index) => (index % 2 ? [] : [{ x, y: numbers[index + 1] }])) };
}

/** The inverse of `shapeOf`. @param {Shape} shape */
export function numbersOf({ kind, handles }) {
  const [a, b] = handles;
  if (kind === "rect") return [Math.min(a.x, b.x), Math.min(a.y, b.y), Math.abs(a.x - b.x), Math.abs(a.y - b.y)];
  if (kind === "circle") return [a.x, a.y, distance(a, b)];
  if (kind === "ring") return [a.x, a.y, distance(a, handles[2]), distance(a, b)];
  return handles.flatMap(({ x, y }) => [x, y]);
}

/** Whether it is a rectangle that is under two of the video's pixels across. @param {Shape} shape */
export const isFlat = (shape) => shape.kind === "rect" && Math.min(...numbersOf(shape).slice(2)) < 2;

/** The corners of the outline; a circle gets enough of them to look round. @param {Shape} shape @returns {Xy[]} */
export function outlineOf({ kind, handles }) {
  const [a, b] = handles;
  if (kind === "rect") return [a, { x: b.x, y: a.y }, b, { x: a.x, y: b.y }];
  if (kind !== "circle" && kind !== "ring") return handles;
  const angles = Array.from({ length: 72 }, (_, step) => (step * Math.PI) / 36);
  return angles.map((angle) => ({
    x: a.x + distance(a, b) * Math.cos(angle),
    y: a.y + distance(a, b) * Math.sin(angle),
  }));
}

/** The unit in which lengths on the picture are given, and its pixels. On a plane they vary, so pixels must do. */
export function lengthUnit() {
  const [x1, y1, x2, y2, length] = numbersIn(valueOf(state.entries, "ruler") ?? "");
  const pixels = Number(valueOf(state.entries, "scale") ?? Math.hypot(x2 - x1, y2 - y1) / length);
  const isEven = pixels > 0 && state.run.pixel_aspect === 1;
  return isEven ? { name: valueOf(state.entries, "unit") ?? "unit", pixels } : { name: "px", pixels: 1 };
}

/** In that unit. @param {Shape} circle */
const radiusOf = (circle) => figureText(numbersOf(circle)[2] / lengthUnit().pixels);

/** Empty unless it is a circle. @param {Shape} shape */
export const radiusText = (shape) => (shape.kind === "circle" ? `radius ${radiusOf(shape)} ${lengthUnit().name}` : "");

/** @param {Shape} shape @param {Xy} point */
export function distanceToOutline(shape, point) {
  const outline = outlineOf(shape);
  const toEdge = (/** @type {Xy} */ a, /** @type {number} */ index) => {
    const b = outline[(index + 1) % outline.length];
    const along = ((point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y)) / distance(a, b) ** 2 || 0;
    const share = Math.min(Math.max(along, 0), 1);
    return distance(point, { x: a.x + share * (b.x - a.x), y: a.y + share * (b.y - a.y) });
  };
  return Math.min(...outline.map(toEdge));
}

/** By the even-odd rule. @param {Shape} shape @param {Xy} point */
export function contains(shape, { x, y }) {
  const outline = outlineOf(shape);
  const crosses = (/** @type {Xy} */ a, /** @type {number} */ index) => {
    const b = outline[(index + 1) % outline.length];
    return a.y > y !== b.y > y && x < a.x + ((b.x - a.x) * (y - a.y)) / (b.y - a.y);
  };
  return outline.filter(crosses).length % 2 === 1;
}

/** The top left corner first, then clockwise, however they were clicked. @param {Xy[]} corners */
export function clockwise(corners) {
  const mean = (/** @type {"x" | "y"} */ axis) =>
    corners.reduce((sum, corner) => sum + corner[axis], 0) / corners.length;
  const angle = (/** @type {Xy} */ { x, y }) => Math.atan2(y - mean("y"), x - mean("x"));
  const around = [...corners].sort((a, b) => angle(a) - angle(b));
  const sums = around.map(({ x, y }) => x + y);
  const first = sums.indexOf(Math.min(...sums));
  return [...around.slice(first), ...around.slice(0, first)];
}

/** From the origin along x. @param {Entry[]} entries @param {number[]} numbers A pixel, or an angle. */
function axisShape(entries, numbers) {
  const [x, y] = numbersIn(valueOf(entries, "origin") ?? `0,${state.run.height - 1}`);
  const [angle, length] = [(numbers[0] * Math.PI) / 180, state.run.width / 4];
  const end = numbers.length > 1 ? numbers : [x + length * Math.cos(angle), y - length * Math.sin(angle)];
  return shapeOf("axis", [x, y, ...end]);
}

/** @param {Entry} entry @param {Entry[]} entries @returns {Figure[]} */
function figuresOf(entry, entries) {
  const [numbers, unit] = [numbersIn(entry.value), valueOf(entries, "unit") ?? "unit"];
  switch (entry.key) {
    case "zone":
    case "arena": {
      const [name, rest] = splitName(entry.value);
      const [kind, values] = rest.split(":");
      if (kind === "outside") return [];
      return [{ entry, name: name ?? "", shape: shapeOf(/** @type {Shape["kind"]} */ (kind), numbersIn(values)) }];
    }
    case "roi":
      return [{ entry, name: "", shape: shapeOf("rect", numbers) }];
    case "ruler":
      return [{ entry, name: `${numbers[4]} ${unit}`, shape: shapeOf("line", numbers.slice(0, 4)) }];
    case "plane":
      return [{ entry, name: `${numbers[8]} × ${numbers[9]} ${unit}`, shape: shapeOf("polygon", numbers.slice(0, 8)) }];
    case "origin":
      return [{ entry, name: "0", shape: shapeOf(valueOf(entries, "axis") ? "pin" : "spot", numbers) }];
    case "axis":
      return [{ entry, name: "x", shape: axisShape(entries, numbers) }];
    case "straight":
      return [{ entry, name: "", shape: shapeOf("edge", numbers) }];
    case "pivot": {
      const at = entry.value === "auto" ? state.result?.tracks.find(({ pivot }) => pivot)?.pivot : numbers;
      return at ? [{ entry, name: "pivot", shape: shapeOf("pin", at) }] : [];
    }
    default:
      return [];
  }
}

/** The entries, with the arenas that were found written out as if they had been drawn. */
export function withArenasFound() {
  const { entries, result, resultEntries } = state;
  const layout = valueOf(entries, "arenas");
  if (!layout || !result || layout !== valueOf(resultEntries ?? [], "arenas")) return entries;
  return [...without(entries, ["arenas"]), ...result.arenas.map((value) => ({ key: "arena", value }))];
}

/** Zones and scales lie as in the first frame tracked, so with a moving camera they fit no other. */
export const isSceneShifted = () =>
  Boolean(state.result?.camera_moves) && state.shown?.index !== rangeOf(state.entries)[0];

/** @param {Entry[]} entries */
export const figuresIn = (entries) => entries.flatMap((entry) => figuresOf(entry, entries));

/** @param {string} name @param {Shape} shape */
export const namedShapeText = (name, shape) => `${name}=${shape.kind}:${numbersText(numbersOf(shape))}`;

/** The entry of a figure that has been moved or resized. @param {Figure} figure @param {Shape} shape @returns {Entry} */
export function reshaped({ entry: { key, value }, name }, shape) {
  if (key === "zone" || key === "arena") return { key, value: namedShapeText(name, shape) };
  const numbers = numbersOf(shape);
  if (key === "pivot") return { key, value: numbersText(numbers) };
  return { key, value: [numbersText(numbers), ...value.split(",").slice(numbers.length)].join(",") };
}

/** There is one scale at a time. @param {Entry[]} entries @param {string} key @param {Shape} shape @param {string[]} lengths @param {string} unit */
export function withScale(entries, key, shape, lengths, unit) {
  const value = [numbersText(numbersOf(shape)), ...lengths].join(",");
  return withValue(withValue(without(entries, SCALES), key, value), "unit", unit);
}
