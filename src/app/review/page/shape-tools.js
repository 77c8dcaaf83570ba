// The tools that draw on the scene: zones, arenas, the region of interest, and the scale.

import { ask } from "./ask.js";
import { edit } from "./editing.js";
import { SCALES, freeName, hasAny, numbersText, splitName, valueOf, withValue, without } from "./entries.js";
import { withZoneRenamed, withoutEntry, zoneNames } from "./entries.js";
import { clockwise, distance, distanceToOutline, figuresIn, namedShapeText, numbersOf } from "./shapes.js";
import { isFlat, isSceneShifted, lengthUnit, reshaped, shapeOf, withArenasFound, withScale } from "./shapes.js";
import { figureText } from "./numbers.js";
import { state, update } from "./state.js";
import { pictureRect, toStage } from "./view.js";
/** @import {Entry, Xy} from "./api.js" */
/** @import {Figure, Shape} from "./shapes.js" */
/** @import {Gesture, Option, Tool} from "./tools.js" */

/** How near to a handle or an outline a press takes hold of it, in the stage's pixels. */
const GRIP = 8;
/** The inner radius that a new ring is offered, as a share of its outer one. */
const USUAL_HOLE = 0.7;

/** Arenas that were found become entries of their own as soon as one of them is changed. @param {string} key */
const entriesFor = (key) => (key === "arena" ? withArenasFound() : state.entries);

/** @param {Xy} a @param {Xy} b */
const isNear = (a, b) => distance(toStage(a), toStage(b)) <= GRIP;

/** @param {string} key @param {Entry} old @param {Entry | null} now */
function replaceEntry(key, old, now) {
  const entries = entriesFor(key);
  const found = entries.find((entry) => entry.key === key && entry.value === old.value) ?? old;
  const changed = now ? entries.map((entry) => (entry === found ? now : entry)) : withoutEntry(entries, found);
  edit(
    key === "zone" && now ? withZoneRenamed(changed, splitName(old.value)[0] ?? "", splitName(now.value)[0]) : changed,
  );
}

/** @param {string} key */
const namesOf = (key) =>
  entriesFor(key).flatMap((entry) => (entry.key === key ? [splitName(entry.value)[0] ?? ""] : []));

/** @param {string} key @param {Shape} shape @param {string[]} lengths */
async function askForScale(key, shape, lengths = []) {
  const labels = key === "ruler" ? ["Length"] : ["Width", "Height"];
  const answers = await ask(key === "ruler" ? "How long is this really?" : "How large is this rectangle really?", [
    ...labels.map((label, index) => ({ label, value: lengths[index], isLength: true })),
    { label: "Unit", value: valueOf(state.entries, "unit") ?? "cm" },
  ]);
  if (answers) edit(withScale(state.entries, key, shape, answers.slice(0, -1), answers[labels.length]));
}

/**
 * Asks for a region's name, and the radii of a circle or a ring.
 * @param {string} title @param {string} name @param {string[]} taken @param {Shape} shape
 * @returns {Promise<string | null>} The value of its entry.
 */
async function askForRegion(title, name, taken, shape) {
  const [unit, [x, y, ...sizes]] = [lengthUnit(), numbersOf(shape)];
  const labels = { circle: ["Radius"], ring: ["Inner radius", "Outer radius"] }[String(shape.kind)] ?? [];
  const radii = labels.map((label, index) => ({
    label: `${label} (${unit.name})`,
    value: figureText(sizes[index] / unit.pixels),
    isLength: true,
  }));
  const answers = await ask(title, [{ label: "Name", value: name, taken }, ...radii]);
  if (!answers) return null;
  const resized = radii.map(({ value }, index) =>
    answers[index + 1] === value ? sizes[index] : Number(answers[index + 1]) * unit.pixels,
  );
  return namedShapeText(answers[0], radii.length ? shapeOf(shape.kind, [x, y, ...resized]) : shape);
}

/** Asks again for what was typed when a figure was drawn. @param {Figure} figure */
export async function retype({ entry, name, shape }) {
  const { key, value } = entry;
  if (SCALES.includes(key)) return askForScale(key, shape, value.split(",").slice(2 * shape.handles.length));
  if (key !== "zone" && key !== "arena") return;
  const taken = namesOf(key).filter((other) => key === "arena" && other !== name);
  const changed = await askForRegion(`Change this ${key}`, name, taken, shape);
  if (changed) replaceEntry(key, entry, { key, value: changed });
}

