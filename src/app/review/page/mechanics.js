// What a mechanics class sets: tilted axes, a pivot, straight edges for a wide lens, masses, and drift.

import { byId, replace } from "./dom.js";
import { edit } from "./editing.js";
import { hasAny, numbersText, splitName, valueOf, withValue, without } from "./entries.js";
import { phraseFor, subjects } from "./marks.js";
import { withDecimalPoint } from "./numbers.js";
import { checkField, textField } from "./options.js";
import { clickingCorners, dragging, shapeTool } from "./shape-tools.js";
import { numbersOf } from "./shapes.js";
import { state, watch } from "./state.js";
/** @import {Tool} from "./tools.js" */

export const MECHANICS_KEYS = ["mass", "remove-drift"];
/** With more objects than this, one mass stands for them all. */
const MOST_MASSES = 8;

/** A new drag replaces it, so it has no handles. @type {Tool} */
export const axis = {
  ...shapeTool(
    "axis",
    { label: "Axis", key: "e", hint: () => "Drag from the origin along x, such as down a ramp." },
    () => ({}),
  ),
  grabs: undefined,
  press: (at) =>
    dragging("axis", at, ({ handles: [from, to] }) =>
      edit(
        withValue(withValue(state.entries, "origin", numbersText([from.x, from.y])), "axis", numbersText([to.x, to.y])),
      ),
    ),
};

export const pivot = shapeTool(
  "pivot",
  {
    label: "Pivot",
    key: "v",
    hint: () => "Click what it swings or turns about, to get angles.",
    options: () => [
      {
        label: "Fit it to the path",
        isOn: valueOf(state.entries, "pivot") === "auto",
        choose: () => edit(withValue(state.entries, "pivot", "auto")),
      },
    ],
  },
  (at) => ({ click: () => edit(withValue(state.entries, "pivot", numbersText([at.x, at.y]))) }),
);

export const straight = shapeTool(
  "straight",
  {
    label: "Lens",
    key: "l",
    hint: () => "Click three or more points along an edge that is really straight, and the last one again.",
  },
  (at) =>
    clickingCorners(at, Infinity, (shape) =>
      edit([...without(state.entries, ["lens"]), { key: "straight", value: numbersText(numbersOf(shape)) }]),
    ),
);

/** @param {string} label @param {string | null} name The object's, or none for all. */
function massField(label, name) {
  const isOwn = (/** @type {import("./api.js").Entry} */ { key, value }) =>
    key === "mass" && splitName(value)[0] === name;
  return textField(label, splitName(state.entries.findLast(isOwn)?.value ?? "")[1], "kg", (text) => {
    const value = (name ? `${name}=` : "") + withDecimalPoint(text.replace(/\s*kg$/, ""));
    edit([...state.entries.filter((entry) => !isOwn(entry)), ...(text ? [{ key: "mass", value }] : [])]);
  });
}

function draw() {
  const all = subjects();
  const isEach = all.length > 1 && all.length <= MOST_MASSES;
  const hasCommon = state.entries.some(({ key, value }) => key === "mass" && !value.includes("="));
  replace(byId("mechanics"), [
    (!isEach || hasCommon) && massField(isEach ? "Any other mass" : "Mass", null),
    ...(isEach ? all.map((subject) => massField(`Mass of ${phraseFor(subject)}`, subject.label)) : []),
    (all.length > 1 || hasAny(state.entries, ["remove-drift"])) &&
      checkField("Remove drift", hasAny(state.entries, ["remove-drift"]), (isOn) =>
        edit(withValue(state.entries, "remove-drift", isOn ? "true" : "")),
      ),
  ]);
}

export const startMechanics = () =>
  watch(
    () => [
      state.entries,
      subjects()
        .map(({ label }) => label)
        .join(),
    ],
    draw,
  );
