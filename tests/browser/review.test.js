// The review page from end to end. Run it with `make test-browser`.

import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { ReviewPage } from "./harness.js";
import { FRAMES, lower, render, twoDiscs, upper, worstMiss } from "./scenes.js";
import { browser, open, pages, workspace } from "./setup.js";
/** @import {Xy} from "./harness.js" */

/** Where the page draws the selected object, in the video's pixels. @param {ReviewPage} review @returns {Promise<Xy>} */
async function drawnAt(review) {
  const dot = await review.page.locator("#overlay .selected .centre").boundingBox();
  const [[left, top], [right]] = [await review.inWindow([0, 0]), await review.inWindow([1, 0])];
  assert.ok(dot);
  return [(dot.x + dot.width / 2 - left) / (right - left), (dot.y + dot.height / 2 - top) / (right - left)];
}

/** @param {number[]} actual @param {number[]} expected @param {number} slack */
function assertNear(actual, expected, slack) {
  assert.ok(
    expected.every((value, index) => Math.abs(actual[index] - value) <= slack),
    `${actual} is not ${expected}`,
  );
}

/** Saves, and checks that the command shown gives the saved result. @param {ReviewPage} review */
async function saveAndRepeat(review, name = "clip.tracked.json") {
  const repeated = JSON.parse(workspace.shell(`${await review.save()} --json -`));
  assert.deepEqual(workspace.json(name), repeated);
  return repeated;
}

test("the wrong object is corrected by a click, measured, saved, and repeated by the command line", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4");
  await review.goTo(45);
  assertNear(await drawnAt(review), upper(45), 2);

  await review.click(lower(45));
  await review.tracked();
  assertNear(await drawnAt(review), lower(45), 2);
  await review.press("Ruler");
  await review.drag([60, 225], [260, 225]);
  await review.answer({ Length: "50", Unit: "cm" });
  await review.press("Zone");
  await review.drag([150, 130], [240, 210]);
  await review.answer({ Name: "nest" });

  const { tracks } = await saveAndRepeat(review);
  assert.equal(tracks.length, 1);
  assert.ok(worstMiss(tracks[0], lower) < 2);
  // It moves 2 px a frame: 60 px/s at 4 px/cm, and 45 frames across the zone's 90 px.
  assertNear([tracks[0].points[45].world.vx], [-15], 0.5);
  const [{ name, time_s, entries }] = tracks[0].summary.zones;
  assert.deepEqual([tracks[0].summary.unit, name, entries], ["cm", "nest", 1]);
  assertNear([time_s], [1.5], 0.1);
});

test("a saved result is offered as a video, a report and a CSV", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4");
  const { page } = review;
  await review.save();
  const download = async (/** @type {string} */ link) => {
    const [file] = await Promise.all([page.waitForEvent("download"), page.click(link)]);
    return { name: file.suggestedFilename(), bytes: readFileSync(await file.path()) };
  };
  const csv = await download("#get-csv");
  assert.deepEqual(
    [csv.name, csv.bytes.toString()],
    ["clip.tracked.csv", workspace.shell("kaltrack export clip.tracked.json")],
  );
  await page.click("#draw-video");
  assert.deepEqual((await download("#get-video")).bytes, readFileSync(workspace.path("clip.tracked.mp4")));
  const count = "ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 clip.tracked.mp4";
  assert.equal(parseInt(workspace.shell(count)), FRAMES);
  const [report] = await Promise.all([page.waitForEvent("popup"), page.click("#get-report")]);
  assert.match(await report.innerText("h1"), /clip\.mp4/);
  await report.waitForFunction(() => Math.round(document.querySelector("video")?.duration ?? 0) === 3);
});

