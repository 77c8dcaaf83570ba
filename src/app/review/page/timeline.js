// The playing controls, and the whole clip in a strip: doubts, where the selected object was seen, and the marks.

import { acceptancesIn } from "./acceptances.js";
import { byId, drag, find, html, icon, onClick, replace } from "./dom.js";
import { allDoubts, everyDoubt, visitNext } from "./doubts.js";
import { change } from "./editing.js";
import { rangeOf, trueRate } from "./entries.js";
import { withLimit } from "./gestures.js";
import { absencesIn, selectedSubject } from "./marks.js";
import { clamp, clockText, framesText } from "./numbers.js";
import { endAbsence } from "./object-tools.js";
import { goTo, togglePlaying } from "./player.js";
import { state, update, watch } from "./state.js";

const TICK_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];
const TICK_SPACING = 80;
/** Of one kind. Beyond this the longest are drawn, and they fill the strip already. */
const MOST_BARS = 1000;

const timeline = byId("timeline");

/** @param {number} frames */
const percent = (frames) => `${(100 * frames) / state.run.frames}%`;

/** @param {string} kind @param {string} meaning @param {number[][]} stretches The first and last frame of each. */
function bars(kind, meaning, stretches) {
  const longest = stretches.filter(([first, last]) => first <= last).sort((a, b) => b[1] - b[0] - (a[1] - a[0]));
  const bar = (/** @type {number[]} */ [first, last]) =>
    html("div", {
      class: kind,
      title: `${meaning}: ${framesText(first, last)}`,
      style: `left: ${percent(first)}; width: ${percent(last - first + 1)}`,
    });
  return longest.slice(0, MOST_BARS).map(bar);
}

/** Round times along the whole clip, at most this many, and the decimals that they need. @param {number} most */
export function tickTimes(most) {
  const length = state.run.frames / (trueRate(state.entries) ?? state.run.fps);
  const least = length / Math.max(most, 1);
  const step = TICK_STEPS_S.find((seconds) => seconds >= least) ?? least;
  const times = Array.from({ length: Math.ceil(length / step) }, (_, count) => count * step);
  return { times, decimals: step < 1 ? 1 : 0 };
}

/** They count frames, in round times at the mean rate. */
function ticks() {
  const fps = trueRate(state.entries) ?? state.run.fps;
  const { times, decimals } = tickTimes(timeline.clientWidth / TICK_SPACING);
  return times.map((t) => html("div", { class: "tick", style: `left: ${percent(t * fps)}` }, clockText(t, decimals)));
}

function drawContent() {
  const { entries, absentFrom, frame, run } = state;
  const subject = selectedSubject();
  const [start, end] = rangeOf(entries);
  const doubts = (/** @type {boolean} */ isOwn) =>
    everyDoubt().flatMap((stop) => ((stop.subject === subject) === isOwn ? [[stop.doubt.first, stop.doubt.last]] : []));
  const absences = absencesIn(entries).flatMap(({ name, first, last }) =>
    !name || name === subject?.label ? [[first, last]] : [],
  );
  const accepted = acceptancesIn(entries).filter(({ name }) => !name || name === subject?.label);
  if (absentFrom !== null) absences.push([Math.min(absentFrom, frame), Math.max(absentFrom, frame)]);
  timeline.style.color = subject?.track?.colour ?? "";
  replace(byId("timeline-content"), [
    ...bars("covered", "Followed", subject?.track?.span ? [subject.track.span] : []),
    ...bars("gap", "Not seen", subject?.track?.gaps ?? []),
    ...bars("flight", "Fitted as free flight", subject?.track?.flights ?? []),
    ...bars(
      "accepted",
      "Accepted",
      accepted.map(({ first, last }) => [first, last]),
    ),
    ...bars("trial", "The trial", subject?.track?.trial ? [subject.track.trial] : []),
    ...bars("doubt other", "Another object is in doubt", doubts(false)),
    ...bars("doubt", "In doubt", doubts(true)),
    ...bars("absent", "Marked absent", absences),
    ...bars("untracked", "Not tracked", [
      [0, start - 1],
      [end + 1, run.frames - 1],
    ]),
    ...ticks(),
    ...(subject?.marks ?? []).map((mark) =>
      html("div", {
        class: "pin",
        title: `Marked in frame ${mark.frame}`,
        style: `left: ${percent(mark.frame + 0.5)}`,
      }),
    ),
  ]);
}

/** @param {PointerEvent} press */
function scrub(press) {
  const move = (/** @type {PointerEvent} */ event) => {
    const { left, width } = timeline.getBoundingClientRect();
    goTo(clamp((event.clientX - left) / width, 0, 1) * state.run.frames - 0.5);
  };
  move(press);
  const from = state.frame;
  if (state.tool !== "absent" || state.absentFrom !== null) return drag(press, move);
  drag(
    press,
    (event) => (move(event), update({ absentFrom: state.frame === from ? null : from })),
    () => state.absentFrom !== null && endAbsence(),
  );
}

export const play = () => togglePlaying(() => Number(find("speed", HTMLSelectElement).value));
/** @param {"start" | "end"} key */
const limitHere = (key) => change(withLimit(state.entries, key, state.shown?.index ?? state.frame));
export const startHere = () => limitHere("start");
export const endHere = () => limitHere("end");

export function startTimeline() {
  const frameInput = find("frame", HTMLInputElement);
  frameInput.addEventListener("change", () => {
    if (/^\d+$/.test(frameInput.value.trim())) goTo(Number(frameInput.value));
    frameInput.blur();
  });
  frameInput.addEventListener("blur", () => (frameInput.value = String(state.frame)));
  timeline.addEventListener("pointerdown", scrub);
  onClick("step-back", () => goTo(state.frame - 1));
  onClick("step-forward", () => goTo(state.frame + 1));
  onClick("set-start", startHere);
  onClick("set-end", endHere);
  const [playButton, doubtButton] = [onClick("play", play), onClick("next-doubt", () => visitNext(1))];

  watch(
    () => [state.isPlaying],
    () => replace(playButton, [icon(state.isPlaying ? "pause" : "play")]),
  );
  watch(
    () => [state.result, state.entries],
    () => (doubtButton.disabled = !allDoubts().length),
  );
  watch(
    () => [state.frame],
    () => (byId("playhead").style.left = percent(state.frame + 0.5)),
  );
  watch(
    () => [state.shown, state.entries],
    () => {
      const [{ index, t }, rate] = [state.shown ?? { index: 0, t: 0 }, trueRate(state.entries)];
      if (document.activeElement !== frameInput) frameInput.value = String(index);
      byId("clock").textContent =
        `of ${state.run.frames - 1} · ${clockText(rate ? index / rate : t, (rate ?? 0) > 100 ? 3 : 2)}`;
    },
  );
  watch(
    () => [
      state.result,
      state.entries,
      state.selected,
      state.run,
      state.view.width,
      state.absentFrom,
      state.absentFrom !== null && state.frame,
    ],
    drawContent,
  );
}
