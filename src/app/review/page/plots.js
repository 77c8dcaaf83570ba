// Plots of the selected object's position and speed, which follow the frame.

import { byId, drag, html, replace, svg } from "./dom.js";
import { rangeOf } from "./entries.js";
import { selectedSubject } from "./marks.js";
import { clamp, figureText } from "./numbers.js";
import { goTo } from "./player.js";
import { state, watch } from "./state.js";

/** A longer clip is plotted a stretch at a time. */
const WINDOW_FRAMES = 900;
const MARGIN = 6;
/** As a share of the other axis. Jitter across a straight path would otherwise fill the plot. */
const LEAST_SPAN = 0.1;

/** The first and last frame plotted. It moves in steps, so that the curves hold still to be read. */
export function timeWindow() {
  const [start, end] = rangeOf(state.entries);
  const step = WINDOW_FRAMES / 3;
  const first = clamp(
    (Math.floor((state.shown?.index ?? 0) / step) - 1) * step,
    start,
    Math.max(end - WINDOW_FRAMES, start),
  );
  return [first, Math.max(Math.min(first + WINDOW_FRAMES, end), first + 1)];
}

export function samplesInWindow() {
  const [first, last] = timeWindow();
  return state.series.filter(({ frame }) => frame >= first && frame <= last);
}

/** The lowest and highest position to show. @param {typeof state.series} samples @param {number} column */
function axisFor(samples, column) {
  const ranges = [0, 1].map((own) => {
    const values = samples.map((sample) => sample.values[own]);
    return [Math.min(...values), Math.max(...values)];
  });
  const [low, high] = ranges[column];
  const padding = Math.max(LEAST_SPAN * Math.max(...ranges.map(([from, to]) => to - from)) - (high - low), 0) / 2;
  return [low - padding, high + padding];
}

/** @param {string} title @param {number} column Of a sample's values. */
function addPlot(title, column) {
  const isSpeed = title === "Speed";
  const [reading, content, cursor] = [html("span"), svg("g"), svg("g")];
  const plot = svg("svg", { role: "img", "aria-label": `${title} over time` }, content, cursor);
  byId("plots").append(
    html("figure", {}, html("figcaption", {}, html("span", { class: "quiet" }, title), reading), plot),
  );
  let [samples, bottom, top] = [state.series, 0, 1];

  const across = (/** @type {number} */ frame) => {
    const [first, last] = timeWindow();
    return ((frame - first) / (last - first)) * plot.clientWidth;
  };
  const down = (/** @type {number} */ value) =>
    MARGIN + ((top - value) / (top - bottom || 1)) * (plot.clientHeight - 2 * MARGIN);

  const drawCurve = () => {
    samples = samplesInWindow();
    const values = samples.map((sample) => sample.values[column]);
    const track = selectedSubject()?.track;
    [bottom, top] = isSpeed ? [0, Math.max(...values)] : axisFor(samples, column);
    // Pixels count downwards, and up must still be up.
    if (column === 1 && track?.unit === "px") [bottom, top] = [top, bottom];
    if (!track || !samples.length) return replace(content, []);
    const steps = samples.map(
      ({ frame }, index) =>
        `${samples[index - 1]?.frame === frame - 1 ? "L" : "M"}${across(frame)} ${down(values[index])}`,
    );
    const doubts = track.doubts.filter(({ first, last }) => last >= samples[0].frame && first <= timeWindow()[1]);
    replace(content, [
      ...doubts.map(({ first, last }) =>
        svg("rect", {
          class: "doubt",
          x: across(first - 0.5),
          width: across(last + 1) - across(first),
          height: "100%",
        }),
      ),
      svg("path", { class: "curve", d: steps.join(""), style: `color: ${track.colour}` }),
      svg("text", { x: 4, y: 11 }, figureText(top)),
      svg("text", { x: 4, y: plot.clientHeight - 4 }, figureText(bottom)),
    ]);
  };

  const drawCursor = () => {
    const frame = state.shown?.index ?? 0;
    const value = samples.find((sample) => sample.frame === frame)?.values[column];
    const x = across(frame);
    reading.textContent =
      value === undefined ? "–" : `${figureText(value)} ${selectedSubject()?.track?.unit}${isSpeed ? "/s" : ""}`;
    replace(cursor, [
      svg("line", { x1: x, x2: x, y2: "100%" }),
      value !== undefined && svg("circle", { cx: x, cy: down(value), r: 3 }),
    ]);
  };

  plot.addEventListener("pointerdown", (press) => {
    const [{ left, width }, [first, last]] = [plot.getBoundingClientRect(), timeWindow()];
    const move = (/** @type {PointerEvent} */ event) =>
      goTo(first + clamp((event.clientX - left) / width, 0, 1) * (last - first));
    move(press);
    drag(press, move);
  });
  const inputs = () => [state.series, state.view.width, state.view.height, ...timeWindow()];
  watch(inputs, drawCurve);
  watch(() => [...inputs(), state.shown], drawCursor);
}

export const startPlots = () => ["Position x", "Position y", "Speed"].forEach(addPlot);
