"use strict";

/**
 * Ties the plots, the crops and the lists of doubts to the annotated video.
 * @param {HTMLVideoElement} video
 * @param {HTMLElement} plots
 */
function linkToVideo(video, plots) {
  const from = Number(plots.dataset.from);
  const span = Number(plots.dataset.to) - from;
  /** @returns {number} The video's time at the right edge of a plot. */
  const length = () => (plots.dataset.clock === "same" ? span : video.duration || 0);
  /** @param {number} share From 0 at the left edge of a plot to 1 at its right. */
  const seek = (share) => {
    video.currentTime = Math.min(Math.max(share, 0), 1) * length();
    const { top, bottom } = video.getBoundingClientRect();
    if (bottom < 0 || top > window.innerHeight) video.scrollIntoView({ block: "nearest" });
  };
  /** @type {[DOMRect, Element][]} */
  const playheads = [];
  for (const area of plots.querySelectorAll("path")) {
    if (!area.classList.contains("area")) continue;
    area.classList.add("seeks");
    area.addEventListener("click", (event) => {
      const { left, width } = area.getBoundingClientRect();
      seek((event.clientX - left) / width);
    });
    const line = document.createElementNS(area.namespaceURI, "path");
    line.classList.add("playhead");
    area.before(line);
    playheads.push([area.getBBox(), line]);
  }
  for (const row of document.querySelectorAll("[data-t]")) {
    row.classList.add("seeks");
    row.addEventListener("click", () => seek((Number(row.getAttribute("data-t")) - from) / span));
  }
  video.addEventListener("timeupdate", () => {
    const share = Math.min(video.currentTime / length(), 1);
    for (const [{ x, y, width, height }, line] of playheads) line.setAttribute("d", `M${x + share * width} ${y}v${height}`);
  });
}

/**
 * Sorts a table by a column, the other way round each time.
 * @param {HTMLTableElement} table
 * @param {HTMLTableCellElement} heading
 */
function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first.cells[heading.cellIndex], second.cells[heading.cellIndex]];
    if (a.dataset.value !== undefined) return sign * (Number(a.dataset.value) - Number(b.dataset.value));
    return sign * (a.textContent ?? "").localeCompare(b.textContent ?? "", undefined, { numeric: true });
  });
  table.tBodies[0].append(...rows);
}

/**
 * A figure as a file. The playhead is styled by the page alone, and so does not show in it.
 * @param {SVGSVGElement} figure
 * @param {string} format
 * @returns {Promise<string>} Its address.
 */
async function fileOf(figure, format) {
  const PIXELS_PER_POINT = 600 / 72;
  const address = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(figure))}`;
  if (format === "svg") return address;
  const [image, canvas] = [new Image(), document.createElement("canvas")];
  image.src = address;
  await image.decode();
  canvas.width = figure.viewBox.baseVal.width * PIXELS_PER_POINT;
  canvas.height = figure.viewBox.baseVal.height * PIXELS_PER_POINT;
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL();
}

for (const figure of document.querySelectorAll("figure")) {
  const drawing = figure.querySelector("svg");
  const stem = document.querySelector("h1")?.textContent?.replace(/\.\w+$/, "");
  for (const button of figure.querySelectorAll("button")) {
    button.addEventListener("click", async () => {
      const link = document.createElement("a");
      link.download = `${stem}.${figure.dataset.name?.replaceAll(" ", "-")}.${button.value}`;
      if (drawing) link.href = await fileOf(drawing, button.value);
      link.click();
    });
  }
}

const movie = document.querySelector("video");
const plotList = document.getElementById("plots");
if (movie && plotList) linkToVideo(movie, plotList);

for (const table of document.querySelectorAll("table")) {
  for (const heading of table.querySelectorAll("th")) {
    if (heading.querySelector("button")) heading.addEventListener("click", () => sortBy(table, heading));
  }
}
