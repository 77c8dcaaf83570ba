// One quantity of the selected object, drawn large by the server with its error band and its fit.

import * as api from "./api.js";
import { button, byId, find, replace } from "./dom.js";
import { hasAny } from "./entries.js";
import { phraseFor, selectedSubject } from "./marks.js";
import { state } from "./state.js";

/** Those that the result has what it takes for, by kind. */
export const timePlots = () => ({
  position: "Position",
  velocity: "Velocity",
  acceleration: "Acceleration",
  ...(state.result?.tracks.some(({ pivot }) => pivot) && { angle: "Angle" }),
  ...(hasAny(state.resultEntries ?? [], ["mass"]) && { momentum: "Momentum", energy: "Kinetic energy" }),
});

/** @param {string} shown One of the kinds. */
export function openLargePlot(shown) {
  const [subject, dialog] = [selectedSubject(), find("large-plot", HTMLDialogElement)];
  if (!state.result || !subject?.track) return;
  const choices = Object.entries(timePlots()).map(([kind, label]) =>
    button({ "aria-pressed": kind === shown }, () => openLargePlot(kind), label),
  );
  replace(byId("large-plot-kinds"), choices);
  const image = find("large-plot-image", HTMLImageElement);
  image.alt = `The ${shown} of ${phraseFor(subject)} over time`;
  image.src = api.plotAddress(state.result.id, subject.track.id, shown);
  if (!dialog.open) dialog.showModal();
  choices[Object.keys(timePlots()).indexOf(shown)].focus();
}
