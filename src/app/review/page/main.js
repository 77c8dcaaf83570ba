// Opens the run that the address names, and starts each part of the page.

import * as api from "./api.js";
import { icon } from "./dom.js";
import { startDoubts } from "./doubts.js";
import { showError, track } from "./editing.js";
import { rangeOf } from "./entries.js";
import { startHeader } from "./header.js";
import { startKeys } from "./keys.js";
import { startMechanics } from "./mechanics.js";
import { startOverlay } from "./overlay.js";
import { startPanel } from "./panel.js";
import { startPlayer } from "./player.js";
import { startPlots } from "./plots.js";
import { startSaving } from "./saving.js";
import { startSharing } from "./sharing.js";
import { startStage } from "./stage.js";
import { update } from "./state.js";
import { startTimeline } from "./timeline.js";
import { startTools } from "./tools.js";
import { startTrial } from "./trial.js";

async function open() {
  update({ listing: await api.listing() });
  const run = await api.run();
  update({ run, entries: run.entries, savedEntries: run.entries, savedRevision: run.revision });
  update({ frame: Math.min(rangeOf(run.entries)[0], run.frames - 1) });
  for (const start of [
    startPlayer,
    startTools,
    startStage,
    startDoubts,
    startOverlay,
    startTimeline,
    startPlots,
    startPanel,
    startTrial,
    startMechanics,
    startSaving,
    startSharing,
  ])
    start();
  document.body.classList.add("open");
  track();
}

for (const element of document.querySelectorAll("[data-icon]"))
  element.prepend(icon(element.getAttribute("data-icon") ?? ""));
for (const element of document.querySelectorAll("[data-closes]"))
  element.addEventListener("click", () => element.closest("dialog")?.close());
startHeader();
startKeys();
open().catch(showError);
