// Takes the pictures of the README and of the walk-throughs, by doing what those say. usage: node scripts/screenshot.js

import { cpSync, readFileSync } from "node:fs";
import { ReviewPage, Workspace, launchBrowser } from "../tests/browser/harness.js";
/** @import {Xy} from "../tests/browser/harness.js" */

const workspace = new Workspace();
const browser = await launchBrowser();

/** @param {string} video */
async function open(video) {
  const review = await ReviewPage.open(browser, await workspace.serve(video), {
    viewport: { width: 1280, height: 760 },
  });
  await review.tracked();
  return review;
}

/** @param {ReviewPage} review @param {string} tool @param {Xy} from @param {Xy} to @param {Record<string, string>} answers */
async function draw(review, tool, from, to, answers) {
  await review.press(tool);
  await review.drag(from, to);
  await review.answer(answers);
  await review.tracked();
}

/** @param {ReviewPage} review @param {number} frame @param {string} path */
async function photograph(review, frame, path) {
  await review.press("Mark");
  await review.tracked();
  await review.goTo(frame);
  await review.page.mouse.move(0, 0);
  await review.page.screenshot({ path });
}

/** The first block of a page that is in this language and holds this text. @param {string} page @param {string} language */
function codeIn(page, language, text = "") {
  const blocks = readFileSync(page, "utf8").matchAll(new RegExp("```" + language + "\n([^`]*)```", "g"));
  const code = [...blocks].find((block) => block[1].includes(text))?.[1];
  if (!code) throw new Error(`${page} has no ${language} block with "${text}"`);
  return code;
}

/** @param {string} figure @param {string} name In the assets. @param {number} width */
function keep(figure, name, width) {
  workspace.shell(`ffmpeg -v error -y -i ${figure} -vf scale=${width}:-1:flags=area small.png`);
  cpSync(workspace.path("small.png"), `assets/${name}`);
}

async function readme() {
  const review = await open("mouse.mp4");
  await draw(review, "Zone", [395, 200], [537, 335], { Name: "feeding corner" });
  await draw(review, "Ruler", [22, 345], [222, 345], { Length: "20", Unit: "cm" });
  await photograph(review, 205, "assets/review.png");
}

async function throwing() {
  const review = await open("throw.mp4");
  await draw(review, "Ruler", [219.5, 338.5], [419.5, 338.5], { Length: "1", Unit: "m" });
  await review.press("It flies: fit its acceleration");
  await review.page.locator("#figures", { hasText: "Acceleration" }).waitFor();
  await photograph(review, 48, "assets/throw-review.png");
  console.log(await review.page.innerText("#figures"));
  await review.save();
  const download = review.page.waitForEvent("download");
  await review.page.locator("#saved-figures dt:text-is('Velocity') + dd").getByText("PNG").click();
  await (await download).saveAs(workspace.path("velocity.png"));
  keep("velocity.png", "throw-velocity.png", 640);
}

async function animals() {
  const review = await open("open-field/mouse-1.mp4");
  await draw(review, "Ruler", [19.5, 290], [299.5, 290], { Length: "40", Unit: "cm" });
  await draw(review, "Zone", [90, 90], [230, 230], { Name: "centre" });
  await photograph(review, 150, "assets/animals-review.png");
  await review.press("Save");
  await review.page.locator("#saved[open]").waitFor();
  await workspace.stopServers();
  workspace.shell(codeIn("docs/animals.md", "sh", "--out-dir"));
  console.log(workspace.shell(`${codeIn("docs/animals.md", "sh", "--by")}cat methods.txt results/tracks.csv`));
  keep("maps.png", "animals-maps.png", 640);
  keep("centre.png", "animals-groups.png", 360);
}

function mechanics() {
  for (const name of ["ramp", "pendulum", "collision"]) {
    workspace.shell(codeIn(`docs/${name}.md`, "sh"));
    keep(`${name}.png`, `${name}.png`, 560);
  }
}

try {
  cpSync("assets", workspace.folder, { recursive: true });
  await readme();
  await throwing();
  await animals();
  mechanics();
} finally {
  await browser.close();
  await workspace.remove();
}