test("each frame is shown with its own overlay, also at a variable rate and in a format that browsers lack", async () => {
  render(
    workspace,
    "clip.mkv",
    twoDiscs,
    `-vf "setpts='(N+3*floor(N/10))/30/TB'" -fps_mode vfr -c:v mpeg2video -q:v 2 -bf 2`,
  );
  const review = await open("clip.mkv");
  const assertShows = async (/** @type {number} */ frame) => {
    await review.shows(frame);
    const darkest = await review.page.$eval("canvas", (canvas) => {
      const levels =
        canvas
          .getContext("2d")
          ?.getImageData(0, 0, canvas.width, 120)
          .data.filter((_, index) => index % 4 === 0) ?? [];
      const dark = [...levels.keys()].filter((index) => levels[index] < 90);
      return [dark.map((index) => index % canvas.width), dark.map((index) => Math.floor(index / canvas.width))].map(
        (values) => values.reduce((sum, value) => sum + value) / values.length,
      );
    });
    // It moves 2.6 px from one frame to the next.
    assertNear(darkest, upper(frame), 0.5);
    assertNear(await drawnAt(review), upper(frame), 1);
  };
  await review.goTo(70);
  await assertShows(70);
  assert.match(await review.page.innerText("#clock"), /0:03\.03/);
  for (const [key, frame] of /** @type {const} */ ([
    ["ArrowLeft", 69],
    ["ArrowLeft", 68],
    ["Shift+ArrowRight", 78],
    ["Home", 0],
    ["ArrowRight", 1],
  ])) {
    await review.page.keyboard.press(key);
    await assertShows(frame);
  }
  await review.page.mouse.move(...(await review.inWindow(upper(1))));
  await review.page.mouse.wheel(0, -500);
  await review.page.locator("#zoom-fit", { hasText: "×" }).waitFor();
  await assertShows(1);
  await review.page.keyboard.press("Space");
  await assertShows(FRAMES - 1);
});

test("a dragged position can be undone and redone, and leaving with it unsaved asks first", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4");
  await review.goTo(20);
  await review.drag(upper(20), lower(20));
  for (const [key, truth] of /** @type {const} */ ([
    ["Control+z", upper],
    ["Control+Shift+z", lower],
  ])) {
    await review.page.keyboard.press(key);
    await review.tracked();
    assertNear(await drawnAt(review), truth(20), 2);
  }
  const asked = review.page.waitForEvent("dialog");
  await review.page.evaluate(() => void setTimeout(() => location.reload()));
  assert.equal((await asked).type(), "beforeunload");
  await (await asked).dismiss();
  assertNear(await drawnAt(review), lower(20), 2);
  assert.ok(!existsSync(workspace.path("clip.tracked.json")));
});

test("a second object is added with a box, and the range and an absence are set", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const review = await open("clip.mp4");
  // This mark is then before the start, and the object must stay.
  await review.click(upper(0));
  await review.tracked();
  await review.goTo(10);
  await review.press("Start here");
  await review.goTo(79);
  await review.press("End here");
  await review.tracked();
  await review.goTo(30);
  await review.press("Add");
  const [x, y] = lower(30);
  await review.drag([x - 9, y - 9], [x + 9, y + 9]);
  await review.tracked();
  await review.press("Absent");
  const strip = await review.page.locator("#timeline").boundingBox();
  assert.ok(strip);
  const onStrip = (/** @type {number} */ frame) =>
    /** @type {Xy} */ ([strip.x + (strip.width * (frame + 0.5)) / FRAMES, strip.y + 20]);
  await review.dragInWindow(onStrip(70), onStrip(79));

  const { tracks } = await saveAndRepeat(review);
  const spans = tracks.map((/** @type {any} */ { points }) => [points[0].frame, points.at(-1).frame]);
  assert.deepEqual(spans, [
    [10, 79],
    [10, 69],
  ]);
  assert.ok(worstMiss(tracks[0], upper, 10, 79) < 2 && worstMiss(tracks[1], lower, 10, 69) < 2);
});

