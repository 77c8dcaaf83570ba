// Setting up an animal experiment, and a mechanics lesson, by clicking.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { render, twoDiscs } from "./scenes.js";
import { open, workspace } from "./setup.js";
/** @import {ReviewPage, Xy} from "./harness.js" */

/** @param {ReviewPage} review @param {string} label @param {string} text */
async function type(review, label, text) {
  await review.page.getByLabel(label, { exact: true }).fill(text);
  await review.page.keyboard.press("Enter");
  await review.tracked();
}

/** @param {ReviewPage} review @param {string} label @param {string} value */
async function choose(review, label, value) {
  await review.page.getByLabel(label, { exact: true }).selectOption(value);
  await review.tracked();
}

/** @param {ReviewPage} review @param {string} name @param {Xy} from @param {Xy} to */
async function drawZone(review, name, from, to) {
  await review.drag(from, to);
  await review.answer({ Name: name });
  await review.tracked();
}

/** @param {ReviewPage} review */
async function savedSettings(review) {
  await review.save();
  await review.press("Done");
  return workspace.json("clip.tracked.json").settings;
}

test("zones in parts, a ring, an outside, arms and a trial are set by clicking, and go with their zone", async () => {
  render(workspace, "clip.mp4", (frame) => twoDiscs(frame).slice(0, 1));
  const review = await open("clip.mp4");
  await review.press("Zone");
  await drawZone(review, "A", [66, 10], [100, 110]);
  await drawZone(review, "A", [10, 200], [60, 230]);
  await drawZone(review, "B", [196, 10], [240, 110]);
  await review.press("Ring");
  await drawZone(review, "C", [160, 180], [200, 180]);
  await review.press("Outside…");
  await review.answer({ Name: "rest" });
  await review.tracked();
  for (const arm of ["A", "B", "C"]) await review.page.getByLabel(`${arm} is an arm`).check();
  await choose(review, "Starts", "A");
  await choose(review, "Ends", "B");
  await type(review, "Or after", "60");
  await choose(review, "In C if", "body");
  // It moves 2.6 px a frame from x = 40.
  assert.equal(await review.page.getAttribute("#timeline .trial", "title"), "The trial: frames 10–60");
  const set = await savedSettings(review);
  assert.deepEqual([set.alternation, set.trial_length, set.zone_by], ["A,B,C", "60s", ["C=body"]]);
  assert.match(set.zone.join(" "), /^A=rect.* A=rect.* B=rect.* C=ring.* rest=outside:A$/);

  await review.press("Remove Zone B");
  await review.tracked();
  const left = await savedSettings(review);
  assert.deepEqual([left.trial_from, left.trial_until, left.alternation], ["A", null, null]);
});

test("a folder takes a subject sheet, and its zones follow a camera that was nudged", async () => {
  const stones = Array.from({ length: 12 }, (_, index) => [30 + ((index * 97) % 260), 130 + ((index * 41) % 90)]);
  workspace.shell("mkdir clips");
  for (const shift of [0, 12]) {
    render(workspace, `clips/m${shift}.mp4`, (frame) =>
      [...stones.map(([x, y]) => ({ at: [x, y], radius: 9, shade: 230 })), twoDiscs(frame)[0]].map((disc) => ({
        ...disc,
        at: [disc.at[0] + shift, disc.at[1]],
      })),
    );
  }
  workspace.shell("kaltrack clips --out-dir results --no-video");
  writeFileSync(workspace.path("who.csv"), "file;group\nm0;control\nm12;treated\n");
  const review = await open("results");
  await review.press("Zone");
  await drawZone(review, "goal", [170, 10], [300, 110]);
  await review.page.getByLabel("Subject sheet", { exact: true }).setInputFiles(workspace.path("who.csv"));
  await review.page.locator("#entries", { hasText: "subjects.csv" }).waitFor();
  await review.tracked();
  await review.press("Apply to the whole folder…");
  await review.press("Apply");
  await review.page.locator("#notice", { hasText: "every run" }).waitFor();
  const [a, b] = ["m0", "m12"].map((name) => workspace.json(`results/${name}.tracked.json`));
  const entry = (/** @type {any} */ result) => result.tracks[0].summary.zones[0].first_entry_s;
  assert.ok(Math.abs(entry(a) - entry(b)) < 0.02, `${entry(a)} and ${entry(b)}`);
  assert.deepEqual([a.verdict, b.verdict], ["good", "good"]);
  assert.match(workspace.text("results/tracks.csv"), /,group\n.*,control\n.*,treated\n$/);
});

test("the axis, the pivot, a straight edge and the masses are set by clicking, and Delete removes a ruler", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4", "--objects", "2", "--ruler", "20,220,120,220,1", "--unit", "m");
  await review.press("Axis");
  await review.drag([40, 120], [200, 160]);
  await review.press("Pivot");
  await review.click([160, 10]);
  await review.press("Lens");
  for (const at of /** @type {Xy[]} */ ([
    [10, 16],
    [160, 8],
    [310, 16],
    [310, 16],
  ]))
    await review.click(at);
  await review.tracked();
  await type(review, "Mass of track 2", "0,25");
  assert.match(await review.page.innerText("#figures"), /Radius/);
  const set = await savedSettings(review);
  const near = (/** @type {number[]} */ numbers) => numbers.map((own) => 2 * Math.round(own / 2));
  assert.deepEqual([set.origin, set.axis, set.pivot].map(near), [
    [40, 120],
    [200, 160],
    [160, 10],
  ]);
  assert.deepEqual([set.straight[0].length, set.mass], [6, ["2=0.25"]]);

  await review.press("Ruler");
  await review.page.mouse.move(...(await review.inWindow([70, 220])));
  await review.page.keyboard.press("Delete");
  await review.tracked();
  assert.equal((await savedSettings(review)).ruler, null);
});
