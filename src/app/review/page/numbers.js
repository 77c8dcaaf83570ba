// Numbers as the page shows them.

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Three significant digits, or all those before the point. @param {number} value */
export const figureText = (value) => (Math.abs(value) >= 100 ? value.toFixed(0) : String(Number(value.toPrecision(3))));

/** Minutes and seconds. @param {number} seconds @param {number} decimals */
export function clockText(seconds, decimals) {
  const rounded = Number(seconds.toFixed(decimals));
  return `${Math.floor(rounded / 60)}:${(rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0")}`;
}

/** @param {number} first @param {number} last */
export const framesText = (first, last) => (first === last ? `frame ${first}` : `frames ${first}–${last}`);