test("one key goes from doubt to doubt", async () => {
  render(workspace, "clip.mp4", twoDiscs);
  const stored = JSON.parse(workspace.shell("kaltrack clip.mp4 --objects 2 --json -"));
  stored.tracks[0].summary.doubts = [{ first: 60, last: 70, reason: "background" }];
  stored.tracks[1].summary.doubts = [{ first: 20, last: 25, reason: "swap", other: 1 }];
  writeFileSync(workspace.path("clip.tracked.json"), JSON.stringify(stored));
  const { page, shows } = await open("clip.mp4");
  assert.equal(await page.locator("#timeline .doubt").count(), 2);
  for (const [frame, advice] of /** @type {const} */ ([
    [20, /swapped with track 1.*use Swap/],
    [60, /on the background/],
    [20, /swapped/],
  ])) {
    await page.keyboard.press("n");
    await shows(frame);
    assert.match(await page.innerText("#hint-text"), advice);
  }
});

test("one key accepts a doubt and zooms in on the next, and a change that moves the track drops it", async () => {
  const corner = (/** @type {number} */ frame) =>
    /** @type {Xy} */ ([308 - 2 * Math.abs(frame - 60), 228 - Math.abs(frame - 60) / 2]);
  render(workspace, "clip.mp4", (frame) => [twoDiscs(frame)[0], { at: corner(frame), radius: 8, shade: 70 }]);
  const stored = JSON.parse(workspace.shell(`kaltrack clip.mp4 --point a=${corner(0)} --json -`));
  stored.verdict = stored.tracks[0].summary.verdict = "check";
  stored.tracks[0].summary.doubts = [20, 60].map((first) => ({ first, last: first + 10, reason: "merged" }));
  writeFileSync(workspace.path("clip.tracked.json"), JSON.stringify(stored));
  const review = await open("clip.mp4");
  const { page } = review;
  for (const frame of [20, 60]) {
    await page.keyboard.press("y");
    await review.shows(frame);
    await review.tracked();
  }
  const [[x, y], buttons] = [await review.inWindow(corner(60)), await page.locator("#zoom").boundingBox()];
  assert.ok(buttons && y < buttons.y - 20 && x < buttons.x + buttons.width, `${x}, ${y} is not clear of the buttons`);
  assert.match(await page.innerText("#zoom-fit"), /×/);
  await page.keyboard.press("y");
  await page.locator("#verdict.good:visible").waitFor();
  await review.save();
  assert.deepEqual(
    workspace.json("clip.tracked.json").tracks[0].summary.doubts.map((/** @type {any} */ doubt) => doubt.accepted),
    [true, true],
  );
  await review.press("Done");

  await review.goTo(0);
  await review.click(upper(0));
  await page.locator("#warnings", { hasText: "no longer accepted" }).waitFor();
  await review.tracked();
  assert.doesNotMatch(await page.innerText("#entries"), /Accepted/);
  await review.press("Undo");
  await review.tracked();
  assert.equal(await page.locator("#timeline .accepted").count(), 2);
});

test("tracking can be cancelled, and the video is still there to look at", async () => {
  render(workspace, "once.mp4", twoDiscs);
  workspace.shell("ffmpeg -v error -stream_loop 500 -i once.mp4 -c copy clip.mp4");
  const review = await ReviewPage.open(browser, await workspace.serve("clip.mp4"));
  pages.push(review);
  await review.page.locator("#progress-text", { hasText: "%" }).waitFor();
  await review.press("Cancel");
  await review.page.getByRole("button", { name: "Track again" }).waitFor();
  await review.goTo(40_000);
  assert.equal(await review.page.locator("#overlay .track").count(), 0);
});

