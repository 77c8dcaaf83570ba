// What an animal experiment sets: when the trial starts and ends, what counts as an entry, and who is in the videos.

import * as api from "./api.js";
import { byId, html, replace } from "./dom.js";
import { edit, showError } from "./editing.js";
import { splitName, valueOf, withValue, zoneNames } from "./entries.js";
import { withDecimalPoint } from "./numbers.js";
import { checkField, choiceField, textField } from "./options.js";
import { state, watch } from "./state.js";
/** @import {Entry} from "./api.js" */

export const TRIAL_KEYS = ["trial-from", "trial-until", "trial-length", "min-visit", "zone-by", "alternation"];
const BODY_PARTS = [
  ["centre", "Its centre is in"],
  ["nose", "Its nose is in"],
  ["body", "Its body is in"],
];
/** No zone can have this name. */
const HERE = "=";

/** @type {string[]} Arms that are ticked, while they are too few to be a setting. */
let firstArms = [];

/** @param {string} key @returns {(value: string) => void} */
const setting = (key) => (value) => edit(withValue(state.entries, key, value));

/** A bare number is in seconds here. @param {string} label @param {string} key */
function secondsField(label, key) {
  const value = valueOf(state.entries, key) ?? "";
  const shown = value.replace(/^(\d+)$/, "$1 frames").replace(/(\d)s$/, "$1 s");
  return textField(label, shown, "seconds", (text) =>
    setting(key)(
      withDecimalPoint(text)
        .replace(/^([\d.]+)$/, "$1s")
        .replace(/\s|frames?$/g, ""),
    ),
  );
}

function trialFields() {
  const zones = zoneNames(state.entries).map((name) => [name, `On entering ${name}`]);
  const from = valueOf(state.entries, "trial-from") ?? "";
  const starts = [["", "With the video"], ["release", "At the release"], ...zones, [HERE, "In the frame shown"]];
  if (!starts.some(([value]) => value === from))
    starts.push([from, /^\d+$/.test(from) ? `In frame ${from}` : `At ${from}`]);
  return [
    choiceField("Starts", starts, from, (value) => setting("trial-from")(value === HERE ? String(state.frame) : value)),
    choiceField(
      "Ends",
      [["", "With the video"], ...zones],
      valueOf(state.entries, "trial-until") ?? "",
      setting("trial-until"),
    ),
    secondsField("Or after", "trial-length"),
  ];
}

/** @param {string} zone */
function bodyPartField(zone) {
  const isOf =
    (/** @type {string | null} */ name) =>
    (/** @type {Entry} */ { key, value }) =>
      key === "zone-by" && splitName(value)[0] === name;
  const part = (state.entries.findLast(isOf(zone)) ?? state.entries.findLast(isOf(null)))?.value ?? "centre";
  return choiceField(`In ${zone} if`, BODY_PARTS, splitName(part)[1], (value) =>
    edit([...state.entries.filter((entry) => !isOf(zone)(entry)), { key: "zone-by", value: `${zone}=${value}` }]),
  );
}

/** @param {string} zone */
function armField(zone) {
  const arms = () => valueOf(state.entries, "alternation")?.split(",") ?? firstArms;
  return checkField(`${zone} is an arm`, arms().includes(zone), (isOn) => {
    const ticked = zoneNames(state.entries).filter((name) => (name === zone ? isOn : arms().includes(name)));
    firstArms = ticked.length < 3 ? ticked : [];
    if (ticked.length >= 3 || valueOf(state.entries, "alternation"))
      setting("alternation")(firstArms.length ? "" : ticked.join(","));
  });
}

function sheetField() {
  const input = html("input", { type: "file", accept: ".csv,.tsv,.txt", "aria-label": "Subject sheet" });
  input.addEventListener(
    "change",
    () => input.files?.[0] && api.sendSheet(input.files[0]).then(setting("subjects"), showError),
  );
  return html("label", {}, html("span", {}, "Subject sheet"), input);
}

function draw() {
  const zones = zoneNames(state.entries);
  replace(byId("trial"), [
    ...trialFields(),
    zones.length > 0 && secondsField("Shortest visit", "min-visit"),
    ...zones.map(bodyPartField),
    ...(zones.length >= 3 ? zones.map(armField) : []),
    sheetField(),
  ]);
}

export const startTrial = () => watch(() => [state.entries], draw);
