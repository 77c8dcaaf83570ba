// The tool bar, and the line above the picture that says what the tool in use does.

import { button, byId, html, icon, replace } from "./dom.js";
import { doubtHere } from "./doubts.js";
import { rangeOf } from "./entries.js";
import { axis, pivot, straight } from "./mechanics.js";
import { absent, add, mark, swap } from "./object-tools.js";
import { goTo } from "./player.js";
import { arena, origin, plane, roi, ruler, zone } from "./shape-tools.js";
import { isSceneShifted } from "./shapes.js";
import { state, update, watch } from "./state.js";
/** @import {Xy} from "./api.js" */
/** @import {Shape} from "./shapes.js" */

/**
 * @typedef {object} Gesture What a press may become.
 * @property {() => unknown} [click]
 * @property {(to: Xy) => NonNullable<typeof state.draft>} [sketch] What is shown during a drag.
 * @property {(shape: Shape) => unknown} [drop] Takes the last sketch.
 * @property {() => void} [remove] What the Delete key does there.
 * @typedef {{label: string, isOn?: boolean, choose: () => unknown}} Option
 * @typedef {object} Tool
 * @property {string} label
 * @property {string} key
 * @property {boolean} [isFixedToScene]
 * @property {() => string} hint
 * @property {() => string} [obstacle] Why it cannot be used yet.
 * @property {() => Option[]} [options]
 * @property {(at: Xy) => boolean} [grabs] Whether a press there takes hold of something.
 * @property {(at: Xy) => Gesture} press
 */

/** @type {Record<string, Tool>[]} */
const GROUPS = [
  { mark, add, swap, absent },
  { zone, arena, roi },
  { ruler, plane, origin },
  { axis, pivot, straight },
];
/** @type {Record<string, Tool>} */
export const TOOLS = Object.assign({}, ...GROUPS);

/** @param {string} tool */
export function chooseTool(tool) {
  update({ tool, draft: null, corners: [], swapping: null, absentFrom: null });
  if (TOOLS[tool].isFixedToScene && isSceneShifted()) goTo(rangeOf(state.entries)[0]);
}

/** @param {[string, Tool]} tool */
function toolButton([name, { label, key }]) {
  const element = button(
    { class: "plain", title: `${label} (${key.toUpperCase()})` },
    () => chooseTool(name),
    icon(name),
    label,
  );
  watch(
    () => [state.tool],
    () => element.setAttribute("aria-pressed", String(state.tool === name)),
  );
  return element;
}

function drawHint() {
  const tool = TOOLS[state.tool];
  const obstacle = tool.obstacle?.();
  byId("hint-text").textContent = obstacle || tool.hint();
  byId("hint-text").className = obstacle ? "blocked" : tool === mark && doubtHere() ? "in-doubt" : "";
}

function drawOptions() {
  const optionButton = (/** @type {Option} */ { label, isOn, choose }) =>
    button({ "aria-pressed": isOn }, choose, label);
  replace(byId("hint-options"), (TOOLS[state.tool].options?.() ?? []).map(optionButton));
}

export function startTools() {
  replace(
    byId("tools"),
    GROUPS.flatMap((group, index) => [index > 0 && html("hr"), ...Object.entries(group).map(toolButton)]),
  );
  const inputs = () => [state.tool, state.shapeKind, state.absentFrom, state.entries];
  watch(inputs, drawOptions);
  watch(() => [...inputs(), state.corners, state.swapping, state.selected, state.shown], drawHint);
}