test("two tracks are swapped", async () => {
  // Alike discs meet, and each turns back or else goes on: the pictures are the same.
  const away = (/** @type {number} */ frame) => 2.5 * (frame - 45);
  const discs = (/** @type {number} */ frame) =>
    [-1, 1].map((side) => /** @type {Xy} */ ([160 + side * away(frame), 60 + 1.3 * frame]));
  render(workspace, "clip.mp4", (frame) => discs(frame).map((at) => ({ at, radius: 9, shade: 30 })));
  const review = await open("clip.mp4", "--objects", "2");
  const before = JSON.parse(workspace.shell("kaltrack clip.mp4 --objects 2 --json -")).tracks;
  await review.goTo(80);
  await review.press("Swap");
  for (const at of discs(80)) await review.click(at);

  const { tracks } = await saveAndRepeat(review);
  const placeOf = (/** @type {any} */ track) => (/** @type {number} */ frame) =>
    /** @type {Xy} */ ([track.points[frame].x, track.points[frame].y]);
  for (const own of [0, 1]) {
    assert.ok(worstMiss(tracks[own], placeOf(before[own]), 0, 30) < 2);
    assert.ok(worstMiss(tracks[own], placeOf(before[1 - own]), 60, 89) < 2);
  }
});

test("a throw is measured on a plane with an origin, inside a region", async () => {
  // 120 px/s² is 2.4 m/s² at 50 px/m.
  const thrown = (/** @type {number} */ frame) =>
    /** @type {Xy} */ ([40 + 2.6 * frame, 60 + 60 * (frame / 30 - 1.5) ** 2]);
  render(workspace, "clip.mp4", (frame) => [{ at: thrown(frame), radius: 7, shade: 30 }]);
  const review = await open("clip.mp4");
  await review.press("It flies: fit its acceleration");
  await review.press("Region");
  await review.drag([10, 20], [310, 230]);
  await review.press("Plane");
  for (const corner of /** @type {Xy[]} */ ([
    [260, 200],
    [260, 50],
    [60, 50],
    [60, 200],
  ]))
    await review.click(corner);
  await review.answer({ Width: "4", Height: "3", Unit: "m" });
  await review.press("Origin");
  await review.click(thrown(0));
  await review.tracked();
  const shown = /y \(up\) (-[\d.]+) ± [\d.]+ m\/s²/.exec(await review.page.innerText("#figures"));
  assertNear([Number(shown?.[1])], [-2.4], 0.05);
  await review.goTo(45);
  const readings = await review.page.locator("#plots figcaption span:last-child").allInnerTexts();
  assertNear(readings.map(parseFloat), [117 / 50, 135 / 50, 78 / 50], 0.05);

  const { settings } = await saveAndRepeat(review);
  assertNear(settings.roi, [10, 20, 300, 210], 1);
});

test("arenas are drawn, shown by name, and adjusted", async () => {
  const wells = /** @type {Xy[]} */ ([
    [80, 120],
    [240, 120],
  ]);
  const circling =
    (/** @type {Xy} */ [x, y]) =>
    (/** @type {number} */ frame) =>
      /** @type {Xy} */ ([x + 35 * Math.cos(frame / 14), y + 35 * Math.sin(frame / 14)]);
  render(workspace, "clip.mp4", (frame) => wells.map((well) => ({ at: circling(well)(frame), radius: 6, shade: 30 })));
  const review = await open("clip.mp4");
  await review.press("Arena");
  await review.press("Circle");
  await review.drag(wells[0], [140, 120]);
  await review.drag([220, 100], [280, 100]);
  await review.drag([220, 100], wells[1]);
  await review.tracked();
  assert.deepEqual(await review.page.locator("#overlay .arena text").allTextContents(), ["A1", "A2"]);

  const { tracks, settings } = await saveAndRepeat(review);
  assertNear(settings.arena[1].replace("A2=circle:", "").split(",").map(Number), [240, 120, 60], 1);
  assert.deepEqual(
    tracks.map((/** @type {any} */ track) => track.arena),
    ["A1", "A2"],
  );
  assert.ok(wells.every((well, index) => worstMiss(tracks[index], circling(well)) < 2));
});

