// Saving, and what can be had from a saved result.

import * as api from "./api.js";
import { byId, definitions, find, html, onClick, replace } from "./dom.js";
import { offerDownloads } from "./downloads.js";
import { hasUnsavedChanges, isResultCurrent, showError, track, tracking } from "./editing.js";
import { state, update, watch } from "./state.js";

const dialog = find("saved", HTMLDialogElement);
/** @type {{result: number, task: number, isDone: boolean} | null} The annotated video that was asked for last. */
let drawing = null;

/** @param {string} text */
function showVideoState(text) {
  const isReady = drawing?.isDone === true && drawing.result === state.result?.id;
  byId("video-state").textContent = text;
  byId("draw-video").hidden = isReady;
  byId("get-video").hidden = !isReady;
}

async function drawOrCancelVideo() {
  if (drawing && !drawing.isDone) return void (await api.cancel(drawing.task));
  try {
    const own = { result: state.result?.id ?? 0, task: await api.drawVideo(), isDone: false };
    drawing = own;
    const report = (/** @type {api.Progress} */ { done, total }) =>
      showVideoState(`Drawing${total ? ` ${Math.floor((100 * done) / total)} %` : ""}: click to cancel`);
    drawing = (await api.follow(own.task, report)) === "done" ? { ...own, isDone: true } : null;
  } catch (error) {
    drawing = null;
    dialog.close();
    throw error;
  } finally {
    showVideoState("Click to draw it");
  }
}

/** @param {api.Saved} saved */
function showSaved(saved) {
  replace(byId("saved-files"), definitions(saved.receipt.files));
  replace(
    byId("saved-notes"),
    saved.receipt.notes.map((note) => html("p", { class: "warning" }, note)),
  );
  byId("command").textContent = saved.receipt.command;
  byId("copy").textContent = "Copy";
  for (const kind of /** @type {const} */ (["video", "report"])) {
    find(`get-${kind}`, HTMLAnchorElement).href = api.fileAddress(saved[kind]);
  }
  offerDownloads(saved);
  showVideoState("Click to draw it");
  if (!dialog.open) dialog.showModal();
}

/** Waits for the tracking of the latest change. @param {boolean} showsFiles */
async function saveNow(showsFiles) {
  if (!isResultCurrent() && !state.progress) track();
  while (state.progress) await tracking;
  const { result, entries } = state;
  if (!result || !isResultCurrent()) return;
  const saved = await api.save(result.id, state.savedRevision);
  update({
    savedEntries: entries,
    savedRevision: saved.revision,
    savedResult: result.id,
    listing: await api.listing(),
  });
  if (showsFiles || saved.receipt.notes.length) showSaved(saved);
  else
    byId("notice").textContent =
      `Saved, and the tables in ${state.listing.folder} are up to date. Export draws the video again.`;
}

/** In a batch the files are not shown unasked, so that the next run is one key away. @param {boolean} [showsFiles] */
export async function save(showsFiles = state.listing.folder === null) {
  if (state.isSaving) return;
  update({ isSaving: true });
  await saveNow(showsFiles).catch(showError);
  update({ isSaving: false });
}

const isSaved = () => !hasUnsavedChanges() && state.savedResult === state.result?.id;

export function startSaving() {
  const saveButton = onClick("save", () => save());
  onClick("export", () => save(true));
  onClick("draw-video", () => drawOrCancelVideo().catch(showError));
  onClick("copy", async () => {
    await navigator.clipboard.writeText(byId("command").textContent ?? "");
    byId("copy").textContent = "Copied";
  });
  addEventListener("beforeunload", (event) => hasUnsavedChanges() && event.preventDefault());
  watch(
    () => [isSaved(), state.isSaving],
    () => {
      saveButton.textContent = state.isSaving ? "Saving…" : isSaved() ? "Saved" : "Save";
      saveButton.disabled = state.isSaving || isSaved();
      if (!isSaved()) byId("notice").textContent = "";
    },
  );
}
