// Plots of the selected object's position and speed over the whole timeline, which follow the frame.

import { button, byId, drag, html, icon, replace, svg } from "./dom.js";
import { trueRate } from "./entries.js";
import { openLargePlot } from "./large-plot.js";
import { selectedSubject } from "./marks.js";
import { clamp, clockText, figureText, roundValues } from "./numbers.js";
import { goTo } from "./player.js";
import { state, watch } from "./state.js";
import { tickTimes } from "./timeline.js";
/** @import {Sample} from "./api.js" */

/** The room around the curves, for the axes' numbers. */
const MARGIN = { left: 38, right: 6, top: 6, bottom: 18 };
/** As a share of the other axis. Jitter across a straight path would otherwise fill the plot. */
const LEAST_SPAN = 0.1;
const TICK_SPACING = { across: 52, up: 22 };

/** @param {number} column */
const extentOf = (column) =>
  state.series.reduce(
    ([low, high], { values }) => [Math.min(low, values[column]), Math.max(high, values[column])],
    [Infinity, -Infinity],
  );

/** The values at the bottom and the top of a plot. @param {number} column */
function axisFor(column) {
  const [low, high] = extentOf(column);
  if (column === 2) return [0, 1.05 * high || 1];
  const widest = Math.max(...[0, 1].map(extentOf).map(([from, to]) => to - from));
  const [middle, half] = [(low + high) / 2, 0.55 * Math.max(high - low, LEAST_SPAN * widest) || 1];
  // Pixels count downwards, and up must still be up.
  const sign = column === 1 && selectedSubject()?.track?.unit === "px" ? -1 : 1;
  return [middle - sign * half, middle + sign * half];
}

/**
 * Each column of the screen keeps only its extremes, so that an hour is as quick as a minute and loses no spike.
 * @param {(sample: Sample) => [number, number]} place
 */
function curveText(place) {
  /** @type {{x: number, low: number, high: number, last: number, isJoined: boolean}[]} */
  const columns = [];
  state.series.forEach((sample, index) => {
    const [[x, y], open] = [place(sample), columns.at(-1)];
    if (open && x - open.x < 0.5)
      Object.assign(open, { low: Math.min(open.low, y), high: Math.max(open.high, y), last: y });
    else columns.push({ x, low: y, high: y, last: y, isJoined: state.series[index - 1]?.frame === sample.frame - 1 });
  });
  return columns
    .map(({ x, low, high, last, isJoined }) => `${isJoined ? "L" : "M"}${x} ${low}V${high}V${last}`)
    .join("");
}

/** @param {string} title @param {number} column Of a sample's values. */
function addPlot(title, column) {
  const isSpeed = title === "Speed";
  const [heading, reading, content, cursor] = [html("span", { class: "quiet" }), html("span"), svg("g"), svg("g")];
  const plot = svg("svg", { role: "img", "aria-label": `${title} over time` }, content, cursor);
  const enlarge = button(
    { class: "plain", title: "Open it large, with its error band and fit", "aria-label": `Enlarge ${title}` },
    () => openLargePlot(isSpeed ? "velocity" : "position"),
    icon("enlarge"),
  );
  byId("plots").append(html("figure", {}, html("figcaption", {}, heading, reading), enlarge, plot));
  let [bottom, top] = [0, 1];

  const unit = () => `${selectedSubject()?.track?.unit ?? "px"}${isSpeed ? "/s" : ""}`;
  const width = () => plot.clientWidth - MARGIN.left - MARGIN.right;
  const floor = () => plot.clientHeight - MARGIN.bottom;
  const across = (/** @type {number} */ frame) => MARGIN.left + ((frame + 0.5) / state.run.frames) * width();
  const down = (/** @type {number} */ value) => MARGIN.top + ((top - value) / (top - bottom)) * (floor() - MARGIN.top);

  const axes = () => {
    const fps = trueRate(state.entries) ?? state.run.fps;
    const { times, decimals } = tickTimes(width() / TICK_SPACING.across);
    const values = roundValues(Math.min(bottom, top), Math.max(bottom, top), (floor() - MARGIN.top) / TICK_SPACING.up);
    const grid = [
      ...times.map((t) => `M${across(t * fps)} ${MARGIN.top}V${floor() + 3}`),
      ...values.map((value) => `M${MARGIN.left - 3} ${down(value)}h${width() + 3}`),
    ];
    const isInside = (/** @type {number} */ t) => across(t * fps) < plot.clientWidth - 16;
    return [
      svg("path", { class: "grid", d: grid.join("") }),
      ...times
        .filter(isInside)
        .map((t) => svg("text", { class: "time", x: across(t * fps), y: floor() + 14 }, clockText(t, decimals))),
      ...values.map((value) => svg("text", { class: "value", x: MARGIN.left - 6, y: down(value) + 3 }, String(value))),
    ];
  };

  const drawCurve = () => {
    const track = selectedSubject()?.track;
    heading.textContent = `${title} (${unit()})`;
    enlarge.disabled = !track || !state.series.length;
    if (!track || !state.series.length) return replace(content, []);
    [bottom, top] = axisFor(column);
    const doubts = track.doubts.map(
      ({ first, last }) =>
        `M${across(first - 0.5)} ${MARGIN.top}H${across(last + 0.5)}V${floor()}H${across(first - 0.5)}Z`,
    );
    const curve = curveText(({ frame, values }) => [across(frame), down(values[column])]);
    replace(content, [
      ...axes(),
      svg("path", { class: "doubt", d: doubts.join("") }),
      svg("path", { class: "curve", d: curve, style: `color: ${track.colour}` }),
    ]);
  };

  const drawCursor = () => {
    const frame = state.shown?.index ?? 0;
    const value = state.series.find((sample) => sample.frame === frame)?.values[column];
    const x = across(frame);
    reading.textContent = value === undefined ? "–" : figureText(value);
    replace(cursor, [
      svg("line", { x1: x, x2: x, y1: MARGIN.top, y2: floor() }),
      value !== undefined && svg("circle", { cx: x, cy: down(value), r: 3 }),
    ]);
  };

  plot.addEventListener("pointerdown", (press) => {
    const left = plot.getBoundingClientRect().left + MARGIN.left;
    const move = (/** @type {PointerEvent} */ event) =>
      goTo(clamp((event.clientX - left) / width(), 0, 1) * state.run.frames - 0.5);
    move(press);
    drag(press, move);
  });
  const inputs = () => [state.series, state.view.width, state.view.height];
  watch(inputs, drawCurve);
  watch(() => [...inputs(), state.shown], drawCursor);
}

export const startPlots = () => ["Position x", "Position y", "Speed"].forEach(addPlot);
