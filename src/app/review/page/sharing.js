// Giving this run's zones, scale or region to every run of the folder.

import * as api from "./api.js";
import { byId, find, html, onClick, replace } from "./dom.js";
import { hasUnsavedChanges, showError } from "./editing.js";
import { SCALES, hasAny } from "./entries.js";
import { save } from "./saving.js";
import { state, update, watch } from "./state.js";
import { TRIAL_KEYS } from "./trial.js";

const PARTS = [
  { name: "zones", label: "Zones and the trial", keys: ["zone", ...TRIAL_KEYS] },
  { name: "scale", label: "Ruler or scale, with its unit and origin", keys: [...SCALES, "axis", "straight", "lens"] },
  { name: "region", label: "Region", keys: ["roi"] },
  { name: "subjects", label: "Subject sheet", keys: ["subjects"] },
];

const dialog = find("share", HTMLDialogElement);
const goButton = find("share-go", HTMLButtonElement);
/** @type {Promise<number> | null} */
let task = null;

/** What this run lacks is not ticked, since that takes it from every run. @param {typeof PARTS[number]} part */
function choice({ name, label, keys }) {
  const isHere = hasAny(state.entries, keys);
  const box = html("input", { type: "checkbox", value: name, ...(isHere && { checked: "" }) });
  return html("label", {}, box, isHere ? label : `${label}: none, so remove from every run`);
}

function open() {
  replace(byId("share-parts"), PARTS.map(choice));
  byId("share-state").textContent =
    "These take the place of each run's own, and are moved onto its scene if the camera was nudged. This run is saved, and the others are brought up to date.";
  dialog.showModal();
}

async function share() {
  const ticked = [...dialog.querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);
  if (!ticked.length) return;
  goButton.disabled = true;
  try {
    await save(false);
    if (hasUnsavedChanges() || !dialog.open) return;
    task = api.share(ticked);
    const report = (/** @type {api.Progress} */ { done, total }) =>
      (byId("share-state").textContent = total ? `Run ${Math.min(done + 1, total)} of ${total}…` : "Starting…");
    byId("notice").textContent = "";
    const ending = await api.follow(await task, report);
    byId("notice").textContent =
      ending === "done"
        ? "Applied to every run, and the tables are up to date. The batch command draws the videos again."
        : "Stopped. The batch command finishes the runs that are pending.";
  } finally {
    [task, goButton.disabled] = [null, false];
    dialog.close();
    update({ listing: await api.listing() });
  }
}

export function startSharing() {
  const openButton = onClick("share-open", open);
  onClick("share-go", () => share().catch(showError));
  dialog.addEventListener("close", () => task?.then(api.cancel).catch(showError));
  watch(
    () => [state.listing],
    () => (openButton.hidden = state.listing.runs.length < 2),
  );
}
