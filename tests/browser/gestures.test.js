// Gestures that contradict earlier ones, and the keys that go through doubts.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { FRAMES, lower, render, twoDiscs, upper, worstMiss } from "./scenes.js";
import { open, workspace } from "./setup.js";
/** @import {ReviewPage, Xy} from "./harness.js" */

/** Two tracks with a swap at frame 20, and doubts at 60 and 80. */
function openWithDoubts() {
  render(workspace, "clip.mp4", twoDiscs);
  const stored = JSON.parse(workspace.shell("kaltrack clip.mp4 --objects 2 --json -"));
  const swap = (/** @type {number} */ other) => ({ first: 20, last: 20, reason: "swap", other });
  stored.tracks[0].summary.doubts = [swap(2), { first: 60, last: 65, reason: "merged" }];
  stored.tracks[1].summary.doubts = [swap(1), { first: 80, last: 85, reason: "merged" }];
  writeFileSync(workspace.path("clip.tracked.json"), JSON.stringify(stored));
  return open("clip.mp4");
}

/** @param {ReviewPage} review @param {RegExp} words */
async function says(review, words) {
  await review.tracked();
  assert.match(await review.page.innerText("#warnings"), words);
}

/** @param {ReviewPage} review */
async function saved(review) {
  await review.save();
  await review.press("Done");
  return workspace.json("clip.tracked.json");
}

test("a swap is listed once, and Y accepts it for both tracks after stepping past it", async () => {
  const review = await openWithDoubts();
  assert.equal(await review.page.locator("#doubts .row").count(), 3);
  await review.page.keyboard.press("n");
  await review.shows(20);
  await review.page.keyboard.press("Shift+ArrowRight");
  await review.shows(30);
  await review.page.keyboard.press("y");
  await review.shows(60);
  const { tracks } = await saved(review);
  const accepted = tracks.map((/** @type {any} */ own) =>
    own.summary.doubts.map((/** @type {any} */ doubt) => Boolean(doubt.accepted)),
  );
  assert.deepEqual(accepted, [
    [true, false],
    [true, false],
  ]);
});

test("holding Y accepts one doubt", async () => {
  const review = await openWithDoubts();
  await review.page.keyboard.press("n");
  await review.shows(20);
  for (let repeats = 0; repeats < 4; repeats += 1) {
    await review.page.keyboard.down("y");
    await review.tracked();
  }
  await review.page.keyboard.up("y");
  assert.equal(await review.page.locator("#doubts .row").count(), 2);
});

test("a start or an end keeps the animals' numbers, and a swap that was mended", async () => {
  const discs = (/** @type {number} */ frame) =>
    [-1, 1].map((side) => /** @type {Xy} */ ([160 + side * 2.5 * (frame - 45), 60 + 1.3 * frame]));
  render(workspace, "clip.mp4", (frame) => discs(frame).map((at) => ({ at, radius: 9, shade: 30 })));
  const review = await open("clip.mp4", "--objects", "2");
  await review.goTo(80);
  await review.press("Swap");
  for (const at of discs(80)) await review.click(at);
  const placesAt = (/** @type {any} */ result, /** @type {number} */ frame) =>
    result.tracks.map(
      (/** @type {any} */ own) => own.points.find((/** @type {any} */ point) => point.frame === frame).x > 160,
    );
  const mended = placesAt(await saved(review), 70);
  for (const [frame, button] of /** @type {const} */ ([
    [75, "End here"],
    [65, "Start here"],
  ])) {
    await review.goTo(frame);
    await review.press(button);
    await says(review, /is marked/);
    assert.deepEqual(placesAt(await saved(review), 70), mended);
  }
});

test("a box inside an absence, and an absence over a mark, each win and say so", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4", "--point", `a=${lower(5)}@5`, "--absent", "a=30..50");
  await review.goTo(40);
  const [x, y] = lower(40);
  await review.drag([x - 9, y - 9], [x + 9, y + 9]);
  await says(review, /Frame 40 is no longer part of the absence/);
  assert.deepEqual((await saved(review)).settings.absent, ["a=30..39", "a=41..50"]);

  await review.press("Absent");
  await review.goTo(0);
  await review.press("From this frame");
  await review.goTo(10);
  await review.press("Up to this frame");
  await says(review, /mark of a in frame 5 is removed/);
  assert.ok(worstMiss((await saved(review)).tracks[0], lower, 11, 29) < 2);
});

test("an end before the only mark, and before the start, wins and says so", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4", "--point", `a=${lower(70)}@70`, "--absent", "a=40..55");
  await review.goTo(45);
  await review.press("End here");
  await says(review, /mark of a in frame 70 is removed, and it is marked in frame 39/);
  await review.goTo(20);
  await review.press("Start here");
  await review.tracked();
  await review.goTo(10);
  await review.press("End here");
  await says(review, /start lay after this frame/);
  assert.equal((await saved(review)).tracks[0].points.at(-1).frame, 10);
});

test("a flat drag marks a point, and draws no region", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4");
  const [x, y] = lower(0);
  await review.drag([x - 8, y], [x + 8, y]);
  await says(review, /flat, so its middle is marked/);
  await review.press("Region");
  await review.drag([20, 100], [200, 100]);
  await says(review, /flat, so nothing is changed/);
  const { tracks, settings } = await saved(review);
  assert.ok(worstMiss(tracks[0], lower) < 2 && !settings.roi);
});

test("Add follows one more object, also where their number was given", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4", "--objects", "1");
  await review.press("Add");
  await review.click(lower(0));
  const { tracks } = await saved(review);
  assert.ok(tracks.length === 2 && worstMiss(tracks[0], upper) < 2 && worstMiss(tracks[1], lower) < 2);
});

test("the flags that are offered after the program has stopped do not bring back what was removed", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4", "--absent", "30..50");
  await saved(review);
  await review.page.getByRole("button", { name: /^Remove Absent/ }).click();
  await review.tracked();
  await review.goTo(40);
  await workspace.stopServers();
  await review.click(lower(40));
  await review.page.locator("#error-text", { hasText: "--point" }).waitFor();
  const flags = (await review.page.innerText("#error-text")).split("flags:")[1];
  const again = await open("clip.mp4", ...workspace.shell(`printf '%s\\n' ${flags.trim()}`).trim().split("\n"));
  assert.ok(worstMiss((await saved(again)).tracks[0], lower) < 2);
});

test("a frame's number can be typed during play", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4");
  await review.page.keyboard.press("Space");
  await review.page.fill("#frame", "7");
  await review.shows(FRAMES - 1);
  await review.page.press("#frame", "Enter");
  await review.shows(7);
  assert.equal(await review.page.inputValue("#frame"), "7");
});

test("a count that is no number changes nothing", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4", "--point", `a=${lower(0)}`);
  await review.page.fill("#option-objects", "two");
  await review.page.press("#option-objects", "Enter");
  await says(review, /no number of objects/);
  assert.deepEqual(await review.page.locator("#objects .name").allInnerTexts(), ["a"]);
  assert.equal(await review.page.inputValue("#option-objects"), "");
});
