// The side panel: what to check, the objects with their figures, and the settings.

import { acceptancesIn } from "./acceptances.js";
import { button, byId, definitions, html, icon, onClick, replace } from "./dom.js";
import { allDoubts, doubtHere, visit } from "./doubts.js";
import { edit } from "./editing.js";
import { frameAt, valueOf, withValue, withoutEntry } from "./entries.js";
import { absencesIn, marksIn, phraseFor, selectedSubject, subjects } from "./marks.js";
import { MECHANICS_KEYS } from "./mechanics.js";
import { framesText } from "./numbers.js";
import { OPTIONS, optionField } from "./options.js";
import { goTo } from "./player.js";
import { retype } from "./shape-tools.js";
import { figuresIn, radiusText } from "./shapes.js";
import { state, update, watch } from "./state.js";
import { TOOLS, chooseTool } from "./tools.js";
import { TRIAL_KEYS } from "./trial.js";
import { warningNote } from "./warnings.js";
/** @import {Entry} from "./api.js" */
/** @import {Stop} from "./doubts.js" */
/** @import {Subject} from "./marks.js" */

const MOST_ROWS = 400;

/** @template T @param {string} id @param {T[]} items @param {(item: T) => HTMLElement} row @param {string} ifEmpty */
function fillList(id, items, row, ifEmpty) {
  const note = items.length > MOST_ROWS ? `and ${items.length - MOST_ROWS} more` : !items.length && ifEmpty;
  const list = byId(id);
  const { scrollTop } = list;
  replace(list, [...items.slice(0, MOST_ROWS).map(row), note && html("p", {}, note)]);
  list.scrollTop = scrollTop;
}

/** Highlights one row, and scrolls the list, but not the panel, to it. @param {string} id @param {number} index */
function setCurrent(id, index) {
  const list = byId(id);
  [...list.children].forEach((row, own) => row.setAttribute("aria-current", String(own === index)));
  const [outer, inner] = [list.getBoundingClientRect(), list.children[index]?.getBoundingClientRect()];
  if (inner) list.scrollTop += Math.min(inner.top - outer.top, 0) + Math.max(inner.bottom - outer.bottom, 0);
}

/** @param {string} name @param {string} detail */
const cells = (name, detail) => [html("span", { class: "name" }, name), html("span", { class: "quiet" }, detail)];

/** @param {Stop} stop */
function doubtRow(stop) {
  const { subject, doubt } = stop;
  const who = subjects().length > 1 ? `${phraseFor(subject)}, ` : "";
  return button(
    { class: "row doubt" },
    () => visit(stop),
    ...cells(doubt.text, who + framesText(doubt.first, doubt.last)),
  );
}

function drawDoubts() {
  const { result } = state;
  replace(byId("warnings"), [state.dropped, ...(result?.warnings ?? [])].filter(Boolean).map(warningNote));
  const ifEmpty = !result ? "Nothing is tracked yet." : result.warnings.length ? "" : "No doubtful stretches.";
  fillList("doubts", allDoubts(), doubtRow, ifEmpty);
}

/** @param {Subject} subject */
function subjectRow(subject) {
  const { label, track } = subject;
  const swatch = html("span", { class: "swatch", style: `color: ${track?.colour ?? "white"}` });
  return button(
    { class: "row" },
    () => update({ selected: label }),
    swatch,
    html("span", { class: "name" }, phraseFor(subject)),
    track?.needs_a_look && html("span", { class: "pill check" }, "check"),
    subjects().length > 1 && html("span", { class: "quiet" }, track?.distance ?? "marked"),
  );
}

function drawFigures() {
  const track = selectedSubject()?.track;
  const acceleration = track?.acceleration ? [["Acceleration", track.acceleration]] : [];
  const diffusion = state.result?.diffusion && subjects().length > 1 ? [["diffusion", state.result.diffusion]] : [];
  const further = [...(track?.further ?? []), ...diffusion].map(([name, text]) => [
    name[0].toUpperCase() + name.slice(1),
    text,
  ]);
  setCurrent(
    "objects",
    subjects().findIndex((subject) => subject === selectedSubject()),
  );
  // A line may break between figures, but not within one.
  const whole = (/** @type {string} */ text) =>
    html(
      "span",
      {},
      ...text.split(/(?<=,| of| to| in) /).flatMap((part) => [html("span", { class: "whole" }, part), " "]),
    );
  const all = [...(track?.figures ?? []), ...acceleration, ...further];
  replace(byId("figures"), definitions(all.map(([name, text]) => [name, whole(text)])));
  byId("fitted").textContent = track?.fitted ?? "";
  byId("fit-throw").hidden = !track?.flies || valueOf(state.entries, "model") === "ballistic";
}

