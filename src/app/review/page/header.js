// The top bar, errors, and the list of a batch's runs.

import { runIndex } from "./api.js";
import { byId, find, html, onClick, replace } from "./dom.js";
import { cancel, hasUnsavedChanges, isResultCurrent, redo, track, undo } from "./editing.js";
import { state, update, watch } from "./state.js";
/** @import {RunListing} from "./api.js" */

/** @type {Record<string, string>} */
const VERDICTS = { good: "Looks good", check: "Needs a look", unknown: "No verdict" };

function drawStatus() {
  const { progress, result } = state;
  const verdict = byId("verdict");
  verdict.hidden = Boolean(progress) || !isResultCurrent();
  verdict.className = `pill ${result?.verdict}`;
  verdict.textContent = VERDICTS[result?.verdict ?? "unknown"];
  byId("retry").hidden = Boolean(progress) || (isResultCurrent() && result?.verdict !== "unknown") || !state.run.frames;
  byId("progress").hidden = !progress;
  if (!progress) return;
  const { stage, done, total } = progress;
  const share = total ? Math.min(done / total, 1) : null;
  byId("progress-text").textContent =
    stage[0].toUpperCase() + stage.slice(1) + (share === null ? "…" : ` ${Math.floor(100 * share)} %`);
  if (share === null) byId("progress-bar").removeAttribute("value");
  else find("progress-bar", HTMLProgressElement).value = share;
}

function drawError() {
  byId("error").hidden = !state.error;
  byId("error-text").textContent = state.error?.text ?? "";
  byId("error-action").textContent = state.error?.canUndo ? "Undo" : "Close";
}

/** @param {RunListing} run @param {number} index */
const runRow = ({ name, state: verdict, is_corrected }, index) =>
  html(
    "a",
    {
      class: "row",
      href: `?run=${index}`,
      title: is_corrected ? `${name}, corrected` : name,
      "aria-current": index === runIndex,
    },
    html("span", { class: "name" }, name),
    is_corrected && html("span", { class: "quiet" }, "✎"),
    html("span", { class: `pill ${verdict}` }, verdict),
  );

function drawRuns() {
  const { folder, runs } = state.listing;
  byId("title").textContent = runs[runIndex]?.name ?? "";
  byId("runs").hidden = folder === null;
  byId("runs-title").textContent = `Run ${runIndex + 1} of ${runs.length}`;
  replace(byId("runs-list"), runs.map(runRow));
  byId("runs-list").children[runIndex]?.scrollIntoView({ block: "nearest" });
  find("previous-run", HTMLButtonElement).disabled = runIndex <= 0;
  find("next-run", HTMLButtonElement).disabled = runIndex >= runs.length - 1;
}

/** @param {1 | -1} step */
export function openNextRun(step) {
  if (state.listing.runs[runIndex + step]) location.search = `?run=${runIndex + step}`;
}

export function startHeader() {
  const [undoButton, redoButton] = [onClick("undo", undo), onClick("redo", redo)];
  onClick("cancel", cancel);
  onClick("retry", () => track(true));
  onClick("error-action", () => (state.error?.canUndo ? undo() : update({ error: null })));
  onClick("previous-run", () => openNextRun(-1));
  onClick("next-run", () => openNextRun(1));
  watch(() => [state.progress, state.result, state.entries, state.run], drawStatus);
  watch(() => [state.error], drawError);
  watch(() => [state.listing], drawRuns);
  watch(
    () => [state.past, state.future],
    () => {
      undoButton.disabled = !state.past.length;
      redoButton.disabled = !state.future.length;
    },
  );
  watch(
    () => [state.run, hasUnsavedChanges()],
    () => {
      document.title = `${hasUnsavedChanges() ? "• " : ""}${state.run.name} – kaltrack review`;
    },
  );
}
