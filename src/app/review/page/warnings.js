// The run's warnings. Their remedies are written for the command line, so each flag becomes the control that sets it.

import { button, html } from "./dom.js";
import { TOOLS, chooseTool } from "./tools.js";

/** @param {string} flag Without its dashes. */
function controlFor(flag) {
  const tool = flag === "point" || flag === "box" ? "mark" : flag.replace(/^arenas$/, "arena");
  if (Object.hasOwn(TOOLS, tool)) return button({ class: "link" }, () => chooseTool(tool), TOOLS[tool].label);
  const field = document.getElementById(`option-${flag}`);
  return field ? button({ class: "link" }, () => field.focus(), field.ariaLabel) : `--${flag}`;
}

/** @param {string} warning */
export function warningNote(warning) {
  const text = warning
    .replace(/`kaltrack frame[^,;]*(, and )?/, "")
    .replace(/; $/, "")
    .replace("--point or --box", "--point")
    .replace(/\b(give|add) --/g, "use --");
  const parts = text.split(/(?<!\S)--([a-z][a-z-]*)/).map((part, index) => (index % 2 ? controlFor(part) : part));
  return html("p", { class: "warning" }, ...parts);
}
