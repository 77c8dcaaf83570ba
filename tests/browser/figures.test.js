// The review page's plots, figures and tables. Run it with `make test-browser`.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ReviewPage } from "./harness.js";
import { render, upper } from "./scenes.js";
import { browser, pages, workspace } from "./setup.js";
/** @import {Xy} from "./harness.js" */

/** @type {ReviewPage} */
let review;

/** Three seconds of one disc. @param {(frame: number) => Xy} path */
async function open(path, { locale = "en-GB", loops = 0 } = {}) {
  render(workspace, "once.mp4", (frame) => [{ at: path(frame), radius: 9, shade: 25 }]);
  workspace.shell(`ffmpeg -v error -stream_loop ${loops} -i once.mp4 -c copy clip.mp4`);
  review = await ReviewPage.open(browser, await workspace.serve("clip.mp4"), { locale });
  pages.push(review);
  await review.tracked();
  return review.page;
}

/** @param {string} link */
async function download(link) {
  const [file] = await Promise.all([review.page.waitForEvent("download"), review.page.click(link)]);
  return readFileSync(await file.path(), "utf8");
}

test("the plots span a long clip with a time axis, and open large with the period", async () => {
  const page = await open((frame) => [160 + 90 * Math.sin((2 * Math.PI * frame) / 45), 120], { loops: 14 });
  const plot = page.locator("#plots figure > svg").first();
  await plot.locator(".curve").waitFor();
  assert.deepEqual(await plot.locator(".time").allTextContents(), ["0:00", "0:10", "0:20", "0:30", "0:40"]);
  const curve = await plot.locator(".curve").boundingBox();
  const last = await plot.locator(".time").last().boundingBox();
  assert.ok(curve && last && curve.x + curve.width > last.x + last.width);
  await page.mouse.click(last.x + last.width / 2, curve.y + curve.height / 2);
  await page.waitForFunction(() => Math.abs(Number(document.getElementById("picture")?.dataset.frame) - 1200) < 10);

  assert.match(await page.innerText("#figures"), /Period\s+1\.(500|499)/);
  assert.equal(await page.isVisible("#fit-throw"), false);
  await review.press("Enlarge Position x");
  await review.press("Acceleration");
  const address = await page.$eval("#large-plot img", (/** @type {HTMLImageElement} */ image) =>
    image.decode().then(() => image.src),
  );
  assert.match(await (await fetch(address)).text(), /class="fit"[^]*ax \(px\/s²\)[^]*Period: 1\.(500|499)/);
});

test("a throw is offered its fit, a length takes a decimal comma, and the figures and tables can be saved", async () => {
  const thrown = (/** @type {number} */ frame) => /** @type {Xy} */ ([40 + 2.6 * frame, 60 + (frame - 45) ** 2 / 15]);
  const page = await open(thrown, { locale: "de-DE" });
  await page.click("#fit-throw");
  await review.press("Ruler");
  await review.drag([60, 225], [260, 225]);
  await review.answer({ Length: "2,5", Unit: "m" });
  await review.save();
  assert.equal(workspace.json("clip.tracked.json").settings.ruler[4], 2.5);
  const table = workspace.shell("kaltrack export clip.tracked.json --format motion --decimal-comma");
  assert.equal(await download("#get-motion"), table);
  const figure = workspace.shell("kaltrack plot clip.tracked.json --kind strobe --out -");
  assert.equal(await download("[aria-label='Stroboscopic picture as SVG']"), figure);
});

test("a circle's radius is shown and typed in the ruler's unit, and a walk is offered no fit of a throw", async () => {
  const page = await open((frame) => [upper(frame)[0], 120 + 0.3 * frame]);
  assert.equal(await page.isVisible("#fit-throw"), false);
  await review.press("Ruler");
  await review.drag([60, 225], [260, 225]);
  await review.answer({ Length: "50", Unit: "cm" });
  await review.press("Zone");
  await review.press("Circle");
  await review.drag([160, 120], [200, 120]);
  assert.ok(Math.abs(Number(await page.getByLabel("Radius (cm)").inputValue()) - 10) < 0.3);
  await review.answer({ Name: "dish", "Radius (cm)": "12,5" });
  assert.match(await page.innerText("#entries"), /dish, radius 12\.5 cm/);
  await review.save();
  assert.ok(Math.abs(Number(workspace.json("clip.tracked.json").settings.zone[0].split(",")[2]) - 50) < 0.5);
});

test("each figure of the report is saved as SVG and as PNG", async () => {
  const page = await open(upper);
  await review.save();
  const [report] = await Promise.all([page.waitForEvent("popup"), page.click("#get-report")]);
  for (const kind of ["path", "occupancy", "position", "velocity", "acceleration"]) {
    for (const [format, start] of Object.entries({ svg: /^<svg xmlns=[^]*\(px/, png: /^.PNG[^]{20000}/ })) {
      const button = report.locator(`figure[data-name=${kind}] button[value=${format}]`);
      const [file] = await Promise.all([report.waitForEvent("download"), button.click()]);
      assert.equal(file.suggestedFilename(), `clip.${kind}.${format}`);
      assert.match(readFileSync(await file.path(), "latin1"), start);
    }
  }
});
