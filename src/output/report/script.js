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
  for (const area of plots.querySelectorAll("rect")) {
    area.classList.add("seeks");
    area.addEventListener("click", (event) => {
      const { left, width } = area.getBoundingClientRect();
      seek((event.clientX - left) / width);
    });
  }
  for (const row of document.querySelectorAll("[data-t]")) {
    row.classList.add("seeks");
    row.addEventListener("click", () => seek((Number(row.getAttribute("data-t")) - from) / span));
  }
  video.addEventListener("timeupdate", () => {
    const x = (1000 * video.currentTime) / length();
    plots.querySelectorAll(".playhead").forEach((line) => line.setAttribute("d", `M${x} 0V170`));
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

const movie = document.querySelector("video");
const plotList = document.getElementById("plots");
if (movie && plotList) linkToVideo(movie, plotList);

for (const table of document.querySelectorAll("table")) {
  for (const heading of table.querySelectorAll("th")) {
    if (heading.querySelector("button")) heading.addEventListener("click", () => sortBy(table, heading));
  }
}