/** @param {Entry} entry @returns {{symbol: string, name: string, detail: string, open?: () => unknown}} */
function describe(entry) {
  const { entries } = state;
  const { key, value } = entry;
  const mark = marksIn(entries).find((mark) => mark.entry === entry);
  const absence = absencesIn(entries).find((absence) => absence.entry === entry);
  const acceptance = acceptancesIn(entries).find((acceptance) => acceptance.entry === entry);
  const figure = figuresIn(entries).find((figure) => figure.entry === entry);
  const show = (/** @type {string | null} */ name, /** @type {number} */ frame) => () => (
    update({ selected: name ?? state.selected }),
    goTo(frame)
  );
  if (mark)
    return {
      symbol: "mark",
      name: `Mark ${mark.name ?? ""}`,
      detail: `frame ${mark.frame}`,
      open: show(mark.name, mark.frame),
    };
  if (absence) {
    const { name, first, last } = absence;
    return { symbol: key, name: `Absent ${name ?? ""}`, detail: framesText(first, last), open: show(name, first) };
  }
  if (acceptance) {
    const { name, first, last } = acceptance;
    return { symbol: key, name: `Accepted ${name ?? ""}`, detail: framesText(first, last), open: show(name, first) };
  }
  if (figure) {
    const isPlace = ["roi", "origin", "axis", "pivot"].includes(key);
    return {
      symbol: key,
      name: TOOLS[key].label,
      detail: isPlace ? value : [figure.name, radiusText(figure.shape)].filter(Boolean).join(", "),
      open: () => (chooseTool(key), retype(figure)),
    };
  }
  if (key === "start" || key === "end") {
    return {
      symbol: "range",
      name: key === "start" ? "Start" : "End",
      detail: `frame ${frameAt(value)}`,
      open: () => goTo(frameAt(value)),
    };
  }
  if (key === "pivot") return { symbol: key, name: "Pivot", detail: value, open: () => chooseTool(key) };
  if (key === "zone") return { symbol: key, name: "Zone", detail: value.replace("=outside:", ", outside ") };
  if (key === "subjects")
    return { symbol: "setting", name: "Subject sheet", detail: value.split(/[/\\]/).at(-1) ?? "" };
  if (key === "arenas") return { symbol: "arena", name: "Arenas", detail: value, open: () => chooseTool("arena") };
  return { symbol: "setting", name: `--${key}`, detail: value };
}

/** @param {Entry} entry */
function entryRow(entry) {
  const { symbol, name, detail, open } = describe(entry);
  const remove = () => edit(withoutEntry(state.entries, entry));
  return html(
    "div",
    { class: "entry" },
    button(
      { class: "row", title: `--${entry.key} ${entry.value}` },
      () => open?.(),
      icon(symbol),
      ...cells(name, detail),
    ),
    button({ class: "plain", title: "Remove", "aria-label": `Remove ${name} ${detail}` }, remove, icon("remove")),
  );
}

function drawEntries() {
  const listed = state.entries.filter(
    ({ key }) =>
      !["unit", "join", "parts", ...TRIAL_KEYS, ...MECHANICS_KEYS].includes(key) &&
      !OPTIONS.some((option) => option.key === key),
  );
  fillList("entries", listed, entryRow, "What you mark and draw is listed here.");
}

export function startPanel() {
  replace(byId("options"), OPTIONS.map(optionField));
  watch(() => [subjects(), state.dropped], drawDoubts);
  watch(
    () => [subjects(), doubtHere()],
    () =>
      setCurrent(
        "doubts",
        allDoubts().findIndex(({ doubt }) => doubt === doubtHere()),
      ),
  );
  watch(
    () => [subjects()],
    () =>
      fillList(
        "objects",
        subjects(),
        subjectRow,
        state.result ? "None was found. Click one to follow it." : "None yet.",
      ),
  );
  watch(() => [selectedSubject()], drawFigures);
  onClick("fit-throw", () => edit(withValue(state.entries, "model", "ballistic")));
  watch(
    () => [state.result],
    () => (byId("empty-arenas").textContent = state.result?.empty_arenas ?? ""),
  );
  watch(() => [state.entries], drawEntries);
}