/** @param {(shape: Shape) => unknown} drop @returns {(shape: Shape) => unknown} */
const unlessFlat = (drop) => (shape) =>
  isFlat(shape)
    ? update({ dropped: "That rectangle was flat, so nothing is changed. Drag from corner to corner." })
    : drop(shape);

/** A press on a handle reshapes a figure, and one on its outline moves it. @param {string} key @param {Xy} at @returns {Gesture | undefined} */
function adjusting(key, at) {
  if (state.corners.length) return undefined;
  const figures = figuresIn(entriesFor(key)).filter(({ entry }) => entry.key === key);
  const figure =
    figures.find(({ shape }) => shape.handles.some((handle) => isNear(handle, at))) ??
    figures.find(({ shape }) => distanceToOutline(shape, at) * pictureRect().scale <= GRIP / 2);
  if (!figure) return undefined;
  const { kind, handles } = figure.shape;
  const held = handles.findIndex((handle) => isNear(handle, at));
  const isWhole = held < 0 || ((kind === "circle" || kind === "ring") && held === 0);
  const moved = (/** @type {Xy} */ to) =>
    handles.map(({ x, y }, index) =>
      isWhole || index === held ? { x: x + to.x - at.x, y: y + to.y - at.y } : { x, y },
    );
  return {
    click: () => retype(figure),
    sketch: (to) => ({ shape: { kind, handles: moved(to) }, replaces: figure.entry.value }),
    drop: unlessFlat((shape) => replaceEntry(key, figure.entry, reshaped(figure, shape))),
    remove: () => replaceEntry(key, figure.entry, null),
  };
}

/** @param {Shape["kind"]} kind @param {Xy} from @param {(shape: Shape) => unknown} drop @returns {Gesture} */
export const dragging = (kind, from, drop) => ({
  sketch: (to) => ({ shape: { kind, handles: [from, to] } }),
  drop: unlessFlat(drop),
});

/**
 * A corner for each click, up to `count`, or until the first or the last is clicked again.
 * @param {Xy} at @param {number} count @param {(shape: Shape) => unknown} finish @returns {Gesture}
 */
export function clickingCorners(at, count, finish) {
  const click = async () => {
    const isRepeat = [state.corners[0], state.corners.at(-1)].some((corner) => corner && isNear(corner, at));
    const corners = isRepeat ? state.corners : [...state.corners, at];
    if (corners.length < count && !(isRepeat && corners.length >= 3 && count === Infinity)) return update({ corners });
    const shape = /** @type {Shape} */ ({ kind: "polygon", handles: corners });
    update({ corners: [], draft: { shape } });
    await finish(shape);
    update({ draft: null });
  };
  return { click };
}

/** @param {string} key @param {Omit<Tool, "press">} tool @param {(at: Xy) => Gesture} drawing @returns {Tool} */
export const shapeTool = (key, tool, drawing) => ({
  ...tool,
  isFixedToScene: key !== "roi",
  obstacle: () =>
    key !== "roi" && isSceneShifted()
      ? "The camera moves, so draw this on the first frame tracked."
      : (tool.obstacle?.() ?? ""),
  grabs: (at) => Boolean(adjusting(key, at)),
  press: (at) => adjusting(key, at) ?? drawing(at),
});

/** @param {Xy} at @param {(shape: Shape) => unknown} finish */
function drawingChosenKind(at, finish) {
  if (state.shapeKind === "polygon") return clickingCorners(at, Infinity, finish);
  if (state.shapeKind !== "ring") return dragging(state.shapeKind, at, finish);
  return dragging("circle", at, (circle) => {
    const [x, y, radius] = numbersOf(circle);
    return finish(state.tool === "zone" ? shapeOf("ring", [x, y, USUAL_HOLE * radius, radius]) : circle);
  });
}