test("arenas are found, and one of them is adjusted", async () => {
  const wells = [60, 160, 260].flatMap((x) => [65, 175].map((y) => /** @type {Xy} */ ([x, y])));
  render(workspace, "clip.mp4", (frame) =>
    wells.flatMap(([x, y], index) => [
      { at: [x, y], radius: 42, shade: 235 },
      { at: [x + 22 * Math.cos(frame / 12 + index), y + 22 * Math.sin(frame / 12 + index)], radius: 4, shade: 30 },
    ]),
  );
  const review = await open("clip.mp4");
  await review.press("Arena");
  await review.press("Find them");
  await review.tracked();
  const names = ["A1", "A2", "A3", "B1", "B2", "B3"];
  assert.deepEqual(await review.page.locator("#overlay .arena text").allTextContents(), names);
  await review.drag([260, 175], [264, 179]);

  const { tracks, settings } = await saveAndRepeat(review);
  assertNear(settings.arena[5].replace("B3=circle:", "").split(",").map(Number), [264, 179], 2);
  assert.deepEqual(
    tracks.map((/** @type {any} */ track) => track.arena),
    names,
  );
});

test("a batch's runs are stepped through, and a correction survives the batch", async () => {
  const marked = "<img src=x onerror=alert(1)>.mp4";
  render(workspace, "a.mp4", twoDiscs);
  workspace.shell(`mkdir clips && mv a.mp4 clips && cp clips/a.mp4 'clips/${marked}'`);
  const batch = "kaltrack clips --out-dir results --no-video";
  workspace.shell(batch);
  const review = await open("results");
  assert.deepEqual(await review.page.locator("#runs-list .name").allInnerTexts(), [marked, "a.mp4"]);
  assert.equal(await review.page.innerText("#save"), "Saved");
  await review.press("Next");
  await review.page.locator("h1", { hasText: "a.mp4" }).waitFor();
  await review.tracked();
  const summary = workspace.text("results/summary.csv");
  await review.click(lower(0));
  await review.tracked();
  await review.page.keyboard.press("Control+s");
  await review.page.locator("#save", { hasText: "Saved" }).waitFor();

  const corrected = workspace.text("results/summary.csv");
  assert.notEqual(corrected, summary);
  workspace.shell(`${batch} --force`);
  assert.equal(workspace.text("results/summary.csv"), corrected);
  assert.ok(worstMiss(workspace.json("results/a.tracked.json").tracks[0], lower) < 2);
});

test("a zone is applied to the whole folder", async () => {
  render(workspace, "a.mp4", twoDiscs);
  workspace.shell(
    "mkdir clips && mv a.mp4 clips && cp clips/a.mp4 clips/b.mp4 && kaltrack clips --out-dir results --no-video",
  );
  const review = await open("results");
  await review.press("Zone");
  await review.drag([20, 20], [160, 120]);
  await review.answer({ Name: "nest" });
  await review.press("Apply to the whole folder…");
  await review.press("Apply");
  await review.page.locator("#notice", { hasText: "every run" }).waitFor();
  const [a, b] = ["a", "b"].map((name) => workspace.json(`results/${name}.tracked.json`).tracks[0].summary.zones);
  assert.ok(b[0].time_s > 1);
  assert.deepEqual(a, b);
});

test("a recording in parts is one video", async () => {
  render(
    workspace,
    "part%d.mp4",
    twoDiscs,
    "-c:v libx264 -crf 16 -g 45 -pix_fmt yuv420p -f segment -segment_frames 45 -reset_timestamps 1",
  );
  const review = await open("part0.mp4", "part1.mp4", "--join");
  await review.goTo(60);
  await review.click(lower(60));
  const { tracks } = await saveAndRepeat(review, "part0.tracked.json");
  assert.ok(worstMiss(tracks[0], lower) < 2);
  await review.page.click("#draw-video");
  await review.page.locator("#get-video").waitFor();
});
