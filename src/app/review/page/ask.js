// A small form that asks for a name or a length.

import { byId, find, html, replace } from "./dom.js";
import { withDecimalPoint } from "./numbers.js";

/** @typedef {{label: string, value?: string, isLength?: boolean, taken?: string[], choices?: string[]}} Field */

/** @param {Field} field @param {HTMLInputElement | HTMLSelectElement} input */
const answerIn = ({ isLength }, input) => (isLength ? withDecimalPoint(input.value.trim()) : input.value.trim());

/** @param {Field} field @param {string} text */
function objection({ isLength, taken }, text) {
  if (!text) return "Fill this in.";
  if (isLength && !(Number(text) > 0 && Number.isFinite(Number(text))))
    return "Give a number above 0, such as 12.5, 12,5 or 1200.";
  return taken?.includes(text) ? "That name is taken." : "";
}

/** @param {string} title @param {Field[]} fields @returns {Promise<string[] | null>} None if it was cancelled. */
export function ask(title, fields) {
  const dialog = find("ask", HTMLDialogElement);
  const inputs = fields.map((field) => {
    if (field.choices) return html("select", {}, ...field.choices.map((value) => html("option", { value }, value)));
    const input = html("input", {
      value: field.value,
      inputmode: field.isLength ? "decimal" : null,
      autocomplete: "off",
    });
    const check = () => input.setCustomValidity(objection(field, answerIn(field, input)));
    input.addEventListener("input", check);
    // What is typed replaces the suggestion, or a click into "cm" and an "m" would make "cmm".
    input.addEventListener("focus", () => input.select());
    check();
    return input;
  });
  byId("ask-title").textContent = title;
  replace(
    byId("ask-fields"),
    fields.map(({ label }, index) => html("label", {}, html("span", {}, label), inputs[index])),
  );
  dialog.returnValue = "";
  dialog.showModal();
  if (inputs[0] instanceof HTMLInputElement) inputs[0].select();
  return new Promise((resolve) => {
    const answer = () =>
      resolve(dialog.returnValue ? inputs.map((input, index) => answerIn(fields[index], input)) : null);
    dialog.addEventListener("close", answer, { once: true });
  });
}
