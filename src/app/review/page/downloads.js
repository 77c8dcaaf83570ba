// The tables and figures that can be had of a saved result.

import * as api from "./api.js";
import { byId, definitions, find, html, replace } from "./dom.js";
import { timePlots } from "./large-plot.js";
import { WRITES_DECIMAL_COMMA } from "./numbers.js";
import { state } from "./state.js";

const FIGURES = {
  path: "Path on the scene",
  occupancy: "Time in each place",
  strobe: "Stroboscopic picture",
};

const decimalComma = find("decimal-comma", HTMLInputElement);
decimalComma.checked = WRITES_DECIMAL_COMMA;

/** @param {api.Saved} saved */
export function offerDownloads(saved) {
  const address = (/** @type {string} */ ending) => api.fileAddress(saved.csv.replace(/csv$/, ending));
  const offerTables = () => {
    const endings = { csv: "csv", motion: "motion.csv", events: "events.csv", pairs: "pairs.csv" };
    for (const [kind, ending] of Object.entries(endings))
      find(`get-${kind}`, HTMLAnchorElement).href = address(ending) + (decimalComma.checked ? "?decimal-comma" : "");
  };
  decimalComma.onchange = offerTables;
  offerTables();
  const trackCount = state.result?.tracks.length ?? 0;
  byId("get-pairs").hidden = trackCount < 2;
  const links = (/** @type {string} */ kind, /** @type {string} */ label) =>
    ["SVG", "PNG"].map((format) =>
      html(
        "a",
        { href: address(`${kind}.${format.toLowerCase()}`), download: "", "aria-label": `${label} as ${format}` },
        format,
      ),
    );
  const rows = Object.entries({ ...FIGURES, ...timePlots(), ...(state.result?.diffusion && { msd: "Diffusion" }) }).map(
    ([kind, label]) => [label, html("span", {}, ...links(kind, label))],
  );
  replace(byId("saved-figures"), trackCount ? definitions(rows) : []);
}
