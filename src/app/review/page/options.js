// The fields under Tracking, and what their choices mean.

import { html } from "./dom.js";
import { change, edit } from "./editing.js";
import { valueOf, withValue } from "./entries.js";
import { withObjectCount } from "./gestures.js";
import { withDecimalPoint } from "./numbers.js";
import { state, watch } from "./state.js";

/** The settings that have a field, with what an empty field means. */
export const OPTIONS = [
  { key: "objects", label: "Objects", usual: "how many, or auto" },
  { key: "model", label: "Motion", usual: "velocity" },
  { key: "detector", label: "Find it by", usual: "auto" },
  { key: "polarity", label: "Shade", usual: "either" },
  { key: "fps", label: "True rate", usual: "frames/s, if slow motion" },
];

/** @type {Record<string, string>} Each choice in users' words. Its name on the command line follows them. */
const MEANINGS = {
  velocity: "Walks, swims or rolls",
  drift: "Jiggles about at random",
  acceleration: "Speeds up, as on a ramp",
  ballistic: "Is thrown or falls",
  turn: "Goes in curves",
  tethered: "Is held near one place",
  auto: "Whatever works best",
  body: "Its shape and colours",
  otsu: "Its brightness",
  motion: "Its moving",
  color: "Its colour",
  harris: "A sharp corner of it",
  patch: "The look of a box I draw",
  features: "Many small spots",
  lines: "Straight edges",
  either: "Darker or lighter",
  dark: "Darker than the scene",
  light: "Lighter than the scene",
};

/** @param {string} name @param {string} value */
const choice = (name, value) =>
  html("option", { value }, value && MEANINGS[name] ? `${MEANINGS[name]} (${name})` : (MEANINGS[name] ?? name));

/** @param {typeof OPTIONS[number]} option */
export function optionField({ key, label, usual }) {
  const choices = state.run.choices[key]?.filter((name) => name !== usual).map((name) => choice(name, name));
  const attributes = { id: `option-${key}`, "aria-label": label };
  const field = choices
    ? html("select", attributes, choice(usual, ""), ...choices)
    : html("input", { ...attributes, placeholder: usual });
  field.addEventListener("change", () => {
    const value = withDecimalPoint(field.value.trim());
    if (key === "objects") change(withObjectCount(state.entries, value.toLowerCase()));
    else edit(withValue(state.entries, key, value));
    field.value = valueOf(state.entries, key) ?? "";
    field.blur();
  });
  watch(
    () => [state.entries],
    () => (field.value = valueOf(state.entries, key) ?? ""),
  );
  return html("label", {}, html("span", {}, label), field);
}

/** @template {HTMLInputElement | HTMLSelectElement} F @param {string} label @param {F} field @param {(field: F) => void} take */
function labelled(label, field, take) {
  field.ariaLabel = label;
  field.addEventListener("change", () => (field.blur(), take(field)));
  return html("label", {}, html("span", {}, label), field);
}

/** @param {string} label @param {string} value @param {string} placeholder @param {(text: string) => void} take */
export const textField = (label, value, placeholder, take) =>
  labelled(label, html("input", { value, placeholder }), (field) => take(field.value.trim()));

/** @param {string} label @param {boolean} isOn @param {(isOn: boolean) => void} take */
export const checkField = (label, isOn, take) =>
  labelled(label, html("input", { type: "checkbox", checked: isOn ? "" : null }), (field) => take(field.checked));

/** @param {string} label @param {string[][]} choices Each value with its words. @param {string} now @param {(value: string) => void} take */
export function choiceField(label, choices, now, take) {
  const options = choices.map(([value, words]) =>
    html("option", { value, selected: value === now ? "" : null }, words),
  );
  return labelled(label, html("select", {}, ...options), (field) => take(field.value));
}
