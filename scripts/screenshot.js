// Takes the README's picture of the review page. usage: node scripts/screenshot.js assets/mouse.mp4 OUT.png

import { resolve } from "node:path";
import { ReviewPage, Workspace, launchBrowser } from "../tests/browser/harness.js";

const [video, out] = process.argv.slice(2);
const workspace = new Workspace();
const browser = await launchBrowser();
try {
  const review = await ReviewPage.open(browser, await workspace.serve(resolve(video)), {
    viewport: { width: 1280, height: 760 },
  });
  await review.tracked();
  await review.press("Zone");
  await review.drag([395, 200], [537, 335]);
  await review.answer({ Name: "feeding corner" });
  await review.press("Ruler");
  await review.drag([22, 345], [222, 345]);
  await review.answer({ Length: "20", Unit: "cm" });
  await review.press("Mark");
  await review.tracked();
  await review.goTo(205);
  await review.page.mouse.move(0, 0);
  await review.page.screenshot({ path: out });
} finally {
  await browser.close();
  await workspace.remove();
}
