// Numbers as the page shows them.

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Three significant digits, or all those before the point. @param {number} value */
export const figureText = (value) => (Math.abs(value) >= 100 ? value.toFixed(0) : String(Number(value.toPrecision(3))));

export const WRITES_DECIMAL_COMMA = (0.5).toLocaleString(navigator.language).includes(",");

/** Takes a decimal comma, except in what the user's language reads as thousands, such as 1,200. @param {string} text */
export const withDecimalPoint = (text) =>
  !WRITES_DECIMAL_COMMA && /^[1-9]\d{0,2},\d{3}$/.test(text) ? text : text.replace(/^(\d*),(\d+)$/, "$1.$2");

/** Round values between two others, about `most` of them at most. @param {number} low @param {number} high @param {number} most */
export function roundValues(low, high, most) {
  const rough = (high - low) / Math.max(most, 3);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 2.5, 5].find((digit) => digit * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const valueAt = (/** @type {number} */ index) => Number(((first + index) * step).toPrecision(12));
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => valueAt(index));
}

/** Minutes and seconds. @param {number} seconds @param {number} decimals */
export function clockText(seconds, decimals) {
  const rounded = Number(seconds.toFixed(decimals));
  return `${Math.floor(rounded / 60)}:${(rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0")}`;
}

/** @param {number} first @param {number} last */
export const framesText = (first, last) => (first === last ? `frame ${first}` : `frames ${first}–${last}`);
