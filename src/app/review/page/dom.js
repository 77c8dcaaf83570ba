// Building elements. Text always goes in as text, never as markup.

/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */
/** @typedef {Node | string | false | null | undefined} Child */

/** @template {HTMLElement | SVGElement} E @param {E} element @param {Attributes} attributes @param {Child[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined) continue;
    // The content security policy allows styles only through the object model.
    if (name === "style") element.style.cssText = String(value);
    else element.setAttribute(name, String(value));
  }
  replace(element, children);
  return element;
}

/** @param {Element} element @param {Child[]} children */
export function replace(element, children) {
  element.replaceChildren();
  for (const child of children) if (child) element.append(child);
}

/** @template {keyof HTMLElementTagNameMap} K @param {K} tag @param {Attributes} attributes @param {Child[]} children */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @template {keyof SVGElementTagNameMap} K @param {K} tag @param {Attributes} attributes @param {Child[]} children */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {Attributes} attributes @param {() => unknown} action @param {Child[]} children */
export function button(attributes, action, ...children) {
  const element = html("button", attributes, ...children);
  element.addEventListener("click", action);
  return element;
}

/** @template {Element} E @param {string} id @param {new () => E} kind */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${id}`);
  return element;
}

/** @param {string} id */
export const byId = (id) => find(id, HTMLElement);

/** @param {string} id @param {() => unknown} action */
export function onClick(id, action) {
  const element = find(id, HTMLButtonElement);
  element.addEventListener("click", action);
  return element;
}

/** @param {Child[][]} pairs */
export const definitions = (pairs) => pairs.flatMap(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]);

/**
 * Follows the pointer from a press until it is released.
 * @param {PointerEvent} press
 * @param {(event: PointerEvent) => void} move
 * @param {(event: PointerEvent) => void} [release]
 */
export function drag(press, move, release) {
  const ending = new AbortController();
  const options = { signal: ending.signal };
  if (press.currentTarget instanceof Element) press.currentTarget.setPointerCapture(press.pointerId);
  addEventListener("pointermove", move, options);
  addEventListener("pointercancel", () => ending.abort(), options);
  addEventListener("pointerup", (event) => (ending.abort(), release?.(event)), options);
}

/** @type {Record<string, string>} Paths in a square of 24. */
const ICONS = {
  mark: "M5 12a7 7 0 1 0 14 0a7 7 0 1 0-14 0M12 2v6M12 16v6M2 12h6M16 12h6",
  add: "M3 8V4h4M17 4h4v4M21 16v4h-4M7 20H3v-4M12 8v8M8 12h8",
  swap: "M3 7h4c5 0 5 10 10 10h4M3 17h4c5 0 5-10 10-10h4M18 4l3 3-3 3M18 14l3 3-3 3",
  absent: "M2 12c5-9 15-9 20 0c-5 9-15 9-20 0M4 3l16 18",
  accept: "M4 13l5 5L20 7",
  zone: "M4 9l8-6 9 6-3 11H7z",
  arena: "M3 7a3.5 3.5 0 1 0 0-.1M14 7a3.5 3.5 0 1 0 0-.1M3 17a3.5 3.5 0 1 0 0-.1M14 17a3.5 3.5 0 1 0 0-.1",
  roi: "M6 2v16h16M2 6h16v16",
  ruler: "M2 16L16 2l6 6L8 22zM7 11l2 2M11 7l3 3",
  plane: "M7 5h10l5 14H2zM12 5v14M5 11h14",
  origin: "M5 3v16h16M2 6l3-3 3 3M18 16l3 3-3 3",
  axis: "M4 12l16 8M4 12l4-8M16 21l4-1-1-4",
  pivot: "M12 3v1M12 4l5 11M16 18a3 3 0 1 0 0-.1M4 18c2 2 5 3 8 3",
  straight: "M2 9c6-6 14-6 20 0M2 17h20",
  range: "M8 4H4v16h4M16 4h4v16h-4",
  setting: "M3 7h18M3 17h18M8 4v6M16 14v6",
  undo: "M8 4L3 9l5 5M3 9h12a5.5 5.5 0 0 1 0 11h-4",
  redo: "M16 4l5 5-5 5M21 9H9a5.5 5.5 0 0 0 0 11h4",
  keys: "M2 6h20v13H2zM6 10h.1M10 10h.1M14 10h.1M18 10h.1M8 15h8",
  download: "M12 3v12M7 10l5 5 5-5M4 20h16",
  play: "M7 4l13 8-13 8z",
  pause: "M6 4h3v16H6zM15 4h3v16h-3z",
  back: "M6 5v14M18 5l-8 7 8 7",
  forward: "M18 5v14M6 5l8 7-8 7",
  enlarge: "M14 4h6v6M20 4l-6 6M10 20H4v-6M4 20l6-6",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  remove: "M7 7l10 10M17 7L7 17",
};

/** @param {string} name */
export const icon = (name) =>
  svg(
    "svg",
    { class: "icon", viewBox: "0 0 24 24", "aria-hidden": true },
    svg("path", { d: ICONS[name] ?? ICONS.setting }),
  );
