// The keyboard, and the list of its keys.

import { byId, definitions, find, html, onClick, replace } from "./dom.js";
import { acceptAndGoOn, visitNext } from "./doubts.js";
import { redo, undo } from "./editing.js";
import { openNextRun } from "./header.js";
import { goTo } from "./player.js";
import { save } from "./saving.js";
import { ZOOM_STEP, removeHovered } from "./stage.js";
import { state } from "./state.js";
import { endHere, play, startHere } from "./timeline.js";
import { TOOLS, chooseTool } from "./tools.js";
import { zoomBy } from "./view.js";

const showKeys = () => find("keys", HTMLDialogElement).showModal();
/** @param {number} frames */
const step = (frames) => () => goTo(state.frame + frames);

/** @type {[string, Record<string, () => unknown>][]} What they do, and each key's action. */
const BINDINGS = [
  ["Play or pause", { Space: play }],
  ["One frame", { "←": step(-1), "→": step(1) }],
  ["Ten frames", { "Shift+←": step(-10), "Shift+→": step(10) }],
  ["First and last frame", { Home: () => goTo(0), End: () => goTo(Infinity) }],
  ["Next and previous doubt", { N: () => visitNext(1), "Shift+N": () => visitNext(-1) }],
  ["Accept this doubt, and go to the next", { Y: acceptAndGoOn }],
  ["Start and end here", { I: startHere, O: endHere }],
  ["Zoom; Shift+drag pans", { "+": () => zoomBy(ZOOM_STEP), "-": () => zoomBy(1 / ZOOM_STEP), 0: () => zoomBy(0) }],
  [
    "Tools, from the top",
    Object.fromEntries(Object.entries(TOOLS).map(([name, { key }]) => [key.toUpperCase(), () => chooseTool(name)])),
  ],
  ["Back to marking", { Escape: () => chooseTool("mark") }],
  ["Remove the shape pointed at", { Delete: removeHovered }],
  ["Undo and redo", { "Ctrl+Z": undo, "Ctrl+Shift+Z": redo, "Ctrl+Y": redo }],
  ["Save", { "Ctrl+S": () => save() }],
  ["Previous and next run", { PageUp: () => openNextRun(-1), PageDown: () => openNextRun(1) }],
  ["This list", { "?": showKeys }],
];

/** @type {Record<string, string>} */
const KEY_NAMES = { " ": "Space", ArrowLeft: "←", ArrowRight: "→", "=": "+", Backspace: "Delete" };

/** @param {KeyboardEvent} event */
function nameOf({ key, ctrlKey, metaKey, shiftKey }) {
  const name = KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  // On some layouts a sign or a digit needs Shift.
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${shiftKey && /^[A-Z←→]$/.test(name) ? "Shift+" : ""}${name}`;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const name = nameOf(event);
  const { target } = event;
  const isTyping = target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
  if (isTyping && name === "Ctrl+S") target.blur();
  if ((isTyping && name !== "Ctrl+S") || event.altKey || document.querySelector("dialog[open]")) return;
  const action = BINDINGS.find(([, actions]) => Object.hasOwn(actions, name))?.[1][name];
  if (!action) return;
  event.preventDefault();
  // Each doubt needs a look of its own.
  if (!(event.repeat && action === acceptAndGoOn)) action();
}

export function startKeys() {
  const keysOf = (/** @type {object} */ actions) =>
    html("span", {}, ...Object.keys(actions).flatMap((key) => [html("kbd", {}, key), " "]));
  replace(byId("keys-list"), definitions(BINDINGS.map(([meaning, actions]) => [meaning, keysOf(actions)])));
  onClick("help", showKeys);
  addEventListener("keydown", onKey);
  // Space would otherwise also press the button that was clicked last.
  addEventListener(
    "keyup",
    (event) => event.key === " " && !document.querySelector("dialog[open]") && event.preventDefault(),
  );
  byId("speed").addEventListener("change", () => byId("speed").blur());
}