/** @returns {Option[]} */
function kindOptions() {
  return /** @type {const} */ ([
    ["rect", "Rectangle"],
    ["circle", "Circle"],
    ["polygon", "Polygon"],
    ["ring", "Ring"],
  ])
    .filter(([kind]) => kind !== "ring" || state.tool === "zone")
    .map(([kind, label]) => ({
      label,
      isOn: state.shapeKind === kind,
      choose: () => update({ shapeKind: kind, corners: [], draft: null }),
    }));
}

/** @param {string} what */
function drawingHint(what) {
  if (state.shapeKind === "polygon") return `Click the corners of ${what}, and the first one again to close it.`;
  return `Drag ${state.shapeKind === "rect" ? "across" : "outwards from the centre of"} ${what}.`;
}

async function askForOutside() {
  const names = zoneNames(state.entries.filter(({ value }) => !value.includes("=outside:")));
  const answers = await ask("A zone of all that lies outside another", [
    { label: "Name", value: "outside", taken: names },
    { label: "Outside of", value: names[0], choices: names },
  ]);
  if (answers) edit([...state.entries, { key: "zone", value: `${answers[0]}=outside:${answers[1]}` }]);
}

export const zone = shapeTool(
  "zone",
  {
    label: "Zone",
    key: "z",
    hint: () => `${drawingHint("a zone")} The time inside it is measured.`,
    options: () => [
      ...kindOptions(),
      ...(namesOf("zone").length ? [{ label: "Outside…", choose: askForOutside }] : []),
    ],
  },
  (at) =>
    drawingChosenKind(at, async (shape) => {
      const taken = namesOf("zone");
      const value = await askForRegion(
        taken.length ? "Name this zone, or give another's name to add to that" : "Name this zone",
        freeName((count) => `zone${count}`, taken),
        [],
        shape,
      );
      if (value) edit([...state.entries, { key: "zone", value }]);
    }),
);

/** @param {string} layout */
const findArenas = (layout) => edit(withValue(without(state.entries, ["arena"]), "arenas", layout));

async function askForGrid() {
  const answers = await ask(
    "Fit a grid to the arenas",
    ["Columns", "Rows"].map((label) => ({ label, isLength: true })),
  );
  if (answers) findArenas(answers.join("x"));
}

export const arena = shapeTool(
  "arena",
  {
    label: "Arena",
    key: "w",
    hint: () =>
      namesOf("arena").length
        ? "Drag an arena to adjust it. Click to rename or resize; Delete removes."
        : drawingHint("a well or a box"),
    options: () => [
      { label: "Find them", isOn: valueOf(state.entries, "arenas") === "auto", choose: () => findArenas("auto") },
      { label: "Grid…", choose: askForGrid },
      ...kindOptions(),
    ],
  },
  (at) =>
    drawingChosenKind(at, (shape) => {
      const value = namedShapeText(
        freeName((count) => `A${count}`, namesOf("arena")),
        shape,
      );
      edit([...without(withArenasFound(), ["arenas"]), { key: "arena", value }]);
    }),
);

export const roi = shapeTool(
  "roi",
  {
    label: "Region",
    key: "c",
    hint: () => "Drag a rectangle around the part of the picture to search. The rest is ignored.",
  },
  (at) =>
    dragging("rect", at, (shape) =>
      edit(withValue(state.entries, "roi", numbersText(numbersOf(shape).map(Math.round)))),
    ),
);

export const ruler = shapeTool(
  "ruler",
  { label: "Ruler", key: "r", hint: () => "Drag along something whose length you know, to get results in real units." },
  (at) => dragging("line", at, (shape) => askForScale("ruler", shape)),
);

export const plane = shapeTool(
  "plane",
  {
    label: "Plane",
    key: "p",
    hint: () =>
      `For a camera at an angle, click the four corners of a rectangle whose size you know: ${4 - state.corners.length} to go.`,
  },
  (at) => clickingCorners(at, 4, ({ kind, handles }) => askForScale("plane", { kind, handles: clockwise(handles) })),
);

export const origin = shapeTool(
  "origin",
  {
    label: "Origin",
    key: "g",
    obstacle: () =>
      hasAny(state.entries, [...SCALES, "axis"]) ? "" : "An origin needs real units. Draw a ruler or a plane first.",
    hint: () => "Click the place that is (0, 0) in real units.",
  },
  (at) => ({ click: () => edit(withValue(state.entries, "origin", numbersText([at.x, at.y]))) }),
);
