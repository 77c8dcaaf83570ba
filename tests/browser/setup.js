// Gives each test of the file that imports this a scratch folder, and fails it if a page had a fault.

import assert from "node:assert/strict";
import { after, afterEach, before, beforeEach } from "node:test";
import { ReviewPage, Workspace, launchBrowser } from "./harness.js";

/** @type {import("playwright-core").Browser} */
export let browser;
/** @type {Workspace} */
export let workspace;
/** @type {ReviewPage[]} */
export const pages = [];

before(async () => (browser = await launchBrowser()));
after(() => browser.close());
beforeEach(() => (workspace = new Workspace()));
afterEach(async () => {
  const opened = pages.splice(0);
  await Promise.all(opened.map(({ page }) => page.close()));
  await workspace.remove();
  assert.deepEqual(
    opened.flatMap(({ faults }) => faults),
    [],
  );
});

/** @param {string[]} args */
export async function open(...args) {
  const review = await ReviewPage.open(browser, await workspace.serve(...args));
  pages.push(review);
  await review.tracked();
  return review;
}
